//! Lines and text as the elements of an SVG file.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::bitmap::png_of;
use super::{Anchor, Color, TEXT_COLOR};
use crate::error::Result;
use crate::store::output::{SIGNATURE, escaped};

/// A text's size is the height of its line. SVG wants that of its em, which in our font is this share of that.
const EM_SHARE: f64 = 0.86;

/// The elements of a picture, from the hindmost on.
#[derive(Clone, Default)]
pub struct Drawing(String);

fn hexadecimal([red, green, blue]: Color) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The attributes that place a box of whole pixels.
fn box_of([left, top]: [usize; 2], [width, height]: [usize; 2]) -> String {
    let [x, y] = [left, top].map(|first| first as f64 - 0.5);
    format!("x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\"")
}

impl Drawing {
    /// Adds the elements of a `lower` picture, so many `rows` down.
    pub fn append(&mut self, lower: &Self, rows: usize) {
        self.0 += &format!("<g transform=\"translate(0 {rows})\">\n{}</g>\n", lower.0);
    }

    pub fn write(&mut self, text: &str, [x, y]: [f64; 2], size: f64, anchor: Anchor) {
        if text.is_empty() {
            return;
        }
        let placing = match anchor {
            Anchor::Start => String::new(),
            Anchor::Middle => " text-anchor=\"middle\"".to_owned(),
            Anchor::End => " text-anchor=\"end\"".to_owned(),
            Anchor::Upright => format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x:.1} {y:.1})\""),
        };
        let em = EM_SHARE * size;
        // Not all programs can centre a text by themselves, so its baseline is lowered.
        let baseline = y + 0.35 * em;
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\" font-size=\"{em:.1}\"{placing}>{}</text>\n",
            escaped(text)
        );
    }

    pub fn polyline(&mut self, points: &[[f64; 2]], thickness: f64, color: Color) {
        if points.len() < 2 {
            return;
        }
        let points = Vec::from_iter(points.iter().map(|[x, y]| format!("{x:.2},{y:.2}"))).join(" ");
        let color = hexadecimal(color);
        self.0 += &format!(
            "<polyline points=\"{points}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"{thickness:.2}\"/>\n"
        );
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], diameter: f64, color: Color) {
        let radius = 0.5 * diameter;
        self.0 += &format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius:.2}\" fill=\"{}\"/>\n", hexadecimal(color));
    }

    pub fn fill(&mut self, corner: [usize; 2], size: [usize; 2], color: Color) {
        self.0 += &format!("<rect {} fill=\"{}\"/>\n", box_of(corner, size), hexadecimal(color));
    }

    /// Embeds the pixels of a box as an image.
    pub fn paint(
        &mut self,
        corner: [usize; 2],
        size: [usize; 2],
        pixel: &dyn Fn(usize, usize) -> (Color, f32),
    ) -> Result<()> {
        let mut channels = Vec::with_capacity(4 * size[0] * size[1]);
        for row in 0..size[1] {
            for column in 0..size[0] {
                let (color, cover) = pixel(column, row);
                channels.extend(color);
                channels.push((255. * cover).round() as u8);
            }
        }
        self.0 += &format!("<image {} xlink:href=\"data:image/png;base64,", box_of(corner, size));
        BASE64_STANDARD.encode_string(png_of(size, png::ColorType::Rgba, &channels)?, &mut self.0);
        self.0 += "\"/>\n";
        Ok(())
    }

    /// The whole file of a picture of this `size`.
    pub fn svg(&self, size: [usize; 2]) -> String {
        let [width, height] = size;
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- {SIGNATURE} -->\n\
             <svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"-0.5 -0.5 {width} {height}\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\" fill=\"{}\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
             <rect {} fill=\"#ffffff\"/>\n{}</svg>\n",
            hexadecimal(TEXT_COLOR),
            box_of([0; 2], size),
            self.0
        )
    }
}
