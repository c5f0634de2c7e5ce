//! One edge: its basis, section, local solver and energy.

mod tau;

pub use tau::Tau;
