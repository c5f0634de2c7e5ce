//! Drawing any figure that an analysis describes.

use super::Canvas;
use crate::analysis::findings::Figure;
use crate::error::Result;

impl Figure {
    /// Draws the figure at a width in pixels.
    pub fn draw(&self, width: usize) -> Result<Canvas> {
        match self {
            Self::Polar(chart) => chart.draw(width),
            Self::Charts(charts) => {
                let mut canvas = Canvas::new(width, 0);
                for chart in charts {
                    canvas = canvas.above(chart.draw(width)?);
                }
                Ok(canvas)
            }
        }
    }
}
