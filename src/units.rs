//! The names of a model's units, and of those that follow from them. Nothing is ever converted.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

/// A symbol, other names for the same, and its size in SI units.
#[derive(Debug, PartialEq)]
struct Unit(&'static str, &'static [&'static str], f64);

const POUND: f64 = 0.453_592_37;
const POUND_FORCE: f64 = POUND * 9.806_65;
const INCH: f64 = 0.0254;

const LENGTHS: &[Unit] = &[
    Unit("km", &[], 1e3),
    Unit("m", &["metre", "meter"], 1.),
    Unit("cm", &["centimetre", "centimeter"], 1e-2),
    Unit("mm", &["millimetre", "millimeter"], 1e-3),
    Unit("µm", &["um", "μm", "micron", "micrometre", "micrometer"], 1e-6),
    Unit("nm", &["nanometre", "nanometer"], 1e-9),
    Unit("in", &["inch"], INCH),
    Unit("ft", &["foot"], 12. * INCH),
    Unit("px", &["pixel", "voxel"], f64::NAN),
];
const MASSES: &[Unit] = &[
    Unit("t", &["tonne", "Mg"], 1e3),
    Unit("kg", &["kilogram"], 1.),
    Unit("g", &["gram"], 1e-3),
    Unit("mg", &[], 1e-6),
    Unit("µg", &["ug", "μg"], 1e-9),
    Unit("ng", &[], 1e-12),
    Unit("pg", &[], 1e-15),
    Unit("lb", &["lbm", "pound"], POUND),
    Unit("slug", &[], POUND_FORCE / (12. * INCH)),
    Unit("slinch", &["blob"], POUND_FORCE / INCH),
];
const TIMES: &[Unit] = &[
    Unit("s", &["second"], 1.),
    Unit("ms", &["millisecond"], 1e-3),
    Unit("µs", &["us", "μs", "microsecond"], 1e-6),
    Unit("ns", &["nanosecond"], 1e-9),
];
const BASES: [(&str, &[Unit]); 3] = [("length", LENGTHS), ("mass", MASSES), ("time", TIMES)];
/// Systems that have a name of their own. Any other is called by its three units.
const SYSTEMS: [[&str; 2]; 4] =
    [["si", "m-kg-s"], ["cgs", "cm-g-s"], ["in-lbf-s", "in-slinch-s"], ["ft-lbf-s", "ft-slug-s"]];
/// From 10⁻¹² up, by thousands.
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
}

/// The units of length, mass and time, as far as they are known.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Units([Option<&'static Unit>; 3]);

fn find(base: usize, name: &str) -> Result<&'static Unit, String> {
    let (what, all) = BASES[base];
    let name = name.trim();
    let is_called = |Unit(symbol, others, _): &&Unit| {
        *symbol == name
            || others.iter().any(|&other| other == name || other.len() > 3 && name.strip_suffix('s') == Some(other))
    };
    let symbols = || Vec::from_iter(all.iter().map(|unit| unit.0)).join(", ");
    all.iter().find(is_called).ok_or_else(|| format!("`{name}` is no unit of {what}; these are: {}", symbols()))
}

impl Units {
    fn of_system(name: &str) -> Result<Self, String> {
        let named = SYSTEMS.iter().find(|[known, _]| known.eq_ignore_ascii_case(name)).map_or(name, |[_, units]| units);
        match named.split('-').collect::<Vec<_>>()[..] {
            [length, mass, time] => Ok(Self([Some(find(0, length)?), Some(find(1, mass)?), Some(find(2, time)?)])),
            _ => Err(format!("`{name}` is no system of units; give \"SI\", or length, mass and time as in \"mm-t-s\"")),
        }
    }

    fn of_value(value: &Value) -> Result<Self, String> {
        let text =
            |value: &Value| value.as_str().map(str::to_owned).ok_or("a unit must be given as text, such as \"mm\"");
        let Some(table) = value.as_object() else { return Self::of_system(&text(value)?) };
        let mut units = Self::default();
        for (key, value) in table {
            match BASES.iter().position(|(what, _)| what == key) {
                Some(base) => units.0[base] = Some(find(base, &text(value)?)?),
                None if key == "system" && table.len() == 1 => return Self::of_system(&text(value)?),
                None => {
                    return Err(format!(
                        "`{key}` cannot stand here; give either `system`, or `length`, `mass` and `time`"
                    ));
                }
            }
        }
        Ok(units)
    }

    pub fn is_empty(&self) -> bool {
        self.0 == [None; 3]
    }

    /// The symbol of the unit of length.
    pub fn length(&self) -> Option<&'static str> {
        self.0[0].map(|unit| unit.0)
    }

    /// These, with the unit of length that has this `symbol` unless they have one.
    pub fn or_length(self, symbol: Option<&str>) -> Self {
        let [length, mass, time] = self.0;
        Self([length.or_else(|| find(0, symbol?).ok()), mass, time])
    }

    /// The size of a unit in SI units.
    pub fn scale(&self, dimension: Dimension) -> Option<f64> {
        let powers = match dimension {
            Dimension::Angle => [0, 0, 0],
            Dimension::Length => [1, 0, 0],
            Dimension::Mass => [0, 1, 0],
            Dimension::Time => [0, 0, 1],
            Dimension::Frequency => [0, 0, -1],
            Dimension::Speed => [1, 0, -1],
            Dimension::Force => [1, 1, -2],
            Dimension::ForcePerLength => [0, 1, -2],
            Dimension::Moment | Dimension::Energy => [2, 1, -2],
            Dimension::Stress => [-1, 1, -2],
            Dimension::Density => [-3, 1, 0],
            Dimension::MassPerArea => [-2, 1, 0],
        };
        let factors = self.0.iter().zip(powers).filter(|&(_, power)| power != 0);
        factors
            .map(|(unit, power)| unit.map(|unit| unit.2.powi(power)))
            .product::<Option<f64>>()
            .filter(|size| size.is_finite())
    }

    /// The SI unit with this `symbol` and a prefix, or one of the `others`, if the unit of a `dimension` is such a one.
    fn named(&self, dimension: Dimension, symbol: &str, others: &[(&str, f64)]) -> Option<String> {
        let size = self.scale(dimension)?;
        let is_same = |other: f64| (size / other - 1.).abs() < 1e-9;
        let prefix = (-4..).zip(PREFIXES).find(|&(power, _)| is_same(1000f64.powi(power)));
        let other = || others.iter().find(|&&(_, size)| is_same(size)).map(|(name, _)| (*name).to_owned());
        prefix.map(|(_, prefix)| format!("{prefix}{symbol}")).or_else(other)
    }

    /// How the unit of a `dimension` is written, if it is known.
    pub fn symbol(&self, dimension: Dimension) -> Option<String> {
        let [length, mass, time] = self.0.map(|unit| unit.map(|unit| unit.0));
        let force = || {
            let named = self.named(Dimension::Force, "N", &[("dyn", 1e-5), ("lbf", POUND_FORCE)]);
            named.or_else(|| Some(format!("{}·{}/{}²", mass?, length?, time?)))
        };
        let moment = || Some(format!("{}·{}", force()?, length?));
        match dimension {
            Dimension::Angle => (!self.is_empty()).then(|| "rad".to_owned()),
            Dimension::Length => length.map(str::to_owned),
            Dimension::Mass => mass.map(str::to_owned),
            Dimension::Time => time.map(str::to_owned),
            Dimension::Frequency => self.named(dimension, "Hz", &[]),
            Dimension::Speed => Some(format!("{}/{}", length?, time?)),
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
        self.symbol(dimension).map_or_else(|| number.clone(), |symbol| format!("{number} {symbol}"))
    }
}

impl<'de> Deserialize<'de> for Units {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of_value(&Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl Serialize for Units {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(BASES.iter().zip(self.0).filter_map(|((what, _), unit)| Some((what, unit?.0))))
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
            assert_eq!(
                dimensions.map(|dimension| Units::of_system(system).unwrap().symbol(dimension).unwrap()),
                symbols
            );
        }
    }

    #[test]
    fn a_length_alone_names_nothing_else() {
        let units = Units::default().or_length(Some("millimetres"));
        assert_eq!([Dimension::Length, Dimension::Stress].map(|of| units.label("x", of)), ["x [mm]", "x"]);
    }
}
