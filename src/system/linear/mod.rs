//! The first layer: solving a sum of the terms, condensed to the nodes, for given forces.

mod factor;
mod group;
mod operator;
mod system;
mod tied;

pub use factor::Factor;
pub use group::SolveGroup;
pub use system::LinearSystem;
