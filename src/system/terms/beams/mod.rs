//! The beams as a term: condensed to the nodes for a solve, and recovered after it.

mod balance;
mod chunk;
mod condense;
mod free;
mod hinges;
mod imbalance;
mod many;
mod operator;
mod recovery;
mod sway;
mod term;
mod weights;

pub use balance::ChunkInput;
pub use free::{ChunkStrain, free_row_count};
pub use hinges::hinges_in;
pub use many::EndStates;
pub use operator::CondensedBeams;
pub use sway::{ChunkSway, sway_rows};
pub use term::Beams;
