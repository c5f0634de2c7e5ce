//! How large a network is, and how it is cut into chunks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A network has at least about so many blocks and chunks, to share among ranks and threads, within the bounds below.
const WANTED_BLOCKS: usize = 16;
const WANTED_CHUNKS: usize = 64;
/// Smaller blocks and chunks cost more to hand out than to work on, and larger ones take more memory while in use.
const LEAST_BLOCK_NODES: usize = 1024;
const MOST_BLOCK_NODES: usize = 65536;
const LEAST_CHUNK_EDGES: usize = 2048;
const MOST_CHUNK_EDGES: usize = 8192;
/// The edges in the widest SIMD batch.
const BATCH_EDGES: usize = 8;

/// How large a network is, and how it is cut into chunks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sizes {
    pub nodes: usize,
    pub edges: usize,
    /// Nodes in a block: the chunk of every nodal array, and the least that a rank owns.
    pub block_nodes: usize,
    /// Edges in a chunk, a multiple of the SIMD batch.
    pub chunk_edges: usize,
}

impl Sizes {
    /// Chunks large enough to hide the cost of handing them out, and numerous enough to share among threads and
    /// ranks. `chunk_size` overrides both lengths.
    pub fn new(nodes: usize, edges: usize, chunk_size: Option<usize>) -> Self {
        let usual_block = (nodes / WANTED_BLOCKS).clamp(LEAST_BLOCK_NODES, MOST_BLOCK_NODES);
        let largest_block = chunk_size.unwrap_or(usual_block).max(1);
        // Nodes are ordered by bisection, whose upper cuts are to fall between blocks.
        let blocks = nodes.div_ceil(largest_block).next_power_of_two();
        let block_nodes = nodes.div_ceil(blocks).max(1);

        let usual_chunk = (edges / WANTED_CHUNKS).next_power_of_two().clamp(LEAST_CHUNK_EDGES, MOST_CHUNK_EDGES);
        let wanted_chunk = chunk_size.unwrap_or(usual_chunk);
        let chunk_edges = wanted_chunk.min(edges).max(1).next_multiple_of(BATCH_EDGES);
        Self { nodes, edges, block_nodes, chunk_edges }
    }

    /// The number of node blocks.
    pub fn blocks(&self) -> usize {
        self.nodes.div_ceil(self.block_nodes)
    }

    /// The number of edge chunks.
    pub fn chunks(&self) -> usize {
        self.edges.div_ceil(self.chunk_edges)
    }

    /// The nodes of a block.
    pub fn nodes_of(&self, block: usize) -> Range<usize> {
        let start = (block * self.block_nodes).min(self.nodes);
        let end = ((block + 1) * self.block_nodes).min(self.nodes);
        start..end
    }

    /// The edges of a chunk.
    pub fn edges_of(&self, chunk: usize) -> Range<usize> {
        let start = chunk * self.chunk_edges;
        let end = ((chunk + 1) * self.chunk_edges).min(self.edges);
        start..end
    }
}

/// What the memory of a run depends on, as far as it is known.
#[derive(Debug, Clone, Copy)]
pub struct Outline {
    pub sizes: Sizes,
    /// Some edge has a coupled or tapered section.
    pub has_general: bool,
    /// The network has at least so many connected parts.
    pub parts: usize,
    pub ties: usize,
    /// The number of edges that are known to get a hinge of the model.
    pub hinged_edges: usize,
    pub bounds: Option<[[f64; 3]; 2]>,
}

impl Outline {
    /// The outline of a network that is not made yet.
    pub fn expected(sizes: Sizes, has_general: bool) -> Self {
        let parts = sizes.nodes.saturating_sub(sizes.edges).max(1);
        Self { sizes, has_general, parts, ties: 0, hinged_edges: 0, bounds: None }
    }
}
