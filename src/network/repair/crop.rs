//! Cropping a network to a box.

use super::cut::{LEAST_ROUNDINGS, piece};
use super::parts;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftEdge, DraftNetwork, NONE};
use crate::network::refusal::bad_setting;
use crate::network::stored::CROPPED;

/// The span of an edge that is kept from end to end.
const WHOLE: [f64; 2] = [0., 1.];

/// The fractions of an edge between which it is inside a box, unless that is next to nothing.
fn span_inside(draft: &DraftNetwork, edge: &DraftEdge, corners: [Vec3; 2]) -> Option<[f64; 2]> {
    /// A share of an edge that is only rounding: a node that near a side counts as on it.
    const SLIVER: f64 = 1e-9;
    let [a, b] = draft.ends(edge);
    let [from, to] = geometry::clip(a, b, corners)?;
    let from = if from < SLIVER { 0. } else { from };
    let to = if to > 1. - SLIVER { 1. } else { to };
    if [from, to] == WHOLE {
        return Some(WHOLE);
    }
    let share = to - from;
    let has_length = share * geometry::distance(a, b) > LEAST_ROUNDINGS * geometry::rounding(a, b);
    if share > SLIVER && has_length { Some([from, to]) } else { None }
}

fn is_inside(position: Vec3, [low, high]: [Vec3; 2]) -> bool {
    (0..3).all(|axis| low[axis] <= position[axis] && position[axis] <= high[axis])
}

/// The piece of an `edge` over a `span` that is inside a box. An end that it does not share with the edge gets a new node.
fn piece_inside(draft: &mut DraftNetwork, edge: &DraftEdge, span: [f64; 2], corners: [Vec3; 2]) -> Result<DraftEdge> {
    let [low, high] = corners;
    let mut nodes = edge.nodes;
    for end in 0..2 {
        if span[end] == WHOLE[end] {
            continue;
        }
        nodes[end] = draft.add_node_on(edge, span[end])?;
        // Rounding may have put the node just outside.
        let position = &mut draft.nodes[nodes[end] as usize].position;
        for axis in 0..3 {
            position[axis] = position[axis].clamp(low[axis], high[axis]);
        }
    }
    Ok(piece(edge, nodes, span))
}

/// Keeps what is inside a box. An edge that leaves it ends at a new node on its side.
pub fn crop(draft: &mut DraftNetwork, corners: [Vec3; 2]) -> Result<()> {
    let nodes = draft.nodes.len();
    let edges = draft.edges.len();
    let mut shortened = 0usize;
    for edge in draft.edges.iter() {
        if span_inside(draft, edge, corners).is_some_and(|span| span != WHOLE) {
            shortened += 1;
        }
    }
    draft.reserve_for_cuts("the cropped network", (nodes + 2 * shortened) as f64, edges as f64, shortened as f64)?;
    let [low, high] = draft.bounds();
    for index in 0..edges {
        let edge = draft.edges[index];
        let Some(span) = span_inside(draft, &edge, corners) else {
            // This marks the edge to be dropped.
            draft.edges[index].nodes[0] = NONE;
            continue;
        };
        if span != WHOLE {
            let whole = draft.as_whole(&edge);
            draft.lineage.note(whole, [edge.id])?;
        }
        draft.edges[index] = piece_inside(draft, &edge, span, corners)?;
    }
    draft.lineage.end_round();
    draft.edges.retain(|edge| edge.nodes[0] != NONE);
    if draft.edges.is_empty() {
        let cause = format!("holds no edge: the network lies between {low:?} and {high:?}");
        return Err(bad_setting("network.crop", cause));
    }
    let mut sprung = draft.sprung_nodes().into_flattened();
    sprung.retain(|&node| is_inside(draft.nodes[node as usize].position, corners));
    parts::drop_nodes_without_edges(draft, &sprung)?;
    let dropped = edges - draft.edges.len();
    if dropped + shortened > 0 {
        draft.repairs.push(format!("{CROPPED}: dropped {dropped} edges and shortened {shortened}"));
    }
    Ok(())
}
