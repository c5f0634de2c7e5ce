//! A positive quantity over two axes, in colours on a logarithmic scale.

use super::{Axis, Canvas, Clipping, ColorScale, PictureMedium};
use crate::error::Result;

/// The first column and the first row of the panel.
const CORNER: [usize; 2] = [88, 66];
/// The columns to the right of the panel, for the colour bar.
const BAR_ROOM: usize = 124;
/// The columns from the bar's left side to the picture's right side.
const BAR_INSET: usize = 100;
/// The rows below the panel, for its axis.
const AXIS_ROOM: usize = 62;

/// A value for each pixel of a panel, and the words around that.
pub struct ColorMap<'a> {
    pub title: String,
    pub subtitle: String,
    pub x_label: String,
    pub y_label: String,
    pub value_label: String,
    /// The x of the last column and the y of the top row. Both axes start at 0.
    pub ends: [f64; 2],
    /// The values of the darkest and of the brightest colour.
    pub range: [f64; 2],
    /// Column by column, each from the bottom up, for a panel of the [`panel_size`](Self::panel_size).
    pub values: &'a [f64],
}

impl ColorMap<'_> {
    /// The columns and the rows of the panel in a picture of this `width`.
    pub fn panel_size(width: usize) -> [usize; 2] {
        [width - CORNER[0] - BAR_ROOM, width * 5 / 9]
    }

    /// The most memory that drawing and encoding a picture of this `width` takes, beside its values.
    pub fn bytes(width: usize) -> u64 {
        10 * (width * width) as u64
    }

    pub fn draw(&self, medium: PictureMedium) -> Result<Canvas> {
        let width = medium.width;
        let [columns, rows] = Self::panel_size(width);
        let [left, top] = CORNER;
        let right = left + columns - 1;
        let bottom = top + rows - 1;
        let mut canvas = Canvas::new(medium, bottom + AXIS_ROOM);
        canvas.heading(&self.title, [left as f64, 22.], 20.)?;
        canvas.heading(&self.subtitle, [left as f64, 44.], 15.)?;

        let [darkest, brightest] = self.range;
        let value_axis = Axis::exactly_logarithmic(darkest, brightest, (rows / 55).max(4));
        let scale = ColorScale::new(1., false);
        canvas.paint(CORNER, [columns, rows], |column, row| {
            let value = self.values[column * rows + rows - 1 - row];
            (scale.color(value_axis.share(value).clamp(0., 1.) as f32), 1.)
        })?;
        let x_axis = Axis::linear(0., self.ends[0], (columns / 80).max(3));
        let y_axis = Axis::linear(0., self.ends[1], rows / 50);
        canvas.axes([CORNER, [right, bottom]], [(&x_axis, &self.x_label), (&y_axis, &self.y_label)], false)?;

        scale.bar_along(&value_axis, &mut canvas, width - BAR_INSET, [top, bottom], &self.value_label)?;
        let clipping = Clipping { above: self.values.iter().any(|&value| value > 1.001 * brightest), below: false };
        scale.mark_clipping(&mut canvas, width - BAR_INSET, [top, bottom], clipping);
        Ok(canvas)
    }
}
