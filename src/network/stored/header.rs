//! The attributes of `network.zarr`.

use serde::{Deserialize, Serialize};

use super::cell::UnitCell;
use super::fittings::FileFittings;
use super::sizes::{Outline, Sizes};
use crate::error::{Error, Result};

/// Counts the changes to what the network stage makes of the same input. A new run does not reuse an older store.
pub const REVISION: u32 = 4;

/// How the sentence on a crop starts.
pub const CROPPED: &str = "cropped to the box";

/// How the sentence on `scale_stiffness` starts.
pub const SCALED: &str = "network.scale_stiffness multiplied";

/// What neither the file nor the material gave for some edge, as the message for a run that needs it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Lacks {
    pub stiffness: Option<String>,
    pub inertia: Option<String>,
}

impl Lacks {
    /// Whether anything is lacking.
    pub fn any(&self) -> bool {
        self.stiffness.is_some() || self.inertia.is_some()
    }

    /// Refuses a network that cannot be simulated. Statics without body loads can do without mass.
    pub fn require(&self, needs_mass: bool) -> Result<()> {
        if let Some(message) = &self.stiffness {
            return Err(Error::input(message).at_key("material"));
        }
        if needs_mass && let Some(message) = &self.inertia {
            return Err(Error::input(message).at_key("material"));
        }
        Ok(())
    }
}

/// The attributes of `network.zarr`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NetworkHeader {
    #[serde(flatten)]
    pub sizes: Sizes,
    /// The lowest and the highest corner of the box around all nodes.
    pub bounds: [[f64; 3]; 2],
    /// The box that was given or generated, or the cell in which the network repeats.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cell: Option<UnitCell>,
    /// The number of rows of the array `ties`.
    #[serde(default)]
    pub ties: usize,
    #[serde(default, skip_serializing_if = "FileFittings::is_empty")]
    pub fittings: FileFittings,
    /// The symbol of the unit of length, if the file names one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length_unit: Option<String>,
    /// The number of connected parts.
    pub parts: usize,
    /// The file marks supports, so the store has `support`.
    pub has_supports: bool,
    /// Some edge has a coupled or tapered section, so the store has `coupling` and `taper`.
    pub has_general: bool,
    /// Some edge was given a section, so the store has `section_moduli`.
    #[serde(default)]
    pub has_moduli: bool,
    /// The store has `torsion_modulus` beside `section_moduli`. Older stores lack it.
    #[serde(default)]
    pub has_torsion_modulus: bool,
    /// Which of the [`FREE_STRAIN_COLUMNS`](crate::network::FREE_STRAIN_COLUMNS) the file gave. With any of them, the store
    /// has `free_strains`.
    #[serde(default, skip_serializing_if = "are_all_false")]
    pub free_strains: [bool; 4],
    /// The names of the properties that the store keeps as they were given, each in an array of its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub described: Vec<String>,
    /// The warning for a run that stores stresses, if the section of some edges has not given their stiffness.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unknown_stresses: Option<String>,
    /// The sets of group names that `node_group` and `edge_group` give by number; empty if the store has neither.
    pub groups: Vec<Vec<String>>,
    /// The number of rows of the array `merged`.
    pub merged: usize,
    /// Some edge was cut or cropped, so the store has the three `origin` arrays.
    #[serde(default)]
    pub has_pieces: bool,
    /// A static run has cut the network to follow its loads, which are therefore integrated more finely.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_cut_for_loads: bool,
    /// The first and the last id of the nodes that each round of cutting added.
    #[serde(default)]
    pub added_nodes: Vec<[i64; 2]>,
    /// The [`REVISION`] of the stage that made the store.
    #[serde(default)]
    pub revision: u32,
    /// A hash of the chunks' checksums, which shows whether another program has edited the store since.
    #[serde(default)]
    pub seal: String,
    pub lacks: Lacks,
    /// A hash of the settings and the input files.
    pub fingerprint: String,
    /// A hash of the springs that the store was made for, or zero without any. It is apart from the fingerprint, so that a
    /// run with springs still finds a store from a release in which springs did not change the network.
    #[serde(default)]
    pub springs: u32,
    /// A hash of all arrays. Equal digests mean the same network.
    pub digest: String,
    /// What was mended on the way in, one sentence each.
    pub repairs: Vec<String>,
    /// What was left as it is but deserves a look.
    pub warnings: Vec<String>,
    /// The settings that made the store.
    pub pipeline: serde_json::Value,
}

fn are_all_false(flags: &[bool; 4]) -> bool {
    !flags.contains(&true)
}

impl NetworkHeader {
    /// Whether the file gave any free strain.
    pub fn has_free_strains(&self) -> bool {
        self.free_strains.contains(&true)
    }

    /// What the store tells of the memory that a run needs.
    pub fn outline(&self) -> Outline {
        Outline {
            sizes: self.sizes,
            has_general: self.has_general,
            parts: self.parts,
            ties: self.ties,
            hinged_edges: 0,
            bounds: Some(self.bounds),
        }
    }

    /// A warning of what the network has beside its arrays, and so loses when only those are `passed_on`.
    pub fn losses(&self, passed_on: &str) -> Option<String> {
        let mut lost = Vec::new();
        if self.cell.is_some_and(|cell| cell.is_periodic()) {
            lost.push("periodic cell");
        }
        if !self.fittings.masses.is_empty() {
            lost.push("point masses");
        }
        if !self.fittings.springs.is_empty() {
            lost.push("springs");
        }
        if !self.fittings.bodies.is_empty() {
            lost.push("rigid bodies");
        }
        if !self.fittings.releases.is_empty() {
            lost.push("hinges");
        }
        if self.fittings.is_planar {
            lost.push("restraint to the x-y plane");
        }
        if lost.is_empty() {
            return None;
        }
        let lost = lost.join(" and ");
        Some(format!("{passed_on} lacks the network's {lost}; give that again in the pipeline"))
    }

    /// The network's cell, or else the box around its nodes.
    pub fn unit_cell(&self) -> UnitCell {
        self.cell.unwrap_or(UnitCell::plain(self.bounds))
    }

    /// Whether the network's stiffnesses were multiplied, here or in a store that it was made from.
    pub fn is_scaled(&self) -> bool {
        self.repairs.iter().any(|repair| repair.starts_with(SCALED))
    }

    /// Whether a crop has taken something from the input.
    pub fn was_cropped(&self) -> bool {
        self.repairs.iter().any(|repair| repair.starts_with(CROPPED))
    }
}
