//! The names of a model's units, and of those that follow from them. No stored number is ever converted.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

/// A unit of length, mass or time.
#[derive(Debug, PartialEq)]
struct Unit {
    symbol: &'static str,
    other_names: &'static [&'static str],
    /// In SI units, or NaN if it has no fixed size.
    size: f64,
}

impl Unit {
    const fn new(symbol: &'static str, other_names: &'static [&'static str], size: f64) -> Self {
        Self { symbol, other_names, size }
    }

    /// Whether `name` is its symbol, another of its names, or the plural of a name that is a whole word.
    fn is_called(&self, name: &str) -> bool {
        let is_plural_of = |other: &str| other.len() > 3 && name.strip_suffix('s') == Some(other);
        self.symbol == name || self.other_names.iter().any(|&other| other == name || is_plural_of(other))
    }
}

const POUND: f64 = 0.453_592_37;
const POUND_FORCE: f64 = POUND * 9.806_65;
const INCH: f64 = 0.0254;

const LENGTHS: &[Unit] = &[
    Unit::new("km", &[], 1e3),
    Unit::new("m", &["metre", "meter"], 1.),
    Unit::new("cm", &["centimetre", "centimeter"], 1e-2),
    Unit::new("mm", &["millimetre", "millimeter"], 1e-3),
    Unit::new("µm", &["um", "μm", "micron", "micrometre", "micrometer"], 1e-6),
    Unit::new("nm", &["nanometre", "nanometer"], 1e-9),
    Unit::new("in", &["inch"], INCH),
    Unit::new("ft", &["foot"], 12. * INCH),
    Unit::new("px", &["pixel", "voxel"], f64::NAN),
];
const MASSES: &[Unit] = &[
    Unit::new("t", &["tonne", "Mg"], 1e3),
    Unit::new("kg", &["kilogram"], 1.),
    Unit::new("g", &["gram"], 1e-3),
    Unit::new("mg", &[], 1e-6),
    Unit::new("µg", &["ug", "μg"], 1e-9),
    Unit::new("ng", &[], 1e-12),
    Unit::new("pg", &[], 1e-15),
    Unit::new("lb", &["lbm", "pound"], POUND),
    Unit::new("slug", &[], POUND_FORCE / (12. * INCH)),
    Unit::new("slinch", &["blob"], POUND_FORCE / INCH),
];
const TIMES: &[Unit] = &[
    Unit::new("s", &["second"], 1.),
    Unit::new("ms", &["millisecond"], 1e-3),
    Unit::new("µs", &["us", "μs", "microsecond"], 1e-6),
    Unit::new("ns", &["nanosecond"], 1e-9),
];
/// The three base dimensions, each with its name and its units.
const BASES: [(&str, &[Unit]); 3] = [("length", LENGTHS), ("mass", MASSES), ("time", TIMES)];
/// The indices of the base dimensions in [`BASES`] and in [`Units`].
const LENGTH: usize = 0;
const MASS: usize = 1;
const TIME: usize = 2;
/// Systems that have a name of their own. Any other is called by its three units.
const SYSTEMS: [[&str; 2]; 4] =
    [["si", "m-kg-s"], ["cgs", "cm-g-s"], ["in-lbf-s", "in-slinch-s"], ["ft-lbf-s", "ft-slug-s"]];
/// The SI prefixes from 10⁻¹² up, by thousands.
const PREFIXES: [&str; 9] = ["p", "n", "µ", "m", "", "k", "M", "G", "T"];

/// What a number measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Angle,
    Length,
    Mass,
    Time,
    Frequency,
    Speed,
    Force,
    ForcePerLength,
    Moment,
    Energy,
    Stress,
    Density,
    MassPerArea,
    Acceleration,
    AngularSpeed,
    AngularAcceleration,
    /// A modulus over a density.
    SpecificStiffness,
}

/// The units of length, mass and time, as far as they are known.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Units([Option<&'static Unit>; 3]);

/// The unit with this `name` among those of a `base` dimension.
fn find(base: usize, name: &str) -> Result<&'static Unit, String> {
    let (what, all) = BASES[base];
    let name = name.trim();
    if let Some(unit) = all.iter().find(|unit| unit.is_called(name)) {
        return Ok(unit);
    }
    let symbols: Vec<&str> = all.iter().map(|unit| unit.symbol).collect();
    Err(format!("`{name}` is no unit of {what}; these are: {}", symbols.join(", ")))
}

/// The usual symbol of the unit of time that has this `name`, if there is one.
pub fn symbol_of_time(name: &str) -> Option<&'static str> {
    let name = if name == "sec" { "s" } else { name };
    find(TIME, name).ok().map(|unit| unit.symbol)
}

fn require_text(value: &Value) -> Result<&str, &'static str> {
    value.as_str().ok_or("a unit must be given as text, such as \"mm\"")
}

impl Units {
    /// The units of a system that has this `name`, or is written as three units with hyphens.
    fn of_system(name: &str) -> Result<Self, String> {
        let spelled_out = match SYSTEMS.iter().find(|[known, _]| known.eq_ignore_ascii_case(name)) {
            Some([_, units]) => units,
            None => name,
        };
        let names: Vec<&str> = spelled_out.split('-').collect();
        let [length, mass, time] = names[..] else {
            return Err(format!(
                "`{name}` is no system of units; give \"SI\", or length, mass and time as in \"mm-t-s\""
            ));
        };
        let length = find(LENGTH, length)?;
        let mass = find(MASS, mass)?;
        let time = find(TIME, time)?;
        Ok(Self([Some(length), Some(mass), Some(time)]))
    }

    /// The units of a setting, which is the name of a system or a table.
    fn of_value(value: &Value) -> Result<Self, String> {
        let Some(table) = value.as_object() else { return Self::of_system(require_text(value)?) };
        let mut units = Self::default();
        for (key, value) in table {
            if key == "system" && table.len() == 1 {
                return Self::of_system(require_text(value)?);
            }
            let Some(base) = BASES.iter().position(|(what, _)| what == key) else {
                return Err(format!("`{key}` cannot stand here; give either `system`, or `length`, `mass` and `time`"));
            };
            units.0[base] = Some(find(base, require_text(value)?)?);
        }
        Ok(units)
    }

    /// The symbol of the unit of a `base` dimension.
    fn base_symbol(&self, base: usize) -> Option<&'static str> {
        self.0[base].map(|unit| unit.symbol)
    }

    /// Whether no unit is known.
    pub fn is_empty(&self) -> bool {
        self.0 == [None; 3]
    }

    /// The symbol of the unit of length.
    pub fn length(&self) -> Option<&'static str> {
        self.base_symbol(LENGTH)
    }

    /// These units, with the unit of length that has this `symbol` unless they have one.
    pub fn or_length(mut self, symbol: Option<&str>) -> Self {
        if self.0[LENGTH].is_none()
            && let Some(symbol) = symbol
        {
            self.0[LENGTH] = find(LENGTH, symbol).ok();
        }
        self
    }

    /// The size of the unit of a `dimension` in SI units, if it is known.
    pub fn scale(&self, dimension: Dimension) -> Option<f64> {
        // The powers of length, mass and time.
        let powers = match dimension {
            Dimension::Angle => [0, 0, 0],
            Dimension::Length => [1, 0, 0],
            Dimension::Mass => [0, 1, 0],
            Dimension::Time => [0, 0, 1],
            Dimension::Frequency | Dimension::AngularSpeed => [0, 0, -1],
            Dimension::AngularAcceleration => [0, 0, -2],
            Dimension::Acceleration => [1, 0, -2],
            Dimension::SpecificStiffness => [2, 0, -2],
            Dimension::Speed => [1, 0, -1],
            Dimension::Force => [1, 1, -2],
            Dimension::ForcePerLength => [0, 1, -2],
            Dimension::Moment | Dimension::Energy => [2, 1, -2],
            Dimension::Stress => [-1, 1, -2],
            Dimension::Density => [-3, 1, 0],
            Dimension::MassPerArea => [-2, 1, 0],
        };
        let mut size = 1f64;
        for (unit, power) in self.0.into_iter().zip(powers) {
            if power != 0 {
                size *= unit?.size.powi(power);
            }
        }
        size.is_finite().then_some(size)
    }

    /// The name of the unit of a `dimension`, if it is the SI unit with this `symbol` and any prefix, or else one of
    /// the `others`. Each of those comes with its size in SI units.
    fn named(&self, dimension: Dimension, symbol: &str, others: &[(&str, f64)]) -> Option<String> {
        let size = self.scale(dimension)?;
        let has_size = |other: f64| (size / other - 1.).abs() < 1e-9;
        for (power, prefix) in (-4..).zip(PREFIXES) {
            if has_size(1000f64.powi(power)) {
                return Some(format!("{prefix}{symbol}"));
            }
        }
        let &(name, _) = others.iter().find(|&&(_, other)| has_size(other))?;
        Some(name.to_owned())
    }

    /// How the unit of a `dimension` is written, if it is known.
    pub fn symbol(&self, dimension: Dimension) -> Option<String> {
        let length = self.base_symbol(LENGTH);
        let mass = self.base_symbol(MASS);
        let time = self.base_symbol(TIME);
        let force = || {
            let named = self.named(Dimension::Force, "N", &[("dyn", 1e-5), ("lbf", POUND_FORCE)]);
            named.or_else(|| Some(format!("{}·{}/{}²", mass?, length?, time?)))
        };
        let moment = || Some(format!("{}·{}", force()?, length?));
        match dimension {
            Dimension::Angle if self.is_empty() => None,
            Dimension::Angle => Some("rad".to_owned()),
            Dimension::Length => length.map(str::to_owned),
            Dimension::Mass => mass.map(str::to_owned),
            Dimension::Time => time.map(str::to_owned),
            Dimension::Frequency => self.named(dimension, "Hz", &[]),
            Dimension::Speed => Some(format!("{}/{}", length?, time?)),
            Dimension::Acceleration => Some(format!("{}/{}²", length?, time?)),
            Dimension::AngularSpeed => Some(format!("rad/{}", time?)),
            Dimension::AngularAcceleration => Some(format!("rad/{}²", time?)),
            Dimension::SpecificStiffness => Some(format!("{}²/{}²", length?, time?)),
            Dimension::Force => force(),
            Dimension::ForcePerLength => Some(format!("{}/{}", force()?, length?)),
            Dimension::Moment => moment(),
            Dimension::Energy => self.named(dimension, "J", &[]).or_else(moment),
            Dimension::Stress => {
                let named = self.named(dimension, "Pa", &[("psi", POUND_FORCE / (INCH * INCH))]);
                named.or_else(|| Some(format!("{}/{}²", force()?, length?)))
            }
            Dimension::Density => Some(format!("{}/{}³", mass?, length?)),
            Dimension::MassPerArea => Some(format!("{}/{}²", mass?, length?)),
        }
    }

    /// The `name` of an axis or a column, with its unit.
    pub fn label(&self, name: &str, dimension: Dimension) -> String {
        match self.symbol(dimension) {
            Some(symbol) => format!("{name} [{symbol}]"),
            None if dimension == Dimension::Frequency => format!("{name}, in cycles per unit time"),
            None => name.to_owned(),
        }
    }

    /// A `number`, and its unit after it.
    pub fn after(&self, number: String, dimension: Dimension) -> String {
        match self.symbol(dimension) {
            Some(symbol) => format!("{number} {symbol}"),
            None => number,
        }
    }
}

impl<'de> Deserialize<'de> for Units {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        Self::of_value(&value).map_err(D::Error::custom)
    }
}

impl Serialize for Units {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let known = BASES.iter().zip(self.0).filter_map(|((what, _), unit)| Some((what, unit?.symbol)));
        serializer.collect_map(known)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_systems_have_their_usual_units() {
        let dimensions = [Dimension::Force, Dimension::Stress, Dimension::Energy, Dimension::Frequency];
        for (system, symbols) in [
            ("SI", ["N", "Pa", "J", "Hz"]),
            ("mm-t-s", ["N", "MPa", "mJ", "Hz"]),
            ("mm-kg-ms", ["kN", "GPa", "J", "kHz"]),
            ("um-kg-s", ["µN", "MPa", "pJ", "Hz"]),
            ("cgs", ["dyn", "dyn/cm²", "dyn·cm", "Hz"]),
            ("in-lbf-s", ["lbf", "psi", "lbf·in", "Hz"]),
        ] {
            let units = Units::of_system(system).unwrap();
            assert_eq!(dimensions.map(|dimension| units.symbol(dimension).unwrap()), symbols);
        }
    }

    #[test]
    fn a_length_alone_names_nothing_else() {
        let units = Units::default().or_length(Some("millimetres"));
        assert_eq!(units.label("x", Dimension::Length), "x [mm]");
        assert_eq!(units.label("x", Dimension::Stress), "x");
    }
}
