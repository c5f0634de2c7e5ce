//! Bounds on what a file or an option may ask for. All lie well above real use.

/// Bytes in a line of text.
pub const LINE_BYTES: usize = 1 << 20;
/// Columns in a table. A spreadsheet has no more.
pub const COLUMNS: usize = 1 << 14;
/// Nodes, and likewise edges. Indices are 32 bits wide.
pub const COUNT: u64 = 4_000_000_000;
/// The magnitude of an id. Larger integers do not survive tools that hold them as doubles.
pub const ID: i64 = 1 << 53;
/// Distinct combinations of groups.
pub const GROUP_SETS: usize = 1 << 20;
/// Groups that one node or edge belongs to.
pub const GROUPS_EACH: usize = 256;
/// A part of a ZIP archive may unpack to so many times its size.
pub const UNPACKED_RATIO: u64 = 250;
/// A part of a ZIP archive may unpack to so many bytes, however small it is.
pub const UNPACKED_BYTES: u64 = 64 << 20;
/// How deep includes, or the components of an object, are nested.
pub const NESTING: usize = 32;
/// Files that one input includes, counting each time.
pub const INCLUDES: usize = 10_000;
/// Node blocks, and likewise edge chunks.
pub const CHUNKS: usize = 1 << 20;
/// Rows in a chunk.
pub const CHUNK_ROWS: usize = 1 << 20;
