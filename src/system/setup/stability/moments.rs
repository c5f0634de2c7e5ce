//! Where loads have moments. A rotation that they do work on must not be held.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::EdgeMarks;
use crate::stream::Partition;

/// A moment twists an edge if more than this share of it lies along the edge.
const TWISTING: f64 = 1e-9;

/// The loads that have a moment.
#[derive(Default)]
pub struct Moments<'a> {
    /// For each such load on nodes: the nodes, and the directions of its moment.
    pub on_nodes: Vec<(&'a [u32], Vec<Vec3>)>,
    /// Whether any such load is on edges.
    pub are_on_edges: bool,
    /// For each edge of each of the rank's chunks, the number of the first load that twists it. A chunk without a
    /// moment has an empty list.
    twisting: Vec<Vec<Option<u32>>>,
}

/// A load along edges that has a moment.
pub struct EdgeMoment<'a> {
    /// The load's number.
    pub load: usize,
    pub marks: &'a EdgeMarks,
    pub directions: Vec<Vec3>,
}

impl Moments<'_> {
    /// Finds the edges that these `moments` twist, which matters only beside hinges.
    pub fn find_twisted(&mut self, partition: &Partition, moments: &[EdgeMoment]) -> Result<()> {
        for chunk in partition.chunks.clone() {
            let is_loaded = moments.iter().any(|moment| moment.marks.touches(chunk));
            let pieces = if is_loaded { partition.network.pieces(chunk)? } else { Vec::new() };
            let mut twisting = vec![None; pieces.len()];
            for moment in moments {
                for edge in moment.marks.edges_in(chunk) {
                    let [from, to] = pieces[edge].ends;
                    let tangent = geometry::unit(geometry::difference(to, from));
                    let twists = |&direction: &Vec3| geometry::dot(direction, tangent).abs() > TWISTING;
                    if moment.directions.iter().any(twists) {
                        twisting[edge].get_or_insert(moment.load as u32);
                    }
                }
            }
            self.twisting.push(twisting);
        }
        Ok(())
    }

    /// The number of a load that twists an `edge` of a `chunk`, which counts from the rank's first.
    pub fn twisting(&self, chunk: usize, edge: usize) -> Option<usize> {
        let of_chunk = self.twisting.get(chunk)?;
        let first_load = of_chunk.get(edge)?;
        first_load.map(|load| load as usize)
    }
}
