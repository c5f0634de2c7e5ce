//! Mending a graph, and saying what was mended.

use std::collections::HashSet;

use rayon::prelude::*;

use super::lumps::{self, CollapsedEdge};
use super::parts::{self, DisjointSets, Parts};
use super::{cell, crop, cut, join, nearby, periodic};
use crate::error::{Error, Result};
use crate::geometry;
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally, MergedNode, sort_by_nodes};
use crate::network::material::Material;
use crate::network::recipe::{JoinBeams, Keep, Recipe, Repeats};
use crate::network::refusal::bad_setting;
use crate::network::stored::UnitCell;

/// Nodes closer than this share of the network's diagonal are reported as coincident.
const COINCIDENT: f64 = 1e-9;

/// Applies all of the recipe that concerns the graph. The nodes come sorted by id.
pub fn clean(draft: &mut DraftNetwork, recipe: &Recipe, material: &Material) -> Result<()> {
    require_edges(draft, "the network has no edges")?;
    draft.springs.clone_from(&recipe.springs);
    draft.springs.extend(draft.fittings.joined_nodes());
    let mut loops = IdTally::default();
    let mut collapsed = Vec::new();
    drop_loops(draft, &mut loops, &mut collapsed);
    draft.repairs.extend(loops.sentence("self-loop", "dropped {}"));
    join_nodes(draft, recipe.merge, &mut collapsed)?;
    let unused = parts::drop_unused_nodes(draft)?;
    draft.repairs.extend(unused.sentence("node", "dropped {} that no edge uses"));
    require_edges(draft, "no edge is left once those without length are dropped")?;
    if let Some(corners) = recipe.crop {
        crop::crop(draft, corners)?;
    }
    let tied_cell = draft.cell.filter(UnitCell::is_periodic);
    cell::set_cell(draft, recipe)?;
    if recipe.wrap == Some(true) {
        periodic::wrap(draft)?;
    }
    match recipe.join_beams {
        Some(JoinBeams::Touching(false)) => {}
        Some(wanted) => join_beams(draft, wanted, material, &mut collapsed)?,
        None if draft.seeks_contacts => join::warn_of_contacts(draft, material)?,
        None => {}
    }
    draft.seeks_contacts = false;
    let is_generated = recipe.generate.is_some();
    let was_tied = !is_generated && tied_cell == draft.cell;
    periodic::tie(draft, recipe, material, was_tied)?;
    if !is_generated || recipe.merge.is_some() || recipe.joins_beams() {
        handle_repeated_edges(draft, recipe.repeated_edges)?;
        report_coincident_nodes(draft)?;
    }
    match recipe.keep {
        Some(Keep::Largest) => {
            let sentence = keep_largest(draft)?;
            draft.repairs.extend(sentence);
        }
        Some(Keep::Supported) if recipe.supports.is_none() => {
            let marked = (0..draft.nodes.len()).filter(|&node| draft.nodes[node].support != 0).collect();
            keep_supported(draft, marked)?;
        }
        _ => {}
    }
    cut::subdivide(draft, recipe, material)?;
    collapsed.sort_unstable_by_key(|lump| lump.edge.id);
    lumps::keep_masses(draft, &collapsed)
}

/// Refuses a draft without edges, for this `cause`.
fn require_edges(draft: &DraftNetwork, cause: &str) -> Result<()> {
    if draft.edges.is_empty() {
        return Err(Error::input(format!("{}: {cause}", draft.files[0])));
    }
    Ok(())
}

/// Drops all parts but the one with the most edges, and returns a sentence on those that it dropped.
pub fn keep_largest(draft: &mut DraftNetwork) -> Result<Option<String>> {
    let parts = Parts::new(draft)?;
    let node = parts.in_largest(draft)?;
    parts.keep(draft, node, "to keep the largest")
}

/// Drops the parts that hold none of the `supported` nodes.
pub fn keep_supported(draft: &mut DraftNetwork, supported: Vec<usize>) -> Result<()> {
    if supported.is_empty() {
        return Err(bad_setting("network.keep", "is \"supported\", but no node has a support"));
    }
    let parts = Parts::new(draft)?;
    let sentence = parts.keep(draft, supported, "that no support holds")?;
    draft.repairs.extend(sentence);
    Ok(())
}

/// Takes out the edges whose ends are one node, and adds those that may have mass to `collapsed`.
fn drop_loops(draft: &mut DraftNetwork, dropped: &mut IdTally, collapsed: &mut Vec<CollapsedEdge>) {
    let may_have_mass = lumps::may_have_mass(draft);
    draft.edges.retain(|&edge| {
        let [first, second] = edge.nodes;
        if first != second {
            return true;
        }
        dropped.add(edge.id);
        if may_have_mass {
            collapsed.push(CollapsedEdge { edge, node_id: draft.nodes[first as usize].id });
        }
        false
    });
}

/// Whether the ends of an `edge` differ only by the rounding of their coordinates.
fn has_no_length(draft: &DraftNetwork, edge: &DraftEdge) -> bool {
    let [from, to] = draft.ends(edge);
    geometry::distance(from, to) <= geometry::rounding(from, to)
}

/// Joins the ends of edges without length, and nodes within `merge` of each other. The lowest id survives.
fn join_nodes(draft: &mut DraftNetwork, merge: Option<f64>, collapsed: &mut Vec<CollapsedEdge>) -> Result<()> {
    if let Some(reach) = merge {
        let mut sets = DisjointSets::new(draft.nodes.len())?;
        let is_complete = nearby::for_each_pair(draft, reach, |pair| sets.join(pair))?;
        if !is_complete {
            return Err(bad_setting("network.merge", format!("is so large that hundreds of nodes lie within {reach}")));
        }
        let joined = replace_by_leaders(draft, sets)?;
        draft.repairs.extend(joined.sentence("node", &format!("merged {{}} into others within {reach:e}")));
        let mut within = IdTally::default();
        drop_loops(draft, &mut within, collapsed);
        draft.repairs.extend(within.sentence("edge", "dropped {} whose ends were merged"));
    }
    let mut without_length = IdTally::default();
    // Joining moves ends by a rounding error, which can leave a neighbour without length in turn.
    while draft.edges.par_iter().any(|edge| has_no_length(draft, edge)) {
        let mut sets = DisjointSets::new(draft.nodes.len())?;
        for edge in draft.edges.iter() {
            if has_no_length(draft, edge) {
                sets.join(edge.nodes);
            }
        }
        replace_by_leaders(draft, sets)?;
        drop_loops(draft, &mut without_length, collapsed);
    }
    draft.repairs.extend(without_length.sentence("edge", "joined the ends of {} of zero length"));
    Ok(())
}

/// Joins beams where they cross or touch.
fn join_beams(
    draft: &mut DraftNetwork,
    wanted: JoinBeams,
    material: &Material,
    collapsed: &mut Vec<CollapsedEdge>,
) -> Result<()> {
    let last_given_id = draft.last_node_id;
    let earlier = draft.merged.len();
    let sets = join::join_beams(draft, wanted, material)?;
    replace_by_leaders(draft, sets)?;
    // The nodes that were just merged ascend by id, as all nodes did.
    let merged = &draft.merged[earlier..];
    draft.lineage.rename_nodes(|id| match merged.binary_search_by_key(&id, |node| node.id) {
        Ok(found) => merged[found].survivor,
        Err(_) => id,
    });
    // No user has seen the ids of the new nodes that are gone again.
    draft.merged.retain(|node| node.id <= last_given_id);
    let mut within = IdTally::default();
    drop_loops(draft, &mut within, collapsed);
    draft.repairs.extend(within.sentence("edge", "dropped {} whose ends were joined"));
    join_nodes(draft, None, collapsed)
}

/// Replaces each set of nodes by its leader, which takes over the supports, groups and ids of the others.
fn replace_by_leaders(draft: &mut DraftNetwork, mut sets: DisjointSets) -> Result<IdTally> {
    // The survivor of an earlier merge may now be merged itself.
    for alias in 0..draft.merged.len() {
        if let Some(survivor) = draft.find_node(draft.merged[alias].survivor) {
            let leader = sets.leader(survivor);
            draft.merged[alias].survivor = draft.nodes[leader as usize].id;
        }
    }
    let mut joined = IdTally::default();
    let mut kept = 0;
    for index in 0..draft.nodes.len() {
        let node = draft.nodes[index];
        let leader = sets.leader(index as u32) as usize;
        if leader == index {
            // Here `origin` holds the index that the node will have once the others are gone.
            draft.nodes[index].origin = kept;
            kept += 1;
            continue;
        }
        let survivor = &mut draft.nodes[leader];
        survivor.support |= node.support;
        survivor.groups = draft.groups.union(survivor.groups, node.groups)?;
        draft.merged.push(MergedNode { id: node.id, survivor: survivor.id })?;
        joined.add(node.id);
    }
    for edge in draft.edges.iter_mut() {
        edge.nodes = edge.nodes.map(|node| draft.nodes[sets.leader(node) as usize].origin);
    }
    let mut index = 0;
    draft.nodes.retain(|_| {
        let is_leader = sets.leader(index) == index;
        index += 1;
        is_leader
    });
    Ok(joined)
}

/// Sorts the edges by their nodes. Those that repeat another are dropped or kept, or warned of if there is no `choice`.
fn handle_repeated_edges(draft: &mut DraftNetwork, choice: Option<Repeats>) -> Result<()> {
    sort_by_nodes(&mut draft.edges);
    let mut repeats = IdTally::default();
    for same in draft.edges.chunk_by_mut(|a, b| a.pair() == b.pair()) {
        for later in 1..same.len() {
            repeats.add(same[later].id);
            if choice == Some(Repeats::Drop) {
                same[0].groups = draft.groups.union(same[0].groups, same[later].groups)?;
            }
        }
    }
    match choice {
        Some(Repeats::Drop) => {
            let mut last_pair = None;
            draft.edges.retain(|edge| {
                let is_repeat = last_pair == Some(edge.pair());
                last_pair = Some(edge.pair());
                !is_repeat
            });
            draft.repairs.extend(repeats.sentence("repeated edge", "dropped {}, stiffness and mass alike"));
        }
        Some(Repeats::Keep) => {}
        None => {
            let words = "kept {} in parallel with another between the same nodes; to count each pair once, set \
                         network.repeated_edges = \"drop\"";
            draft.warnings.extend(repeats.sentence("repeated edge", words));
        }
    }
    Ok(())
}

/// Warns of nodes in one place that no edge and no spring joins. The edges come sorted by their pairs.
fn report_coincident_nodes(draft: &mut DraftNetwork) -> Result<()> {
    let [low, high] = draft.bounds();
    let reach = COINCIDENT * geometry::distance(low, high);
    let sprung: HashSet<[u32; 2]> = draft.sprung_nodes().into_iter().map(|[a, b]| [a.min(b), a.max(b)]).collect();
    let mut pairs = 0usize;
    let mut lowest_ids: Option<[i64; 2]> = None;
    nearby::for_each_pair(draft, reach, |pair| {
        let has_edge = draft.edges.binary_search_by_key(&pair, DraftEdge::pair).is_ok();
        if has_edge || sprung.contains(&pair) {
            return;
        }
        pairs += 1;
        let ids = pair.map(|node| draft.nodes[node as usize].id);
        if lowest_ids.is_none_or(|lowest| ids < lowest) {
            lowest_ids = Some(ids);
        }
    })?;
    if let Some([a, b]) = lowest_ids {
        let noun = if pairs == 1 { "pair" } else { "pairs" };
        let merge = 2. * reach;
        draft.warnings.push(format!(
            "coincident nodes are not joined: {pairs} {noun}, such as {a} and {b}; to join them, set network.merge = {merge:.0e}"
        ));
    }
    Ok(())
}
