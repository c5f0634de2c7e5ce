//! Supports, loads, time stepping, statics, modes and checkpoints.

mod basis_vectors;
mod checkpoint;
mod context;
mod equilibrium;
mod field;
mod frames;
mod initial;
mod kernels;
mod line_loads;
pub mod model;
mod modes;
mod nodal_data;
mod operator;
mod placement;
mod plan;
mod projection;
mod remarks;
mod resolution;
mod rigid;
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
mod timing;

pub use checkpoint::{Checkpoint, StateSource};
pub use context::{Activity, Setup};
pub use field::Field;
pub use modes::Unresolved;
pub use nodal_data::COMPONENTS;
pub use placement::{precheck, supported_nodes};
pub use plan::{Plan, Resources};
pub use remarks::{Remarks, Selection};
pub use simulation::{Record, Simulation, Start};
