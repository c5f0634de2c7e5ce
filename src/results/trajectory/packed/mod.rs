//! A field as an archive keeps it: by the principal components of its histories. docs/archives.md has the format.

mod field;
mod integers;
mod parents;
mod tile;

pub use field::{PackedField, TilePlace, Tiling};
pub use parents::{ParentTree, spanning_offsets};
