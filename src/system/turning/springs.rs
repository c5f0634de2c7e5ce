//! Springs and dashpots between two points that move and turn by any amount.
//!
//! Those on displacements keep the global axes, unless they act along the line between the points. Those on rotations act on the rotation
//! vector from the first point to the second, in axes that turn with the first.

use crate::beam::Striding;
use crate::geometry::{self, Vec3};
use crate::model::Coefficients;
use crate::rotation::{self, Matrix3, Rotation};

/// A spring that turns by much less than this angle in a stride is too near to rounding to tell its direction.
const LEAST_TELLING_TURN: f64 = 1e-8;
/// The angle over which the change of a spring's moment is measured.
const PROBING_TURN: f64 = 1e-5;

/// The six springs and dashpots between two points.
pub struct TurningSpring<'a> {
    pub coefficients: &'a Coefficients,
    /// The axes of its coefficients.
    pub axes: Matrix3,
    /// The way from the first point to the second at rest, if it acts along that.
    pub line: Option<Vec3>,
}

/// What a spring does in one stride.
#[derive(Default)]
pub struct SpringStride {
    /// The force and the moment with which it resists the second point. The first has the opposite.
    pub resistance: [f64; 6],
    pub strain: f64,
    pub dissipated: f64,
    /// How its force changes with the difference of the displacements, and its moment with that of the rotations.
    pub tangents: [Matrix3; 2],
}

/// The moment that does the work of a `force` on the changes of this rotation `vector`.
fn moment_of(force: Vec3, vector: Vec3) -> Vec3 {
    let angle = geometry::norm(vector);
    let factor = if angle < 1e-3 { 1. / 12. } else { (1. - 0.5 * angle / (0.5 * angle).tan()) / (angle * angle) };
    let across = geometry::cross(vector, force);
    geometry::plus(geometry::plus(force, 0.5, across), factor, geometry::cross(vector, across))
}

impl TurningSpring<'_> {
    /// Its stride, if the two points have the first of these `values` before it and the second after. The tangents are never negative
    /// unless they are to be `whole`.
    pub fn stride(&self, striding: Striding, values: [[[f64; 6]; 2]; 2], is_whole: bool) -> SpringStride {
        let mut stride = SpringStride::default();
        let gaps =
            values.map(|[first, second]| geometry::difference(geometry::halves(second)[0], geometry::halves(first)[0]));
        match self.line {
            Some(line) => self.add_along(striding, line, gaps, is_whole, &mut stride),
            None => {
                for (c, axis) in self.axes.into_iter().enumerate() {
                    self.add_sliding(striding, c, axis, gaps.map(|gap| geometry::dot(gap, axis)), &mut stride);
                }
            }
        }
        let Coefficients { stiffness, damping, .. } = self.coefficients;
        if stiffness[3..].iter().chain(&damping[3..]).any(|&coefficient| coefficient > 0.) {
            self.add_turning(striding, values.map(|pair| pair.map(Rotation::of_node)), is_whole, &mut stride);
        }
        stride
    }

    /// Adds the component `c` that acts along a `direction`, and has these `stretches` before and after. Returns its force.
    fn add_sliding(
        &self,
        striding: Striding,
        c: usize,
        direction: Vec3,
        [before, after]: [f64; 2],
        stride: &mut SpringStride,
    ) -> f64 {
        let stiffness = self.coefficients.stiffness[c];
        let viscosity = self.coefficients.damping[c] * striding.rate;
        let per_step = stiffness * striding.share() + viscosity;
        let force = stiffness * before + per_step * (after - before);
        stride.resistance = geometry::plus(stride.resistance, force, geometry::joined(direction, [0.; 3]));
        stride.strain += 0.5 * stiffness * after * after;
        stride.dissipated += viscosity * (after - before).powi(2);
        rotation::add_outer(&mut stride.tangents[0], per_step, direction, direction);
        force
    }

    /// Adds the spring along a `line`, which these `gaps` have changed before and after.
    fn add_along(&self, striding: Striding, line: Vec3, gaps: [Vec3; 2], is_whole: bool, stride: &mut SpringStride) {
        let ways = gaps.map(|gap| geometry::plus(line, 1., gap));
        let lengths = ways.map(geometry::norm);
        let stretches = [0, 1].map(|moment| {
            geometry::dot(gaps[moment], geometry::plus(line, 1., ways[moment]))
                / (lengths[moment] + geometry::norm(line))
        });
        let first = usize::from(!striding.is_in_time());
        let direction = geometry::plus(ways[first], 1., ways[1]).map(|part| part / (lengths[first] + lengths[1]));
        let force = self.add_sliding(striding, 0, direction, stretches, stride);
        let tension = if is_whole { force } else { force.max(0.) };
        rotation::add_lever(&mut stride.tangents[0], striding.share() * tension / lengths[1], direction, direction);
    }

    /// Adds the springs and dashpots on rotations, if the points have these `rotations` before and after.
    fn add_turning(
        &self,
        striding: Striding,
        rotations: [[Rotation; 2]; 2],
        is_whole: bool,
        stride: &mut SpringStride,
    ) {
        let first = usize::from(!striding.is_in_time());
        let carrier = [rotations[first][0], rotations[1][0]];
        let twists = rotations.map(|[first, second]| first.inverse().after(second).vector());
        let twist = geometry::between(twists[0], twists[1], striding.share());
        let spins = [0, 1].map(|end| rotations[1][end].since(rotations[0][end]).spin());
        let turned = geometry::difference(spins[1], spins[0]);
        let mut force = [0.; 3];
        let mut friction = [0.; 3];
        for (c, axis) in (3..).zip(self.axes) {
            let stiffness = self.coefficients.stiffness[c];
            force = geometry::plus(force, stiffness * geometry::dot(twist, axis), axis);
            stride.strain += 0.5 * stiffness * geometry::dot(twists[1], axis).powi(2);
            let direction = rotation::mean_turned(carrier, moment_of(axis, twist));
            rotation::add_outer(&mut stride.tangents[1], stiffness * striding.share(), direction, direction);

            let viscosity = self.coefficients.damping[c] * striding.rate;
            let direction = rotation::mean_turned(carrier, axis);
            friction = geometry::plus(friction, viscosity * geometry::dot(turned, direction), direction);
            rotation::add_outer(&mut stride.tangents[1], viscosity, direction, direction);
        }
        stride.dissipated += geometry::dot(friction, turned);
        let mut moment = rotation::mean_turned(carrier, moment_of(force, twist));
        if striding.is_in_time() {
            // This makes the moment do exactly the work of the springs.
            let missing =
                geometry::dot(force, geometry::difference(twists[1], twists[0])) - geometry::dot(moment, turned);
            moment =
                geometry::plus(moment, missing / (geometry::dot(turned, turned) + LEAST_TELLING_TURN.powi(2)), turned);
        }
        stride.resistance[3..].copy_from_slice(&geometry::plus(moment, 1., friction));
        if is_whole {
            for axis in [0, 1, 2].map(geometry::axis) {
                let [less, more] = [-PROBING_TURN, PROBING_TURN].map(|angle| {
                    let probed = Rotation::about(axis.map(|part| part * angle)).after(Rotation::about(twist));
                    moment_of(force, probed.vector())
                });
                let change = carrier[1].turn(geometry::difference(more, less));
                rotation::add_outer(
                    &mut stride.tangents[1],
                    0.5 * striding.share() / PROBING_TURN,
                    change,
                    carrier[1].turn(axis),
                );
            }
        }
    }
}
