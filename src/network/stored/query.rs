//! Finding nodes and edges in a stored network, and checking its chunks.

use std::collections::{HashMap, HashSet};

use super::Network;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::store::{Element, MappedArray};

/// The node that is nearest to some point.
#[derive(Debug, Clone, Copy)]
pub struct Nearest {
    pub distance: f64,
    pub id: i64,
    pub index: usize,
}

/// Visits every row of an array, with its index.
pub(in crate::network) fn scan<T: Element, const N: usize>(
    array: &MappedArray<T>,
    mut visit: impl FnMut(usize, [T; N]),
) -> Result<()> {
    for chunk in 0..array.chunks() {
        let values = array.read(chunk)?;
        for (index, &row) in array.rows_of(chunk).zip(values.rows()) {
            visit(index, row);
        }
    }
    Ok(())
}

impl Network {
    /// For each of these ids of nodes, the id of the node that it was joined to, or else itself.
    pub fn survivors(&self, ids: &[i64]) -> Result<HashMap<i64, i64>> {
        let mut survivors: HashMap<i64, i64> = ids.iter().map(|&id| (id, id)).collect();
        if let Some(merged) = &self.merged
            && !ids.is_empty()
        {
            scan(merged, |_, [id, survivor]| {
                if let Some(entry) = survivors.get_mut(&id) {
                    *entry = survivor;
                }
            })?;
        }
        Ok(survivors)
    }

    /// All ids that mean the nodes with these `ids`: their own, and those of the nodes that were joined with them.
    pub fn aliases(&self, ids: &[i64]) -> Result<HashSet<i64>> {
        let mut all: HashSet<i64> = self.survivors(ids)?.into_values().collect();
        if let Some(merged) = &self.merged
            && !ids.is_empty()
        {
            scan(merged, |_, [id, survivor]| {
                if all.contains(&survivor) {
                    all.insert(id);
                }
            })?;
        }
        Ok(all)
    }

    /// The round of cutting, from 1, that added the node with this id; 0 for a node of the input.
    pub fn round_of(&self, id: i64) -> usize {
        for (index, &[first, last]) in self.header.added_nodes.iter().enumerate() {
            if (first..=last).contains(&id) {
                return index + 1;
            }
        }
        0
    }

    /// The indices of the nodes with these input ids. The id of a merged node leads to the one that it was joined to.
    pub fn find_nodes(&self, ids: &[i64]) -> Result<Vec<Option<usize>>> {
        let survivors = self.survivors(ids)?;
        let mut indices: HashMap<i64, Option<usize>> = survivors.values().map(|&id| (id, None)).collect();
        if !ids.is_empty() {
            scan(&self.node_id, |index, [id]| {
                if let Some(entry) = indices.get_mut(&id) {
                    *entry = Some(index);
                }
            })?;
        }
        Ok(ids.iter().map(|id| indices[&survivors[id]]).collect())
    }

    /// For each of these ids of edges that the network has, the ids of its two nodes. An edge of the input counts whole.
    pub fn ends_of_edges(&self, ids: &[i64]) -> Result<HashMap<i64, [i64; 2]>> {
        let wanted: HashSet<i64> = ids.iter().copied().collect();
        let mut found = HashMap::new();
        if ids.is_empty() {
            return Ok(found);
        }
        for chunk in 0..self.sizes().chunks() {
            let may_hold_any = self.origins.is_some() || self.edge_id.read(chunk)?.iter().any(|id| wanted.contains(id));
            if !may_hold_any {
                continue;
            }
            let pieces = self.pieces(chunk)?;
            let wholes = self.wholes(chunk)?;
            // The whole comes second, and so replaces the piece that has its id.
            for edge in pieces.into_iter().chain(wholes) {
                if wanted.contains(&edge.id) {
                    found.insert(edge.id, edge.node_ids);
                }
            }
        }
        Ok(found)
    }

    /// The node nearest to each of these `points`; among equals, the one with the lowest id.
    pub fn nearest_nodes(&self, points: &[Vec3]) -> Result<Vec<Nearest>> {
        /// Nodes in spatial order lie close together, so a run of this many is passed over by the box around it.
        const RUN: usize = 256;
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let mut best = vec![Nearest { distance: f64::INFINITY, id: i64::MAX, index: 0 }; points.len()];
        for block in 0..self.position.chunks() {
            let positions = self.position.read(block)?;
            let ids = self.node_id.read(block)?;
            let first_node = self.position.rows_of(block).start;
            for (run, places) in positions.rows::<3>().chunks(RUN).enumerate() {
                let around_run = geometry::bounds(places.iter().copied());
                for (best, &point) in best.iter_mut().zip(points) {
                    if distance_to_box(point, around_run) > best.distance {
                        continue;
                    }
                    for (row, &place) in (run * RUN..).zip(places) {
                        let distance = geometry::distance(place, point);
                        let id = ids[row];
                        if (distance, id) < (best.distance, best.id) {
                            *best = Nearest { distance, id, index: first_node + row };
                        }
                    }
                }
            }
        }
        Ok(best)
    }

    /// Reads every chunk, and returns an error for each one that is missing, truncated or altered.
    pub fn verify(&self) -> Vec<Error> {
        let mut damage = Vec::new();
        note_damage(Some(&self.node_id), &mut damage);
        note_damage(Some(&self.edge_id), &mut damage);
        note_damage(self.merged.as_ref(), &mut damage);
        note_damage(Some(&self.position), &mut damage);
        note_damage(Some(&self.normal), &mut damage);
        note_damage(Some(&self.stiffness), &mut damage);
        note_damage(Some(&self.inertia), &mut damage);
        note_damage(self.coupling.as_ref(), &mut damage);
        note_damage(self.taper.as_ref(), &mut damage);
        note_damage(self.section_moduli.as_ref(), &mut damage);
        note_damage(self.torsion_modulus.as_ref(), &mut damage);
        note_damage(self.free_strains.as_ref(), &mut damage);
        note_damage(Some(&self.part), &mut damage);
        note_damage(Some(&self.edge_nodes), &mut damage);
        note_damage(self.node_group.as_ref(), &mut damage);
        note_damage(self.edge_group.as_ref(), &mut damage);
        note_damage(self.ties.as_ref(), &mut damage);
        note_damage(self.support.as_ref(), &mut damage);
        note_damage(self.lacking.as_ref(), &mut damage);
        for (_, array) in &self.described {
            note_damage(Some(array), &mut damage);
        }
        if let Some(origins) = &self.origins {
            note_damage(Some(&origins.ids), &mut damage);
            note_damage(Some(&origins.positions), &mut damage);
            note_damage(Some(&origins.groups), &mut damage);
        }
        damage
    }
}

/// The distance from a `point` to the nearest point of the box between two corners.
fn distance_to_box(point: Vec3, [low, high]: [Vec3; 2]) -> f64 {
    let nearest = std::array::from_fn(|axis| point[axis].clamp(low[axis], high[axis]));
    geometry::distance(nearest, point)
}

/// Adds to `damage` an error for each chunk of an `array` that cannot be read, if the store has that array.
fn note_damage<T: Element>(array: Option<&MappedArray<T>>, damage: &mut Vec<Error>) {
    let Some(array) = array else { return };
    for chunk in 0..array.chunks() {
        if let Err(error) = array.read(chunk) {
            damage.push(error);
        }
    }
}
