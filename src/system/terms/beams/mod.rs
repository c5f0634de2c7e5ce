//! The beams as a term: condensed to the nodes for a solve, and recovered after it.

mod balance;
mod chunk;
mod condense;
mod hinges;
mod imbalance;
mod many;
mod operator;
mod recovery;
mod term;
mod weights;

pub use hinges::hinges_in;
pub use many::EndStates;
pub use operator::CondensedBeams;
pub use term::Beams;
