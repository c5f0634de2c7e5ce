//! The sweep of edge chunks through a kernel, and the part of the network that one process sweeps.

mod batches;
mod halo;
mod node_map;
mod patch;
mod region;
mod share;
mod sweep;

pub use batches::{EdgeKernel, Edges, Lanes};
pub use halo::Halo;
pub use node_map::NodeMap;
pub use patch::{Patch, View};
pub use share::Share;
pub use sweep::{in_flight, sweep};
