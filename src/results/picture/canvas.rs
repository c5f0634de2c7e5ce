//! Pixels, with text, axes and smooth lines.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Axis;
use crate::error::{Error, Result};
use crate::store::output::SIGNATURE;

/// Red, green and blue.
pub type Color = [u8; 3];

const INK: RGBColor = RGBColor(40, 40, 40);

/// A picture in memory. Coordinates are pixels from the top left corner.
#[derive(Clone)]
pub struct Canvas {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Color>,
}

/// The embedded font, at a size in pixels.
fn font(size: f64) -> TextStyle<'static> {
    static EMBED: Once = Once::new();
    // A font that failed to load shows as an error when text is drawn.
    EMBED.call_once(|| {
        let _ = plotters::style::register_font("beamwave", FontStyle::Normal, dejavu::sans::regular());
    });
    ("beamwave", size).into_font().color(&INK)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot draw: {cause}"))
}

impl Canvas {
    /// A white picture.
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![[255; 3]; width * height] }
    }

    /// This picture with another of the same width beneath it.
    pub fn above(mut self, lower: Self) -> Self {
        if self.pixels.is_empty() {
            return lower;
        }
        self.pixels.extend(lower.pixels);
        Self { height: self.height + lower.height, ..self }
    }

    /// The pixels as plotters draws on them.
    fn area(&mut self) -> DrawingArea<BitMapBackend<'_>, Shift> {
        let size = (self.width as u32, self.height as u32);
        BitMapBackend::with_buffer(self.pixels.as_flattened_mut(), size).into_drawing_area()
    }

    /// The width of a text in pixels.
    pub fn text_width(text: &str, size: f64) -> f64 {
        let Ok((width, _)) = font(size).font.box_size(text) else { return 0. };
        f64::from(width)
    }

    /// Writes from `at` to the right.
    pub fn text(&mut self, text: &str, at: [f64; 2], size: f64) -> Result<()> {
        self.write(text, at, font(size).pos(Pos::new(HPos::Left, VPos::Center)))
    }

    /// Writes centred on `at`.
    pub fn centered_text(&mut self, text: &str, at: [f64; 2], size: f64) -> Result<()> {
        self.write(text, at, font(size).pos(Pos::new(HPos::Center, VPos::Center)))
    }

    /// Writes upwards, centred on `at`.
    pub fn upright_text(&mut self, text: &str, at: [f64; 2], size: f64) -> Result<()> {
        let turned = font(size).transform(FontTransform::Rotate270);
        self.write(text, at, turned.pos(Pos::new(HPos::Center, VPos::Center)))
    }

    fn write(&mut self, text: &str, at: [f64; 2], style: TextStyle) -> Result<()> {
        self.area().draw_text(text, &style, (at[0] as i32, at[1] as i32)).map_err(failed)
    }

    /// Draws two named axes along the left and the bottom of the box between these corners.
    pub fn axes(&mut self, corners: [[usize; 2]; 2], axes: [(&Axis, &str); 2], has_grid: bool) -> Result<()> {
        const Y_LABEL_ROOM: usize = 76;
        const X_LABEL_ROOM: usize = 52;
        let [[left, top], [right, bottom]] = corners;
        let [(x_axis, x_name), (y_axis, y_name)] = axes;
        let width = right - left + 1 + Y_LABEL_ROOM;
        let height = bottom - top + 1 + X_LABEL_ROOM;
        let corner = ((left - Y_LABEL_ROOM) as u32, top as u32);
        let area = self.area().shrink(corner, (width as u32, height as u32));
        let mut chart = ChartBuilder::on(&area)
            .y_label_area_size(Y_LABEL_ROOM as u32)
            .x_label_area_size(X_LABEL_ROOM as u32)
            .build_cartesian_2d(x_axis.clone(), y_axis.clone())
            .map_err(failed)?;
        let mut mesh = chart.configure_mesh();
        if !has_grid {
            mesh.disable_mesh();
        }
        mesh.bold_line_style(RGBColor(230, 230, 230))
            .axis_style(RGBColor(110, 110, 110))
            .label_style(font(15.))
            .axis_desc_style(font(17.))
            .x_desc(x_axis.title(x_name))
            .y_desc(y_axis.title(y_name))
            .draw()
            .map_err(failed)
    }

    /// Draws a line with round ends, so one of no length is a dot.
    pub fn line(&mut self, from: [f64; 2], to: [f64; 2], thickness: f64, color: Color) {
        let width = self.width;
        let pixels = &mut self.pixels;
        Self::trace([width, self.height], from, to, thickness, |pixel, cover, _| {
            let blend = |old: u8, new: u8| (f64::from(old) + cover * (f64::from(new) - f64::from(old))).round() as u8;
            pixels[pixel] = std::array::from_fn(|c| blend(pixels[pixel][c], color[c]));
        });
    }

    /// Draws a line from each of the `points` to the next.
    pub fn polyline(&mut self, points: &[[f64; 2]], thickness: f64, color: Color) {
        for pair in points.windows(2) {
            self.line(pair[0], pair[1], thickness, color);
        }
    }

    /// Draws a filled circle.
    pub fn dot(&mut self, at: [f64; 2], diameter: f64, color: Color) {
        self.line(at, at, diameter, color);
    }

    /// Visits the pixels that a line touches in a picture of this size: with the pixel's index, the share of it that
    /// is covered, and how far along the line it lies, from 0 to 1.
    pub fn trace(
        size: [usize; 2],
        from: [f64; 2],
        to: [f64; 2],
        thickness: f64,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let along = [to[0] - from[0], to[1] - from[1]];
        let inverse_length_squared = 1. / (along[0] * along[0] + along[1] * along[1]).max(1e-12);
        // A pixel is touched up to this distance from the line's middle.
        let reach = 0.5 * thickness + 0.5;
        // The pixels within that reach of the stretch between two coordinates, among so many in all.
        let span = |a: f64, b: f64, count: usize| {
            let first = (a.min(b) - reach + 1.).max(0.) as usize;
            let end = (a.max(b) + reach + 1.).max(0.) as usize;
            first..end.min(count)
        };
        // The line's column at so many rows below its start.
        let column_at = |y: f64| from[0] + along[0] * (y / along[1]).clamp(0., 1.);
        let crosses_rows = along[1].abs() > 1.;
        for row in span(from[1], to[1], size[1]) {
            let y = row as f64 - from[1];
            let columns = if crosses_rows {
                span(column_at(y - reach), column_at(y + reach), size[0])
            } else {
                span(from[0], to[0], size[0])
            };
            for column in columns {
                let x = column as f64 - from[0];
                let share = ((x * along[0] + y * along[1]) * inverse_length_squared).clamp(0., 1.);
                let distance = ((x - share * along[0]).powi(2) + (y - share * along[1]).powi(2)).sqrt();
                let cover = reach - distance;
                if cover > 0. {
                    visit(row * size[0] + column, cover.min(1.), share);
                }
            }
        }
    }

    /// The picture as a PNG file that names beamwave as its maker.
    pub fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        encoder.set_filter(png::Filter::Sub);
        encoder.add_text_chunk("Software".into(), SIGNATURE.into()).map_err(failed)?;
        let mut writer = encoder.write_header().map_err(failed)?;
        writer.write_image_data(self.pixels.as_flattened()).map_err(failed)?;
        writer.finish().map_err(failed)?;
        Ok(bytes)
    }
}
