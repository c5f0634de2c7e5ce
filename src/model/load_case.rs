//! The parts of a model's loads and support values that are solved for one by one.

use super::description::{Formulas, Load, Support};
use crate::formula::Formula;
use crate::geometry;

/// Which multiple of each load and of each support's values acts. A preload acts in its own case, and in no other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LoadCase {
    AsGiven,
    /// No load acts, and the supports hold at zero.
    Nothing,
    /// Each amplitude times the cosine of its phase.
    RealPart,
    /// Each amplitude times the sine of its phase.
    ImaginaryPart,
    /// The free strains as they are given. No other load acts, and the supports hold at zero.
    FreeStrains,
    Preload,
}

impl LoadCase {
    /// The multiple that acts in this case of something that has a `phase`, in degrees, and that `is_preload` or not.
    fn factor(self, phase: f64, is_preload: bool) -> f64 {
        // A right angle must leave no trace of the other part.
        let [sine, cosine] = geometry::sin_cos_degrees(phase);
        match self {
            Self::Preload => f64::from(is_preload),
            _ if is_preload => 0.,
            Self::AsGiven => 1.,
            Self::Nothing | Self::FreeStrains => 0.,
            Self::RealPart => cosine,
            Self::ImaginaryPart => sine,
        }
    }

    /// Whether a `load` has any part in this case, whatever its phase.
    pub fn uses(self, load: &Load) -> bool {
        match self {
            Self::Preload => load.is_preload,
            Self::Nothing => false,
            Self::FreeStrains => load.is_strain() && !load.is_preload,
            Self::AsGiven | Self::RealPart | Self::ImaginaryPart => !load.is_preload,
        }
    }

    /// The values of a `support` in this case.
    pub fn support_values(self, support: &Support) -> Formulas {
        multiplied(&support.values, self.factor(support.phase, support.is_preload))
    }

    /// What acts in this case of each of these `loads`.
    pub fn loads(self, loads: &[Load]) -> Vec<Load> {
        let in_case = |load: &Load| {
            let is_imposed = self == Self::FreeStrains && self.uses(load);
            let factor = if is_imposed { 1. } else { self.factor(load.phase, load.is_preload) };
            Load { values: multiplied(&load.values, factor), ..load.clone() }
        };
        loads.iter().map(in_case).collect()
    }
}

fn multiplied(values: &Formulas, factor: f64) -> Formulas {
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
