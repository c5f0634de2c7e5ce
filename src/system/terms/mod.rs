//! The terms whose sum is the operator.

mod beams;
mod change;
mod grounded;
mod pairs;
mod sum;
mod term;

pub use beams::{Beams, DENSE_ENTRIES, EdgeFittings, hinges_in, stored_rows};
pub use change::{NextStep, Step};
pub use sum::{SumOperator, Terms};
pub use term::{Balance, Weights};
