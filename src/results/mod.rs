//! Trajectories, logs, export, plots and the report.

mod export;
mod folder;
mod frame;
mod headline;
mod logs;
mod node_cache;
mod picture;
mod plot;
mod report;
mod run;
mod spec;
mod summary;
#[cfg(test)]
mod tests;
mod trajectory;

use std::path::Path;

use crate::error::Result;
use crate::store::memory::Budget;
use crate::store::output;
pub use export::export;
pub use folder::{
    ENERGY, EXPORTS, MODES, NETWORK, PLOTS, PROBES, REACTIONS, REFINED, REPORT, RESPONSE, SUMMARY, TRAJECTORY,
    simulated_network,
};
pub use logs::{EnergyLog, ProbeLog, verify_table, write_modes, write_reactions, write_response};
pub use picture::chart;
pub use plot::plot;
pub use report::{report, report_memory};
pub use spec::{Component, ExportFormat, ExportSpec, PlotKind, PlotSpec, Quantity, View};
pub use summary::{LargestStresses, Probe, RunPeak, StressPeak, Summary};
pub use trajectory::{Precision, Trajectory, TrajectoryLayout, TrajectoryWriter};

/// The main result of the run in `folder`, in a few sentences.
pub fn main_result(folder: &Path, budget: Budget) -> Result<Vec<String>> {
    headline::headline(&run::StoredRun::open(folder, budget)?)
}

/// Whether an export or a plot wrote this file.
pub fn is_product(path: &Path) -> bool {
    [output::SIGNATURE, export::CSV_SIGNATURE, plot::Front::HEADER, plot::SPECTRUM_SIGNATURE]
        .iter()
        .any(|mark| output::is_signed(path, mark))
}
