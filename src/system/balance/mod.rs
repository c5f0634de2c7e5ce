//! How well the nodes are in balance.

mod outcome;
mod reactions;

pub use outcome::{Outcome, Timing};
pub use reactions::{Equilibrium, NodalForces, Reactions, reactions_to, support_work};
