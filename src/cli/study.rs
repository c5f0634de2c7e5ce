//! `beamwave study`.

use super::arguments::StudyCommand;
use super::commands::with_settings;
use super::console::{note, print};
use crate::comm::Alone;
use crate::error::Result;
use crate::pipeline::{Allowance, Pipeline};
use crate::study::{StudyTable, Variations, convergence, preconditioner};

/// What `study preconditioner` runs on, unless it is given a pipeline.
const LOADED_SHEET: &str = include_str!("../../pipelines/loaded-sheet.toml");

/// Runs a study, and prints each of its tables when it is done.
pub fn run(study: StudyCommand) -> Result<()> {
    let show = |table: &StudyTable| print(&table.to_string());
    let out = match study {
        StudyCommand::Convergence { out, resources } => {
            let allowance = Allowance::of(&resources.options(), &Alone);
            convergence(&out, allowance, &show)?;
            out
        }
        StudyCommand::Preconditioner { pipeline, out, set, cells, halvings, resources } => {
            let pipeline = match pipeline {
                Some(file) => Pipeline::load(file)?,
                None => Pipeline::parse(LOADED_SHEET)?,
            };
            let pipeline = with_settings(pipeline, &set)?;
            let variations = Variations { cells: cells.into_iter().map(usize::from).collect(), halvings };
            preconditioner(&pipeline, &variations, &out, &resources.options(), &show)?;
            out
        }
    };
    note(&format!("the tables and plots are in {}", out.display()));
    Ok(())
}
