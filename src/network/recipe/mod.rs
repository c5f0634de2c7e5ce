//! The `[network]` table: where a network comes from and what is done to it.

mod cell;
mod cutting;
pub mod generator;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(super) use self::cutting::pieces_for_taper;
pub use self::cutting::{CutPoint, Cutting, Refinement};
use self::generator::Generator;
use super::limits;
use super::refusal::{bad_setting, require_positive};
use super::stored::Network;
use crate::beam::{DEFAULT_DEGREE, radians_per_edge};
use crate::error::Result;
use crate::geometry::Vec3;

/// How to make a network.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// A file or folder in any format that we read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<PathBuf>,
    /// The table of coordinates, if there is no `file`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<PathBuf>,
    /// The table of node pairs that goes with `nodes`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<PathBuf>,
    /// A table of edge properties that goes with `edges`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub properties: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub generate: Option<Generator>,

    /// The names of the columns of the node table, in place of its header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node_columns: Option<Vec<String>>,
    /// The names of the columns of the edge table, in place of its header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edge_columns: Option<Vec<String>>,
    /// The number of the first row of a node table without ids.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_index: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node_types: Option<NodeTypes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dialect: Option<Dialect>,

    /// Joins nodes closer than this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub merge: Option<f64>,
    /// Joins beams where they cross or touch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub join_beams: Option<JoinBeams>,
    /// The lowest and the highest corner of the box to keep.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crop: Option<[[f64; 3]; 2]>,
    /// The axes along which the network repeats.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub periodic: Option<Vec<AxisName>>,
    /// The lowest and the highest corner of the box that the network stands for.
    #[serde(rename = "box", skip_serializing_if = "Option::is_none")]
    pub corners: Option<[[f64; 3]; 2]>,
    /// The vectors along which the network repeats, in place of `periodic` and `box`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<Vec<Vec<f64>>>,
    /// Edges go through the sides of the cell where that way is shorter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wrap: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repeated_edges: Option<Repeats>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keep: Option<Keep>,
    /// Removes dangling ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trim: Option<bool>,
    /// The radius of every edge, in place of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    /// A table of radii by the edges' ids, which wins over `radius`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radii: Option<PathBuf>,
    /// A factor on the size of every section.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale_radius: Option<f64>,
    /// Cuts every edge into this many.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subdivide: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_edge_length: Option<f64>,
    /// Cuts each edge as finely as waves of this frequency need.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_frequency: Option<f64>,
    /// Factors on EA, kG1A, kG2A, GJ, EI1 and EI2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale_stiffness: Option<[f64; 6]>,
    /// Rows in a chunk, if not chosen automatically.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chunk_size: Option<usize>,

    /// The supports that [`Keep::Supported`] goes by, in place of those that the file marks.
    #[serde(skip)]
    pub supports: Option<SupportedNodes>,
    /// The nodes that the model holds, loads or weighs down, which `trim` spares.
    #[serde(skip)]
    pub anchors: Option<SupportedNodes>,
    /// The model's unit of mass per area in kg/m², if that is known.
    #[serde(skip)]
    pub grammage_unit: Option<f64>,
    /// The polynomial degree that `max_frequency` goes by, if not the default.
    #[serde(skip)]
    pub degree: Option<usize>,
    /// What an analysis asks for, in place of `max_frequency`.
    #[serde(skip)]
    pub cutting: Option<Cutting>,
    /// The ids of the two nodes of each spring. One to the ground has its node twice.
    #[serde(skip)]
    pub springs: Vec<[i64; 2]>,
}

/// An axis, as `periodic` names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AxisName {
    X,
    Y,
    Z,
}

/// The decimal mark of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Decimal {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

/// What the types in a `.geo.h5` file mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NodeTypes {
    /// One bit for each fixed component.
    Mask,
    /// The faces of the box that a node lies on. Such a node is clamped.
    Faces,
}

/// The program that an input file is written for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    Abaqus,
    Calculix,
}

/// Which beams are joined where they have no common node.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected true, false or a distance")]
pub enum JoinBeams {
    /// If true, beams whose sections touch are joined. If false, none are.
    Touching(bool),
    /// Beams whose axes come within this distance are joined.
    Within(f64),
}

impl JoinBeams {
    /// The distance within which axes are joined, if one is given.
    pub fn distance(self) -> Option<f64> {
        match self {
            Self::Touching(_) => None,
            Self::Within(distance) => Some(distance),
        }
    }
}

/// What happens to edges that join the same two nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Repeats {
    Keep,
    Drop,
}

/// The connected parts to keep.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Keep {
    All,
    Largest,
    Supported,
}

/// Finds the indices of the supported nodes of a network.
pub type SelectNodes = dyn Fn(&Network) -> Result<Vec<usize>> + Send + Sync;

/// Supports that are defined outside the network file.
#[derive(Clone)]
pub struct SupportedNodes {
    /// A text for the fingerprint, which changes whenever the selection might.
    pub description: String,
    pub select: Arc<SelectNodes>,
}

impl fmt::Debug for SupportedNodes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl Recipe {
    /// Checks all that can be checked without reading a file.
    pub(super) fn validate(&self) -> Result<()> {
        let has_tables = self.nodes.is_some() || self.edges.is_some() || self.properties.is_some();
        let sources = [self.file.is_some(), has_tables, self.generate.is_some()];
        let given_sources = sources.into_iter().filter(|&is_given| is_given).count();
        if given_sources != 1 {
            return Err(bad_setting("network", "needs exactly one of: `file`, `nodes` with `edges`, or `generate`"));
        }
        if has_tables && (self.nodes.is_none() || self.edges.is_none()) {
            return Err(bad_setting("network", "needs both `nodes` and `edges`"));
        }
        require_positive("network.merge", self.merge.filter(|&distance| distance != 0.))?;
        require_positive("network.join_beams", self.join_beams.and_then(JoinBeams::distance))?;
        require_positive("network.radius", self.radius)?;
        require_positive("network.scale_radius", self.scale_radius)?;
        require_positive("network.subdivide", self.subdivide.map(f64::from))?;
        require_positive("network.max_edge_length", self.max_edge_length)?;
        require_positive("network.max_frequency", self.max_frequency)?;
        require_positive("network.scale_stiffness", self.scale_stiffness.into_iter().flatten())?;
        if self.chunk_size.is_some_and(|rows| !(1..=limits::CHUNK_ROWS).contains(&rows)) {
            return Err(bad_setting("network.chunk_size", format!("must be from 1 to {}", limits::CHUNK_ROWS)));
        }
        for (key, corners) in [("network.crop", self.crop), ("network.box", self.corners)] {
            let Some([low, high]) = corners else { continue };
            let ascends = (0..3).all(|axis| low[axis] <= high[axis]);
            if !ascends {
                return Err(bad_setting(key, "must give the lowest corner and then the highest"));
            }
        }
        if let Some(corners) = self.corners
            && !corners.as_flattened().iter().all(|coordinate| coordinate.is_finite())
        {
            return Err(bad_setting("network.box", "must be finite"));
        }
        if self.cell_vectors()?.is_some() && (self.periodic.is_some() || self.corners.is_some()) {
            let cause = "takes the place of `network.periodic` and `network.box`; give either it or them";
            return Err(bad_setting(cell::KEY, cause));
        }
        if let Some(generator) = &self.generate {
            generator.validate()?;
        }
        Ok(())
    }

    pub(super) fn joins_beams(&self) -> bool {
        self.join_beams.is_some_and(|wanted| wanted != JoinBeams::Touching(false))
    }

    /// The supports from outside the file, if they decide which parts are kept.
    pub(super) fn supports_for_keeping(&self) -> Option<&SupportedNodes> {
        if self.keep == Some(Keep::Supported) { self.supports.as_ref() } else { None }
    }

    /// The nodes of the model that decide what is trimmed, if anything is.
    pub(super) fn anchors_for_trimming(&self) -> Option<&SupportedNodes> {
        if self.trim == Some(true) { self.anchors.as_ref() } else { None }
    }

    /// For each axis whether it is periodic, if the recipe says.
    pub(super) fn periodic_axes(&self) -> Option<[bool; 3]> {
        let named = self.periodic.as_ref()?;
        Some([AxisName::X, AxisName::Y, AxisName::Z].map(|axis| named.contains(&axis)))
    }

    /// The vectors of the skew cell, if the recipe gives one.
    pub(super) fn cell_vectors(&self) -> Result<Option<Vec<Vec3>>> {
        self.cell.as_deref().map(cell::vectors).transpose()
    }

    /// How finely to cut the edges for waves: as the analysis asks, or else as `max_frequency` does.
    pub(super) fn wanted_refinement(&self) -> Option<Refinement> {
        if let Some(cutting) = &self.cutting
            && cutting.waves.is_some()
        {
            return cutting.waves;
        }
        let frequency = self.max_frequency?;
        let radians = radians_per_edge(self.degree.unwrap_or(DEFAULT_DEGREE));
        Some(Refinement { frequency, radians, most_pieces: f64::MAX, multiple: 1. })
    }

    /// What [`NetworkHeader::springs`](super::NetworkHeader::springs) is for this recipe.
    pub fn springs_hash(&self) -> u32 {
        crc32c::crc32c(bytemuck::cast_slice(&self.springs))
    }

    /// Whether a prepared network would come out as it went in.
    pub(super) fn changes_nothing(&self) -> bool {
        self.merge.is_none()
            && !self.joins_beams()
            && self.crop.is_none()
            && self.periodic.is_none()
            && self.corners.is_none()
            && self.cell.is_none()
            && self.wrap != Some(true)
            && self.repeated_edges != Some(Repeats::Drop)
            && self.keep.is_none_or(|keep| keep == Keep::All)
            && self.subdivide.is_none_or(|pieces| pieces == 1)
            && self.max_edge_length.is_none()
            && self.max_frequency.is_none()
            && self.cutting.is_none()
            && self.scale_stiffness.is_none_or(|factors| factors == [1.; 6])
            && self.trim != Some(true)
            && self.radius.is_none()
            && self.radii.is_none()
            && self.scale_radius.is_none_or(|factor| factor == 1.)
            && self.chunk_size.is_none()
    }
}
