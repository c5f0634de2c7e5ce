//! A picture that is being drawn, as pixels or as shapes.

use super::bitmap::Bitmap;
use super::svg::Drawing;
use super::{Anchor, Axis, Color, PictureFormat};
use crate::error::Result;

const AXIS_COLOR: Color = [110; 3];
const GRID_COLOR: Color = [230; 3];
const TICK_LENGTH: f64 = 5.;
const TICK_TEXT: f64 = 15.;
const AXIS_TEXT: f64 = 17.;

/// What a picture is to be drawn on.
#[derive(Debug, Clone, Copy)]
pub struct PictureMedium {
    /// In pixels.
    pub width: usize,
    pub format: PictureFormat,
}

impl PictureMedium {
    pub const fn png(width: usize) -> Self {
        Self { width, format: PictureFormat::Png }
    }
}

#[derive(Clone)]
enum Surface {
    Pixels(Bitmap),
    Shapes(Drawing),
}

/// A picture in memory. Coordinates are pixels from the middle of the top left one.
#[derive(Clone)]
pub struct Canvas {
    pub width: usize,
    pub height: usize,
    surface: Surface,
}

impl Canvas {
    /// A white picture.
    pub fn new(PictureMedium { width, format }: PictureMedium, height: usize) -> Self {
        let surface = match format {
            PictureFormat::Png => Surface::Pixels(Bitmap::new([width, height])),
            PictureFormat::Svg => Surface::Shapes(Drawing::default()),
        };
        Self { width, height, surface }
    }

    /// This picture with another on the same medium beneath it.
    pub fn above(mut self, lower: Self) -> Self {
        if self.height == 0 {
            return lower;
        }
        match (&mut self.surface, lower.surface) {
            (Surface::Pixels(upper), Surface::Pixels(lower)) => upper.append(lower),
            (Surface::Shapes(upper), Surface::Shapes(lower)) => upper.append(&lower, self.height),
            _ => unreachable!("the parts of a picture have one format"),
        }
        Self { height: self.height + lower.height, ..self }
    }

    /// Its pixels row by row, of which a picture of shapes has none.
    pub fn pixels(&self) -> &[Color] {
        match &self.surface {
            Surface::Pixels(bitmap) => &bitmap.pixels,
            Surface::Shapes(_) => &[],
        }
    }

    /// The width of a text in pixels.
    pub fn text_width(text: &str, size: f64) -> f64 {
        Bitmap::text_width(text, size)
    }

    /// Writes from `at` to the right.
    pub fn text(&mut self, text: &str, at: [f64; 2], size: f64) -> Result<()> {
        self.write(text, at, size, Anchor::Start)
    }

    /// Writes centred on `at`.
    pub fn centered_text(&mut self, text: &str, at: [f64; 2], size: f64) -> Result<()> {
        self.write(text, at, size, Anchor::Middle)
    }

    /// Writes upwards, centred on `at`.
    pub fn upright_text(&mut self, text: &str, at: [f64; 2], size: f64) -> Result<()> {
        self.write(text, at, size, Anchor::Upright)
    }

    /// Writes a line above a panel, from `at` to the right. One that is too long starts farther left, and shrinks.
    pub fn heading(&mut self, text: &str, [column, row]: [f64; 2], size: f64) -> Result<()> {
        const MARGIN: f64 = 8.;
        let length = Self::text_width(text, size);
        let right = self.width as f64 - MARGIN;
        let left = (right - length).clamp(MARGIN, column);
        self.text(text, [left, row], size * ((right - left) / length).min(1.))
    }

    fn write(&mut self, text: &str, at: [f64; 2], size: f64, anchor: Anchor) -> Result<()> {
        // Neither the font nor XML has a place for these.
        let text = text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
        match &mut self.surface {
            Surface::Pixels(bitmap) => bitmap.write(&text, at, size, anchor)?,
            Surface::Shapes(drawing) => drawing.write(&text, at, size, anchor),
        }
        Ok(())
    }

    /// Draws two named axes along the left and the bottom of the box between these corners.
    pub fn axes(&mut self, corners: [[usize; 2]; 2], axes: [(&Axis, &str); 2], has_grid: bool) -> Result<()> {
        let [[left, top], [right, bottom]] = corners.map(|corner| corner.map(|pixels| pixels as f64));
        let [(x_axis, x_name), (y_axis, y_name)] = axes;
        // The lines of the axes lie just outside the box.
        let [axis_column, axis_row] = [left - 1., bottom + 1.];
        for &tick in x_axis.ticks() {
            let column = (left + x_axis.share(tick) * (right - left)).round();
            if has_grid {
                self.line([column, top], [column, bottom], 1., GRID_COLOR);
            }
            self.line([column, axis_row], [column, axis_row + TICK_LENGTH], 1., AXIS_COLOR);
            self.centered_text(&x_axis.label(tick), [column, axis_row + 16.], TICK_TEXT)?;
        }
        for &tick in y_axis.ticks() {
            let row = (bottom - y_axis.share(tick) * (bottom - top)).round();
            if has_grid {
                self.line([left, row], [right, row], 1., GRID_COLOR);
            }
            self.line([axis_column - TICK_LENGTH, row], [axis_column, row], 1., AXIS_COLOR);
            self.write(&y_axis.label(tick), [axis_column - 9., row], TICK_TEXT, Anchor::End)?;
        }
        self.polyline(&[[axis_column, top], [axis_column, axis_row], [right, axis_row]], 1., AXIS_COLOR);
        self.centered_text(&x_axis.title(x_name), [0.5 * (left + right), bottom + 43.], AXIS_TEXT)?;
        self.upright_text(&y_axis.title(y_name), [left - 70., 0.5 * (top + bottom)], AXIS_TEXT)
    }

    /// Draws a line with round ends, so one of no length is a dot.
    pub fn line(&mut self, from: [f64; 2], to: [f64; 2], thickness: f64, color: Color) {
        self.polyline(&[from, to], thickness, color);
    }

    /// Draws a line from each of the `points` to the next.
    pub fn polyline(&mut self, points: &[[f64; 2]], thickness: f64, color: Color) {
        match &mut self.surface {
            Surface::Pixels(bitmap) => bitmap.polyline(points, thickness, color),
            Surface::Shapes(drawing) => drawing.polyline(points, thickness, color),
        }
    }

    /// Draws a filled circle.
    pub fn dot(&mut self, at: [f64; 2], diameter: f64, color: Color) {
        match &mut self.surface {
            Surface::Pixels(bitmap) => bitmap.polyline(&[at, at], diameter, color),
            Surface::Shapes(drawing) => drawing.dot(at, diameter, color),
        }
    }

    /// Fills a box of this `size`, whose first pixel is at `corner`.
    pub fn fill(&mut self, corner: [usize; 2], size: [usize; 2], color: Color) {
        match &mut self.surface {
            Surface::Pixels(bitmap) => bitmap.paint(corner, size, |_, _| (color, 1.)),
            Surface::Shapes(drawing) => drawing.fill(corner, size, color),
        }
    }

    /// Paints a box of this `size`, whose first pixel is at `corner`. `pixel` gives the colour in a column and a row of the
    /// box, and the share of the pixel that it covers.
    pub fn paint(
        &mut self,
        corner: [usize; 2],
        size: [usize; 2],
        pixel: impl Fn(usize, usize) -> (Color, f32),
    ) -> Result<()> {
        match &mut self.surface {
            Surface::Pixels(bitmap) => bitmap.paint(corner, size, pixel),
            Surface::Shapes(drawing) => drawing.paint(corner, size, &pixel)?,
        }
        Ok(())
    }

    /// The picture as a file that names beamwave as its maker.
    pub fn file(&self) -> Result<Vec<u8>> {
        match &self.surface {
            Surface::Pixels(bitmap) => bitmap.png(),
            Surface::Shapes(drawing) => Ok(drawing.svg([self.width, self.height]).into_bytes()),
        }
    }
}
