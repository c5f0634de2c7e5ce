//! Cutting edges: at given points, and into as many pieces as the recipe asks for.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::error::Result;
use crate::geometry;
use crate::network::draft::{DraftEdge, DraftNetwork, NONE, sort_by_id};
use crate::network::material::Material;
use crate::network::material::resolve::{self, EdgeSection};
use crate::network::recipe::{CutPoint, Recipe, pieces_for_taper};
use crate::network::stored::Lacks;
use crate::store::Buffer;

/// An edge may exceed `max_edge_length` by this share, so that one of exactly that length stays whole in any units.
const LENGTH_MARGIN: f64 = 1e-9;
/// No piece is shorter than so many rounding errors of its ends.
pub(super) const LEAST_ROUNDINGS: f64 = 4.;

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

/// A node on an edge.
#[derive(Clone, Copy)]
struct Stop {
    /// The fraction of the way along the edge.
    at: f64,
    node: u32,
}

/// The part of `edge` between two fractions, which are at these nodes.
pub(super) fn piece(edge: &DraftEdge, nodes: [u32; 2], fractions: [f64; 2]) -> DraftEdge {
    DraftEdge { nodes, span: fractions.map(|f| edge.span[0] + f * (edge.span[1] - edge.span[0])), ..*edge }
}

/// Replaces an edge by a chain through `stops`, which ascend. The first piece keeps the id.
fn replace_by_chain(draft: &mut DraftNetwork, index: usize, stops: &[Stop]) -> Result<()> {
    let edge = draft.edges[index];
    let mut from = Stop { at: 0., node: edge.nodes[0] };
    let end = Stop { at: 1., node: edge.nodes[1] };
    for (number, &to) in stops.iter().chain([&end]).enumerate() {
        let piece = piece(&edge, [from.node, to.node], [from.at, to.at]);
        match number {
            0 => draft.edges[index] = piece,
            _ => draft.add_edge(piece)?,
        }
        from = to;
    }
    Ok(())
}

/// Splits edges at `cuts`. A slot of `nodes` that is [`NONE`] receives a new node, or the one already at that point.
pub fn split(draft: &mut DraftNetwork, cuts: &mut [Cut], nodes: &mut [u32]) -> Result<()> {
    cuts.par_sort_unstable_by(|a, b| a.edge.cmp(&b.edge).then(a.at.total_cmp(&b.at)).then(a.slot.cmp(&b.slot)));
    let mut stops = Vec::new();
    for on_edge in cuts.chunk_by(|a, b| a.edge == b.edge) {
        let index = on_edge[0].edge as usize;
        let edge = draft.edges[index];
        stops.clear();
        for cut in on_edge {
            let node = &mut nodes[cut.slot as usize];
            let last = stops.last().copied().unwrap_or(Stop { at: 0., node: edge.nodes[0] });
            match *node {
                NONE if cut.at == last.at => *node = last.node,
                NONE if cut.at == 1. => *node = edge.nodes[1],
                NONE => {
                    *node = draft.add_node_on(&edge, cut.at)?;
                    stops.push(Stop { at: cut.at, node: *node });
                }
                given => stops.push(Stop { at: cut.at, node: given }),
            }
        }
        replace_by_chain(draft, index, &stops)?;
    }
    Ok(())
}

/// Applies `subdivide` and `max_edge_length`, and then `max_frequency` or the cutting that an analysis asks for.
pub fn subdivide(draft: &mut DraftNetwork, recipe: &Recipe, material: &Material) -> Result<()> {
    draft.planned_pieces = 1.;
    let least = f64::from(recipe.subdivide.unwrap_or(1));
    if least > 1. || recipe.max_edge_length.is_some() {
        // New ids must not depend on the order of the rows in the file.
        sort_by_id(&mut draft.edges);
        let needed =
            |length: f64| recipe.max_edge_length.map_or(1., |most| (length / most * (1. - LENGTH_MARGIN)).ceil());
        let key = if recipe.max_edge_length.is_some() { "network.max_edge_length" } else { "network.subdivide" };
        cut(draft, |_, length| needed(length).max(least), equally).map_err(|e| e.at_key(key))?;
    }
    let key = if recipe.cutting.is_some() { "method.refine" } else { "network.max_frequency" };
    if let Some(wanted) = recipe.wanted_refinement() {
        let (pieces, lacks) = measure_edges(draft, recipe, material, |section| wanted.pieces(&section.edge()))?;
        lacks.require(true)?;
        cut(draft, |index, _| pieces[index].into(), equally).map_err(|e| e.at_key(key))?;
    }
    let Some(cutting) = &recipe.cutting else { return Ok(()) };
    if let Some(most_taper) = cutting.most_taper {
        let (tapers, _) = measure_edges(draft, recipe, material, |section| section.taper)?;
        let taper = |index: usize| f64::from(tapers[index]);
        // Every piece gets the same taper, so the pieces are short at the thin end.
        let graded = |index: usize, cut: f64, pieces: f64| (taper(index).powf(cut / pieces) - 1.) / (taper(index) - 1.);
        cut(draft, |index, _| pieces_for_taper(taper(index), most_taper), graded).map_err(|e| e.at_key(key))?;
    }
    cut_at_points(draft, &cutting.points).map_err(|e| e.at_key(key))
}

/// Sorts the edges by id, and returns a `measure` of the section of each, and what some of them lack.
fn measure_edges(
    draft: &mut DraftNetwork,
    recipe: &Recipe,
    material: &Material,
    measure: impl Fn(&EdgeSection) -> f64,
) -> Result<(Buffer<f32>, Lacks)> {
    const EDGES_AT_ONCE: usize = 4096;
    sort_by_id(&mut draft.edges);
    let mut values = Buffer::with_capacity(draft.edges.len())?;
    let repairs = draft.repairs.len();
    let findings =
        resolve::for_each_chunk(draft, material, recipe.scale_stiffness, EDGES_AT_ONCE, &mut |_, sections| {
            sections.iter().try_for_each(|section| values.push(measure(section) as f32))
        })?;
    // They are found again when the network is written.
    draft.repairs.truncate(repairs);
    Ok((values, findings.lacks))
}

fn cut_at_points(draft: &mut DraftNetwork, points: &[CutPoint]) -> Result<()> {
    if points.is_empty() {
        return Ok(());
    }
    sort_by_id(&mut draft.edges);
    let on_edges = points.chunk_by(|a, b| a.edge == b.edge);
    let by_index: HashMap<usize, &[CutPoint]> =
        on_edges.filter_map(|on_edge| Some((draft.find_edge(on_edge[0].edge)? as usize, on_edge))).collect();
    let pieces = |index: usize, _| by_index.get(&index).map_or(0, |points| points.len()) as f64 + 1.;
    cut(draft, pieces, |index, cut, _| by_index[&index][cut as usize - 1].at)
}

/// The fraction of an edge at which the numbered `cut`, from 1, lies between so many equal `pieces`.
fn equally(_: usize, cut: f64, pieces: f64) -> f64 {
    cut / pieces
}

/// Cuts each edge into the `pieces` that its index and its length call for. `place` takes its index, the number of a cut
/// from 1 and that of the pieces, and gives the fraction at which the cut lies.
fn cut(
    draft: &mut DraftNetwork,
    pieces: impl Fn(usize, f64) -> f64,
    place: impl Fn(usize, f64, f64) -> f64,
) -> Result<()> {
    let count = |draft: &DraftNetwork, index: usize| {
        let [a, b] = draft.ends(&draft.edges[index]);
        let length = geometry::distance(a, b);
        let most = (length / (LEAST_ROUNDINGS * geometry::rounding(a, b))).floor();
        pieces(index, length).min(most).max(1.)
    };
    let nodes = draft.nodes.len();
    let edges = draft.edges.len();
    let last_node = draft.last_node_id;
    let mut wholes = 0.;
    let mut added = 0.;
    for index in 0..edges {
        let cuts = count(draft, index) - 1.;
        if cuts > 0. {
            wholes += 1.;
            added += cuts;
        }
    }
    draft.reserve_for_cuts("the subdivided network", nodes as f64 + added, edges as f64 + added, wholes)?;
    let mut stops = Vec::new();
    for index in 0..edges {
        let count = count(draft, index);
        if count == 1. {
            continue;
        }
        let edge = draft.edges[index];
        let whole = draft.as_whole(&edge);
        let last_edge = draft.last_edge_id;
        stops.clear();
        for at in (1..count as u64).map(|cut| place(index, cut as f64, count)) {
            stops.push(Stop { at, node: draft.add_node_on(&edge, at)? });
        }
        replace_by_chain(draft, index, &stops)?;
        draft.lineage.note(whole, [whole.id].into_iter().chain(last_edge + 1..=draft.last_edge_id))?;
    }
    draft.lineage.end_round();
    draft.lineage.note_nodes(last_node, draft.last_node_id);
    Ok(())
}
