//! The memory and the disk that a network of some size needs.

use super::records::{DraftEdge, DraftNode};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::stored::WholeEdge;
use crate::store::memory::{Budget, MIB};

/// Chunks on their way to disk, and the readers' buffers.
const BUFFERS: u64 = 16 * MIB;
/// What a row of a chunk takes on that way, at most.
pub const CHUNK_ROW_BYTES: u64 = 800;
/// The least memory for properties, which keeps the passes over a scratch file few.
const LEAST_ROWS: u64 = 4 * MIB;
/// The most that properties get beyond that. More would save passes only for the very largest networks.
const MOST_SPARE_ROWS: u64 = 4096 * MIB;
/// What a stage holds for each node beside its record, at most: keys, parents or cuts.
const NODE_WORK_BYTES: u64 = 24;
/// What the search for beams that touch holds for each edge: its radii, its place in a tree of boxes, and those at its nodes.
pub const CONTACT_SEARCH_BYTES: u64 = 64;

/// What the store takes for a node, for an edge, and on top of that for a coupled or tapered section.
const STORED_NODE_BYTES: u64 = 36;
const STORED_EDGE_BYTES: u64 = 176;
pub const STORED_GENERAL_BYTES: u64 = 104;

/// Counts that are within the limit.
#[derive(Debug, Clone, Copy)]
pub struct GraphSize {
    pub nodes: u64,
    pub edges: u64,
}

/// The least memory in which a network of this size can be prepared, without the process's baseline.
pub fn least_memory(nodes: u64, edges: u64) -> u64 {
    let node_bytes = size_of::<DraftNode>() as u64 + NODE_WORK_BYTES;
    nodes * node_bytes + edges * size_of::<DraftEdge>() as u64 + BUFFERS + LEAST_ROWS
}

/// The memory for properties, when the rest takes `least`.
pub fn row_allowance(budget: Budget, least: u64) -> u64 {
    LEAST_ROWS + (budget.spare(least) / 2).min(MOST_SPARE_ROWS)
}

/// The bytes of a store with ordinary sections.
pub fn store_bytes(nodes: u64, edges: u64, has_pieces: bool) -> u64 {
    let origin_bytes = u64::from(has_pieces) * size_of::<WholeEdge>() as u64;
    STORED_NODE_BYTES * nodes + (STORED_EDGE_BYTES + origin_bytes) * edges
}

/// Refuses counts beyond the limit. They are doubles, so that a product of claimed sizes cannot overflow.
pub fn require_counts(what: &str, nodes: f64, edges: f64) -> Result<GraphSize> {
    if nodes.max(edges) <= limits::COUNT as f64 && !(nodes + edges).is_nan() {
        return Ok(GraphSize { nodes: nodes as u64, edges: edges as u64 });
    }
    Err(Error::input(format!(
        "{what} would have {nodes:.3e} nodes and {edges:.3e} edges, and the limit is {:.0e} of each",
        limits::COUNT as f64
    )))
}
