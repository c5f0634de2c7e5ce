//! The nodal systems, and their solves.

mod group;
mod system;
mod tied;

pub use group::SolveGroup;
pub use system::NodalSystems;
