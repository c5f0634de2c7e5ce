//! Drawing, with no knowledge of runs.

mod axis;
mod canvas;
pub mod chart;
mod figure;
mod movie;
mod polar;
mod raster;

pub use axis::Axis;
pub use canvas::{Canvas, Color};
pub use movie::{Movie, Palette};
pub use raster::{Clipping, ColorScale, Raster, Vertex};
