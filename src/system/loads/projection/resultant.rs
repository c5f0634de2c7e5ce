//! Judging a formula's integration as a whole, by the force and the moment that it would be as a load.

use bytemuck::{Pod, Zeroable};

use super::integrand::LegendreCoefficients;
use super::stretches::Stretch;
use crate::beam::END;
use crate::geometry::{self, Vec3};

/// What the force and the moment may be off by.
const TOLERANCE: f64 = 1e-3;
/// What the errors of the single edges may add up to, lest large ones pass because they cancel.
const LOCAL_TOLERANCE: f64 = 2e-2;

/// The moments of a formula's magnitude.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Magnitude {
    /// Of the edges, weighted by their density.
    length: f64,
    total: f64,
    first_moment: Vec3,
    second_moment: f64,
}

/// What Gauss points miss.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Defect {
    force: f64,
    moment: Vec3,
    magnitudes: f64,
    jumps: f64,
    too_fine: f64,
}

impl Magnitude {
    pub fn add(&mut self, stretch: &Stretch, origin: Vec3, coefficients: &LegendreCoefficients) {
        let amount = stretch.length * coefficients[0].abs();
        let arm = geometry::difference(stretch.middle(), origin);
        self.length += stretch.length * stretch.density.at_start;
        self.total += amount;
        (0..3).for_each(|i| self.first_moment[i] += amount * arm[i]);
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
        let [force, tilt] = [missing[0], missing[1] * 0.5 / END[1]].map(|part| part * stretch.length);
        let arm = geometry::difference(stretch.middle(), origin);
        let chord = geometry::difference(stretch.to, stretch.from);
        self.force += force;
        (0..3).for_each(|i| self.moment[i] += force * arm[i] + tilt * chord[i]);
        self.magnitudes += force.abs() + tilt.abs();
        self.too_fine += f64::from(is_too_fine);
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
        let radius = (magnitude.second_moment / magnitude.total - geometry::dot(centre, centre)).max(0.).sqrt();
        let moment = geometry::distance(self.moment, centre.map(|arm| arm * self.force));
        self.force.abs() > TOLERANCE * magnitude.total || moment > TOLERANCE * magnitude.total * radius
    }
}
