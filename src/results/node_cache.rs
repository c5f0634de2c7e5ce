//! Nodal values at the ends of edges, with only a few blocks of them in memory.

use std::collections::VecDeque;

use super::run::StoredRun;
use super::trajectory::Trajectory;
use crate::error::Result;
use crate::geometry::Vec3;

/// A cache of node blocks with rows of `N` values, which forgets the block that it has not used for longest.
pub struct NodeCache<const N: usize> {
    /// The nodes in a full block.
    block_nodes: usize,
    /// The most blocks that it holds.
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
        let block_bytes = size_of::<[f64; N]>() * block_nodes;
        let capacity = (run.cache_bytes() as usize / block_bytes).max(1);
        Self { block_nodes, capacity, blocks: VecDeque::new() }
    }

    /// The rows at both ends of each edge. `load` gives all rows of a block.
    pub fn ends(
        &mut self,
        edges: &[[u32; 2]],
        load: &mut dyn FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<[[f64; N]; 2]>> {
        let nodes = edges.as_flattened();
        let mut ends = vec![[[0.; N]; 2]; edges.len()];
        for block in self.blocks_of(nodes) {
            let cached = self.take(block);
            // The room is made before a block is loaded.
            self.blocks.truncate(self.capacity - 1);
            let values = match cached {
                Some(values) => values,
                None => load(block)?,
            };
            let rows = values.as_chunks::<N>().0;
            let first_node = block * self.block_nodes;
            for (end, &node) in ends.as_flattened_mut().iter_mut().zip(nodes) {
                // A node of an earlier block wraps round to beyond the rows.
                if let Some(row) = rows.get((node as usize).wrapping_sub(first_node)) {
                    *end = *row;
                }
            }
            self.blocks.push_front(CachedBlock { block, values });
        }
        Ok(ends)
    }

    /// The blocks that these `nodes` are in, each once.
    fn blocks_of(&self, nodes: &[u32]) -> Vec<usize> {
        let mut blocks = Vec::new();
        for &node in nodes {
            let block = (node / self.block_nodes as u32) as usize;
            // A node is most likely in the block that was found last.
            if !blocks.iter().rev().any(|&known| known == block) {
                blocks.push(block);
            }
        }
        blocks
    }

    /// Takes the values of a `block` out of the cache, if they are in it.
    fn take(&mut self, block: usize) -> Option<Vec<f64>> {
        let place = self.blocks.iter().position(|cached| cached.block == block)?;
        Some(self.blocks.remove(place)?.values)
    }
}

impl NodeCache<3> {
    /// The positions of both ends of each edge.
    pub fn end_positions(&mut self, edges: &[[u32; 2]], trajectory: &Trajectory) -> Result<Vec<[Vec3; 2]>> {
        self.ends(edges, &mut |block| Ok(trajectory.positions(block)?.into_flattened()))
    }
}
