//! Keeping the mass of an edge that a repair leaves without length.
//!
//! In a network only edges have mass. So the edge stays as a stub at its node, too short to bend, with the section of a neighbour.

use std::collections::HashMap;

use crate::error::Result;
use crate::geometry;
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally, MergedNode};

/// A stub's length, as a share of its neighbour's.
const STUB: f64 = 1e-8;
/// A stub is at least so many rounding errors long, so that its direction is accurate.
const STUB_ROUNDINGS: f64 = 1e4;
/// A mass under this share of the neighbour's comes from a length that is only rounding.
const TRACE: f64 = 1e-9;
/// The rows that are fetched at once.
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
        draft.reserve("the mended network", (draft.nodes.len() + BATCH) as f64, (draft.edges.len() + BATCH) as f64)?;
        for ((CollapsedEdge { edge, .. }, anchor), &[own, theirs]) in lumps.iter().zip(anchors).zip(rows.as_chunks().0)
        {
            let whole_mass = own.get(columns::MASS).filter(|mass| mass.is_finite()).unwrap_or(0.);
            let mass = whole_mass * (edge.span[1] - edge.span[0]);
            match anchor {
                Some(anchor) if mass > TRACE * theirs.get(columns::MASS).unwrap_or(0.) => {
                    add_stub(draft, edge, anchor, stub_section(own, theirs, mass))?;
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
    let mut survivors: HashMap<i64, i64> = collapsed.iter().map(|lump| (lump.node_id, lump.node_id)).collect();
    for &MergedNode { id, survivor } in draft.merged.iter() {
        survivors.entry(id).and_modify(|entry| *entry = survivor);
    }
    let nodes: Vec<Option<u32>> = collapsed.iter().map(|lump| draft.find_node(survivors[&lump.node_id])).collect();
    let neighbours = longest_edges(draft, nodes.iter().flatten().copied());
    let anchor = |node: u32| Some(Anchor { node, neighbour: neighbours[&node]? });
    nodes.iter().map(|node| node.and_then(anchor)).collect()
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
        wanted.push(anchor.as_ref().map_or(lump.edge.row, |anchor| anchor.neighbour.row));
    }
    draft.rows.finish()?;
    let fetched = draft.rows.fetch(wanted.iter().copied())?;
    Ok((0..wanted.len()).map(|slot| fetched.get(slot)).collect())
}

/// The longest edge at each of these nodes; of equals, that with the lowest id.
fn longest_edges(draft: &DraftNetwork, nodes: impl Iterator<Item = u32>) -> HashMap<u32, Option<DraftEdge>> {
    let mut longest: HashMap<u32, Option<DraftEdge>> = nodes.map(|node| (node, None)).collect();
    let rank = |edge: &DraftEdge| (geometry::distance(draft.ends(edge)[0], draft.ends(edge)[1]), -edge.id);
    for (edge, node) in draft.edges.iter().flat_map(|edge| edge.nodes.map(|node| (edge, node))) {
        if let Some(best) = longest.get_mut(&node).filter(|best| best.is_none_or(|best| rank(edge) > rank(&best))) {
            *best = Some(*edge);
        }
    }
    longest
}

/// The neighbour's section with this `mass`. The edge's own stiffness and normal may be anything, and are not used.
fn stub_section(own: EdgeProperties, mut section: EdgeProperties, mass: f64) -> EdgeProperties {
    section.0[columns::MASS] = mass;
    section.0[columns::TAPER] = 1.;
    section.0[columns::INERTIA_COUPLING..columns::TAPER].fill(0.);
    if let Some(widths) = own.run::<2>(columns::WIDTHS).filter(|widths| widths.iter().all(|w| w.is_normal() && *w > 0.))
    {
        section.0[columns::WIDTHS..][..2].copy_from_slice(&widths);
    }
    section
}

/// Puts `edge` back, as a stub that lies along the neighbour, so that its normal fits and the bounds stay as they are.
fn add_stub(draft: &mut DraftNetwork, edge: &DraftEdge, anchor: &Anchor, section: EdgeProperties) -> Result<()> {
    let Anchor { node, neighbour } = *anchor;
    let side = usize::from(neighbour.nodes[1] == node);
    let ends = draft.ends(&neighbour);
    let resolvable = STUB_ROUNDINGS * geometry::rounding(ends[0], ends[1]) / geometry::distance(ends[0], ends[1]);
    let tip = geometry::between(ends[side], ends[1 - side], STUB.max(resolvable).min(0.5));
    let mut nodes = [draft.add_node(tip)?; 2];
    draft.nodes[nodes[0] as usize].radius = draft.nodes[node as usize].radius;
    nodes[side] = node;
    let stub = DraftEdge { nodes, row: draft.rows.push(&section)?, span: [0., 1.], ..*edge };
    let whole = draft.as_whole(&DraftEdge { nodes: [node; 2], ..stub });
    draft.lineage.note(whole, [stub.id])?;
    draft.edges.push(stub)
}
