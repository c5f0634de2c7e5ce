//! Motions of any size. A *stride* takes a state to its balance under the next loads, at rest or in a time step, by Newton's method.
//!
//! A [`Mover`] holds the nodal values that are being tried. The state changes only when those are committed.

mod attached;
mod constraints;
mod course;
mod edges;
mod equilibrium;
mod kernel;
mod lagging;
mod masses;
mod mover;
mod newton;
mod springs;
mod start;
mod sums;
mod tangent;

pub use course::{Course, LoadLevel};
pub use edges::edge_errors;
pub use equilibrium::{Effort, Equilibration};
pub use lagging::FactorLag;
pub use mover::Mover;
pub use newton::Setback;
pub use start::{require_even_mass, take_small_state};
pub use sums::StrideSums;
