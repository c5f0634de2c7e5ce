//! Keeping the mass of an edge that a repair leaves without length.
//!
//! In a network only edges have mass. So the edge stays as a stub at its node, too short to bend, with the section of a neighbour.

use std::collections::HashMap;

use crate::error::Result;
use crate::geometry;
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally};

/// A stub's length, as a share of its neighbour's.
const STUB: f64 = 1e-8;
/// A stub is at least so many rounding errors long, so that its direction is accurate.
const STUB_ROUNDINGS: f64 = 1e4;
/// A mass under this share of the neighbour's comes from a length that is only rounding.
const TRACE: f64 = 1e-9;
/// So many collapsed edges have their rows fetched at once.
const BATCH: usize = 1 << 14;

/// An edge whose ends are one node.
pub struct CollapsedEdge {
    pub edge: DraftEdge,
    pub node_id: i64,
}

/// Where a stub goes.
struct Anchor {
    node: u32,
    /// The longest edge at that node.
    neighbour: DraftEdge,
}

/// Whether collapsed edges can have mass. Where it is given per length, a neighbour takes it over with the length.
pub fn may_have_mass(draft: &DraftNetwork) -> bool {
    draft.rows.columns().contains(&columns::MASS)
}

/// Gives each of the `collapsed` edges that has mass a stub. The nodes come sorted by id.
pub fn keep_masses(draft: &mut DraftNetwork, collapsed: &[CollapsedEdge]) -> Result<()> {
    if collapsed.is_empty() {
        return Ok(());
    }
    let anchors = anchors(draft, collapsed);
    let last_node = draft.last_node_id;
    let mut kept = IdTally::default();
    let mut lost = IdTally::default();
    for (lumps, anchors) in collapsed.chunks(BATCH).zip(anchors.chunks(BATCH)) {
        let rows = own_and_neighbours_rows(draft, lumps, anchors)?;
        let (row_pairs, _) = rows.as_chunks::<2>();
        draft.reserve("the mended network", (draft.nodes.len() + BATCH) as f64, (draft.edges.len() + BATCH) as f64)?;
        for (index, lump) in lumps.iter().enumerate() {
            let edge = &lump.edge;
            let [own, of_neighbour] = row_pairs[index];
            let whole_mass = own.get(columns::MASS).filter(|mass| mass.is_finite()).unwrap_or(0.);
            let mass = whole_mass * edge.share();
            let neighbours_mass = of_neighbour.get(columns::MASS).unwrap_or(0.);
            match &anchors[index] {
                Some(anchor) if mass > TRACE * neighbours_mass => {
                    add_stub(draft, edge, anchor, stub_section(own, of_neighbour, mass))?;
                    kept.add(edge.id);
                }
                None if mass > 0. => lost.add(edge.id),
                _ => {}
            }
        }
    }
    draft.lineage.end_round();
    draft.lineage.note_nodes(last_node, draft.last_node_id);
    draft.repairs.extend(kept.sentence("edge", "kept the mass of {} without length, each on a stub at its node"));
    draft.warnings.extend(lost.sentence("edge", "dropped the mass of {} without length, whose node is not kept"));
    Ok(())
}

/// The anchor of each collapsed edge, unless its node is gone.
fn anchors(draft: &DraftNetwork, collapsed: &[CollapsedEdge]) -> Vec<Option<Anchor>> {
    let survivors = draft.survivors(collapsed.iter().map(|lump| lump.node_id));
    let nodes: Vec<Option<u32>> = collapsed.iter().map(|lump| draft.find_node(survivors[&lump.node_id])).collect();
    let neighbours = longest_edges(draft, nodes.iter().flatten().copied());
    let anchor_at = |node: Option<u32>| {
        let node = node?;
        let neighbour = neighbours[&node]?;
        Some(Anchor { node, neighbour })
    };
    nodes.iter().copied().map(anchor_at).collect()
}

/// Two rows for each collapsed edge: its own, and its neighbour's or else its own again.
fn own_and_neighbours_rows(
    draft: &mut DraftNetwork,
    lumps: &[CollapsedEdge],
    anchors: &[Option<Anchor>],
) -> Result<Vec<EdgeProperties>> {
    let mut wanted = Vec::with_capacity(2 * lumps.len());
    for (lump, anchor) in lumps.iter().zip(anchors) {
        wanted.push(lump.edge.row);
        match anchor {
            Some(anchor) => wanted.push(anchor.neighbour.row),
            None => wanted.push(lump.edge.row),
        }
    }
    draft.rows.finish()?;
    let fetched = draft.rows.fetch(wanted.iter().copied())?;
    Ok((0..wanted.len()).map(|slot| fetched.get(slot)).collect())
}

/// The longest edge at each of these nodes; of equals, that with the lowest id.
fn longest_edges(draft: &DraftNetwork, nodes: impl Iterator<Item = u32>) -> HashMap<u32, Option<DraftEdge>> {
    let mut longest: HashMap<u32, Option<DraftEdge>> = nodes.map(|node| (node, None)).collect();
    let rank = |edge: &DraftEdge| {
        let [from, to] = draft.ends(edge);
        (geometry::distance(from, to), -edge.id)
    };
    for edge in draft.edges.iter() {
        for node in edge.nodes {
            let Some(best) = longest.get_mut(&node) else { continue };
            if best.is_none_or(|best| rank(edge) > rank(&best)) {
                *best = Some(*edge);
            }
        }
    }
    longest
}

/// The neighbour's `section` with this `mass`, and without free strains. Of the edge's `own` properties only the widths
/// count: its stiffness and its normal may be anything.
fn stub_section(own: EdgeProperties, mut section: EdgeProperties, mass: f64) -> EdgeProperties {
    section.0[columns::MASS] = mass;
    section.0[columns::TAPER] = 1.;
    section.0[columns::INERTIA_COUPLING..columns::TAPER].fill(0.);
    section.0[columns::FREE_STRAINS..].fill(0.);
    if let Some(widths) = own.run::<2>(columns::WIDTHS)
        && widths.iter().all(|&width| width.is_normal() && width > 0.)
    {
        section.0[columns::WIDTHS..columns::FIBRE].copy_from_slice(&widths);
    }
    section
}

/// Puts `edge` back, as a stub that lies along the neighbour, so that its normal fits and the bounds stay as they are.
fn add_stub(draft: &mut DraftNetwork, edge: &DraftEdge, anchor: &Anchor, section: EdgeProperties) -> Result<()> {
    let Anchor { node, neighbour } = *anchor;
    // The neighbour's end at the anchor. The stub has the anchor at the same end, and so runs the same way.
    let side = if neighbour.nodes[1] == node { 1 } else { 0 };
    let ends = draft.ends(&neighbour);
    let least_share = STUB_ROUNDINGS * geometry::rounding(ends[0], ends[1]) / geometry::distance(ends[0], ends[1]);
    let share = STUB.max(least_share).min(0.5);
    let tip = draft.add_node(geometry::between(ends[side], ends[1 - side], share))?;
    draft.nodes[tip as usize].radius = draft.nodes[node as usize].radius;
    let nodes = if side == 0 { [node, tip] } else { [tip, node] };
    let row = draft.rows.push(&section)?;
    let stub = DraftEdge { nodes, row, span: [0., 1.], ..*edge };
    // Selectors see the edge without length, as it was before it got its stub.
    let whole = draft.as_whole(&DraftEdge { nodes: [node; 2], ..stub });
    draft.lineage.note(whole, [stub.id])?;
    draft.edges.push(stub)
}
