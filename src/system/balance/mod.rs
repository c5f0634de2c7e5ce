//! The second layer: finding what a state leaves out of balance, solving for that, and moving the state by the solution.

mod correction;
mod iteration;
mod loaded;
mod outcome;
mod reactions;
mod resultants;
mod strains;

pub use correction::{correct, correct_once, move_nodes};
pub use iteration::{find_balance, find_balance_at};
pub use loaded::LoadedChange;
pub use outcome::Outcome;
pub use reactions::{Reactions, reactions_to};
pub use strains::{add_free_strains, forces_of_free_strains};
