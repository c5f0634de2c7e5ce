//! A prepared network, as `network.zarr` holds it.

mod cell;
mod edges;
mod fittings;
mod header;
mod members;
mod network;
mod periods;
pub mod query;
mod sides;
mod sizes;
mod whole_edge;

pub use cell::{Tie, UnitCell, leader_of};
pub use edges::Sections;
pub use fittings::{FileFittings, FileMass, FileRelease, FileSpring};
pub use header::{CROPPED, Lacks, NetworkHeader, REVISION, SCALED};
pub use members::GroupDirectory;
pub use network::{Network, RowChunks};
pub use periods::Periods;
pub use sides::{Sides, part_across};
pub use sizes::{Outline, Sizes};
pub use whole_edge::WholeEdge;
