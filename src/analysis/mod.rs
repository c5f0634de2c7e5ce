//! Supports, loads, time stepping, statics, modes and checkpoints.

mod field;

pub use field::Field;
