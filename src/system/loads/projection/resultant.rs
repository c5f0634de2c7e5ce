//! Judging a formula's integration as a whole, by the force and the moment that it would be as a load.

use bytemuck::{Pod, Zeroable};

use super::integrand::LegendreCoefficients;
use super::stretches::Stretch;
use crate::beam::END;
use crate::geometry::{self, Vec3};

/// The share by which the force and the moment may be off.
const TOLERANCE: f64 = 1e-3;
/// The share that the errors of the single edges may add up to, lest large ones pass because they cancel.
const LOCAL_TOLERANCE: f64 = 2e-2;

/// The moments of a formula's magnitude.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Magnitude {
    /// The length of the edges, weighted by their density.
    length: f64,
    /// The integral of the magnitude.
    total: f64,
    /// The integral of the magnitude times the arm from the origin.
    first_moment: Vec3,
    /// The integral of the magnitude times the square of that arm.
    second_moment: f64,
}

/// What the Gauss points miss of a formula. Its counts are `f64`s too, so that the ranks can sum it as a whole.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Defect {
    /// The integral of what is missing.
    force: f64,
    /// The integral of what is missing times the arm from the origin.
    moment: Vec3,
    /// The sum of the sizes of the single edges' errors.
    magnitudes: f64,
    /// The number of jumps that were noted.
    jumps: f64,
    /// The number of edges on which even pieces could not follow the formula.
    too_fine: f64,
}

impl Magnitude {
    /// Adds a `stretch` on which the formula has these `coefficients`.
    pub fn add(&mut self, stretch: &Stretch, origin: Vec3, coefficients: &LegendreCoefficients) {
        let amount = stretch.length * coefficients[0].abs();
        let arm = geometry::difference(stretch.middle(), origin);
        self.length += stretch.length * stretch.density.at_start;
        self.total += amount;
        for i in 0..3 {
            self.first_moment[i] += amount * arm[i];
        }
        self.second_moment += amount * (geometry::dot(arm, arm) + stretch.length * stretch.length / 12.);
    }

    /// The mean magnitude of the formula.
    pub fn mean(&self) -> f64 {
        if self.total > 0. { self.total / self.length } else { 0. }
    }
}

impl Defect {
    /// Adds the coefficients that are `missing` on one edge.
    pub fn add(&mut self, stretch: &Stretch, origin: Vec3, missing: &LegendreCoefficients, is_too_fine: bool) {
        let force = missing[0] * stretch.length;
        // The moment about the edge's middle, over the edge's length.
        let tilt = missing[1] * 0.5 / END[1] * stretch.length;
        let arm = geometry::difference(stretch.middle(), origin);
        let chord = geometry::difference(stretch.to, stretch.from);
        self.force += force;
        for i in 0..3 {
            self.moment[i] += force * arm[i] + tilt * chord[i];
        }
        self.magnitudes += force.abs() + tilt.abs();
        if is_too_fine {
            self.too_fine += 1.;
        }
    }

    pub fn note_jump(&mut self) {
        self.jumps += 1.;
    }

    pub fn is_zero(&self) -> bool {
        self.magnitudes == 0.
    }

    pub fn is_too_fine(&self) -> bool {
        self.too_fine > 0.
    }

    /// Whether it must be made good. The moment is taken about the formula's centre, with its own radius as the arm.
    pub fn matters_to(&self, magnitude: &Magnitude) -> bool {
        if self.jumps > 0. || self.is_too_fine() || self.magnitudes > LOCAL_TOLERANCE * magnitude.total {
            return true;
        }
        let centre = magnitude.first_moment.map(|moment| moment / magnitude.total);
        let radius_squared = magnitude.second_moment / magnitude.total - geometry::dot(centre, centre);
        let radius = radius_squared.max(0.).sqrt();
        let moment = geometry::distance(self.moment, centre.map(|arm| arm * self.force));
        self.force.abs() > TOLERANCE * magnitude.total || moment > TOLERANCE * magnitude.total * radius
    }
}
