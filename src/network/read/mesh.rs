//! What Gmsh and VTK files have in common: cells that are polylines, and named arrays on them.

use crate::error::Result;
use crate::network::columns::{self, Values};
use crate::network::draft::{Draft, Edge, error_at};
use crate::network::vector;
use crate::store::Buffer;

/// The first property that an array of this name and number of components holds, if it holds any.
pub fn property(name: &str, components: usize) -> Option<usize> {
    match (columns::plain(name).as_str(), components) {
        ("n1", 3) => Some(columns::NORMAL),
        ("n2", 3) => Some(columns::SECOND_NORMAL),
        (_, 1) => columns::find(name),
        _ => None,
    }
}

/// Values of properties for every cell. NaN stands for one that is not given.
pub struct CellArray {
    pub first: usize,
    pub components: usize,
    pub values: Buffer<f64>,
}

/// Adds the segments of a polyline through `nodes`, which share out its mass and taper by their lengths.
///
/// All take the id and the other fields of `cell`, whose `row` is the number of the cell until [`finish`].
pub fn add_polyline(draft: &mut Draft, cell: Edge, nodes: &[u32]) -> Result<()> {
    let length = |draft: &Draft, pair: &[u32]| {
        vector::distance(draft.nodes[pair[0] as usize].position, draft.nodes[pair[1] as usize].position)
    };
    let total: f64 = nodes.windows(2).map(|pair| length(draft, pair)).sum();
    draft.expect_more(0, nodes.len())?;
    let mut done = 0.;
    for pair in nodes.windows(2) {
        let span = [done, done + length(draft, pair)];
        done = span[1];
        let span = if total > 0. { span.map(|at| at / total) } else { cell.span };
        draft.edges.push(Edge { nodes: [pair[0], pair[1]], span, ..cell })?;
    }
    Ok(())
}

/// Gives the segments their rows of properties and, but for the first of each cell, new ids.
pub fn finish(draft: &mut Draft, name: &str, arrays: &[CellArray]) -> Result<()> {
    if draft.edges.is_empty() {
        return Err(error_at(name, 0, "the file has no lines or polylines"));
    }
    draft.rows.declare(arrays.iter().flat_map(|array| array.first..array.first + array.components));
    draft.expect(&format!("importing {name}"), draft.nodes.len() as f64, draft.edges.len() as f64)?;
    draft.last_ids[1] = draft.edges.iter().map(|edge| edge.id).max().unwrap_or(-1);
    let mut last = None;
    for edge in draft.edges.iter_mut() {
        let cell = edge.row as usize;
        if let Some((_, row)) = last.filter(|&(last_cell, _)| last_cell == cell) {
            draft.last_ids[1] += 1;
            (edge.id, edge.row) = (draft.last_ids[1], row);
            continue;
        }
        let mut values = Values::NONE;
        for CellArray { first, components, values: all } in arrays {
            values.0[*first..][..*components].copy_from_slice(&all[cell * components..][..*components]);
        }
        edge.row = draft.rows.push(&values)?;
        last = Some((cell, edge.row));
    }
    draft.index_edges()
}

/// A warning about cells that are neither points nor lines.
pub fn ignored_cells(name: &str, count: usize) -> Option<String> {
    (count > 0).then(|| format!("{name}: ignored {count} surface or volume cells; only lines become beams"))
}
