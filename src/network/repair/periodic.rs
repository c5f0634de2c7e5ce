//! Making a network periodic: tying the nodes that coincide modulo its cell, and counting coinciding edges once.

use std::collections::HashMap;

use super::copies::drop_copies;
use super::matching::{Matching, Partners};
use super::parts;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftNetwork, DraftNode, IdTally, MergedNode, sort_by_id};
use crate::network::material::Material;
use crate::network::recipe::{Recipe, Repeats};
use crate::network::stored::UnitCell;

/// Nodes of a file coincide if they are within this share of the cell's size, which allows for six digits.
const READ_REACH: f64 = 2e-6;
/// Generated nodes coincide if they are within this share of the box's diagonal.
const GENERATED_REACH: f64 = 1e-11;

/// Lets each edge go through a side of the cell, to a new image of its second node, if that way is shorter.
pub fn wrap(draft: &mut DraftNetwork) -> Result<()> {
    let Some(cell) = draft.cell else { return Ok(()) };
    let periods = cell.periods();
    let mut wrapped = IdTally::default();
    let mut images = HashMap::new();
    // New ids must not depend on the order of the rows in the file.
    sort_by_id(&mut draft.edges);
    for index in 0..draft.edges.len() {
        let edge = draft.edges[index];
        let [from, to] = draft.ends(&edge);
        // The way is shortened a little, so that an edge of just half the box stays as it is.
        let way = geometry::difference(to, from).map(|part| part * (1. - READ_REACH));
        let shift = periods.nearest(way);
        if shift == [0.; 3] {
            continue;
        }
        let place = geometry::difference(to, shift);
        if geometry::distance(from, place) <= READ_REACH * cell.size() {
            // It runs from a node to that node's own image.
            continue;
        }
        // Adding zero turns -0 into 0, whose bits differ.
        let key = (edge.nodes[1], shift.map(|part| (part + 0.).to_bits()));
        draft.edges[index].nodes[1] = match images.get(&key) {
            Some(&image) => image,
            None => {
                let image = add_image(draft, edge.nodes[1], place)?;
                images.insert(key, image);
                image
            }
        };
        wrapped.add(edge.id);
    }
    draft.repairs.extend(wrapped.sentence("edge", "let {} go through a side of the box"));
    Ok(())
}

/// Adds a copy of the node `original` at another `position`, with an id of its own, and returns its index.
fn add_image(draft: &mut DraftNetwork, original: u32, position: Vec3) -> Result<u32> {
    draft.reserve_more(1, 0)?;
    let image = draft.add_node(position)?;
    let id = draft.nodes[image as usize].id;
    draft.nodes[image as usize] = DraftNode { id, position, ..draft.nodes[original as usize] };
    Ok(image)
}

/// A node that has images. Sorted, the nodes of one set come together: first those with edges, then those with
/// only springs, and each kind by id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MatchedNode {
    /// The lowest index in its set of images.
    set: u32,
    ending: Ending,
    id: i64,
    index: usize,
}

/// What ends at a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Edge,
    /// Only springs do. The node must stay where it is, since that tells which cell they reach into.
    Spring,
    Nothing,
}

/// Ties the nodes of a periodic draft. Of each set, the lowest id leads, and takes over the supports.
///
/// If the source `was_tied` in the same cell, its ties remain, and nodes whose images it has dropped get no warning.
pub fn tie(draft: &mut DraftNetwork, recipe: &Recipe, material: &Material, was_tied: bool) -> Result<()> {
    let earlier_ties = std::mem::take(&mut draft.ties);
    let Some(cell) = draft.cell.filter(UnitCell::is_periodic) else { return Ok(()) };
    // The vectors of a skew cell are typed, and so have no more digits than a file.
    let is_exact = recipe.generate.is_some() && !cell.is_skew();
    let share = if is_exact { GENERATED_REACH } else { READ_REACH };
    let least_reach = share * cell.size();
    let matching = Matching { cell, reach: recipe.merge.unwrap_or(0.).max(least_reach) };
    let mut partners = matching.partners(draft)?;
    if was_tied {
        // A wide `merge` may have made them, which this recipe knows nothing of.
        for ids in earlier_ties {
            if let [Some(image), Some(leader)] = ids.map(|id| draft.find_node(id)) {
                partners.join([image, leader]);
            }
        }
    } else {
        let warning = matching.warning(draft, &mut partners)?;
        draft.warnings.extend(warning);
    }
    let drops_copies = match recipe.repeated_edges {
        Some(choice) => choice == Repeats::Drop,
        // A source that was tied has only those copies that it was told to keep.
        None => !was_tied,
    };
    if drops_copies {
        let copies = matching.copies(draft, &mut partners);
        drop_copies(draft, material, &copies)?;
    }

    let Partners { mut sets, has_image } = partners;
    let mut endings = vec![Ending::Nothing; draft.nodes.len()];
    for node in draft.sprung_nodes().into_iter().filter(|[a, b]| a != b).flatten() {
        endings[node as usize] = Ending::Spring;
    }
    for edge in draft.edges.iter() {
        for node in edge.nodes {
            endings[node as usize] = Ending::Edge;
        }
    }
    let mut matched = Vec::new();
    for (index, node) in draft.nodes.iter().enumerate() {
        if has_image[index] {
            let set = sets.leader(index as u32);
            matched.push(MatchedNode { set, ending: endings[index], id: node.id, index });
        }
    }
    matched.sort_unstable();
    let mut survivors = HashMap::new();
    for set in matched.chunk_by(|a, b| a.set == b.set) {
        tie_set(draft, set, &mut survivors)?;
    }
    for merged in draft.merged.iter_mut() {
        if let Some(&survivor) = survivors.get(&merged.survivor) {
            merged.survivor = survivor;
        }
    }
    parts::drop_unused_nodes(draft)?;
    Ok(())
}

/// Ties a sorted `set` of images to the first of them. An image at which nothing ends is merged into that leader instead, and
/// `survivors` gets the ids of both.
fn tie_set(draft: &mut DraftNetwork, set: &[MatchedNode], survivors: &mut HashMap<i64, i64>) -> Result<()> {
    let leader = set[0];
    for image in &set[1..] {
        let DraftNode { support, groups, .. } = draft.nodes[image.index];
        draft.nodes[image.index].support = 0;
        let leading = &mut draft.nodes[leader.index];
        leading.support |= support;
        if image.ending == Ending::Nothing {
            leading.groups = draft.groups.union(leading.groups, groups)?;
            draft.merged.push(MergedNode { id: image.id, survivor: leader.id })?;
            survivors.insert(image.id, leader.id);
        } else {
            draft.ties.push([image.id, leader.id]);
        }
    }
    Ok(())
}
