//! Animated GIF files.

use std::io::Write;

use super::raster::{ColorScale, blend};
use super::{Canvas, Color};
use crate::error::{Error, Result};
use crate::store::output::SIGNATURE;

/// The 256 colours of an animation: greys, and a colour scale at full and at partial strength on white.
pub struct Palette {
    colors: Vec<Color>,
    /// The nearest of them to each colour of five bits a channel.
    nearest: Vec<u8>,
}

impl Palette {
    /// The palette for pictures in this scale.
    pub fn new(scale: &ColorScale) -> Self {
        let greys = (0..16).map(|level| [17 * level; 3]);
        let tints = [(1., 3), (0.75, 5), (0.5, 5), (0.25, 5)].into_iter().flat_map(|(strength, step)| {
            scale.colors.iter().step_by(step).map(move |&color| blend([255; 3], color, strength))
        });
        let colors: Vec<Color> = greys.chain(tints).collect();
        let channels: [Vec<i32>; 3] = std::array::from_fn(|c| colors.iter().map(|color| i32::from(color[c])).collect());
        let [reds, greens, blues] = &channels;
        let nearest_to = |key: i32| {
            let [r, g, b] = [10, 5, 0].map(|shift| (key >> shift & 31) * 255 / 31);
            // With its index in the low byte, the least distance also names its colour.
            let entries = reds.iter().zip(greens).zip(blues).zip(0..);
            let ranked = entries.map(|(((red, green), blue), index)| {
                let distance = (red - r).pow(2) + (green - g).pow(2) + (blue - b).pow(2);
                distance << 8 | index
            });
            ranked.min().unwrap_or(0) as u8
        };
        Self { nearest: (0..1 << 15).map(nearest_to).collect(), colors }
    }

    /// Compresses a picture that is shown for so many hundredths of a second.
    pub fn frame(&self, canvas: &Canvas, delay: u16) -> gif::Frame<'static> {
        let key = |color: &Color| color.iter().fold(0, |key, &channel| key << 5 | usize::from(channel >> 3));
        let indices: Vec<u8> = canvas.pixels.iter().map(|color| self.nearest[key(color)]).collect();
        let mut frame = gif::Frame::from_indexed_pixels(canvas.width as u16, canvas.height as u16, indices, None);
        frame.delay = delay;
        frame.make_lzw_pre_encoded();
        frame
    }
}

/// An endless animation that is being written.
pub struct Movie<'a>(gif::Encoder<&'a mut dyn Write>);

fn failed(cause: gif::EncodingError) -> Error {
    Error::failed(format!("cannot write the animation: {cause}"))
}

impl<'a> Movie<'a> {
    /// Starts an animation of pictures as large as `canvas`.
    pub fn start(sink: &'a mut dyn Write, canvas: &Canvas, palette: &Palette) -> Result<Self> {
        let width = canvas.width as u16;
        let height = canvas.height as u16;
        let mut encoder = gif::Encoder::new(sink, width, height, palette.colors.as_flattened()).map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        encoder.write_raw_extension(gif::Extension::Comment.into(), &[SIGNATURE.as_bytes()]).map_err(failed)?;
        Ok(Self(encoder))
    }

    /// Adds a frame from [`Palette::frame`].
    pub fn add(&mut self, frame: &gif::Frame) -> Result<()> {
        self.0.write_lzw_pre_encoded_frame(frame).map_err(failed)
    }

    /// Ends the file.
    pub fn finish(self) -> Result<()> {
        self.0.into_inner().map(drop).map_err(failed)
    }
}
