//! The stiffness of a network as a material.

mod constants;
mod driver;
mod findings;
mod relaxation;
mod summit;

pub use constants::StiffnessKind;
pub use driver::Stiffness;
pub use findings::{CONTENTS, effective_stiffness};
