//! The stages of a run, in order: `admit` (with `prepare`), `simulate` and `post`. `check` foresees them.

pub mod admit;
pub mod advice;
pub mod check;
mod logs;
mod origin;
pub mod post;
pub mod prepare;
mod recorder;
mod refine;
mod signals;
pub mod simulate;
mod stresses;
mod tally;

pub use check::Outlook;
pub use prepare::{ScratchStore, WantedNetwork, scratch_network};
pub use tally::spelling;
