//! The first layer: solving a sum of the terms, condensed to the nodes, for given forces.

mod bloch;
mod factor;
mod group;
mod operator;
mod stability;
mod system;
mod tied;

pub use bloch::doubled_pairs;
pub use factor::Factor;
pub use group::SolveGroup;
pub use stability::{is_stable, set_random_forces};
pub use system::LinearSystem;
