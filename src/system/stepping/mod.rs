//! The third layer: steps in time.

mod conservation;
mod settling;
mod stepper;

pub use settling::{Creep, settle};
pub use stepper::Stepper;
