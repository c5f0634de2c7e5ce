//! How exactly frames are kept.

use std::fmt;

use serde::de::{self, Deserializer, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use crate::simd::nearest_whole;

/// The precision of the stored fields. In a pipeline file it is `"f32"`, `"f64"` or a number.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Precision {
    #[default]
    F32,
    F64,
    /// No value is off by more than this share of its field's largest absolute value in the frame.
    Bound(f64),
}

impl Precision {
    /// Rounds `values` as far as a bound allows. `largest` is the largest absolute value in the whole frame.
    pub(super) fn round(self, values: &mut [f64], largest: f64) {
        let Self::Bound(bound) = self else { return };
        // Multiples of a power of two end in zero bits, which compress, and reaching them adds no rounding error.
        const EXPONENT_BITS: u64 = 0x7ff << 52;
        let quantum = f64::from_bits((2. * bound * largest).to_bits() & EXPONENT_BITS);
        if quantum.is_normal() && bound > 4. * f64::EPSILON {
            let per_quantum = quantum.recip();
            for value in values {
                *value = nearest_whole(*value * per_quantum) * quantum;
            }
        }
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::F32 => f.write_str("f32"),
            Self::F64 => f.write_str("f64"),
            Self::Bound(bound) => write!(f, "{bound:e}"),
        }
    }
}

impl Serialize for Precision {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Bound(bound) => serializer.serialize_f64(*bound),
            named => serializer.collect_str(named),
        }
    }
}

impl<'de> Deserialize<'de> for Precision {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NameOrBound;

        impl Visitor<'_> for NameOrBound {
            type Value = Precision;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("\"f32\", \"f64\" or a relative error bound between 0 and 1, such as 1e-4")
            }

            fn visit_f64<E: de::Error>(self, bound: f64) -> Result<Precision, E> {
                if bound > 0. && bound < 1. {
                    return Ok(Precision::Bound(bound));
                }
                Err(E::invalid_value(de::Unexpected::Float(bound), &self))
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<Precision, E> {
                match (name, name.parse()) {
                    ("f32", _) => Ok(Precision::F32),
                    ("f64", _) => Ok(Precision::F64),
                    (_, Ok(bound)) => self.visit_f64(bound),
                    _ => Err(E::invalid_value(de::Unexpected::Str(name), &self)),
                }
            }
        }

        deserializer.deserialize_any(NameOrBound)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_bound_holds_in_any_units(
            shares in prop::collection::vec(-1.0..1.0f64, 1..50),
            magnitude in -320.0..300.0f64,
            digits in 0.01..20.0f64,
        ) {
            let largest = 10f64.powf(magnitude);
            let bound = 10f64.powf(-digits);
            let exact: Vec<f64> = shares.iter().map(|share| share * largest).collect();
            let mut rounded = exact.clone();
            Precision::Bound(bound).round(&mut rounded, largest);
            for (a, b) in exact.iter().zip(&rounded) {
                prop_assert!((a - b).abs() <= bound * largest);
            }
        }
    }

    #[test]
    fn only_names_and_bounds_below_one_are_read() {
        let read = |text| serde_json::from_str::<Precision>(text).ok();
        assert_eq!(read("\"f64\""), Some(Precision::F64));
        assert_eq!(read("1e-4"), Some(Precision::Bound(1e-4)));
        assert_eq!(["0.0", "1.5", "-1e-3", "4", "\"f16\""].map(read), [None; 5]);
    }
}
