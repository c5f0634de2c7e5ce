//! One step of a rule: the imbalance, the nodal solve, and the recovery.

mod conservation;
mod stepper;

pub use stepper::{Request, Stepper, finish, step_once};
