//! The memory that plots take, and whether a budget has room for them.

use super::dispersion::Dispersion;
use super::gauges::GaugeKind;
use super::histories::MOST_DETAILED_PROBES;
use super::scene::Scene;
use super::spectrum;
use crate::analysis::findings::{Chart, MOST_SHOWN_PROBES};
use crate::error::{Error, Result};
use crate::network::Sizes;
use crate::results::folder::ENERGY;
use crate::results::run::{StoredRun, reader_bytes, with_cache_room};
use crate::results::{PlotKind, PlotSpec, TrajectoryLayout};

/// What the charts of energy take for each row of the log: its nine columns, two more that follow from them, and the
/// points of seven curves.
const ENERGY_ROW_BYTES: u64 = 9 * 8 + 2 * 8 + 7 * 16;

impl PlotSpec {
    /// The memory that its plots need for a run with so many `frames` and `probes`, whose longest plotted table has so
    /// many `rows`.
    pub fn memory(&self, layout: &TrajectoryLayout, sizes: &Sizes, frames: usize, rows: usize, probes: usize) -> u64 {
        let mut most = 0;
        for kind in self.kinds(layout.contents()) {
            let width = self.medium_of(kind).width;
            let bytes = match kind {
                PlotKind::Network | PlotKind::Animation => {
                    with_cache_room(reader_bytes(layout, sizes) + Scene::bytes(width))
                }
                PlotKind::Front => with_cache_room(reader_bytes(layout, sizes) + Chart::bytes(width)),
                PlotKind::Dispersion if self.asks_for_dispersion() => {
                    with_cache_room(reader_bytes(layout, sizes) + Dispersion::bytes(sizes.nodes, frames, width))
                }
                // Unless it is asked for, it is drawn only if it takes no more than the picture of the network.
                PlotKind::Dispersion => 0,
                PlotKind::Energy | PlotKind::Iterations => Chart::bytes(width) + ENERGY_ROW_BYTES * rows as u64,
                PlotKind::Probes | PlotKind::Spectrum => Chart::bytes(width) + self.probe_memory(rows, probes),
                PlotKind::Supports | PlotKind::Travel => GaugeKind::Supports.bytes(layout, rows, width),
                PlotKind::Sensors => GaugeKind::Probes.bytes(layout, rows, width),
                PlotKind::Figure(figure) => {
                    let of_probes = if figure.shows_probes { self.probe_memory(rows, probes) } else { 0 };
                    Chart::bytes(width) + figure.row_bytes * rows as u64 + of_probes
                }
            };
            most = most.max(bytes);
        }
        most
    }

    /// The memory for the curves that it shows of a table with so many `rows` and `probes`, and for their spectra.
    fn probe_memory(&self, rows: usize, probes: usize) -> u64 {
        let shown = if self.probes.is_empty() { probes.min(MOST_SHOWN_PROBES) } else { self.probes.len() };
        let has_one_curve_each = shown > MOST_DETAILED_PROBES || self.component.is_some();
        let curves = if has_one_curve_each { shown } else { 3 * shown };
        let padded_rows = spectrum::padded_length(rows);
        // The time, three components of each probe, and a copy for each curve.
        let column_bytes = 8 * (1 + 3 * shown + curves) * rows;
        let point_bytes = curves * (16 * rows).max(8 * padded_rows);
        let transform_bytes = 24 * padded_rows;
        (column_bytes + point_bytes + transform_bytes) as u64
    }
}

/// The memory for the picture at this `width` of a network with these `sizes`, which belongs to no run.
pub fn needed_at_rest(sizes: &Sizes, width: usize) -> u64 {
    /// The nodes and the positions of an edge's ends, and its section.
    const EDGE_BYTES: usize = 500;
    Scene::bytes(width) + (EDGE_BYTES * sizes.chunk_edges + size_of::<[f64; 3]>() * sizes.block_nodes) as u64
}

/// The rows of the longest table of a `run` that a plot may be drawn from.
fn plotted_rows(run: &StoredRun) -> Result<usize> {
    let of_figures = run.contents.figures.iter().filter_map(|figure| figure.table);
    let mut most = 0;
    for name in of_figures.chain([ENERGY]) {
        if let Some(table) = run.table(name)? {
            most = most.max(table.rows);
        }
    }
    Ok(most)
}

/// The memory that the plots of a `spec` need for a stored `run`.
pub fn needed_for(run: &StoredRun, spec: &PlotSpec) -> Result<u64> {
    let layout = run.trajectory.layout();
    let probes = layout.pipeline["probe"].as_array().map_or(0, Vec::len);
    Ok(spec.memory(layout, &run.trajectory.sizes(), run.times.len(), plotted_rows(run)?, probes))
}

/// The budget's refusal of a `kind` of plot, if it has no room for that. Its message starts with the `omission`.
pub fn refusal_of(run: &StoredRun, kind: PlotKind, width: Option<u32>, omission: &str) -> Result<Option<Error>> {
    let spec = PlotSpec { kind: Some(kind), width, ..PlotSpec::default() };
    let bytes = needed_for(run, &spec)?;
    Ok(run.budget.require(bytes, &format!("{omission}, since that")).err())
}

/// The budget's refusal of the first figure of the run's analysis that is drawn from a table and does not fit.
/// The analysis's presenter may read the same tables, so it must not be asked unless there is none.
pub fn refusal_of_figures(run: &StoredRun, width: Option<u32>) -> Result<Option<Error>> {
    for figure in run.contents.figures.iter().filter(|figure| figure.table.is_some()) {
        let omission = format!("The {} is not drawn", figure.subject);
        if let Some(refusal) = refusal_of(run, PlotKind::Figure(figure), width, &omission)? {
            return Ok(Some(refusal));
        }
    }
    Ok(None)
}
