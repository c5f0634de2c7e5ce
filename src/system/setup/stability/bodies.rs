//! The rigid bodies of a model, and their motions in words.

use faer::{Mat, Side};

use crate::geometry::{self, AXES, Vec3};

/// A body's translation, and its rotation times its radius.
pub type BodyMotion = [f64; 6];

/// Σ aaᵀ over the restraints of one body, where a is what a restraint sees of a [`BodyMotion`].
pub type Gram = [[f64; 6]; 6];

/// A motion is free if the restraints see less than this of it, where one that they see fully gives about 1.
pub const UNRESTRAINED: f64 = 1e-14;
/// A free motion whose rotation squared is less than this is a translation, and the other way round.
const NO_SPIN: f64 = 1e-12;
/// A coordinate under this share of a body's radius is shown as zero.
const SHOWN_AS_ZERO: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Body {
    pub centre: Vec3,
    /// The root mean square of its nodes' distances from the centre, or the length of a hinged edge if that is more.
    pub radius: f64,
    pub nodes: usize,
}

pub fn add_restraint(gram: &mut Gram, weight: f64, seen: &BodyMotion) {
    (0..6).for_each(|i| (0..6).for_each(|j| gram[i][j] += weight * seen[i] * seen[j]));
}

pub fn trace(gram: &Gram) -> f64 {
    (0..6).map(|i| gram[i][i]).sum::<f64>().max(1.)
}

/// Whether the restraints of a `gram` see next to nothing of a `motion`.
pub fn is_unrestrained(gram: &Gram, motion: &BodyMotion) -> bool {
    let seen: f64 = (0..6).flat_map(|i| (0..6).map(move |j| motion[i] * gram[i][j] * motion[j])).sum();
    seen < NO_SPIN * trace(gram) * motion.iter().map(|part| part * part).sum::<f64>()
}

impl Body {
    /// What a condition sees of its motion, given the condition's factors on the displacement at a `place` and on the
    /// rotation.
    pub fn seen_by(&self, on_displacement: Vec3, on_rotation: Vec3, place: Vec3) -> BodyMotion {
        let swing = geometry::cross(geometry::difference(place, self.centre), on_displacement);
        std::array::from_fn(
            |c| if c < 3 { on_displacement[c] } else { (swing[c - 3] + on_rotation[c - 3]) / self.radius },
        )
    }

    /// The same for a `component` at `place`: the translation along `direction`, or the rotation about it.
    pub fn seen_at(&self, component: usize, direction: Vec3, place: Vec3) -> BodyMotion {
        match component {
            0..3 => self.seen_by(direction, [0.; 3], place),
            _ => self.seen_by([0.; 3], direction.map(|part| part * self.radius), place),
        }
    }

    /// A motion that `gram` does not restrain.
    pub fn free_motion(gram: &Gram) -> Option<BodyMotion> {
        let scaled = Mat::from_fn(6, 6, |i, j| gram[i][j] / trace(gram));
        if let Some(axis) = (0..3).find(|&axis| scaled[(axis, axis)] < UNRESTRAINED) {
            return Some(std::array::from_fn(|c| f64::from(c == axis)));
        }
        let eigen = scaled.self_adjoint_eigen(Side::Lower).ok().filter(|eigen| eigen.S()[0] < UNRESTRAINED)?;
        Some(std::array::from_fn(|i| eigen.U()[(i, 0)]))
    }

    /// What it does in a `motion`, after "is free to".
    pub fn in_words(&self, motion: BodyMotion) -> String {
        let [translation, rotation] = geometry::halves(motion);
        let [shift, spin] = [translation, rotation].map(|part| geometry::dot(part, part));
        if spin < NO_SPIN * shift || self.nodes == 1 && shift > NO_SPIN * spin {
            return format!("move along {}", direction_in_words(translation));
        } else if self.nodes == 1 {
            return format!("turn about {}", direction_in_words(rotation));
        }
        let to_axis = geometry::cross(rotation, translation);
        let on_axis = [0, 1, 2].map(|i| self.centre[i] + self.radius * to_axis[i] / spin);
        let on_axis = on_axis.map(|x| if x.abs() < SHOWN_AS_ZERO * self.radius { 0. } else { x as f32 });
        format!("spin about {} through {on_axis:?}", direction_in_words(rotation))
    }
}

/// The name of an axis, or else the direction to three places.
fn direction_in_words(v: Vec3) -> String {
    let largest = (0..3).max_by(|&a, &b| v[a].abs().total_cmp(&v[b].abs())).unwrap_or(0);
    // Adding zero turns −0 into 0.
    let v = v.map(|x| (1000. * x / v[largest]).round() / 1000. + 0.);
    if v.iter().filter(|&&x| x != 0.).count() == 1 { AXES[largest].to_owned() } else { format!("{v:?}") }
}
