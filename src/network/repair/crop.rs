//! Cropping a network to a box.

use super::cut::{LEAST_ROUNDINGS, piece};
use super::parts;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftEdge, DraftNetwork, NONE};
use crate::network::refusal::bad_setting;
use crate::network::stored::CROPPED;

/// The fractions of an edge between which it is inside a box, unless that is next to nothing.
fn span_inside(draft: &DraftNetwork, edge: &DraftEdge, corners: [Vec3; 2]) -> Option<[f64; 2]> {
    /// A share of an edge that is only rounding: a node that near a side counts as on it.
    const SLIVER: f64 = 1e-9;
    let [a, b] = draft.ends(edge);
    let [from, to] = geometry::clip(a, b, corners)?;
    let from = if from < SLIVER { 0. } else { from };
    let to = if to > 1. - SLIVER { 1. } else { to };
    let is_whole = from == 0. && to == 1.;
    let has_length = || (to - from) * geometry::distance(a, b) > LEAST_ROUNDINGS * geometry::rounding(a, b);
    (is_whole || to - from > SLIVER && has_length()).then_some([from, to])
}

/// Keeps what is inside a box. An edge that leaves it ends at a new node on its side.
pub fn crop(draft: &mut DraftNetwork, corners: [Vec3; 2]) -> Result<()> {
    let inside = |draft: &DraftNetwork, edge: &DraftEdge| span_inside(draft, edge, corners);
    let nodes = draft.nodes.len();
    let edges = draft.edges.len();
    let shortened = draft.edges.iter().filter(|edge| inside(draft, edge).is_some_and(|span| span != [0., 1.])).count();
    draft.reserve_for_cuts("the cropped network", (nodes + 2 * shortened) as f64, edges as f64, shortened as f64)?;
    let [low, high] = draft.bounds();
    for index in 0..edges {
        let edge = draft.edges[index];
        let mut ends = edge.nodes;
        let Some(span) = inside(draft, &edge) else {
            draft.edges[index].nodes[0] = NONE;
            continue;
        };
        if span != [0., 1.] {
            let whole = draft.as_whole(&edge);
            draft.lineage.note(whole, [edge.id])?;
        }
        for end in (0..2).filter(|&end| span[end] != end as f64) {
            ends[end] = draft.add_node_on(&edge, span[end])?;
            let point = &mut draft.nodes[ends[end] as usize].position;
            *point = std::array::from_fn(|i| point[i].clamp(corners[0][i], corners[1][i]));
        }
        draft.edges[index] = piece(&edge, ends, span);
    }
    draft.lineage.end_round();
    draft.edges.retain(|edge| edge.nodes[0] != NONE);
    if draft.edges.is_empty() {
        return Err(bad_setting(
            "network.crop",
            format!("holds no edge: the network lies between {low:?} and {high:?}"),
        ));
    }
    let mut sprung = draft.sprung_nodes().into_flattened();
    sprung.retain(|&node| {
        let position = draft.nodes[node as usize].position;
        (0..3).all(|i| (corners[0][i]..=corners[1][i]).contains(&position[i]))
    });
    parts::drop_nodes_without_edges(draft, &sprung)?;
    let dropped = edges - draft.edges.len();
    if dropped + shortened > 0 {
        draft.repairs.push(format!("{CROPPED}: dropped {dropped} edges and shortened {shortened}"));
    }
    Ok(())
}
