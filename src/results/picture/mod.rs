//! Drawing, with no knowledge of runs.

mod axis;
mod bitmap;
mod canvas;
pub mod chart;
mod color_map;
mod figure;
mod ink;
mod marks;
mod movie;
mod polar;
mod raster;
mod svg;

pub use axis::Axis;
pub use canvas::{Canvas, PictureMedium};
pub use color_map::ColorMap;
pub use figure::CURVES_HEADER;
use ink::{Anchor, TEXT_COLOR};
pub use ink::{Color, PictureFormat};
pub use movie::{Movie, Palette};
pub use raster::{Clipping, ColorScale, Raster, Stroke, Vertex};
