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
        array.rows_of(chunk).zip(array.read(chunk)?.rows()).for_each(|(index, &row)| visit(index, row));
    }
    Ok(())
}

impl Network {
    /// For each of these ids, that of the node which it was joined to, or else itself.
    pub fn survivors(&self, ids: &[i64]) -> Result<HashMap<i64, i64>> {
        let mut survivors: HashMap<i64, i64> = ids.iter().map(|&id| (id, id)).collect();
        if let Some(merged) = &self.merged
            && !ids.is_empty()
        {
            scan(merged, |_, [id, survivor]| {
                survivors.entry(id).and_modify(|entry| *entry = survivor);
            })?;
        }
        Ok(survivors)
    }

    /// These ids, and all others that mean the same nodes.
    pub fn aliases(&self, ids: &[i64]) -> Result<HashSet<i64>> {
        let mut all: HashSet<i64> = self.survivors(ids)?.into_values().collect();
        if let Some(merged) = &self.merged
            && !ids.is_empty()
        {
            scan(merged, |_, [id, survivor]| all.extend(all.contains(&survivor).then_some(id)))?;
        }
        Ok(all)
    }

    /// The round of cutting, from 1, that added the node with this id; 0 for a node of the input.
    pub fn round_of(&self, id: i64) -> usize {
        self.header.added_nodes.iter().position(|&[first, last]| (first..=last).contains(&id)).map_or(0, |at| at + 1)
    }

    /// The indices of the nodes with these input ids. The id of a merged node leads to the one that it was joined to.
    pub fn find_nodes(&self, ids: &[i64]) -> Result<Vec<Option<usize>>> {
        let survivors = self.survivors(ids)?;
        let mut indices: HashMap<i64, Option<usize>> = survivors.values().map(|&id| (id, None)).collect();
        if !ids.is_empty() {
            scan(&self.node_id, |index, [id]| {
                indices.entry(id).and_modify(|entry| *entry = Some(index));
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
            if self.origins.is_some() || self.edge_id.read(chunk)?.iter().any(|id| wanted.contains(id)) {
                // The whole comes second, and so replaces the piece that has its id.
                for edge in self.pieces(chunk)?.into_iter().chain(self.wholes(chunk)?) {
                    found.extend(wanted.contains(&edge.id).then_some((edge.id, edge.node_ids)));
                }
            }
        }
        Ok(found)
    }

    /// The node nearest to each of these `points`; among equals, the one with the lowest id.
    pub fn nearest_nodes(&self, points: &[Vec3]) -> Result<Vec<Nearest>> {
        /// Nodes in spatial order lie close together, so a run of this many is passed over by the box around it.
        const RUN: usize = 256;
        let mut best = vec![Nearest { distance: f64::INFINITY, id: i64::MAX, index: 0 }; points.len()];
        for block in (0..self.position.chunks()).filter(|_| !points.is_empty()) {
            let positions = self.position.read(block)?;
            let ids = self.node_id.read(block)?;
            for (run, places) in positions.rows::<3>().chunks(RUN).enumerate() {
                let [low, high] = geometry::bounds(places.iter().copied());
                for (best, &point) in best.iter_mut().zip(points) {
                    if geometry::distance([0, 1, 2].map(|i| point[i].clamp(low[i], high[i])), point) > best.distance {
                        continue;
                    }
                    for (row, &place) in (run * RUN..).zip(places) {
                        let distance = geometry::distance(place, point);
                        let id = ids[row];
                        if (distance, id) < (best.distance, best.id) {
                            *best = Nearest { distance, id, index: self.position.rows_of(block).start + row };
                        }
                    }
                }
            }
        }
        Ok(best)
    }

    /// Reads every chunk, and returns an error for each one that is missing, truncated or altered.
    pub fn verify(&self) -> Vec<Error> {
        fn damage<'a, T: Element>(arrays: impl IntoIterator<Item = Option<&'a MappedArray<T>>>) -> Vec<Error> {
            let of = |array: &'a MappedArray<T>| (0..array.chunks()).filter_map(|chunk| array.read(chunk).err());
            arrays.into_iter().flatten().flat_map(of).collect()
        }
        let origins = self.origins.as_ref();
        [
            damage([Some(&self.node_id), Some(&self.edge_id), self.merged.as_ref()]),
            damage([&self.position, &self.normal, &self.stiffness, &self.inertia].map(Some)),
            damage([self.coupling.as_ref(), self.taper.as_ref()]),
            damage([self.section_moduli.as_ref(), self.torsion_modulus.as_ref()]),
            damage([Some(&self.part), Some(&self.edge_nodes), self.node_group.as_ref(), self.edge_group.as_ref()]),
            damage([self.ties.as_ref()]),
            damage([self.support.as_ref(), self.lacking.as_ref()]),
            damage([origins.map(|origins| &origins.ids)]),
            damage([origins.map(|origins| &origins.positions)]),
            damage([origins.map(|origins| &origins.groups)]),
        ]
        .concat()
    }
}
