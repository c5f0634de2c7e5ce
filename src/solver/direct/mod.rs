//! A complete sparse Cholesky factor, as a preconditioner of its own and for others to build on.
//!
//! It is supernodal and left-looking. What does not fit in memory is made in windows, and streamed from disk.

mod dissection;
mod factor;
mod factoring;
mod panel;
mod pattern;
mod supernode;
mod tasks;
mod values;
mod whole;

pub use dissection::Dissection;
pub use factor::CompleteFactor;
#[cfg(test)]
pub use factoring::FactorRoom;
pub use factoring::factor_completely;
pub use tasks::largest_task_bytes;
pub use whole::Direct;
