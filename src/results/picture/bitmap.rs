//! Pixels, with text and smooth lines, and PNG files.

use std::sync::Once;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Anchor, Color, TEXT_COLOR};
use crate::error::{Error, Result};
use crate::store::output::SIGNATURE;

/// The colour of each pixel of a picture.
#[derive(Clone)]
pub struct Bitmap {
    /// Its columns and rows.
    size: [usize; 2],
    /// Row by row.
    pub pixels: Vec<Color>,
}

/// The embedded font, at a size in pixels.
fn font(size: f64) -> TextStyle<'static> {
    static EMBED: Once = Once::new();
    const INK: RGBColor = RGBColor(TEXT_COLOR[0], TEXT_COLOR[1], TEXT_COLOR[2]);
    // A font that failed to load shows as an error when text is drawn.
    EMBED.call_once(|| {
        let _ = plotters::style::register_font("beamwave", FontStyle::Normal, dejavu::sans::regular());
    });
    ("beamwave", size).into_font().color(&INK)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot draw: {cause}"))
}

/// The colour that lies this share of the way from one to another.
pub fn blend(from: Color, to: Color, share: f32) -> Color {
    std::array::from_fn(|channel| {
        let from = f32::from(from[channel]);
        let to = f32::from(to[channel]);
        (from + share * (to - from) + 0.5) as u8
    })
}

/// A PNG file that names beamwave as its maker, of pixels with these `channels`.
pub fn png_of([width, height]: [usize; 2], color_type: png::ColorType, channels: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(color_type);
    encoder.set_deflate_compression(png::DeflateCompression::Level(2));
    encoder.set_filter(png::Filter::Sub);
    encoder.add_text_chunk("Software".into(), SIGNATURE.into()).map_err(failed)?;
    let mut writer = encoder.write_header().map_err(failed)?;
    writer.write_image_data(channels).map_err(failed)?;
    writer.finish().map_err(failed)?;
    Ok(bytes)
}

impl Bitmap {
    /// A white picture.
    pub fn new(size: [usize; 2]) -> Self {
        Self { size, pixels: vec![[255; 3]; size[0] * size[1]] }
    }

    /// Puts a picture of the same width beneath this one.
    pub fn append(&mut self, lower: Self) {
        self.size[1] += lower.size[1];
        self.pixels.extend(lower.pixels);
    }

    pub fn text_width(text: &str, size: f64) -> f64 {
        let Ok((width, _)) = font(size).font.box_size(text) else { return 0. };
        f64::from(width)
    }

    pub fn write(&mut self, text: &str, at: [f64; 2], size: f64, anchor: Anchor) -> Result<()> {
        let across = match anchor {
            Anchor::Start => HPos::Left,
            Anchor::Middle | Anchor::Upright => HPos::Center,
            Anchor::End => HPos::Right,
        };
        let turn = if anchor == Anchor::Upright { FontTransform::Rotate270 } else { FontTransform::None };
        let style = font(size).transform(turn).pos(Pos::new(across, VPos::Center));
        let backend =
            BitMapBackend::with_buffer(self.pixels.as_flattened_mut(), (self.size[0] as u32, self.size[1] as u32));
        backend.into_drawing_area().draw_text(text, &style, (at[0] as i32, at[1] as i32)).map_err(failed)
    }

    pub fn polyline(&mut self, points: &[[f64; 2]], thickness: f64, color: Color) {
        let pixels = &mut self.pixels;
        for pair in points.windows(2) {
            Self::trace(self.size, pair[0], pair[1], thickness, |pixel, cover, _, _| {
                pixels[pixel] = blend(pixels[pixel], color, cover as f32);
            });
        }
    }

    pub fn paint(
        &mut self,
        [left, top]: [usize; 2],
        [columns, rows]: [usize; 2],
        pixel: impl Fn(usize, usize) -> (Color, f32),
    ) {
        for row in 0..rows {
            let pixels = &mut self.pixels[(top + row) * self.size[0] + left..][..columns];
            for (column, old) in pixels.iter_mut().enumerate() {
                let (color, cover) = pixel(column, row);
                if cover > 0. {
                    *old = blend(*old, color, cover);
                }
            }
        }
    }

    /// Visits the pixels that a line touches in a picture of this size: with the pixel's index, the share of it that
    /// is covered, how far along the line it lies, from 0 to 1, and its distance from the line's middle.
    pub fn trace(
        size: [usize; 2],
        from: [f64; 2],
        to: [f64; 2],
        thickness: f64,
        mut visit: impl FnMut(usize, f64, f64, f64),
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
                    visit(row * size[0] + column, cover.min(1.), share, distance);
                }
            }
        }
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        png_of(self.size, png::ColorType::Rgb, self.pixels.as_flattened())
    }
}
