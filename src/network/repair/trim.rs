//! Removing dangling ends, which carry nothing and own the lowest modes.

use std::collections::{HashMap, HashSet};

use super::parts;
use crate::error::Result;
use crate::network::draft::{DraftNetwork, NONE};
use crate::network::refusal::bad_setting;
use crate::store::Buffer;

/// What is added to the count of a node's edges if it must stay, so that it is never taken for an end.
const ANCHORED: u32 = 1 << 31;

/// The edges that are left at a node: their count, and the exclusive or of their indices, which is the index of a single one.
type EdgesAtNode = [u32; 2];

/// Removes each edge that ends in a node of its own, until there is none. Nodes stay if they have one of these `anchors` as
/// their id, or a support, a spring, a mass or a body from the file.
pub fn trim(draft: &mut DraftNetwork, mut anchors: HashSet<i64>) -> Result<()> {
    let of_file = draft.fittings.masses.iter().flat_map(|mass| &mass.nodes);
    anchors.extend(draft.survivors(of_file.chain(draft.springs.as_flattened()).copied()).into_values());
    // An image and its leader are one node.
    let leaders: HashMap<u32, u32> = draft.tied_nodes().into_iter().map(|tie| (tie.image, tie.leader)).collect();
    let leader = |node: u32| *leaders.get(&node).unwrap_or(&node) as usize;

    let mut at_nodes = Buffer::<EdgesAtNode>::zeroed(draft.nodes.len())?;
    for (index, edge) in draft.edges.iter().enumerate() {
        for node in edge.nodes.map(leader) {
            at_nodes[node] = [at_nodes[node][0] + 1, at_nodes[node][1] ^ index as u32];
        }
    }
    // A support on every node only keeps the model in a plane.
    let common_support = draft.nodes.iter().fold(u32::MAX, |common, node| common & node.support);
    for (index, node) in draft.nodes.iter().enumerate() {
        if node.support != common_support || anchors.contains(&node.id) {
            at_nodes[leader(index as u32)][0] |= ANCHORED;
        }
    }

    let length_before = draft.total_length();
    let edges_before = draft.edges.len();
    for mut node in 0..at_nodes.len() {
        while let [1, index] = at_nodes[node] {
            let ends = std::mem::replace(&mut draft.edges[index as usize].nodes, [NONE; 2]).map(leader);
            for end in ends {
                at_nodes[end] = [at_nodes[end][0] - 1, at_nodes[end][1] ^ index];
            }
            node = if ends[0] == node { ends[1] } else { ends[0] };
        }
    }
    drop(at_nodes);
    draft.edges.retain(|edge| edge.nodes[0] != NONE);
    if draft.edges.is_empty() {
        return Err(bad_setting(
            "network.trim",
            "leaves nothing, since the network has no loop and no path between supports or loads",
        ));
    }
    let lost = edges_before - draft.edges.len();
    if lost > 0 {
        let percent = 100. * (1. - draft.total_length() / length_before);
        draft
            .repairs
            .push(format!("trimmed {lost} of {edges_before} edges as dangling ends, with {percent:.1}% of the length"));
        parts::drop_unused_nodes(draft)?;
        mend_ties(draft);
    }
    Ok(())
}

/// Drops the ties of images that are gone. Where a leader is gone, the first of its images takes its place.
pub fn mend_ties(draft: &mut DraftNetwork) {
    let mut gone: HashSet<i64> = draft.ties.as_flattened().iter().copied().collect();
    for node in draft.nodes.iter() {
        gone.remove(&node.id);
    }
    let mut successors = HashMap::new();
    draft.ties.retain_mut(|[image, leader]| {
        if !gone.contains(image) && gone.contains(leader) {
            *leader = *successors.entry(*leader).or_insert(*image);
        }
        !gone.contains(image) && image != leader
    });
}
