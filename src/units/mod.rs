//! Units: those of a model, and those in which people would say its results.

mod spoken;
mod system;

pub use system::{Dimension, Units, symbol_of_time};
