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
    /// The nodes of each, and the directions of its moment.
    pub on_nodes: Vec<(&'a [u32], Vec<Vec3>)>,
    /// Whether any is on edges.
    pub are_on_edges: bool,
    /// For each of the rank's chunks, nothing or for each edge the number of the first load that twists it.
    twisting: Vec<Vec<Option<u32>>>,
}

/// A load along edges that has a moment.
pub struct EdgeMoment<'a> {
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
                    let tangent = geometry::unit(geometry::difference(pieces[edge].ends[1], pieces[edge].ends[0]));
                    if moment.directions.iter().any(|&direction| geometry::dot(direction, tangent).abs() > TWISTING) {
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
        self.twisting.get(chunk)?.get(edge)?.map(|load| load as usize)
    }
}
