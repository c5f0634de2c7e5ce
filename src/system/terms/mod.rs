//! The terms whose sum is the operator.

mod beams;
mod change;
mod grounded;
mod nodal;
mod pairs;
mod sum;

pub use beams::{CondensedBeams, hinges_in};
pub use change::{Change, ChangeSums, NextChange};
pub use nodal::NodalProduct;
pub use sum::Terms;
