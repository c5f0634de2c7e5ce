//! Frames as files for ParaView and as tables.

mod csv;
mod rows;
mod sorting;
mod vtk;

use std::path::{Path, PathBuf};

use super::folder::EXPORTS;
use super::run::{StoredRun, reader_bytes, with_cache_room};
use super::trajectory::archiving_memory;
use super::{ExportFormat, ExportSpec, Quantity, TrajectoryLayout};
use crate::error::{Error, Result};
use crate::network::Sizes;
use crate::store::memory::{Budget, require_disk};
use crate::store::output;
use crate::system::Field;
pub(super) use csv::LEADING_COLUMNS as CSV_SIGNATURE;
use rows::ExportContent;

/// The most points along one edge. No polynomial of ours needs more to look smooth.
const MAX_SAMPLES: usize = 64;
/// The most memory that a point takes, with all its fields, on its way to the file.
const POINT_BYTES: u64 = 256;
/// The least memory for rows that are being sorted. With less room than a frame needs, that is read several times.
const LEAST_SORTING_BYTES: u64 = 8 << 20;

/// Exports frames of the run in `folder`, or for 3MF its network. Returns the files written.
pub fn export(folder: &Path, spec: &ExportSpec, budget: Budget, warn: &dyn Fn(&str)) -> Result<Vec<PathBuf>> {
    spec.check()?;
    let run = StoredRun::open(folder, budget)?;
    let path = spec.path.clone().unwrap_or_else(|| run.default_folder(EXPORTS));
    if spec.format == ExportFormat::ThreeMf {
        return Ok(vec![run.network()?.export_three_mf(&path, run.units().length(), warn)?]);
    }
    run.require_frames()?;
    for &quantity in &spec.fields {
        run.require(quantity)?;
    }
    if spec.samples.is_some() && !run.trajectory.has(Field::State) {
        let path = run.trajectory.path().display();
        return Err(Error::input(format!(
            "{path}: sampling along edges needs the state; add \"state\" to output.fields"
        )));
    }
    let is_wanted = |quantity: &Quantity| {
        if spec.fields.is_empty() { run.offers(*quantity) } else { spec.fields.contains(quantity) }
    };
    let quantities = Quantity::ALL.into_iter().filter(is_wanted).collect();
    let content = ExportContent { run: &run, quantities, samples: spec.samples };

    let is_one_file = output::extension(&path).as_deref() == Some("vtu");
    let frames = match spec.frame {
        Some(number) => vec![run.frame_number(number)?],
        None if is_one_file => vec![run.frame_number(-1)?],
        None => run.frames_every(spec.every.unwrap_or(1))?,
    };
    let memory = spec.memory(run.trajectory.layout(), &run.trajectory.sizes(), run.times.len());
    budget.require(memory + run.trajectory.unpacking_bytes(), "the export")?;
    require_disk(&path, content.frame_bytes().saturating_mul(frames.len() as u64), "the export")?;
    match spec.format {
        ExportFormat::Vtk if is_one_file => {
            vtk::write_frame(&content, frames[0], &path)?;
            Ok(vec![path])
        }
        ExportFormat::Vtk => vtk::write_series(&content, &frames, &path),
        ExportFormat::Csv => {
            let room = (spec.by_id == Some(true))
                .then(|| LEAST_SORTING_BYTES + budget.spare(memory + run.trajectory.unpacking_bytes()) / 2);
            csv::write(&content, &frames, &path, room)
        }
        ExportFormat::Archive | ExportFormat::ThreeMf => unreachable!("these hold no chosen frames"),
    }
}

impl ExportSpec {
    /// The memory that the export needs: a reader, and one block of points in its several forms. The run has so many `frames`.
    pub fn memory(&self, layout: &TrajectoryLayout, sizes: &Sizes, frames: usize) -> u64 {
        if self.format == ExportFormat::Archive {
            return archiving_memory(layout, sizes, frames);
        }
        let sorting = if self.by_id == Some(true) { LEAST_SORTING_BYTES } else { 0 };
        let points = match self.samples {
            Some(samples) => samples * sizes.chunk_edges,
            None => sizes.block_nodes,
        };
        with_cache_room(reader_bytes(layout, sizes) + POINT_BYTES * points as u64 + sorting)
    }

    /// Refuses what is wrong whatever the run holds, so that a pipeline can say so before it simulates.
    pub fn check(&self) -> Result<()> {
        let refuse = |fault: &str| Err(Error::input(fault));
        let selects = !self.fields.is_empty() || self.frame.is_some() || self.every.is_some() || self.samples.is_some();
        if self.format == ExportFormat::Archive && selects {
            return refuse("an archive holds the whole run, so it takes no `fields`, `frame`, `every` or `samples`");
        }
        if self.format == ExportFormat::ThreeMf && selects {
            return refuse("3MF holds only the network, so it takes no `fields`, `frame`, `every` or `samples`");
        }
        if self.format != ExportFormat::Csv && self.by_id.is_some() {
            return refuse("`by_id` belongs to `format = \"csv\"`");
        }
        if self.format != ExportFormat::Archive
            && (self.precision.is_some() || self.state.is_some() || self.network.is_some())
        {
            return refuse("`precision`, `state` and `network` belong to `format = \"archive\"`");
        }
        if self.precision.is_some_and(|precision| !(0. ..1.).contains(&precision)) {
            return refuse("`precision` must be a share from 0 to below 1, such as 1e-4");
        }
        if self.samples.is_some_and(|samples| !(2..=MAX_SAMPLES).contains(&samples)) {
            return refuse(&format!("`samples` must be between 2 and {MAX_SAMPLES}"));
        }
        if self.every == Some(0) {
            return refuse("`every` must be at least 1");
        }
        if self.every.is_some() && self.frame.is_some() {
            return refuse("give either `frame` or `every`, not both");
        }
        let extension = self.path.as_deref().and_then(output::extension);
        match (self.format, extension.as_deref()) {
            (ExportFormat::Vtk, Some("vtu")) if self.every.is_some() => {
                refuse("a .vtu file holds one frame; name a .pvd file")
            }
            (ExportFormat::Vtk, Some("csv" | "vtk" | "vtp")) => {
                refuse("a VTK export goes to a folder, a .pvd or a .vtu file")
            }
            (ExportFormat::Vtk | ExportFormat::Csv, Some("3mf")) => refuse("a .3mf file needs `format = \"3mf\"`"),
            (ExportFormat::Csv, Some("pvd" | "vtu" | "vtk" | "vtp")) => {
                refuse("a CSV export goes to a folder or a .csv file")
            }
            _ => Ok(()),
        }
    }
}
