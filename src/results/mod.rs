//! Trajectories, logs, export, plots and the report.

mod export;
mod folder;
mod frame;
mod headline;
mod logs;
mod node_cache;
mod picture;
mod plot;
mod plot_kind;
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
#[cfg(feature = "python")]
pub use folder::table_names;
pub use folder::{
    ENERGY, EXPORTS, LOGS, NETWORK, PLOTS, PROBES, REACTIONS, REFINED, REPORT, SUMMARY, SUPPORTS, TRAJECTORY, TRAVEL,
    simulated_network,
};
pub use logs::{EnergyLog, GaugeLog, RateWindow, RawRow, verify_table, write_found_table, write_reactions};
pub use picture::{PictureFormat, chart};
pub use plot::{plot, plot_network};
pub use plot_kind::PlotKind;
pub use report::{report, report_memory};
pub use spec::{Component, ExportFormat, ExportSpec, PlotSpec, Quantity, View};
pub use summary::{LargestStresses, Probe, RunPeak, StressPeak, Summary};
pub use trajectory::{
    FrameRequest, Precision, Trajectory, TrajectoryArchiver, TrajectoryLayout, TrajectoryWriter, restore_trajectory,
    restoring_memory,
};

/// The main result of the run in `folder`, in a few sentences.
pub fn main_result(folder: &Path, budget: Budget) -> Result<Vec<String>> {
    headline::headline(&run::StoredRun::open(folder, budget)?)
}

/// What each frame of the run in `folder` shows.
#[cfg(any(feature = "python", test))]
pub fn frame_labels(folder: &Path) -> Result<Vec<String>> {
    if Trajectory::open(folder)?.frames() == 0 {
        return Ok(Vec::new());
    }
    // No frame is read, so no budget is needed.
    let run = run::StoredRun::open(folder, Budget(0))?;
    Ok((0..run.times.len()).map(|number| run.frame_label(number, None)).collect())
}

/// Whether an export or a plot wrote this file.
pub fn is_product(path: &Path) -> bool {
    let signatures = [&[output::SIGNATURE, export::CSV_SIGNATURE][..], &plot::TABLE_SIGNATURES].concat();
    signatures.iter().any(|signature| output::is_signed(path, signature))
}
