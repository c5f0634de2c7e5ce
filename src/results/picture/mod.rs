//! Drawing, with no knowledge of runs.

mod axis;
mod canvas;
pub mod chart;

pub use axis::{Axis, rounded};
pub use canvas::{Canvas, Color};
