//! The article's experiments, as tables and plots.

mod constants;
mod convergence;
mod manufactured;
mod preconditioner;
mod scratch;
mod table;

pub use convergence::convergence;
pub use preconditioner::{Variations, preconditioner};
#[cfg(feature = "internals")]
pub use scratch::with_simulation;
pub use table::StudyTable;
