//! Drawing, with no knowledge of runs.

mod axis;
mod canvas;
pub mod chart;
mod color_map;
mod figure;
mod marks;
mod movie;
mod polar;
mod raster;

pub use axis::Axis;
pub use canvas::{Canvas, Color};
pub use color_map::ColorMap;
pub use movie::{Movie, Palette};
pub use raster::{Clipping, ColorScale, Raster, Vertex};
