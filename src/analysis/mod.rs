//! Supports, loads, time stepping, statics, modes and checkpoints.

mod basis_vectors;
mod checkpoint;
mod context;
mod field;
mod frames;
mod initial;
mod kernels;
mod line_loads;
pub mod model;
mod modes;
mod nodal_data;
mod operator;
mod plan;
mod precheck;
mod projection;
mod rule;
mod select;
mod simulation;
mod stability;
mod state;
mod stepper;
pub mod study;
mod system;
#[cfg(test)]
mod tests;

pub use checkpoint::{Checkpoint, StateSource};
pub use context::{Activity, Setup};
pub use field::Field;
pub use plan::{Plan, Resources};
pub use precheck::{precheck, supported_nodes};
pub use simulation::{Record, Simulation, Start};
