//! Making a network periodic: tying the nodes that coincide modulo its box, and counting coinciding edges once.

use std::collections::HashMap;

use super::copies::{EdgeCopy, drop_copies};
use super::nearby;
use super::parts::{self, DisjointSets};
use crate::error::Result;
use crate::geometry::{self, AXES, Vec3};
use crate::network::draft::{DraftNetwork, DraftNode, IdTally, MergedNode, sort_by_id};
use crate::network::material::Material;
use crate::network::recipe::{Recipe, Repeats};
use crate::network::refusal::bad_setting;
use crate::network::stored::UnitCell;

/// Nodes of a file coincide if they are within this share of the box's diagonal, which allows for six digits.
const READ_REACH: f64 = 2e-6;
/// Generated nodes coincide if they are within this share of the box's diagonal.
const GENERATED_REACH: f64 = 1e-11;

/// Gives the draft the cell that the `recipe` asks for. What that leaves open is as in the source.
pub fn set_cell(draft: &mut DraftNetwork, recipe: &Recipe) -> Result<()> {
    let own = draft.cell.unwrap_or_else(|| UnitCell::plain(draft.bounds()));
    let corners = match recipe.corners {
        Some(given) => given,
        None if recipe.crop.is_some() => draft.bounds(),
        None => own.corners,
    };
    let cell = UnitCell { corners, periodic: recipe.periodic_axes().unwrap_or(own.periodic) };
    if let Some(axis) = (0..3).find(|&axis| cell.periodic[axis] && cell.extent()[axis] <= 0.) {
        let cause = format!("has {}, but the box has no length along that axis", AXES[axis]);
        return Err(bad_setting("network.periodic", cause));
    }
    let has_box = draft.cell.is_some() || recipe.corners.is_some();
    if recipe.wrap == Some(true) {
        if !has_box {
            let cause = "needs `network.box`, since the nodes do not show how large that is";
            return Err(bad_setting("network.wrap", cause));
        }
        if !cell.is_periodic() {
            return Err(bad_setting("network.wrap", "needs `network.periodic`"));
        }
    }
    if has_box || cell.is_periodic() {
        draft.cell = Some(cell);
    }
    Ok(())
}

/// Lets each edge that is longer than half the box go through the side, to a new image of its second node.
pub fn wrap(draft: &mut DraftNetwork) -> Result<()> {
    let Some(cell) = draft.cell else { return Ok(()) };
    let mut wrapped = IdTally::default();
    let mut images = HashMap::new();
    // New ids must not depend on the order of the rows in the file.
    sort_by_id(&mut draft.edges);
    for index in 0..draft.edges.len() {
        let edge = draft.edges[index];
        let [from, to] = draft.ends(&edge);
        // The way is shortened a little, so that an edge of just half the box stays as it is.
        let way = geometry::difference(to, from).map(|part| part * (1. - READ_REACH));
        let shift = cell.whole_periods(way);
        if shift == [0.; 3] {
            continue;
        }
        let place = geometry::difference(to, shift);
        if geometry::distance(from, place) <= READ_REACH * geometry::norm(cell.extent()) {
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

/// How the nodes of a periodic draft are matched.
struct Matching {
    cell: UnitCell,
    /// Nodes coincide if their images inside the box are within this distance.
    reach: f64,
}

impl Matching {
    /// The periods by which a `position` lies beyond the box. The upper sides count as beyond.
    fn shift(&self, position: Vec3) -> [i64; 3] {
        let low = self.cell.corners[0];
        let extent = self.cell.extent();
        let mut shift = [0; 3];
        for axis in 0..3 {
            if self.cell.periodic[axis] {
                let periods = (position[axis] - low[axis] + self.reach) / extent[axis];
                shift[axis] = periods.floor() as i64;
            }
        }
        shift
    }

    /// The image of a `position` inside the box.
    fn inside(&self, position: Vec3) -> Vec3 {
        let shift = self.shift(position);
        let extent = self.cell.extent();
        std::array::from_fn(|i| position[i] - shift[i] as f64 * extent[i])
    }

    /// The sets of nodes that are images of each other, and for each node whether it has any.
    fn sets(&self, draft: &DraftNetwork) -> Result<(DisjointSets, Vec<bool>)> {
        let mut sets = DisjointSets::new(draft.nodes.len())?;
        let mut has_image = vec![false; draft.nodes.len()];
        let was_cut_in = |node: &DraftNode| draft.lineage.has_added_node(node.id);
        let place = |position| self.inside(position);
        let is_complete = nearby::for_each_pair_at(draft, place, self.reach, &mut |pair| {
            let [a, b] = pair.map(|node| &draft.nodes[node as usize]);
            let are_periods_apart = self.shift(a.position) != self.shift(b.position);
            if are_periods_apart && !was_cut_in(a) && !was_cut_in(b) {
                sets.join(pair);
                for node in pair {
                    has_image[node as usize] = true;
                }
            }
        })?;
        if !is_complete {
            return Err(bad_setting("network.box", "is so small that hundreds of nodes coincide modulo it"));
        }
        Ok((sets, has_image))
    }

    /// Warns of nodes on a periodic side that have no image.
    fn warn_of_lone_nodes(&self, draft: &mut DraftNetwork, has_image: &[bool]) {
        let mut lone = IdTally::default();
        for (node, &has_image) in draft.nodes.iter().zip(has_image) {
            if has_image {
                continue;
            }
            let from_corner = geometry::difference(self.inside(node.position), self.cell.corners[0]);
            let is_on_side = (0..3).any(|axis| self.cell.periodic[axis] && from_corner[axis].abs() <= self.reach);
            if is_on_side {
                lone.add(node.id);
            }
        }
        let reach = self.reach;
        let words = format!(
            "no partner within {reach:.0e} was found for {{}} on a periodic side; check network.box, or widen that with \
             network.merge"
        );
        draft.warnings.extend(lone.sentence("node", &words));
    }

    /// The edges that another with a lower id repeats whole periods away.
    fn copies(&self, draft: &mut DraftNetwork, sets: &mut DisjointSets, has_image: &[bool]) -> Vec<EdgeCopy> {
        sort_by_id(&mut draft.edges);
        let mut originals = HashMap::new();
        let mut copies = Vec::new();
        for (index, edge) in draft.edges.iter().enumerate() {
            if !edge.nodes.iter().all(|&node| has_image[node as usize]) {
                continue;
            }
            // Copies join the same two sets of nodes, across the same number of periods.
            let mut ends = edge.nodes.map(|node| {
                let shift = self.shift(draft.nodes[node as usize].position);
                (sets.leader(node), shift)
            });
            ends.sort_unstable();
            let [(first_set, start), (second_set, end)] = ends;
            let across: [i64; 3] = std::array::from_fn(|i| end[i] - start[i]);
            let key = (first_set, second_set, across);
            let (original, start_of_original) = *originals.entry(key).or_insert((index, start));
            // One in the very same place is a repeated edge, which is dealt with later.
            if start_of_original != start {
                copies.push(EdgeCopy { original, copy: index });
            }
        }
        copies
    }
}

/// A node that has images. Sorted, the nodes of one set come together: first those with edges, and each kind by id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MatchedNode {
    /// The lowest index in its set of images.
    set: u32,
    /// No edge ends at it.
    is_unused: bool,
    id: i64,
    index: usize,
}

/// Ties the nodes of a periodic draft. Of each set, the lowest id leads, and takes over the supports.
///
/// If the source `was_tied`, nodes whose images it has dropped get no warning.
pub fn tie(draft: &mut DraftNetwork, recipe: &Recipe, material: &Material, was_tied: bool) -> Result<()> {
    draft.ties.clear();
    let Some(cell) = draft.cell.filter(UnitCell::is_periodic) else { return Ok(()) };
    let share = if recipe.generate.is_some() { GENERATED_REACH } else { READ_REACH };
    let least_reach = share * geometry::norm(cell.extent());
    let matching = Matching { cell, reach: recipe.merge.unwrap_or(0.).max(least_reach) };
    let (mut sets, has_image) = matching.sets(draft)?;
    if !was_tied {
        matching.warn_of_lone_nodes(draft, &has_image);
    }
    let drops_copies = match recipe.repeated_edges {
        Some(choice) => choice == Repeats::Drop,
        // A source that was tied has only those copies that it was told to keep.
        None => !was_tied,
    };
    if drops_copies {
        let copies = matching.copies(draft, &mut sets, &has_image);
        drop_copies(draft, material, &copies)?;
    }

    let mut is_used = vec![false; draft.nodes.len()];
    for edge in draft.edges.iter() {
        for node in edge.nodes {
            is_used[node as usize] = true;
        }
    }
    let mut matched = Vec::new();
    for (index, node) in draft.nodes.iter().enumerate() {
        if has_image[index] {
            let set = sets.leader(index as u32);
            matched.push(MatchedNode { set, is_unused: !is_used[index], id: node.id, index });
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

/// Ties a sorted `set` of images to the first of them. An image without edges is merged into that leader instead, and
/// `survivors` gets the ids of both.
fn tie_set(draft: &mut DraftNetwork, set: &[MatchedNode], survivors: &mut HashMap<i64, i64>) -> Result<()> {
    let leader = set[0];
    for image in &set[1..] {
        let DraftNode { support, groups, .. } = draft.nodes[image.index];
        draft.nodes[image.index].support = 0;
        let leading = &mut draft.nodes[leader.index];
        leading.support |= support;
        if image.is_unused {
            leading.groups = draft.groups.union(leading.groups, groups)?;
            draft.merged.push(MergedNode { id: image.id, survivor: leader.id })?;
            survivors.insert(image.id, leader.id);
        } else {
            draft.ties.push([image.id, leader.id]);
        }
    }
    Ok(())
}
