//! Choosing the solver and what stays in memory, before any work is done.

mod choices;
mod cost;
mod factors;
mod levels;
mod needs;
mod planner;

pub use choices::Plan;
pub use needs::Resources;
pub use planner::{EarlierPlan, Planner};
