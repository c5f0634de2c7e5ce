//! A complete sparse Cholesky factor, as a preconditioner of its own and for others to build on.

mod dissection;
mod factor;
mod panel;
mod supernodes;
mod tasks;
mod whole;

pub use dissection::Dissection;
pub use factor::{Threads, factor_completely};
pub use supernodes::CompleteFactor;
pub use whole::Direct;
