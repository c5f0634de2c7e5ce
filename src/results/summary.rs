//! `summary.json`: the figures of a run.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::analysis::AnalysisKind;
use crate::analysis::findings::SummaryValues;
use crate::error::{Error, Result};
use crate::model::Selection;
use crate::store::files;
use crate::system::ReactionSum;

/// The figures of a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub analysis: AnalysisKind,
    pub nodes: usize,
    pub edges: usize,
    pub steps: usize,
    /// The kind of solver that was used, never `auto`.
    pub solver: String,
    pub mean_iterations: f64,
    pub setup_seconds: f64,
    pub seconds_per_step: f64,
    pub peak_memory_bytes: u64,
    pub threads: usize,
    pub ranks: usize,
    pub warnings: Vec<String>,
    /// What was decided for the user, and does no harm.
    pub notes: Vec<String>,
    /// What each selector took.
    pub selections: Vec<Selection>,
    /// What was mended in the network.
    pub repairs: Vec<String>,
    /// The analysis's own keys, which stand beside the others in the file. Any key that is not known here is among
    /// them.
    #[serde(flatten)]
    pub findings: SummaryValues,
    /// The mass of the whole model, if the analysis has found it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_mass: Option<f64>,
    /// What each support exerts, if the analysis has reactions.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reactions: Vec<ReactionSum>,
    /// The greatest stresses of the last frame, if the analysis has stresses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_stress: Option<LargestStresses>,
    /// The greatest angle by which any section turns, if the loads decide the size of the motion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_rotation: Option<RunPeak>,
    /// The greatest compression of any member over its Euler load, if the loads decide the size of the motion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_compression: Option<RunPeak>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<Probe>,
    pub solver_figures: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checkpoint_seconds: Option<f64>,
}

/// The greatest stresses of the edges whose section is known.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LargestStresses {
    pub axial: StressPeak,
    pub bending: Option<StressPeak>,
    /// The edges that are left out of the axial stress, of the bending stress, or of both.
    pub unknown_edges: usize,
    #[serde(default)]
    pub von_mises: Option<StressPeak>,
    #[serde(default)]
    pub edges_without_von_mises: usize,
}

/// The greatest stress of one kind.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct StressPeak {
    pub value: f64,
    /// The input's id of the edge that has it.
    pub edge: i64,
    /// Where on the edge it is. Only the von Mises stress says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<[f64; 3]>,
}

/// The greatest value over all edges and steps.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RunPeak {
    pub value: f64,
    /// The input's id of the edge that has it.
    pub edge: i64,
    pub time: f64,
}

/// Where a probe is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    pub name: String,
    /// The input's id of its node, or of one of its nodes.
    pub node: i64,
    pub position: [f64; 3],
    /// The number of its nodes, if it shows the mean of several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<usize>,
    /// The name of the rigid body whose reference point it shows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub body: Option<String>,
    /// The id of the edge whose forces it shows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub edge: Option<i64>,
}

impl Summary {
    /// Commits the file at `path`.
    pub fn write(&self, path: &Path) -> Result<()> {
        let text = serde_json::to_string_pretty(self).map_err(|e| Error::io(path, e))?;
        files::commit(path, format!("{text}\n").as_bytes())
    }

    /// Reads the file at `path`, if there is one.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let text = match std::fs::read(path) {
            Ok(text) => text,
            Err(e) if e.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            Err(e) => return Err(Error::io(path, e)),
        };
        let damaged = |e: serde_json::Error| Error::io(path, format!("damaged: {e}"));
        let summary: Self = serde_json::from_slice(&text).map_err(damaged)?;
        summary.analysis.contents().presenter.check(&summary.findings).map_err(damaged)?;
        Ok(Some(summary))
    }
}
