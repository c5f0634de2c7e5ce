//! The names of the files in a run's folder.

use std::path::{Path, PathBuf};

use crate::analysis::{AnalysisKind, CELL_LOG, PATH_LOG};

/// The prepared network in a run's folder.
pub const NETWORK: &str = "network.zarr";
/// The network with its edges cut as the analysis asks, if they had to be.
pub const REFINED: &str = "refined.zarr";
/// The frames in a run's folder.
pub const TRAJECTORY: &str = "trajectory.zarr";
/// The energy log in a run's folder.
pub const ENERGY: &str = "energy.csv";
/// The probe log in a run's folder.
pub const PROBES: &str = "probes.csv";
/// The log of the named supports' forces in a run's folder.
pub const SUPPORTS: &str = "supports.csv";
/// The log of how far those supports move.
pub const TRAVEL: &str = "travel.csv";
/// The tables that get a row at every step.
pub const LOGS: [&str; 6] = [ENERGY, PROBES, SUPPORTS, TRAVEL, PATH_LOG, CELL_LOG];
/// The support reactions in a static run's folder.
pub const REACTIONS: &str = "reactions.csv";
/// The summary in a run's folder.
pub const SUMMARY: &str = "summary.json";
/// The report in a run's folder.
pub const REPORT: &str = "report.html";
/// Where exports go in a run's folder, unless they name a path.
pub const EXPORTS: &str = "export";
/// Where plots go in a run's folder, unless they name a path.
pub const PLOTS: &str = "plots";

/// The file name of each table that a run may have.
pub fn table_names() -> Vec<&'static str> {
    let mut names = [&LOGS[..], &[REACTIONS]].concat();
    names.extend(AnalysisKind::all_tables().into_iter().filter(|name| !LOGS.contains(name)));
    names
}

/// The network that the run in `folder` computes on.
pub fn simulated_network(folder: &Path) -> PathBuf {
    let refined = folder.join(REFINED);
    if refined.exists() { refined } else { folder.join(NETWORK) }
}
