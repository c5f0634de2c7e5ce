//! The memory and the disk that a network of some size needs.

use super::records::{DraftEdge, DraftNode};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::stored::WholeEdge;
use crate::store::memory::{Budget, MIB};

/// The memory for chunks on their way to disk, and for the readers' buffers.
const BUFFERS: u64 = 16 * MIB;
/// The most that a row of a chunk takes on its way to disk.
pub const CHUNK_ROW_BYTES: u64 = 976;
/// The least memory for properties, which keeps the passes over a scratch file few.
const LEAST_ROWS: u64 = 4 * MIB;
/// The most that properties get beyond [`LEAST_ROWS`]. More would save passes only for the very largest networks.
const MOST_SPARE_ROWS: u64 = 4096 * MIB;
/// What a stage holds for each node beside its record, at most: keys, parents or cuts.
const NODE_WORK_BYTES: u64 = 24;
/// What the search for beams that touch holds for each edge: its radii, its place in a tree of boxes, and its
/// entries in the lists of the edges at each node.
pub const CONTACT_SEARCH_BYTES: u64 = 64;

/// What the store takes for a node.
const STORED_NODE_BYTES: u64 = 40;
/// What the store takes for an edge with an ordinary section, its groups, and its radius or its fibre.
const STORED_EDGE_BYTES: u64 = 188;
/// What the store takes more for each edge if any section is coupled or tapered.
pub const STORED_GENERAL_BYTES: u64 = 104;
/// What the store takes more for each edge if the file gives any free strain.
pub const STORED_FREE_STRAIN_BYTES: u64 = 32;

/// Counts of nodes and edges that are within [`limits::COUNT`].
#[derive(Debug, Clone, Copy)]
pub struct GraphSize {
    pub nodes: u64,
    pub edges: u64,
}

/// The least memory in which a network of this size can be prepared, without the process's baseline.
pub fn least_memory(nodes: u64, edges: u64) -> u64 {
    let node_bytes = size_of::<DraftNode>() as u64 + NODE_WORK_BYTES;
    let edge_bytes = size_of::<DraftEdge>() as u64;
    nodes * node_bytes + edges * edge_bytes + BUFFERS + LEAST_ROWS
}

/// The memory for properties, when the rest takes `least`.
pub fn row_allowance(budget: Budget, least: u64) -> u64 {
    let half_of_spare = budget.spare(least) / 2;
    LEAST_ROWS + half_of_spare.min(MOST_SPARE_ROWS)
}

/// The bytes of a store with ordinary sections.
pub fn store_bytes(nodes: u64, edges: u64, has_pieces: bool) -> u64 {
    let origin_bytes = if has_pieces { size_of::<WholeEdge>() as u64 } else { 0 };
    STORED_NODE_BYTES * nodes + (STORED_EDGE_BYTES + origin_bytes) * edges
}

/// Refuses counts beyond the limit. They are doubles, so that a product of claimed sizes cannot overflow.
pub fn require_counts(what: &str, nodes: f64, edges: f64) -> Result<GraphSize> {
    let limit = limits::COUNT as f64;
    let are_numbers = !(nodes + edges).is_nan();
    if are_numbers && nodes.max(edges) <= limit {
        return Ok(GraphSize { nodes: nodes as u64, edges: edges as u64 });
    }
    Err(Error::input(format!(
        "{what} would have {nodes:.3e} nodes and {edges:.3e} edges, and the limit is {limit:.0e} of each"
    )))
}
