//! How an analysis hands over what it has found, and how that is shown later.
//!
//! After its last record, an analysis returns [`Findings`]: tables, and values for `summary.json`. Nothing else is
//! stored. Whoever opens the run asks the analysis's [`Presenter`] for labels, sentences and sections of the report,
//! and its [`FigureKind`]s for figures. All of these are plain data, made from what is stored.

mod figure;
mod handover;
mod presenter;
mod probes;
#[cfg(test)]
pub mod testing;

pub use figure::{Chart, Figure, PolarChart, PolarCurve, Series, Style};
pub use handover::{CELL_BYTES, Findings, FoundTable, SummaryValues, TableCell, TableForecast};
pub use presenter::{FigureKind, Presenter, ReportPart, RunView, ShownFrame};
pub use probes::{MOST_SHOWN_PROBES, ProbeChoice, ProbeRequest, shown_axes, strongest_axis};
