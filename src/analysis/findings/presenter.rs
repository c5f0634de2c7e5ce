//! How an analysis says what one of its stored runs shows.

use std::path::Path;

use super::figure::Figure;
use super::handover::SummaryValues;
use super::probes::ProbeRequest;
use crate::error::Result;
use crate::store::table::StoredTable;
use crate::units::{Dimension, Units};

/// Puts the stored findings of one kind of analysis into words, tables and figures.
///
/// The run may be unfinished, or come from an earlier release, so any value or table may be absent. `headline`,
/// `opening` and `sections` are called only if the memory budget has room for each of the analysis's figures that is
/// drawn from a table. So they may read what those figures read.
pub trait Presenter: Sync {
    /// Refuses a stored summary whose values are not of the types that the analysis writes.
    fn check(&self, _values: &SummaryValues) -> serde_json::Result<()> {
        Ok(())
    }

    /// What a frame shows, as the title of its picture.
    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String;

    /// The first sentences of a finished run's main result. Those on displacements, stresses and the mass follow.
    fn headline(&self, _run: &RunView) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// The lines that `beamwave inspect` adds, each as a name and a text.
    fn inspection(&self, _values: &SummaryValues) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// What the report shows right below the main result, before it says whether to trust that.
    fn opening(&self, _run: &RunView) -> Result<Vec<ReportPart>> {
        Ok(Vec::new())
    }

    /// What the report shows after its verdict, before the pictures of the network.
    fn sections(&self, _run: &RunView) -> Result<Vec<ReportPart>> {
        Ok(Vec::new())
    }
}

/// What a presenter may read of a stored run.
#[derive(Clone, Copy)]
pub struct RunView<'a> {
    pub folder: &'a Path,
    pub units: &'a Units,
    /// The analysis's own keys of the summary. There are none until the run has finished.
    pub values: &'a SummaryValues,
    /// The mass of the whole model, if the summary has it.
    pub total_mass: Option<f64>,
}

impl RunView<'_> {
    /// The table with this file name, unless it is absent or has no rows.
    pub fn table(&self, name: &str) -> Result<Option<StoredTable>> {
        StoredTable::open(&self.folder.join(name))
    }

    /// A `value` to so many `digits`, with its unit.
    pub fn amount(&self, value: f64, digits: usize, dimension: Dimension) -> String {
        self.units.amount(value, digits, dimension)
    }

    /// A frame's `name`, and after it the `frequency` if that is known.
    pub fn label_with_frequency(&self, name: &str, frequency: Option<f64>) -> String {
        match frequency {
            Some(frequency) => format!("{name}, frequency {}", self.amount(frequency, 5, Dimension::Frequency)),
            None => name.to_owned(),
        }
    }
}

/// A frame that needs a label.
#[derive(Debug, Clone, Copy, Default)]
pub struct ShownFrame {
    /// Its place in the trajectory, from 0.
    pub number: usize,
    pub time: f64,
    /// The frame is a real part, and is shown mixed with the imaginary part that follows it.
    pub is_at_phase: bool,
}

/// A piece of the report.
#[derive(Debug, Clone)]
pub enum ReportPart {
    /// Starts a section.
    Heading(&'static str),
    Paragraph(String),
    /// It is left out if it has no rows.
    Table {
        header: Vec<String>,
        rows: Vec<Vec<String>>,
    },
    Picture {
        /// What stands in its place for those who cannot see it.
        description: &'static str,
        figure: Figure,
    },
}

/// A figure that an analysis offers, and that users ask for as the `kind` of a plot. Its name tells it from all
/// others, so two analyses that use one name must share the figure.
#[derive(Debug)]
pub struct FigureKind {
    /// The `kind`, and the start of the picture's file name.
    pub name: &'static str,
    /// What a sentence calls it, after "the".
    pub subject: &'static str,
    /// The run that has it, after "this plot needs".
    pub needs: &'static str,
    /// The file name of the table that it is drawn from, unless the summary is enough.
    pub table: Option<&'static str>,
    /// The memory that it takes for each row of that table, apart from the curves of probes.
    pub row_bytes: u64,
    /// It has curves of probes, which a plot's `probes`, `over`, `field` and `component` choose.
    pub shows_probes: bool,
    /// Makes the figure, or returns `None` if the run has nothing for it.
    pub make: fn(&RunView, &ProbeRequest) -> Result<Option<Figure>>,
}

impl PartialEq for FigureKind {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for FigureKind {}
