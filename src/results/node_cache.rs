//! Nodal values at the ends of edges, with only a few blocks of them in memory.

use std::collections::VecDeque;

use super::run::StoredRun;
use super::trajectory::Trajectory;
use crate::error::Result;
use crate::geometry::Vec3;

/// A cache of node blocks with rows of `N` values, which forgets the block that it has not used for longest.
pub struct NodeCache<const N: usize> {
    block_nodes: usize,
    capacity: usize,
    /// The most recently used first.
    blocks: VecDeque<CachedBlock>,
}

struct CachedBlock {
    block: usize,
    values: Vec<f64>,
}

impl<const N: usize> NodeCache<N> {
    /// An empty cache within the run's budget.
    pub fn new(run: &StoredRun) -> Self {
        let block_nodes = run.trajectory.sizes().block_nodes;
        let capacity = (run.cache_bytes() as usize / (8 * N * block_nodes)).max(1);
        Self { block_nodes, capacity, blocks: VecDeque::new() }
    }

    /// The rows at both ends of each edge. `load` gives all rows of a block.
    pub fn ends(
        &mut self,
        edges: &[[u32; 2]],
        load: &mut dyn FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<[[f64; N]; 2]>> {
        let nodes = edges.as_flattened();
        let mut needed = Vec::new();
        for block in nodes.iter().map(|&node| (node / self.block_nodes as u32) as usize) {
            if !needed.iter().rev().any(|&known| known == block) {
                needed.push(block);
            }
        }
        let mut ends = vec![[[0.; N]; 2]; edges.len()];
        for block in needed {
            let place = self.blocks.iter().position(|cached| cached.block == block);
            let cached = place.and_then(|place| self.blocks.remove(place));
            self.blocks.truncate(self.capacity - 1);
            let values = match cached {
                Some(cached) => cached.values,
                None => load(block)?,
            };
            let rows = values.as_chunks::<N>().0;
            let first = block * self.block_nodes;
            for (end, &node) in ends.as_flattened_mut().iter_mut().zip(nodes) {
                if let Some(row) = rows.get((node as usize).wrapping_sub(first)) {
                    *end = *row;
                }
            }
            self.blocks.push_front(CachedBlock { block, values });
        }
        Ok(ends)
    }
}

impl NodeCache<3> {
    /// The positions of both ends of each edge.
    pub fn end_positions(&mut self, edges: &[[u32; 2]], trajectory: &Trajectory) -> Result<Vec<[Vec3; 2]>> {
        self.ends(edges, &mut |block| Ok(trajectory.positions(block)?.into_flattened()))
    }
}
