//! The edge properties that a file can give, and their names.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::beam::SectionModuli;

/// The names of all properties. The first 17 are the standard layout, in its order.
#[rustfmt::skip]
pub const NAMES: [&str; 55] = [
    "mass", "EA", "kG_1A", "kG_2A", "G_xI_x", "E_1I_1", "E_2I_2",
    "n_11", "n_12", "n_13", "n_21", "n_22", "n_23", "width1", "width2", "fiber_id", "fiber_edge_id",
    "Cu_11", "Cu_22", "Cu_33", "Cr_11", "Cr_22", "Cr_33",
    "Cn_12", "Cn_13", "Cn_23", "Cm_12", "Cm_13", "Cm_23", "Cu_12", "Cu_13", "Cu_23", "Cr_12", "Cr_13", "Cr_23",
    "taper",
    "radius", "diameter", "A", "I1", "I2", "J", "E", "G", "nu", "density",
    "section_area", "section_modulus1", "section_modulus2", "section_is_round", "torsion_modulus",
    FREE_STRAIN_COLUMNS[0], FREE_STRAIN_COLUMNS[1], FREE_STRAIN_COLUMNS[2], FREE_STRAIN_COLUMNS[3],
];

/// The names of the strains that an edge takes without any force: its stretch, and the rates at which its section turns
/// about the tangent, about n1 and about n2.
pub const FREE_STRAIN_COLUMNS: [&str; 4] = ["free_strain", "free_twist", "free_curvature1", "free_curvature2"];

/// Another name for one of the [`NAMES`].
pub struct Alias {
    pub name: &'static str,
    /// The index of the property in [`NAMES`].
    property: usize,
}

pub const ALIASES: [Alias; 8] = [
    Alias { name: "GJ", property: STIFFNESS + 3 },
    Alias { name: "EI1", property: STIFFNESS + 4 },
    Alias { name: "EI2", property: STIFFNESS + 5 },
    Alias { name: "fibre_id", property: FIBRE },
    Alias { name: "fibre_edge_id", property: FIBRE + 1 },
    Alias { name: "youngs_modulus", property: YOUNGS_MODULUS },
    Alias { name: "shear_modulus", property: YOUNGS_MODULUS + 1 },
    Alias { name: "poisson_ratio", property: POISSON_RATIO },
];

// Where each property, or run of properties, starts.
pub const MASS: usize = 0;
pub const STIFFNESS: usize = 1;
pub const NORMAL: usize = 7;
pub const SECOND_NORMAL: usize = 10;
pub const WIDTHS: usize = 13;
pub const FIBRE: usize = 15;
pub const INERTIA: usize = 17;
pub const COUPLING: usize = 23;
pub const INERTIA_COUPLING: usize = 29;
pub const TAPER: usize = 35;
pub const RADIUS: usize = 36;
pub const DIAMETER: usize = 37;
pub const AREA: usize = 38;
pub const TORSION_CONSTANT: usize = 41;
pub const YOUNGS_MODULUS: usize = 42;
pub const POISSON_RATIO: usize = 44;
pub const DENSITY: usize = 45;
/// The start of what the store keeps of a section to find its stresses.
pub const MODULI: usize = 46;
pub const TORSION_MODULUS: usize = 50;
pub const FREE_STRAINS: usize = 51;
#[cfg(feature = "python")]
pub const FREE_CURVATURES: usize = 53;

/// The properties that a store keeps as they were given, each in an array of its name, with NaN where an edge has none.
/// All but the first two serve only to derive a stiffness or a mass, and are kept only while some edge lacks that.
#[rustfmt::skip]
pub const DESCRIBED: [usize; 12] = [
    RADIUS, FIBRE,
    WIDTHS, WIDTHS + 1, AREA, AREA + 1, AREA + 2, TORSION_CONSTANT, YOUNGS_MODULUS, YOUNGS_MODULUS + 1, POISSON_RATIO, DENSITY,
];
/// So many of the [`DESCRIBED`] properties, from the first on, are always kept.
pub const ALWAYS_DESCRIBED: usize = 2;

/// The power of a section's size with which one of the [`DESCRIBED`] properties grows.
pub fn power_of_size(property: usize) -> i32 {
    match property {
        RADIUS | WIDTHS..FIBRE => 1,
        AREA => 2,
        _ if (AREA..=TORSION_CONSTANT).contains(&property) => 4,
        _ => 0,
    }
}

/// A row with one of these numbers of columns can be read without their names.
pub const COUNTS: [usize; 4] = [12, 13, 15, 17];

/// The properties of one edge. NaN stands for one that is not given.
#[derive(Debug, Clone, Copy)]
pub struct EdgeProperties(pub [f64; NAMES.len()]);

impl EdgeProperties {
    pub const NONE: Self = Self([f64::NAN; NAMES.len()]);

    /// Turns a value from a file into one to hold. A NaN there would pass for "not given", so it becomes infinite, and is
    /// refused as such if the edge is kept.
    pub fn given(value: f64) -> f64 {
        if value.is_nan() { f64::INFINITY } else { value }
    }

    /// Sets a property to a value from a file.
    pub fn set(&mut self, column: usize, value: f64) {
        self.0[column] = Self::given(value);
    }

    /// The value of a property, if it is given.
    pub fn get(&self, column: usize) -> Option<f64> {
        let value = self.0[column];
        if value.is_nan() { None } else { Some(value) }
    }

    /// The radius, or else half of the diameter.
    pub fn radius(&self) -> Option<f64> {
        let half_diameter = self.get(DIAMETER).map(|diameter| 0.5 * diameter);
        self.get(RADIUS).or(half_diameter)
    }

    /// The moduli that stresses follow from, with zero for each that is not given.
    pub fn moduli(&self) -> SectionModuli {
        let or_zero = |column: usize| self.get(column).unwrap_or(0.);
        let row = std::array::from_fn(|i| or_zero(MODULI + i));
        SectionModuli::from_row(row, or_zero(TORSION_MODULUS))
    }

    pub fn set_moduli(&mut self, moduli: SectionModuli) {
        self.0[MODULI..TORSION_MODULUS].copy_from_slice(&moduli.as_row());
        self.0[TORSION_MODULUS] = moduli.torsion;
    }

    /// The values of the [`FREE_STRAIN_COLUMNS`], with zero for each that is not given.
    pub fn free_strains(&self) -> [f64; 4] {
        std::array::from_fn(|i| self.get(FREE_STRAINS + i).unwrap_or(0.))
    }

    /// The `N` properties from the column `first` on, if all of them are given.
    pub fn run<const N: usize>(&self, first: usize) -> Option<[f64; N]> {
        let run: [f64; N] = std::array::from_fn(|i| self.0[first + i]);
        let has_gap = run.iter().any(|value| value.is_nan());
        if has_gap { None } else { Some(run) }
    }
}

/// Whether a property is one of the [`FREE_STRAIN_COLUMNS`], which an edge may be left without.
pub fn is_free_strain(property: usize) -> bool {
    (FREE_STRAINS..FREE_STRAINS + FREE_STRAIN_COLUMNS.len()).contains(&property)
}

/// A name without a unit in brackets.
pub fn without_unit(name: &str) -> &str {
    name.split(['[', '(']).next().unwrap_or(name).trim()
}

/// A name without its case, punctuation or a unit in brackets.
pub fn plain(name: &str) -> String {
    let letters = without_unit(name).chars().filter(|letter| letter.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// The index in [`NAMES`] of the property that goes by this name.
pub fn find(name: &str) -> Option<usize> {
    static BY_PLAIN_NAME: LazyLock<HashMap<String, usize>> = LazyLock::new(properties_by_plain_name);
    BY_PLAIN_NAME.get(&plain(name)).copied()
}

fn properties_by_plain_name() -> HashMap<String, usize> {
    let mut properties = HashMap::new();
    for (property, name) in NAMES.iter().enumerate() {
        properties.insert(plain(name), property);
    }
    for alias in ALIASES {
        properties.insert(plain(alias.name), alias.property);
    }
    properties
}

/// Whether a name is one of the symbols `A`, `I1`, `I2`, `J`, `E` and `G`. Tables also use such short names for nodes and
/// ids, so they do not prove that a column holds a property.
pub fn is_symbol(name: &str) -> bool {
    let is_short = plain(name).len() <= 2;
    is_short && find(name).is_some_and(|property| (AREA..POISSON_RATIO).contains(&property))
}

/// The properties in a row of `count` values that has no names.
pub fn by_count(count: usize) -> Option<std::ops::Range<usize>> {
    if !COUNTS.contains(&count) {
        return None;
    }
    // The shortest layout lacks the mass.
    if count == 12 { Some(STIFFNESS..WIDTHS) } else { Some(0..count) }
}

/// The mean area of a tapered edge over the area at its first node. The `taper` is the section's size at the second
/// node over that at the first.
pub fn mean_area(taper: f64) -> f64 {
    (1. + taper + taper * taper) / 3.
}
