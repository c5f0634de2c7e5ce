//! VTK's polygonal data and unstructured grids, in the legacy format and in XML.
//!
//! The arrays of a file come one after the other, so those that mean something are held until all are read.

mod attributes;
mod binary;
mod cell_types;
mod legacy;
mod piece;
mod seams;
mod xml;

use std::path::Path;

use self::piece::{CellTotals, VtkPiece};
use super::intake::Intake;
use super::mesh;
use crate::error::Result;
use crate::network::refusal::error_at;

pub fn read_legacy(path: &Path, intake: &mut Intake) -> Result<()> {
    let piece = legacy::read(path, intake)?;
    build(vec![piece], intake)
}

pub fn read_xml(path: &Path, intake: &mut Intake) -> Result<()> {
    let pieces = xml::read(path, intake)?;
    build(pieces, intake)
}

/// Fills the draft from the pieces of a file.
fn build(mut pieces: Vec<VtkPiece>, intake: &mut Intake) -> Result<()> {
    let name = intake.name.clone();
    let points = pieces.iter().map(VtkPiece::point_count).sum();
    let on_cells = pieces.iter().flat_map(|piece| &piece.on_cells.arrays);
    intake.declare(on_cells.flat_map(|array| array.meaning.properties()));
    if intake.is_survey {
        let most_segments = pieces.iter().map(VtkPiece::most_segments).sum();
        return intake.reserve(points, most_segments);
    }
    intake.draft.add_file(&name);
    let segments = pieces.iter().map(VtkPiece::segments).sum();
    if segments == 0 {
        return Err(error_at(&name, 0, "the file has no lines or polylines; only those become beams"));
    }
    intake.reserve(points, segments)?;
    for piece in &mut pieces {
        piece.settle(intake)?;
    }

    let mut totals = CellTotals::default();
    let mut first_cells = Vec::new();
    for piece in &pieces {
        first_cells.push(totals.cells);
        piece.add_to(intake, &mut totals).map_err(|e| error_at(&name, 0, e))?;
    }
    intake.notes.warnings.extend(totals.warnings(&name));
    seams::join(&pieces, intake)?;
    intake.draft.index_nodes(&name)?;
    mesh::finish(intake.draft, |cell| {
        let piece = first_cells.partition_point(|&first| first <= cell) - 1;
        pieces[piece].values(cell - first_cells[piece])
    })
}
