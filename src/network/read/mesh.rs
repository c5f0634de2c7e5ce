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
    let mut done = 0.;
    for pair in nodes.windows(2) {
        let span = [done, done + length(draft, pair)];
        done = span[1];
        let span = if total > 0. { span.map(|at| at / total) } else { cell.span };
        draft.edges.push(DraftEdge { nodes: [pair[0], pair[1]], span, ..cell })?;
    }
    Ok(())
}

/// Gives the segments the properties of their cells and, but for the first of each cell, new ids.
pub fn finish(draft: &mut DraftNetwork, values_of: impl Fn(usize) -> EdgeProperties) -> Result<()> {
    draft.last_edge_id = draft.edges.iter().map(|edge| edge.id).max().unwrap_or(-1);
    for segments in draft.edges.chunk_by_mut(|a, b| a.row == b.row) {
        let row = draft.rows.push(&values_of(segments[0].row as usize))?;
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

/// Calls each such group by its number, or as in `curve 1` where that alone could also mean another.
fn name_numbered_groups(groups: &mut GroupSets) {
    fn bare(name: &str) -> &str {
        name.strip_prefix(NUMBERED).and_then(|name| name.split_once(' ')).map_or(name, |(_, number)| number)
    }
    let mut uses = HashMap::<String, usize>::new();
    for name in groups.sets().iter().flatten().collect::<HashSet<_>>() {
        *uses.entry(bare(name).to_owned()).or_default() += 1;
    }
    groups.rename(|name| {
        let full = name.strip_prefix(NUMBERED)?;
        Some(if uses[bare(name)] > 1 { full } else { bare(name) }.to_owned())
    });
}

/// A warning about cells that are neither points nor lines.
pub fn ignored_cells(name: &str, count: usize) -> Option<String> {
    (count > 0).then(|| format!("{name}: ignored {count} surface or volume cells; only lines become beams"))
}
