//! The `[network.generate]` table: the parameters of a network that is made, not read.

use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::network::material::Material;
use crate::network::refusal::{bad_setting, require_positive};

/// Beyond this concentration, drawing angles by rejection becomes slow.
const MOST_ALIGNMENT: f64 = 1e3;

/// The `[network.generate]` table. Each kind takes some of the parameters, and has its own defaults for them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Generator {
    pub kind: Family,
    /// The length along x. For the cross, it is the length of an arm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells: Option<CellCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lattice: Option<Lattice>,
    #[serde(alias = "fiber_length", skip_serializing_if = "Option::is_none")]
    pub fibre_length: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_per_area: Option<f64>,
    /// The concentration of the von Mises distribution of twice the angle to x.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alignment: Option<f64>,
    /// The range of the heights of the fibres' centres.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
    /// The standard deviation of the fibres' slopes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slope: Option<f64>,
    /// The median widths of a fibre along n1 and n2.
    #[serde(alias = "fiber_widths", skip_serializing_if = "Option::is_none")]
    pub fibre_widths: Option<[f64; 2]>,
    /// The standard deviations of the logarithms of the fibres' widths.
    #[serde(alias = "fiber_spread", skip_serializing_if = "Option::is_none")]
    pub fibre_spread: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub youngs_modulus: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub density: Option<f64>,
    /// The shear stiffness kGA over the axial stiffness EA.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shear_ratio: Option<f64>,
    /// The least and the greatest gap that a bond spans.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bond_gap: Option<[f64; 2]>,
    /// The median side of a bond.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bond_width: Option<f64>,
    /// The standard deviation of the logarithm of a bond's side.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bond_spread: Option<f64>,
    /// A bond's stiffness over that of a fibre with its section.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bond_stiffness: Option<f64>,
}

/// A family of networks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
// Messages about the pipeline file call it by the name of its key.
#[serde(rename_all = "lowercase", rename = "Kind", expecting = "enum Kind")]
pub enum Family {
    /// A synthetic sheet of bonded fibres.
    #[default]
    Paper,
    /// Random sticks in a plane, joined where they cross.
    Mikado,
    /// A square grid in a plane.
    Grid,
    /// Six arms along the axes.
    Cross,
    Lattice,
    /// The edges of a Voronoi tessellation.
    Foam,
}

/// The unit cell of a lattice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Lattice {
    Cubic,
    Octet,
    /// The diagonals of cubes.
    #[serde(alias = "body-centred", alias = "body-centered")]
    Bcc,
    Kelvin,
    Honeycomb,
}

/// The number of cells along each axis, or one number for all.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename = "Cells")]
pub struct CellCounts(pub Vec<u64>);

impl<'de> Deserialize<'de> for CellCounts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany;
        impl<'de> Visitor<'de> for OneOrMany {
            type Value = CellCounts;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a number of cells, or one for each axis")
            }

            fn visit_u64<E: de::Error>(self, count: u64) -> Result<CellCounts, E> {
                Ok(CellCounts(vec![count]))
            }

            fn visit_i64<E: de::Error>(self, count: i64) -> Result<CellCounts, E> {
                match u64::try_from(count) {
                    Ok(count) => self.visit_u64(count),
                    Err(_) => Err(E::invalid_value(de::Unexpected::Signed(count), &self)),
                }
            }

            fn visit_seq<A: SeqAccess<'de>>(self, counts: A) -> Result<CellCounts, A::Error> {
                let counts = Vec::deserialize(de::value::SeqAccessDeserializer::new(counts))?;
                Ok(CellCounts(counts))
            }
        }
        deserializer.deserialize_any(OneOrMany)
    }
}

/// The full name of a parameter.
pub fn key(name: &str) -> String {
    format!("network.generate.{name}")
}

impl Family {
    /// Whether the parameter with this `name` applies to the family.
    fn takes(self, name: &str) -> bool {
        match name {
            "kind" | "size" | "seed" => true,
            "cells" => matches!(self, Self::Grid | Self::Lattice | Self::Foam),
            "lattice" => self == Self::Lattice,
            "fibre_length" | "length_per_area" | "alignment" => matches!(self, Self::Paper | Self::Mikado),
            _ => self == Self::Paper,
        }
    }
}

/// Refuses any number in the `value` of the parameter `name` that is not positive. Some parameters may also be zero.
fn check_numbers(name: &str, value: &serde_json::Value) -> Result<()> {
    let may_be_zero = ["seed", "alignment", "slope", "fibre_spread", "bond_spread", "density"].contains(&name);
    let items = match value.as_array() {
        Some(items) => items.as_slice(),
        None => std::slice::from_ref(value),
    };
    for item in items.iter().filter(|item| !item.is_string()) {
        // JSON has turned what is not finite into null.
        let number = item.as_f64().unwrap_or(f64::NAN);
        if may_be_zero && number == 0. {
            continue;
        }
        require_positive(&key(name), [number])?;
    }
    Ok(())
}

impl Generator {
    pub(super) fn validate(&self) -> Result<()> {
        // As JSON, the table lists just the parameters that are given.
        let serde_json::Value::Object(given) = serde_json::json!(self) else { return Ok(()) };
        for (name, value) in &given {
            if !self.kind.takes(name) {
                return Err(bad_setting(&key(name), format!("does not apply to kind = {}", given["kind"])));
            }
            check_numbers(name, value)?;
        }
        if self.bond_gap.is_some_and(|[least, most]| least >= most) {
            return Err(bad_setting(&key("bond_gap"), "must give the least gap and then the greatest"));
        }
        if self.alignment.is_some_and(|kappa| kappa > MOST_ALIGNMENT) {
            return Err(bad_setting(&key("alignment"), format!("must be at most {MOST_ALIGNMENT}")));
        }
        Ok(())
    }

    /// The numbers of cells as they are given, or else the default.
    pub(in crate::network) fn cell_counts(&self) -> &[u64] {
        match &self.cells {
            Some(CellCounts(counts)) => counts,
            None => &[10],
        }
    }

    /// The material that applies if the user gives none: for the cross, the unit coefficients of the article.
    pub(in crate::network) fn default_material(&self) -> Option<Material> {
        if self.kind != Family::Cross {
            return None;
        }
        let ones = Some([1.; 6]);
        Some(Material { stiffness: ones, inertia: ones, ..Material::default() })
    }
}
