//! Finding the nodes and the edges that lie whole periods apart, and the nodes that should have such a partner.

use std::collections::HashMap;

use super::copies::EdgeCopy;
use super::nearby;
use super::parts::DisjointSets;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftNetwork, DraftNode, IdTally, sort_by_id};
use crate::network::refusal::bad_setting;
use crate::network::stored::{Sides, UnitCell, part_across};

/// In a skew cell, nodes that miss each other by less than this share of the shortest edge were meant as partners.
const NEAR_MISS: f64 = 0.02;
/// Two shifts by whole periods have the same direction if the sine of their angle is below this.
const PARALLEL: f64 = 1e-9;

/// One copy of the cell, into which all nodes are shifted to be compared.
struct Window {
    /// The periods, with zero for a side that does not repeat.
    sides: Sides,
    corner: Vec3,
    /// A node that is below an upper side of a box by less than this counts as on it.
    margin: f64,
}

impl Window {
    /// The periods by which a `position` lies beyond the window. The upper sides count as beyond.
    fn shift(&self, position: Vec3) -> Vec3 {
        let from_corner = geometry::difference(position, self.corner).map(|part| part + self.margin);
        self.sides.fractions(from_corner).map(f64::floor)
    }

    /// The image of a `position` inside the window.
    fn inside(&self, position: Vec3) -> Vec3 {
        geometry::difference(position, self.sides.way(self.shift(position)))
    }
}

/// The nodes that are images of each other.
pub struct Partners {
    pub sets: DisjointSets,
    /// For each node, whether it has any image.
    pub has_image: Vec<bool>,
}

impl Partners {
    /// Makes a `pair` of nodes images of each other.
    pub fn join(&mut self, pair: [u32; 2]) {
        self.sets.join(pair);
        for node in pair {
            self.has_image[node as usize] = true;
        }
    }
}

/// How the nodes of a periodic draft are matched.
pub struct Matching {
    pub cell: UnitCell,
    /// Nodes are partners if a shift by whole periods brings them within this distance.
    pub reach: f64,
}

impl Matching {
    /// The number of the cell's sides that repeat.
    fn directions(&self) -> usize {
        self.cell.periodic.iter().filter(|&&repeats| repeats).count()
    }

    /// The only window of a cell that is a box.
    fn window_of_box(&self) -> Window {
        Window { sides: self.cell.periods().sides, corner: self.cell.corners[0], margin: self.reach }
    }

    /// The windows in which partners are looked for.
    ///
    /// A skew cell has no origin, so a side of any window may pass between two partners. It gets one window more than it
    /// has periods, evenly staggered. Each period parts a pair in at most one of them, so some window holds both.
    fn windows(&self) -> Vec<Window> {
        if !self.cell.is_skew() {
            return vec![self.window_of_box()];
        }
        let sides = self.cell.periods().sides;
        let count = self.directions() + 1;
        let mut windows = Vec::new();
        for number in 0..count {
            let corner = sides.way([number as f64 / count as f64; 3]);
            windows.push(Window { sides, corner, margin: 0. });
        }
        windows
    }

    /// Visits, at least once, each pair of nodes that a shift by whole periods brings within the distance `reach`. Nodes
    /// that cutting has added are passed over. Returns false, and stops early, if hundreds of nodes are that near.
    fn for_each_pair(&self, draft: &DraftNetwork, reach: f64, visit: &mut dyn FnMut([u32; 2])) -> Result<bool> {
        let was_cut_in = |node: &DraftNode| draft.lineage.has_added_node(node.id);
        for window in self.windows() {
            let place = |position| window.inside(position);
            let is_complete = nearby::for_each_pair_at(draft, place, reach, &mut |pair| {
                let [a, b] = pair.map(|node| &draft.nodes[node as usize]);
                let are_periods_apart = window.shift(a.position) != window.shift(b.position);
                if are_periods_apart && !was_cut_in(a) && !was_cut_in(b) {
                    visit(pair);
                }
            })?;
            if !is_complete {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Finds the nodes that are images of each other.
    pub fn partners(&self, draft: &DraftNetwork) -> Result<Partners> {
        let sets = DisjointSets::new(draft.nodes.len())?;
        let mut partners = Partners { sets, has_image: vec![false; draft.nodes.len()] };
        let is_complete = self.for_each_pair(draft, self.reach, &mut |pair| partners.join(pair))?;
        if !is_complete {
            return Err(bad_setting(self.cell.key(), "is so small that hundreds of nodes coincide modulo it"));
        }
        Ok(partners)
    }

    /// The warning for nodes that should have a partner, and have none.
    pub fn warning(&self, draft: &DraftNetwork, partners: &mut Partners) -> Result<Option<String>> {
        let lone = if self.cell.is_skew() {
            self.lone_in_skew_cell(draft, partners)?
        } else {
            self.lone_on_sides(draft, partners).sentence("node", "{} on a periodic side")
        };
        let Some(lone) = lone else { return Ok(None) };
        let reach = self.reach;
        let key = self.cell.key();
        Ok(Some(format!(
            "no partner within {reach:.0e} was found for {lone}; check {key}, or widen that with network.merge"
        )))
    }

    /// The nodes on a periodic side of a box that have no image.
    fn lone_on_sides(&self, draft: &DraftNetwork, partners: &Partners) -> IdTally {
        let window = self.window_of_box();
        let mut lone = IdTally::default();
        for (node, &has_image) in draft.nodes.iter().zip(&partners.has_image) {
            if has_image {
                continue;
            }
            let from_corner = geometry::difference(window.inside(node.position), window.corner);
            let is_on_side = (0..3).any(|axis| self.cell.periodic[axis] && from_corner[axis].abs() <= self.reach);
            if is_on_side {
                lone.add(node.id);
            }
        }
        lone
    }

    /// Words for the nodes that lack a partner in a skew cell, which has no sides to tell them by.
    fn lone_in_skew_cell(&self, draft: &DraftNetwork, partners: &mut Partners) -> Result<Option<String>> {
        let missed = self.near_misses(draft, partners)?;
        if let Some(words) = missed.sentence("node", "{} that nearly had one") {
            return Ok(Some(words));
        }
        let wanted = self.directions();
        Ok(match self.tied_directions(draft, partners) {
            0 => Some("any node".to_owned()),
            tied if tied < wanted => Some(format!("any node in {} of the {wanted} directions", wanted - tied)),
            _ => None,
        })
    }

    /// The nodes that come very near to the image of another, and yet are not its partner.
    fn near_misses(&self, draft: &DraftNetwork, partners: &mut Partners) -> Result<IdTally> {
        let mut shortest = f64::INFINITY;
        for edge in draft.edges.iter() {
            let [from, to] = draft.ends(edge);
            shortest = shortest.min(geometry::distance(from, to));
        }
        let near = NEAR_MISS * shortest.min(self.cell.size());
        let mut missed = IdTally::default();
        if near <= self.reach {
            return Ok(missed);
        }
        let mut has_missed = vec![false; draft.nodes.len()];
        // A search that stops early has still found enough for a warning.
        self.for_each_pair(draft, near, &mut |[a, b]| {
            if partners.sets.leader(a) != partners.sets.leader(b) {
                has_missed[a as usize] = true;
                has_missed[b as usize] = true;
            }
        })?;
        for (node, has_missed) in draft.nodes.iter().zip(has_missed) {
            if has_missed {
                missed.add(node.id);
            }
        }
        Ok(missed)
    }

    /// The number of independent directions in which partners lie from each other.
    fn tied_directions(&self, draft: &DraftNetwork, partners: &mut Partners) -> usize {
        let mut orthogonal = Vec::new();
        for node in 0..draft.nodes.len() {
            if !partners.has_image[node] {
                continue;
            }
            let shift = self.periods_from_leader(draft, partners, node as u32).map(|count| count as f64);
            let mut rest = shift;
            for &direction in &orthogonal {
                rest = part_across(rest, direction);
            }
            if geometry::norm(rest) > PARALLEL * geometry::norm(shift) {
                orthogonal.push(rest);
            }
        }
        orthogonal.len()
    }

    /// The periods along each side of the cell by which a `node` lies from the leader of its set.
    fn periods_from_leader(&self, draft: &DraftNetwork, partners: &mut Partners, node: u32) -> [i64; 3] {
        let leader = partners.sets.leader(node);
        let way = geometry::difference(draft.nodes[node as usize].position, draft.nodes[leader as usize].position);
        let fractions = self.cell.fractions(way);
        std::array::from_fn(|side| if self.cell.periodic[side] { fractions[side].round() as i64 } else { 0 })
    }

    /// The edges that another with a lower id repeats whole periods away.
    pub fn copies(&self, draft: &mut DraftNetwork, partners: &mut Partners) -> Vec<EdgeCopy> {
        sort_by_id(&mut draft.edges);
        let mut originals = HashMap::new();
        let mut copies = Vec::new();
        for (index, edge) in draft.edges.iter().enumerate() {
            if !edge.nodes.iter().all(|&node| partners.has_image[node as usize]) {
                continue;
            }
            // Copies join the same two sets of nodes, across the same number of periods.
            let mut ends = edge.nodes.map(|node| {
                let shift = self.periods_from_leader(draft, partners, node);
                (partners.sets.leader(node), shift)
            });
            ends.sort_unstable();
            let [(first_set, start), (second_set, end)] = ends;
            let across: [i64; 3] = std::array::from_fn(|i| end[i].saturating_sub(start[i]));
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
