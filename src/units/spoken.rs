//! The units in which people say a result: GPa, km/s and g/m², whatever the model was given in.

use super::system::{Dimension, Units};
use crate::digits::rounded;

/// A number of the model's own unit is left as it is from this size on, if people use that unit.
const LEAST_PLAIN: f64 = 0.01;

/// A unit for people to read.
pub struct SpokenUnit {
    /// Nothing if the model's units are not known.
    pub symbol: Option<String>,
    /// What turns a number in the model's units into one of these.
    pub factor: f64,
}

impl SpokenUnit {
    /// The `name` of an axis or a column, with this unit.
    pub fn label(&self, name: &str) -> String {
        match &self.symbol {
            Some(symbol) => format!("{name} [{symbol}]"),
            None => name.to_owned(),
        }
    }

    /// Some `numbers` that are in this unit already, and its symbol after them.
    pub fn after(&self, numbers: String) -> String {
        match &self.symbol {
            Some(symbol) => format!("{numbers} {symbol}"),
            None => numbers,
        }
    }
}

impl Dimension {
    /// The units that people use for it, each with its size in SI units, from the least up.
    fn usual_units(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Angle => &[],
            Self::Length => &[("nm", 1e-9), ("µm", 1e-6), ("mm", 1e-3), ("m", 1.)],
            Self::Mass => &[("ng", 1e-12), ("µg", 1e-9), ("mg", 1e-6), ("g", 1e-3), ("kg", 1.), ("t", 1e3)],
            Self::Time => &[("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.)],
            Self::Frequency => &[("Hz", 1.), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)],
            Self::Speed => &[("µm/s", 1e-6), ("mm/s", 1e-3), ("m/s", 1.), ("km/s", 1e3)],
            Self::Acceleration => &[("m/s²", 1.)],
            Self::AngularSpeed => &[("rad/s", 1.)],
            Self::AngularAcceleration => &[("rad/s²", 1.)],
            Self::Force => {
                &[("pN", 1e-12), ("nN", 1e-9), ("µN", 1e-6), ("mN", 1e-3), ("N", 1.), ("kN", 1e3), ("MN", 1e6)]
            }
            Self::ForcePerLength => &[("mN/m", 1e-3), ("N/m", 1.), ("kN/m", 1e3), ("MN/m", 1e6)],
            Self::Moment => &[("nN·m", 1e-9), ("µN·m", 1e-6), ("N·mm", 1e-3), ("N·m", 1.), ("kN·m", 1e3)],
            Self::Energy => {
                &[("pJ", 1e-12), ("nJ", 1e-9), ("µJ", 1e-6), ("mJ", 1e-3), ("J", 1.), ("kJ", 1e3), ("MJ", 1e6)]
            }
            Self::Stress => &[("Pa", 1.), ("kPa", 1e3), ("MPa", 1e6), ("GPa", 1e9)],
            Self::Density => &[("kg/m³", 1.)],
            Self::MassPerArea => &[("g/m²", 1e-3), ("kg/m²", 1.)],
            Self::SpecificStiffness => &[("N·m/g", 1e3)],
        }
    }

    /// A number of the model's own unit is left as it is below this size.
    fn most_plain(self) -> f64 {
        match self {
            Self::Stress | Self::Speed | Self::ForcePerLength => 1e3,
            // Paper is never weighed in kg/m².
            Self::MassPerArea => 0.,
            _ => 1e4,
        }
    }
}

impl Units {
    /// The unit in which to say a `value` of a `dimension`, and others of about its size. Those who work in inches or feet
    /// keep their own.
    pub fn spoken(&self, value: f64, dimension: Dimension) -> SpokenUnit {
        let own = SpokenUnit { symbol: self.symbol(dimension), factor: 1. };
        let usual = dimension.usual_units();
        let (Some(scale), Some(least)) = (self.scale(dimension), usual.first()) else { return own };
        let size = value.abs();
        let is_usual = usual.iter().any(|(symbol, _)| Some(*symbol) == own.symbol.as_deref());
        let is_plain = size == 0. || (LEAST_PLAIN..dimension.most_plain()).contains(&size);
        let is_centimetres = dimension == Dimension::Length && self.length() == Some("cm");
        if matches!(self.length(), Some("in" | "ft")) || (is_plain && (is_usual || is_centimetres)) {
            return own;
        }
        let &(symbol, unit_size) = usual.iter().rfind(|&&(_, unit_size)| unit_size <= size * scale).unwrap_or(least);
        SpokenUnit { symbol: Some(symbol.to_owned()), factor: scale / unit_size }
    }

    /// A `value` to so many `digits`, with the unit in which people would say it.
    pub fn amount(&self, value: f64, digits: usize, dimension: Dimension) -> String {
        let unit = self.spoken(value, dimension);
        unit.after(rounded(unit.factor * value, digits))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn said(system: &str, value: f64, dimension: Dimension) -> String {
        serde_json::from_value::<Units>(system.into()).unwrap().amount(value, 3, dimension)
    }

    #[test]
    fn results_are_said_as_in_a_laboratory() {
        assert_eq!(said("um-kg-s", 3.26e-14, Dimension::MassPerArea), "32.6 g/m²");
        assert_eq!(said("um-kg-s", 2.9e9, Dimension::Speed), "2.9 km/s");
        assert_eq!(said("um-kg-s", 4e4, Dimension::Stress), "40 GPa");
        assert_eq!(said("um-kg-s", 8e18, Dimension::SpecificStiffness), "8000 N·m/g");
        assert_eq!(said("mm-t-s", 7.85e-9, Dimension::Density), "7850 kg/m³");
        assert_eq!(said("SI", -2.5e-5, Dimension::Length), "−25 µm");
    }

    #[test]
    fn a_unit_that_reads_well_stays() {
        assert_eq!(said("mm-t-s", 0.5, Dimension::Stress), "0.5 MPa");
        assert_eq!(said("SI", 1234., Dimension::Frequency), "1230 Hz");
        assert_eq!(said("in-lbf-s", 3e7, Dimension::Stress), "3×10⁷ psi");
        assert_eq!(Units::default().amount(4e4, 3, Dimension::Stress), "4×10⁴");
    }
}
