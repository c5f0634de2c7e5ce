//! The `[network.generate]` table: the parameters of a network that is made, not read.

use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::network::material::Material;
use crate::network::refusal::{bad_setting, require_positive};

/// Beyond this concentration, drawing angles by rejection becomes slow.
const MOST_ALIGNMENT: f64 = 1e3;
/// Beyond this spread, a few fibres would have most of the length.
const MOST_LENGTH_SPREAD: f64 = 1.;
const MOST_LAYERS: usize = 64;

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
    /// The length of a sheet along y, if that is not its `size`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cells: Option<CellCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lattice: Option<Lattice>,
    #[serde(alias = "fiber_length", skip_serializing_if = "Option::is_none")]
    pub fibre_length: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_per_area: Option<f64>,
    /// The concentration of the von Mises distribution of twice the angle to the `direction`.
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
    /// The mass per area in g/m², in place of `length_per_area`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grammage: Option<f64>,
    /// The degrees from x towards y of the direction that the fibres are aligned with.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<f64>,
    /// The standard deviation of the logarithm of a fibre's length.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_spread: Option<f64>,
    /// From the bottom up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layers: Option<Vec<LayerTable>>,
}

/// What one layer of paper has of its own. [`Generator`] says what each means.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LayerTable {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grammage: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_per_area: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alignment: Option<f64>,
    #[serde(alias = "fiber_length", skip_serializing_if = "Option::is_none")]
    pub fibre_length: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_spread: Option<f64>,
    #[serde(alias = "fiber_widths", skip_serializing_if = "Option::is_none")]
    pub fibre_widths: Option<[f64; 2]>,
    #[serde(alias = "fiber_spread", skip_serializing_if = "Option::is_none")]
    pub fibre_spread: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slope: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub youngs_modulus: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub density: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shear_ratio: Option<f64>,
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
            "fibre_length" | "length_per_area" | "alignment" | "width" | "direction" | "length_spread" => {
                matches!(self, Self::Paper | Self::Mikado)
            }
            _ => self == Self::Paper,
        }
    }
}

/// Refuses any number in the `value` of the parameter `name` that it cannot have. A layer's `name` starts with its place.
fn check_numbers(name: &str, value: &serde_json::Value) -> Result<()> {
    let bare = name.rsplit('.').next().unwrap_or(name);
    let may_be_zero =
        ["seed", "alignment", "slope", "fibre_spread", "bond_spread", "density", "length_spread"].contains(&bare);
    let most = match bare {
        "alignment" => MOST_ALIGNMENT,
        "length_spread" => MOST_LENGTH_SPREAD,
        _ => f64::MAX,
    };
    let items = match value.as_array() {
        Some(items) => items.as_slice(),
        None => std::slice::from_ref(value),
    };
    for (index, item) in items.iter().enumerate().filter(|(_, item)| !item.is_string()) {
        if let Some(layer) = item.as_object() {
            for (inner, value) in layer {
                check_numbers(&format!("{name}[{index}].{inner}"), value)?;
            }
            continue;
        }
        // JSON has turned what is not finite into null.
        let number = item.as_f64().unwrap_or(f64::NAN);
        if (may_be_zero && number == 0.) || (bare == "direction" && number.is_finite()) {
            continue;
        }
        require_positive(&key(name), [number])?;
        if number > most {
            return Err(bad_setting(&key(name), format!("must be at most {most}")));
        }
    }
    Ok(())
}

impl LayerTable {
    /// Whether it says how much fibre it has.
    fn has_amount(&self) -> bool {
        self.grammage.is_some() || self.length_per_area.is_some()
    }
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
        self.check_amounts()
    }

    /// Refuses a sheet whose amount of fibre, or whose thickness, is given twice or cannot be had.
    fn check_amounts(&self) -> Result<()> {
        let refuse = |name: &str, cause: &str| Err(bad_setting(&key(name), cause));
        let layers = self.layers.as_deref().unwrap_or_default();
        if self.layers.is_some() && !(1..=MOST_LAYERS).contains(&layers.len()) {
            return refuse("layers", &format!("must list from 1 to {MOST_LAYERS} layers"));
        }
        if self.sheet_wide().has_amount() && layers.iter().any(LayerTable::has_amount) {
            return refuse(
                "layers",
                "give `grammage` or `length_per_area` for the sheet or for each layer, but not for both",
            );
        }
        if layers.iter().any(LayerTable::has_amount) && !layers.iter().all(LayerTable::has_amount) {
            return refuse("layers", "give `grammage` or `length_per_area` for each layer, or for none");
        }
        if self.thickness.is_some() && layers.iter().any(|layer| layer.thickness.is_some()) {
            return refuse("layers", "give `thickness` for the sheet or for its layers, but not for both");
        }
        for layer in self.layer_tables() {
            if layer.grammage.is_some() && layer.length_per_area.is_some() {
                return refuse("grammage", "takes the place of `length_per_area`; give one of them");
            }
            if layer.grammage.is_some() && layer.density == Some(0.) {
                return refuse("grammage", "needs fibres with a `density`");
            }
        }
        Ok(())
    }

    /// What it gives for the sheet as a whole, of all that a layer may have.
    fn sheet_wide(&self) -> LayerTable {
        let Self { grammage, length_per_area, thickness, direction, alignment, fibre_length, length_spread, .. } =
            *self;
        let Self { fibre_widths, fibre_spread, slope, youngs_modulus, density, shear_ratio, .. } = *self;
        LayerTable {
            grammage,
            length_per_area,
            thickness,
            direction,
            alignment,
            fibre_length,
            length_spread,
            fibre_widths,
            fibre_spread,
            slope,
            youngs_modulus,
            density,
            shear_ratio,
        }
    }

    /// The layers of a sheet, each with what it takes from the sheet. They share its amount of fibre equally, and have only a
    /// `thickness` of their own.
    pub(in crate::network) fn layer_tables(&self) -> Vec<LayerTable> {
        let sheet = LayerTable { thickness: None, ..self.sheet_wide() };
        let Some(layers) = &self.layers else { return vec![sheet] };
        let shared = |amount: Option<f64>| amount.map(|amount| amount / layers.len() as f64);
        let completed = |own: &LayerTable| LayerTable {
            grammage: own.grammage.or(shared(sheet.grammage)),
            length_per_area: own.length_per_area.or(shared(sheet.length_per_area)),
            thickness: own.thickness,
            direction: own.direction.or(sheet.direction),
            alignment: own.alignment.or(sheet.alignment),
            fibre_length: own.fibre_length.or(sheet.fibre_length),
            length_spread: own.length_spread.or(sheet.length_spread),
            fibre_widths: own.fibre_widths.or(sheet.fibre_widths),
            fibre_spread: own.fibre_spread.or(sheet.fibre_spread),
            slope: own.slope.or(sheet.slope),
            youngs_modulus: own.youngs_modulus.or(sheet.youngs_modulus),
            density: own.density.or(sheet.density),
            shear_ratio: own.shear_ratio.or(sheet.shear_ratio),
        };
        layers.iter().map(completed).collect()
    }

    pub(in crate::network) fn has_grammage(&self) -> bool {
        self.layer_tables().iter().any(|layer| layer.grammage.is_some())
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
