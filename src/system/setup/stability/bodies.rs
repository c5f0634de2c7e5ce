//! The rigid bodies of a model, and their motions in words.

use faer::{Mat, Side};

use crate::geometry::{self, AXES, Vec3};

/// A body's translation, and its rotation times its radius.
pub type BodyMotion = [f64; 6];

/// Σ aaᵀ over the restraints of one body. A restraint is a vector a that asks for a · m = 0 of a [`BodyMotion`] m, and
/// a · m is what it *sees* of that motion.
pub type Gram = [[f64; 6]; 6];

/// A motion is free if the restraints see less than this of it, where one that they see fully gives about 1.
pub const UNRESTRAINED: f64 = 1e-14;
/// A free motion is a translation if its rotation squared is less than this share of its translation squared. The
/// other way round, it is a rotation.
const NO_SPIN: f64 = 1e-12;
/// A coordinate under this share of a body's radius is shown as zero.
const SHOWN_AS_ZERO: f64 = 1e-6;

/// Nodes that can move without strain only as one.
#[derive(Clone, Copy)]
pub struct Body {
    /// The point whose displacement is the translation in a [`BodyMotion`].
    pub centre: Vec3,
    /// The root mean square of its nodes' distances from the centre, or the length of a hinged edge if that is more.
    pub radius: f64,
    /// The number of its nodes.
    pub nodes: usize,
}

/// Adds a `restraint` with this `weight` to a `gram`.
pub fn add_restraint(gram: &mut Gram, weight: f64, restraint: &BodyMotion) {
    for i in 0..6 {
        for j in 0..6 {
            gram[i][j] += weight * restraint[i] * restraint[j];
        }
    }
}

/// The trace of a `gram`, but at least 1. It is the scale against which a motion counts as free.
pub fn trace(gram: &Gram) -> f64 {
    (0..6).map(|i| gram[i][i]).sum::<f64>().max(1.)
}

/// Whether the restraints of a `gram` see next to nothing of a `motion`.
pub fn is_unrestrained(gram: &Gram, motion: &BodyMotion) -> bool {
    let mut seen = 0.;
    for i in 0..6 {
        for j in 0..6 {
            seen += motion[i] * gram[i][j] * motion[j];
        }
    }
    let length_squared: f64 = motion.iter().map(|part| part * part).sum();
    seen < NO_SPIN * trace(gram) * length_squared
}

/// A motion that the restraints of a `gram` leave free, if there is one. A translation along an axis is preferred.
pub fn free_motion(gram: &Gram) -> Option<BodyMotion> {
    let scale = trace(gram);
    let scaled = Mat::from_fn(6, 6, |i, j| gram[i][j] / scale);
    if let Some(axis) = (0..3).find(|&axis| scaled[(axis, axis)] < UNRESTRAINED) {
        return Some(geometry::unit_six(axis));
    }
    let eigen = scaled.self_adjoint_eigen(Side::Lower).ok()?;
    let least_eigenvalue = eigen.S()[0];
    if least_eigenvalue < UNRESTRAINED { Some(std::array::from_fn(|i| eigen.U()[(i, 0)])) } else { None }
}

impl Body {
    /// The restraint on this body's motion that has these factors on the displacement at a `place`, and on the
    /// rotation.
    pub fn seen_by(&self, on_displacement: Vec3, on_rotation: Vec3, place: Vec3) -> BodyMotion {
        let arm = geometry::difference(place, self.centre);
        let swing = geometry::cross(arm, on_displacement);
        let mut restraint = [0.; 6];
        for i in 0..3 {
            restraint[i] = on_displacement[i];
            restraint[3 + i] = (swing[i] + on_rotation[i]) / self.radius;
        }
        restraint
    }

    /// The restraint that holds a `component` at `place`: the displacement along `direction` if the component is below
    /// 3, and else the rotation about it.
    pub fn seen_at(&self, component: usize, direction: Vec3, place: Vec3) -> BodyMotion {
        if component < 3 {
            self.seen_by(direction, [0.; 3], place)
        } else {
            self.seen_by([0.; 3], direction.map(|part| part * self.radius), place)
        }
    }

    /// What it does in a `motion`, in words that follow "is free to".
    pub fn in_words(&self, motion: BodyMotion) -> String {
        let [translation, rotation] = geometry::halves(motion);
        let shift = geometry::dot(translation, translation);
        let spin = geometry::dot(rotation, rotation);
        let is_one_node = self.nodes == 1;
        if spin < NO_SPIN * shift || (is_one_node && shift > NO_SPIN * spin) {
            return format!("move along {}", direction_in_words(translation));
        }
        if is_one_node {
            return format!("turn about {}", direction_in_words(rotation));
        }
        let to_axis = geometry::cross(rotation, translation);
        let on_axis = [0, 1, 2].map(|i| self.centre[i] + self.radius * to_axis[i] / spin);
        let shown = on_axis.map(|x| if x.abs() < SHOWN_AS_ZERO * self.radius { 0. } else { x as f32 });
        format!("spin about {} through {shown:?}", direction_in_words(rotation))
    }
}

/// The name of an axis, or else the `direction` to three places, scaled so that its largest component is 1.
fn direction_in_words(direction: Vec3) -> String {
    let largest = (0..3).max_by(|&a, &b| direction[a].abs().total_cmp(&direction[b].abs())).unwrap_or(0);
    // Adding zero turns −0 into 0.
    let rounded = direction.map(|x| (1000. * x / direction[largest]).round() / 1000. + 0.);
    let is_axis = rounded.iter().filter(|&&x| x != 0.).count() == 1;
    if is_axis { AXES[largest].to_owned() } else { format!("{rounded:?}") }
}
