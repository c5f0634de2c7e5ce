//! Zarr arrays, mapped chunks, atomic commits and the memory budget.

mod buffer;
pub mod files;
pub mod group;
mod mapped;
pub mod memory;
pub mod output;

pub use buffer::Buffer;
pub use mapped::{Chunk, ChunkMut, Element, MappedArray};
