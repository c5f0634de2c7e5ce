//! A network between its source and its store.

mod graph;
mod lineage;
mod needs;
mod records;
mod resizing;
mod rows;
mod tally;

pub use graph::DraftNetwork;
pub use lineage::Lineage;
pub use needs::{
    GraphSize, STORED_FREE_STRAIN_BYTES, STORED_GENERAL_BYTES, least_memory, require_counts, row_allowance, store_bytes,
};
pub use records::{CLAMPED, DraftEdge, DraftNode, MergedNode, NONE, sort_by_id, sort_by_nodes};
pub use resizing::ListedRadius;
pub use rows::PropertyRows;
pub use tally::IdTally;
