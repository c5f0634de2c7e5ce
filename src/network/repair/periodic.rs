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
/// The same for generated ones.
const GENERATED_REACH: f64 = 1e-11;

/// Gives the draft the cell that the `recipe` asks for. What that leaves open is as in the source.
pub fn set_cell(draft: &mut DraftNetwork, recipe: &Recipe) -> Result<()> {
    let own = draft.cell.unwrap_or_else(|| UnitCell::plain(draft.bounds()));
    let of_crop = recipe.crop.map(|_| draft.bounds());
    let corners = recipe.corners.or(of_crop).unwrap_or(own.corners);
    let cell = UnitCell { corners, periodic: recipe.periodic_axes().unwrap_or(own.periodic) };
    if let Some(axis) = (0..3).find(|&axis| cell.periodic[axis] && cell.extent()[axis] <= 0.) {
        let cause = format!("has {}, but the box has no length along that axis", AXES[axis]);
        return Err(bad_setting("network.periodic", cause));
    } else if recipe.wrap == Some(true) && recipe.corners.is_none() && draft.cell.is_none() {
        return Err(bad_setting("network.wrap", "needs `network.box`, since the nodes do not show how large that is"));
    } else if recipe.wrap == Some(true) && !cell.is_periodic() {
        return Err(bad_setting("network.wrap", "needs `network.periodic`"));
    }
    draft.cell = (draft.cell.is_some() || recipe.corners.is_some() || cell.is_periodic()).then_some(cell);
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
        let reach = READ_REACH;
        let [from, to] = draft.ends(&edge);
        // An edge of just half the box stays as it is.
        let shift = cell.whole_periods(geometry::difference(to, from).map(|part| part * (1. - reach)));
        if shift == [0.; 3] {
            continue;
        }
        let original = draft.nodes[edge.nodes[1] as usize];
        let key = (edge.nodes[1], shift.map(|part| (part + 0.).to_bits()));
        let place = geometry::difference(to, shift);
        if geometry::distance(from, place) <= reach * geometry::norm(cell.extent()) {
            // It runs from a node to that node's own image.
            continue;
        }
        draft.edges[index].nodes[1] = match images.get(&key) {
            Some(&image) => image,
            None => {
                draft.reserve_more(1, 0)?;
                let image = draft.add_node(place)?;
                let DraftNode { id, position, .. } = draft.nodes[image as usize];
                draft.nodes[image as usize] = DraftNode { id, position, ..original };
                *images.entry(key).or_insert(image)
            }
        };
        wrapped.add(edge.id);
    }
    draft.repairs.extend(wrapped.sentence("edge", "let {} go through a side of the box"));
    Ok(())
}

/// How the nodes of a periodic draft are matched.
struct Matching {
    cell: UnitCell,
    reach: f64,
}

impl Matching {
    /// The periods by which a `position` lies beyond the box. The upper sides count as beyond.
    fn shift(&self, position: Vec3) -> [i64; 3] {
        let low = self.cell.corners[0];
        let extent = self.cell.extent();
        let along = |i: usize| ((position[i] - low[i] + self.reach) / extent[i]).floor() as i64;
        std::array::from_fn(|i| if self.cell.periodic[i] { along(i) } else { 0 })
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
        let was_cut_in =
            |node: &DraftNode| draft.lineage.added_nodes.iter().any(|&[first, last]| (first..=last).contains(&node.id));
        let is_complete = nearby::for_each_pair_at(draft, |position| self.inside(position), self.reach, &mut |pair| {
            let [a, b] = pair.map(|node| &draft.nodes[node as usize]);
            if self.shift(a.position) != self.shift(b.position) && !was_cut_in(a) && !was_cut_in(b) {
                sets.join(pair);
                pair.into_iter().for_each(|node| has_image[node as usize] = true);
            }
        })?;
        let too_small = || bad_setting("network.box", "is so small that hundreds of nodes coincide modulo it");
        is_complete.then_some((sets, has_image)).ok_or_else(too_small)
    }

    /// Warns of nodes on a periodic side that have no image.
    fn warn_of_lone_nodes(&self, draft: &mut DraftNetwork, has_image: &[bool]) {
        let mut lone = IdTally::default();
        for (node, _) in draft.nodes.iter().zip(has_image).filter(|(_, has_image)| !**has_image) {
            let from_corner = geometry::difference(self.inside(node.position), self.cell.corners[0]);
            if (0..3).any(|i| self.cell.periodic[i] && from_corner[i].abs() <= self.reach) {
                lone.add(node.id);
            }
        }
        let reach = self.reach;
        draft.warnings.extend(lone.sentence(
            "node",
            &format!("no partner within {reach:.0e} was found for {{}} on a periodic side; check network.box, or widen that with network.merge"),
        ));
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
            let mut ends = edge.nodes.map(|node| (sets.leader(node), self.shift(draft.nodes[node as usize].position)));
            ends.sort_unstable();
            let [(first, start), (second, end)] = ends;
            let across: [i64; 3] = std::array::from_fn(|i| end[i] - start[i]);
            let &mut (original, its_start) = originals.entry((first, second, across)).or_insert((index, start));
            // One in the very same place is a repeated edge, which is dealt with later.
            if its_start != start {
                copies.push(EdgeCopy { original, copy: index });
            }
        }
        copies
    }
}

/// Ties the nodes of a periodic draft. Of each set, the lowest id leads, and takes over the supports.
///
/// If the source `was_tied`, nodes whose images it has dropped get no warning.
pub fn tie(draft: &mut DraftNetwork, recipe: &Recipe, material: &Material, was_tied: bool) -> Result<()> {
    draft.ties.clear();
    let Some(cell) = draft.cell.filter(UnitCell::is_periodic) else { return Ok(()) };
    let share = if recipe.generate.is_some() { GENERATED_REACH } else { READ_REACH };
    let matching = Matching { cell, reach: recipe.merge.unwrap_or(0.).max(share * geometry::norm(cell.extent())) };
    let (mut sets, has_image) = matching.sets(draft)?;
    if !was_tied {
        matching.warn_of_lone_nodes(draft, &has_image);
    }
    // A source that was tied has only those copies that it was told to keep.
    if recipe.repeated_edges.map_or(!was_tied, |choice| choice == Repeats::Drop) {
        let copies = matching.copies(draft, &mut sets, &has_image);
        drop_copies(draft, material, &copies)?;
    }

    let mut is_used = vec![false; draft.nodes.len()];
    draft.edges.iter().flat_map(|edge| edge.nodes).for_each(|node| is_used[node as usize] = true);
    let tied = (0..draft.nodes.len()).filter(|&node| has_image[node]);
    let mut tied: Vec<_> =
        tied.map(|node| (sets.leader(node as u32), !is_used[node], draft.nodes[node].id, node)).collect();
    tied.sort_unstable();
    let mut survivors = HashMap::new();
    for set in tied.chunk_by(|a, b| a.0 == b.0) {
        let (.., leader_id, leader) = set[0];
        let support = set.iter().fold(0, |mask, &(.., node)| mask | draft.nodes[node].support);
        draft.nodes[leader].support = support;
        for &(_, is_unused, id, node) in &set[1..] {
            draft.nodes[node].support = 0;
            if is_unused {
                draft.nodes[leader].groups =
                    draft.groups.union(draft.nodes[leader].groups, draft.nodes[node].groups)?;
                draft.merged.push(MergedNode { id, survivor: leader_id })?;
                survivors.insert(id, leader_id);
            } else {
                draft.ties.push([id, leader_id]);
            }
        }
    }
    for merged in draft.merged.iter_mut() {
        merged.survivor = survivors.get(&merged.survivor).copied().unwrap_or(merged.survivor);
    }
    parts::drop_unused_nodes(draft).map(drop)
}
