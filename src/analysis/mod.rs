//! Supports, loads, time stepping, statics, modes and checkpoints.

mod field;
pub mod model;

pub use field::Field;
