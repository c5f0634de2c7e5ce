//! The parts of a model's loads and support values that are solved for one by one.

use super::description::{Formulas, Load};
use crate::formula::Formula;
use crate::geometry;

/// Which multiple of each load and of each support's values acts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LoadCase {
    AsGiven,
    /// No load acts, and the supports hold at zero.
    Nothing,
    /// Each amplitude times the cosine of its phase.
    RealPart,
    /// Each amplitude times the sine of its phase.
    ImaginaryPart,
}

impl LoadCase {
    /// What acts in this case of `values` that have a `phase`, in degrees.
    pub fn values(self, values: &Formulas, phase: f64) -> Formulas {
        // A right angle must leave no trace of the other part.
        let [sine, cosine] = geometry::sin_cos_degrees(phase);
        let factor = match self {
            Self::AsGiven => 1.,
            Self::Nothing => 0.,
            Self::RealPart => cosine,
            Self::ImaginaryPart => sine,
        };
        values.each_ref().map(|value| {
            if factor == 0. || value.is_zero() {
                Formula::default()
            } else if factor == 1. {
                value.clone()
            } else {
                value.times(&Formula::constant(factor))
            }
        })
    }

    /// What acts in this case of each of these `loads`.
    pub fn loads(self, loads: &[Load]) -> Vec<Load> {
        loads.iter().map(|load| Load { values: self.values(&load.values, load.phase), ..load.clone() }).collect()
    }
}
