//! Cutting edges: at given points, and into as many pieces as the recipe asks for.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::error::{Error, Result};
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
    /// The index of the edge.
    pub edge: u32,
    /// The place of its node in the list that [`split`] reads and fills.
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
    let span = fractions.map(|fraction| edge.span[0] + fraction * edge.share());
    DraftEdge { nodes, span, ..*edge }
}

/// Replaces an edge by a chain through `stops`, which ascend. The first piece keeps the id.
fn replace_by_chain(draft: &mut DraftNetwork, index: usize, stops: &[Stop]) -> Result<()> {
    let edge = draft.edges[index];
    let mut from = Stop { at: 0., node: edge.nodes[0] };
    let end = Stop { at: 1., node: edge.nodes[1] };
    for (number, &to) in stops.iter().chain([&end]).enumerate() {
        let piece = piece(&edge, [from.node, to.node], [from.at, to.at]);
        if number == 0 {
            draft.edges[index] = piece;
        } else {
            draft.add_edge(piece)?;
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
    cut_by_count_and_length(draft, recipe)?;
    let key = if recipe.cutting.is_some() { "method.refine" } else { "network.max_frequency" };
    let blame = |error: Error| error.at_key(key);
    for points in recipe.cutting.iter().flat_map(|cutting| &cutting.earlier) {
        cut_at_points(draft, points).map_err(blame)?;
    }
    if let Some(wanted) = recipe.wanted_refinement() {
        let (pieces, lacks) = measure_edges(draft, recipe, material, |section| wanted.pieces(&section.edge()))?;
        // The speed of a wave also depends on the mass.
        lacks.require(true)?;
        cut(draft, |index, _| f64::from(pieces[index]), equally).map_err(blame)?;
    }
    let Some(cutting) = &recipe.cutting else { return Ok(()) };
    if let Some(most_taper) = cutting.most_taper {
        let (tapers, _) = measure_edges(draft, recipe, material, |section| section.taper)?;
        cut_for_tapers(draft, &tapers, most_taper).map_err(blame)?;
    }
    cut_at_points(draft, &cutting.points).map_err(blame)
}

/// Cuts each edge into as many equal pieces as `subdivide` or `max_edge_length` asks for, whichever is more.
fn cut_by_count_and_length(draft: &mut DraftNetwork, recipe: &Recipe) -> Result<()> {
    let least = f64::from(recipe.subdivide.unwrap_or(1));
    if least <= 1. && recipe.max_edge_length.is_none() {
        return Ok(());
    }
    // New ids must not depend on the order of the rows in the file.
    sort_by_id(&mut draft.edges);
    let pieces = |_, length: f64| {
        let for_length = match recipe.max_edge_length {
            Some(most) => (length / most * (1. - LENGTH_MARGIN)).ceil(),
            None => 1.,
        };
        for_length.max(least)
    };
    let key = if recipe.max_edge_length.is_some() { "network.max_edge_length" } else { "network.subdivide" };
    cut(draft, pieces, equally).map_err(|error| error.at_key(key))
}

/// Cuts edges that have these `tapers` so that no piece tapers by more than the factor `most`.
fn cut_for_tapers(draft: &mut DraftNetwork, tapers: &[f32], most: f64) -> Result<()> {
    let pieces = |index: usize, _| pieces_for_taper(f64::from(tapers[index]), most);
    // Every piece gets the same taper, so the pieces are short at the thin end.
    let place = |index: usize, cut: f64, pieces: f64| {
        let taper = f64::from(tapers[index]);
        let size_at_cut = taper.powf(cut / pieces);
        (size_at_cut - 1.) / (taper - 1.)
    };
    cut(draft, pieces, place)
}

/// Sorts the edges by id, and returns a `measure` of the section of each, and what some of them lack.
fn measure_edges(
    draft: &mut DraftNetwork,
    recipe: &Recipe,
    material: &Material,
    measure: impl Fn(&EdgeSection) -> f64,
) -> Result<(Buffer<f32>, Lacks)> {
    sort_by_id(&mut draft.edges);
    let mut values = Buffer::with_capacity(draft.edges.len())?;
    let lacks = resolve::for_each_section(draft, material, recipe.scale_stiffness, |_, section| {
        values.push(measure(section) as f32)
    })?;
    Ok((values, lacks))
}

/// Cuts the edges at these `points`, which ascend. A point on an edge that is not there is passed over.
fn cut_at_points(draft: &mut DraftNetwork, points: &[CutPoint]) -> Result<()> {
    if points.is_empty() {
        return Ok(());
    }
    sort_by_id(&mut draft.edges);
    let mut by_index: HashMap<usize, &[CutPoint]> = HashMap::new();
    for on_edge in points.chunk_by(|a, b| a.edge == b.edge) {
        if let Some(index) = draft.find_edge(on_edge[0].edge) {
            by_index.insert(index as usize, on_edge);
        }
    }
    let pieces = |index: usize, _| match by_index.get(&index) {
        Some(on_edge) => on_edge.len() as f64 + 1.,
        None => 1.,
    };
    let place = |index: usize, cut: f64, _| by_index[&index][cut as usize - 1].at;
    cut(draft, pieces, place)
}

/// The fraction of an edge at which the numbered `cut`, from 1, lies between so many equal `pieces`.
fn equally(_index: usize, cut: f64, pieces: f64) -> f64 {
    cut / pieces
}

/// Cuts all edges, as one round of the lineage.
///
/// `pieces(index, length)` gives the number of pieces for the edge with that index and length. `place(index, cut, pieces)`
/// gives the fraction of that edge at which the numbered cut lies, counting from 1.
fn cut(
    draft: &mut DraftNetwork,
    pieces: impl Fn(usize, f64) -> f64,
    place: impl Fn(usize, f64, f64) -> f64,
) -> Result<()> {
    let count_pieces = |draft: &DraftNetwork, index: usize| {
        let [from, to] = draft.ends(&draft.edges[index]);
        let length = geometry::distance(from, to);
        let shortest_piece = LEAST_ROUNDINGS * geometry::rounding(from, to);
        let most = (length / shortest_piece).floor();
        pieces(index, length).min(most).max(1.)
    };
    let nodes = draft.nodes.len();
    let edges = draft.edges.len();
    let last_node = draft.last_node_id;
    let mut wholes = 0.;
    let mut added = 0.;
    for index in 0..edges {
        let cuts = count_pieces(draft, index) - 1.;
        if cuts > 0. {
            wholes += 1.;
            added += cuts;
        }
    }
    draft.reserve_for_cuts("the subdivided network", nodes as f64 + added, edges as f64 + added, wholes)?;
    let mut stops = Vec::new();
    for index in 0..edges {
        let count = count_pieces(draft, index);
        if count == 1. {
            continue;
        }
        let edge = draft.edges[index];
        let whole = draft.as_whole(&edge);
        let last_edge = draft.last_edge_id;
        stops.clear();
        for cut in 1..count as u64 {
            let at = place(index, cut as f64, count);
            let node = draft.add_node_on(&edge, at)?;
            stops.push(Stop { at, node });
        }
        replace_by_chain(draft, index, &stops)?;
        let new_ids = last_edge + 1..=draft.last_edge_id;
        draft.lineage.note(whole, std::iter::once(whole.id).chain(new_ids))?;
    }
    draft.lineage.end_round();
    draft.lineage.note_nodes(last_node, draft.last_node_id);
    Ok(())
}
