//! Symmetric matrices of 6 × 6 blocks, on their way to a factor.

mod assembly;
pub mod block;
pub mod dense;
mod direction;
mod sparse;

pub use assembly::{assemble, without_fixed};
pub use block::Block;
pub use dense::Cholesky;
pub use direction::Direction;
pub use sparse::{BlockMatrix, Link};
