//! Zarr arrays, mapped chunks, atomic commits and the memory budget.

pub mod archive;
mod buffer;
pub mod digest;
pub mod disk;
pub mod files;
pub mod group;
pub mod lock;
mod mapped;
pub mod memory;
pub mod output;
mod read_ahead;
mod spill;
mod system;
pub mod table;

pub use buffer::Buffer;
pub use mapped::{Chunk, ChunkMut, Element, MappedArray};
pub use spill::{Extent, SpillFile};
