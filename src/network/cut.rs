//! Cutting edges: at given points, into equal pieces, and at the sides of a box.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::draft::{Draft, Edge, NONE};
use super::parts;
use super::recipe::{Recipe, bad_setting};
use super::vector::{self, Vector};
use crate::error::Result;

/// A point on an edge that needs a node.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Cut {
    pub edge: u32,
    /// Where its node is found or noted.
    pub slot: u32,
    /// The fraction of the way along the edge.
    pub at: f64,
}

/// The part of `edge` between two fractions, which are at these nodes.
fn piece(edge: &Edge, nodes: [u32; 2], fractions: [f64; 2]) -> Edge {
    Edge { nodes, span: fractions.map(|f| edge.span[0] + f * (edge.span[1] - edge.span[0])), ..*edge }
}

/// Replaces an edge by a chain through `stops`, which ascend. The first piece keeps the id.
fn chain(draft: &mut Draft, index: usize, stops: &[(f64, u32)]) -> Result<()> {
    let edge = draft.edges[index];
    let mut from = (0., edge.nodes[0]);
    for (number, &to) in stops.iter().chain([&(1., edge.nodes[1])]).enumerate() {
        let piece = piece(&edge, [from.1, to.1], [from.0, to.0]);
        match number {
            0 => draft.edges[index] = piece,
            _ => draft.add_edge(piece)?,
        }
        from = to;
    }
    Ok(())
}

/// Splits edges at `cuts`. A slot of `nodes` that is [`NONE`] receives a new node, or the one already at that point.
pub fn split(draft: &mut Draft, cuts: &mut [Cut], nodes: &mut [u32]) -> Result<()> {
    cuts.par_sort_unstable_by(|a, b| a.edge.cmp(&b.edge).then(a.at.total_cmp(&b.at)).then(a.slot.cmp(&b.slot)));
    let mut stops = Vec::new();
    for on_edge in cuts.chunk_by(|a, b| a.edge == b.edge) {
        let index = on_edge[0].edge as usize;
        let edge = draft.edges[index];
        let [a, b] = draft.ends(&edge);
        stops.clear();
        for cut in on_edge {
            let node = &mut nodes[cut.slot as usize];
            let (last_at, last_node) = stops.last().copied().unwrap_or((0., edge.nodes[0]));
            match *node {
                NONE if cut.at == last_at => *node = last_node,
                NONE if cut.at == 1. => *node = edge.nodes[1],
                NONE => {
                    *node = draft.add_node(vector::between(a, b, cut.at))?;
                    stops.push((cut.at, *node));
                }
                given => stops.push((cut.at, given)),
            }
        }
        chain(draft, index, &stops)?;
    }
    Ok(())
}

/// Applies `subdivide` and `max_edge_length`.
pub fn subdivide(draft: &mut Draft, recipe: &Recipe) -> Result<()> {
    let key = match (recipe.subdivide, recipe.max_edge_length) {
        (_, Some(_)) => "network.max_edge_length",
        (Some(2..), None) => "network.subdivide",
        _ => return Ok(()),
    };
    let pieces = |[a, b]: [Vector; 2]| {
        let length = vector::distance(a, b);
        // The margin keeps an edge of exactly the greatest length whole, whatever the units.
        let needed = recipe.max_edge_length.map_or(1., |most| (length / most * (1. - 1e-9)).ceil());
        let resolvable = (length / (4. * vector::rounding(a, b))).floor();
        needed.max(f64::from(recipe.subdivide.unwrap_or(1))).min(resolvable).max(1.)
    };
    let added: f64 = draft.edges.iter().map(|edge| pieces(draft.ends(edge)) - 1.).sum();
    let (nodes, edges) = (draft.nodes.len(), draft.edges.len());
    draft.pieces = 1.;
    draft.expect("the subdivided network", nodes as f64 + added, edges as f64 + added).map_err(|e| e.at_key(key))?;
    // New ids must not depend on the order of the rows in the file.
    draft.edges.par_sort_unstable_by_key(|edge| edge.id);
    let mut stops = Vec::new();
    for index in 0..edges {
        let [a, b] = draft.ends(&draft.edges[index]);
        let count = pieces([a, b]);
        stops.clear();
        for at in (1..count as u64).map(|k| k as f64 / count) {
            stops.push((at, draft.add_node(vector::between(a, b, at))?));
        }
        chain(draft, index, &stops)?;
    }
    Ok(())
}

/// Keeps what is inside a box. An edge that leaves it ends at a new node on its side.
pub fn crop(draft: &mut Draft, corners: [Vector; 2]) -> Result<()> {
    /// A share of an edge that is only rounding: a node that near a side counts as on it.
    const SLIVER: f64 = 1e-9;
    let inside = |draft: &Draft, edge: &Edge| {
        let [a, b] = draft.ends(edge);
        let [from, to] = vector::clip(a, b, corners)?;
        let span = [if from < SLIVER { 0. } else { from }, if to > 1. - SLIVER { 1. } else { to }];
        let length = (span[1] - span[0]) * vector::distance(a, b);
        (span == [0., 1.] || span[1] - span[0] > SLIVER && length > 4. * vector::rounding(a, b)).then_some(span)
    };
    let (nodes, edges) = (draft.nodes.len(), draft.edges.len());
    let shortened = draft.edges.iter().filter(|edge| inside(draft, edge).is_some_and(|span| span != [0., 1.])).count();
    draft.expect("the cropped network", (nodes + 2 * shortened) as f64, edges as f64)?;
    let [low, high] = draft.bounds();
    for index in 0..edges {
        let edge = draft.edges[index];
        let ([a, b], mut ends) = (draft.ends(&edge), edge.nodes);
        let Some(span) = inside(draft, &edge) else {
            draft.edges[index].nodes[0] = NONE;
            continue;
        };
        for end in (0..2).filter(|&end| span[end] != end as f64) {
            let point = vector::between(a, b, span[end]);
            ends[end] = draft.add_node(std::array::from_fn(|i| point[i].clamp(corners[0][i], corners[1][i])))?;
        }
        draft.edges[index] = piece(&edge, ends, span);
    }
    draft.edges.retain(|edge| edge.nodes[0] != NONE);
    if draft.edges.is_empty() {
        return Err(bad_setting(
            "network.crop",
            format!("holds no edge: the network lies between {low:?} and {high:?}"),
        ));
    }
    parts::drop_unused_nodes(draft)?;
    let dropped = edges - draft.edges.len();
    if dropped + shortened > 0 {
        draft.repairs.push(format!("cropped to the box: dropped {dropped} edges and shortened {shortened}"));
    }
    Ok(())
}
