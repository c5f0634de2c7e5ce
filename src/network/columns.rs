//! The edge properties that a file can give, and their names.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::beam::SectionModuli;

/// The names of all properties. The first 17 are the standard layout, in its order.
#[rustfmt::skip]
pub const NAMES: [&str; 51] = [
    "mass", "EA", "kG_1A", "kG_2A", "G_xI_x", "E_1I_1", "E_2I_2",
    "n_11", "n_12", "n_13", "n_21", "n_22", "n_23", "width1", "width2", "fiber_id", "fiber_edge_id",
    "Cu_11", "Cu_22", "Cu_33", "Cr_11", "Cr_22", "Cr_33",
    "Cn_12", "Cn_13", "Cn_23", "Cm_12", "Cm_13", "Cm_23", "Cu_12", "Cu_13", "Cu_23", "Cr_12", "Cr_13", "Cr_23",
    "taper",
    "radius", "diameter", "A", "I1", "I2", "J", "E", "G", "nu", "density",
    "section_area", "section_modulus1", "section_modulus2", "section_is_round", "torsion_modulus",
];

/// Another name for one of the [`NAMES`].
pub struct Alias {
    pub name: &'static str,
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
/// What the store keeps of a section to find its stresses.
pub const MODULI: usize = 46;
pub const TORSION_MODULUS: usize = 50;

/// The numbers of columns that are known without their names.
pub const COUNTS: [usize; 4] = [12, 13, 15, 17];

/// The properties of one edge. NaN stands for one that is not given.
#[derive(Debug, Clone, Copy)]
pub struct EdgeProperties(pub [f64; NAMES.len()]);

impl EdgeProperties {
    pub const NONE: Self = Self([f64::NAN; NAMES.len()]);

    /// A value from a file. A NaN there becomes infinite, and is refused as such if the edge is kept.
    pub fn given(value: f64) -> f64 {
        if value.is_nan() { f64::INFINITY } else { value }
    }

    pub fn set(&mut self, column: usize, value: f64) {
        self.0[column] = Self::given(value);
    }

    pub fn get(&self, column: usize) -> Option<f64> {
        Some(self.0[column]).filter(|value| !value.is_nan())
    }

    /// The radius, however it is given.
    pub fn radius(&self) -> Option<f64> {
        self.get(RADIUS).or(self.get(DIAMETER).map(|diameter| 0.5 * diameter))
    }

    /// What is given of the moduli that stresses follow from.
    pub fn moduli(&self) -> SectionModuli {
        let or_zero = |column: usize| self.get(column).unwrap_or(0.);
        SectionModuli::from_row(std::array::from_fn(|i| or_zero(MODULI + i)), or_zero(TORSION_MODULUS))
    }

    pub fn set_moduli(&mut self, moduli: SectionModuli) {
        self.0[MODULI..TORSION_MODULUS].copy_from_slice(&moduli.as_row());
        self.0[TORSION_MODULUS] = moduli.torsion;
    }

    /// A run of properties, if all are given.
    pub fn run<const N: usize>(&self, first: usize) -> Option<[f64; N]> {
        Some(std::array::from_fn(|i| self.0[first + i])).filter(|run: &[f64; N]| !run.iter().any(|v| v.is_nan()))
    }
}

/// A name without its case, punctuation or a unit in brackets.
pub fn plain(name: &str) -> String {
    let name = name.split(['[', '(']).next().unwrap_or_default();
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The property that goes by this name.
pub fn find(name: &str) -> Option<usize> {
    static PLAIN: LazyLock<HashMap<String, usize>> = LazyLock::new(|| {
        let aliases = ALIASES.map(|alias| (plain(alias.name), alias.property));
        NAMES.map(plain).into_iter().zip(0..).chain(aliases).collect()
    });
    PLAIN.get(&plain(name)).copied()
}

/// Whether a name is one of the symbols `A` to `G`. Tables also use those for nodes and ids, so they prove nothing.
pub fn is_symbol(name: &str) -> bool {
    plain(name).len() <= 2 && find(name).is_some_and(|property| (AREA..POISSON_RATIO).contains(&property))
}

/// The properties in a row of `count` values that has no names.
pub fn by_count(count: usize) -> Option<std::ops::Range<usize>> {
    COUNTS.contains(&count).then_some(if count == 12 { STIFFNESS..WIDTHS } else { 0..count })
}

/// The mean area of a tapered edge over the area at its first node.
pub fn mean_area(taper: f64) -> f64 {
    (1. + taper + taper * taper) / 3.
}
