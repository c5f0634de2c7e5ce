//! A mass that moves and turns with a node, in steps that keep its energy and its momentum.

use crate::beam::Striding;
use crate::geometry::{self, Vec3};
use crate::model::{BodyAttachment, Coefficients};
use crate::rotation::{self, Matrix3, Rotation, carried_far};

/// A moment of inertia under this share of the greatest counts as none.
const LEAST_INERTIA: f64 = 1e-12;

/// All the mass that one node carries.
pub struct CarriedMass {
    pub node: usize,
    mass: f64,
    /// The way from the node to its centre, at rest.
    arm: Vec3,
    /// Its moments of inertia about that centre, at rest.
    inertia: Matrix3,
}

/// What a mass does in one stride.
pub struct MassStride {
    /// The mean arm to its centre.
    pub arm: Vec3,
    /// The force and the moment with which it resists, at its centre.
    pub resistance: [f64; 6],
    /// The velocity and the angular velocity of its node afterwards.
    pub velocity: [f64; 6],
    pub kinetic: f64,
}

impl CarriedMass {
    /// The mass among these `coefficients` of a `node`.
    pub fn on_node(node: usize, coefficients: &Coefficients) -> Self {
        let inertia = [0, 1, 2].map(|axis| geometry::axis(axis).map(|part| part * coefficients.mass[3 + axis]));
        Self { node, mass: coefficients.mass[0], arm: [0.; 3], inertia }
    }

    /// The masses among these `attachments` of a rigid body with this `pilot`.
    pub fn on_body(pilot: usize, attachments: &[BodyAttachment]) -> Self {
        let mass: f64 = attachments.iter().map(|attachment| attachment.coefficients.mass[0]).sum();
        let mut arm = [0.; 3];
        for BodyAttachment { point, coefficients } in
            attachments.iter().filter(|attachment| attachment.coefficients.mass[0] > 0.)
        {
            arm = geometry::plus(arm, coefficients.mass[0] / mass, point.arm);
        }
        let mut inertia = [[0.; 3]; 3];
        for BodyAttachment { point, coefficients } in attachments {
            let offset = geometry::difference(point.arm, arm);
            rotation::add_lever(&mut inertia, coefficients.mass[0], offset, offset);
            for (axis, row) in inertia.iter_mut().enumerate() {
                row[axis] += coefficients.mass[3 + axis];
            }
        }
        Self { node: pilot, mass, arm, inertia }
    }

    pub fn is_none(&self) -> bool {
        self.mass == 0. && self.inertia == [[0.; 3]; 3]
    }

    /// The part of an angular `velocity`, in the axes at rest, that moves some inertia.
    fn with_inertia(&self, velocity: Vec3) -> Vec3 {
        let greatest = self.inertia.iter().map(|&row| geometry::norm(row)).fold(0., f64::max);
        let mut directions: Vec<Vec3> = Vec::new();
        for mut row in self.inertia {
            for &direction in &directions {
                row = geometry::plus(row, -geometry::dot(row, direction), direction);
            }
            if geometry::norm(row) > LEAST_INERTIA * greatest {
                directions.push(geometry::unit(row));
            }
        }
        directions
            .into_iter()
            .fold([0.; 3], |sum, direction| geometry::plus(sum, geometry::dot(velocity, direction), direction))
    }

    /// Its stride, if its node has these `values` before and after, and starts with this `velocity`.
    pub fn stride(&self, striding: Striding, values: [[f64; 6]; 2], velocity: [f64; 6]) -> MassStride {
        let Striding { rate, inertia, .. } = striding;
        let rotations = values.map(Rotation::of_node);
        let balanced = if striding.is_in_time() { rotations } else { [rotations[1]; 2] };
        let [mut speed, turning] = geometry::halves(geometry::carried(velocity, rotations[0].turn(self.arm)));
        let mut turning = rotations[0].inverse().turn(turning);
        let [before, after] = values.map(|values| geometry::halves(carried_far(values, self.arm))[0]);
        let shift = geometry::difference(after, before);
        let spin = rotations[1].since(rotations[0]).spin();
        let turn = rotations[0].inverse().turn(spin);

        let gain = |step: Vec3, start: Vec3| geometry::plus(step.map(|part| inertia * part), -2. * rate, start);
        let force = gain(shift, speed).map(|part| self.mass * part);
        let momentum = rotation::mean_turned(balanced, rotation::product(&self.inertia, turn));
        let of_gain = rotation::mean_turned(balanced, rotation::product(&self.inertia, gain(turn, turning)));
        let moment = geometry::plus(of_gain, rate * rate, geometry::cross(spin, momentum));
        if striding.is_in_time() {
            speed = if self.mass > 0. { geometry::plus(speed.map(|part| -part), 2. * rate, shift) } else { [0.; 3] };
            // What has no inertia would ring, so it gets its mean over the step.
            let mean = turn.map(|part| rate * part);
            turning = geometry::plus(mean, 1., self.with_inertia(geometry::difference(mean, turning)));
        }
        let twice_kinetic =
            self.mass * geometry::dot(speed, speed) + geometry::dot(turning, rotation::product(&self.inertia, turning));
        let at_centre = geometry::joined(speed, rotations[1].turn(turning));
        MassStride {
            arm: rotation::mean_turned(balanced, self.arm),
            resistance: geometry::joined(force, moment),
            velocity: geometry::carried(at_centre, rotations[1].turn(self.arm).map(|part| -part)),
            kinetic: 0.5 * twice_kinetic,
        }
    }

    /// Its mass, and its moments of inertia in global axes after a `rotation`.
    pub fn turned(&self, rotation: Rotation) -> (f64, Matrix3) {
        let row = |axis: usize| {
            rotation.turn(rotation::product(&self.inertia, rotation.inverse().turn(geometry::axis(axis))))
        };
        (self.mass, [0, 1, 2].map(row))
    }
}
