//! What Gmsh and VTK files have in common: cells that are polylines, and physical groups that go by numbers.

use std::collections::{HashMap, HashSet};

use crate::error::Result;
use crate::geometry;
use crate::network::columns::EdgeProperties;
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::groups::{DIMENSIONS, GroupSets};

/// Starts the name of a numbered group while the file is read. No name in a file has it.
const NUMBERED: char = '\0';

/// Adds the segments of a polyline through `nodes`, which share out its mass and taper by their lengths.
///
/// All take the id and the other fields of `cell`, whose `row` is the number of the cell until [`finish`].
pub fn add_polyline(draft: &mut DraftNetwork, cell: DraftEdge, nodes: &[u32]) -> Result<()> {
    let length = |draft: &DraftNetwork, pair: &[u32]| {
        geometry::distance(draft.nodes[pair[0] as usize].position, draft.nodes[pair[1] as usize].position)
    };
    let total: f64 = nodes.windows(2).map(|pair| length(draft, pair)).sum();
    draft.reserve_more(0, nodes.len().saturating_sub(1))?;
    let mut start = 0.;
    for pair in nodes.windows(2) {
        let end = start + length(draft, pair);
        let span = if total > 0. { [start / total, end / total] } else { cell.span };
        start = end;
        draft.edges.push(DraftEdge { nodes: [pair[0], pair[1]], span, ..cell })?;
    }
    Ok(())
}

/// Gives the segments the properties of their cells and, but for the first of each cell, new ids.
pub fn finish(draft: &mut DraftNetwork, values_of: impl Fn(usize) -> EdgeProperties) -> Result<()> {
    draft.last_edge_id = draft.edges.iter().map(|edge| edge.id).max().unwrap_or(-1);
    for segments in draft.edges.chunk_by_mut(|a, b| a.row == b.row) {
        let cell = segments[0].row as usize;
        let row = draft.rows.push(&values_of(cell))?;
        segments[0].row = row;
        for segment in &mut segments[1..] {
            draft.last_edge_id += 1;
            segment.id = draft.last_edge_id;
            segment.row = row;
        }
    }
    name_numbered_groups(&mut draft.groups);
    draft.index_edges()
}

/// What a physical group without a name is called until [`finish`]. Each dimension numbers its groups afresh.
pub fn numbered_group(dimension: usize, number: impl std::fmt::Display) -> String {
    format!("{NUMBERED}{} {number}", DIMENSIONS[dimension.min(3)])
}

/// The number in a name that [`numbered_group`] has made. Any other name is returned as it is.
fn short_name(name: &str) -> &str {
    let Some(full) = name.strip_prefix(NUMBERED) else { return name };
    match full.split_once(' ') {
        Some((_, number)) => number,
        None => name,
    }
}

/// Calls each physical group without a name by its number, or as in `curve 1` if that alone could also mean another.
fn name_numbered_groups(groups: &mut GroupSets) {
    let names: HashSet<&String> = groups.sets().iter().flatten().collect();
    let mut uses = HashMap::<String, usize>::new();
    for name in names {
        *uses.entry(short_name(name).to_owned()).or_default() += 1;
    }
    groups.rename(|name| {
        let full = name.strip_prefix(NUMBERED)?;
        let short = short_name(name);
        let new_name = if uses[short] > 1 { full } else { short };
        Some(new_name.to_owned())
    });
}

/// A warning about `count` cells of the file `name` that are neither points nor lines, if there are any.
pub fn ignored_cells(name: &str, count: usize) -> Option<String> {
    if count == 0 {
        return None;
    }
    Some(format!("{name}: ignored {count} surface or volume cells; only lines become beams"))
}
