//! The stiffness of a network as a material.

mod constants;
mod driver;

pub use constants::{EffectiveStiffness, StiffnessKind};
pub use driver::Stiffness;
