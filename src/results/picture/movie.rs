//! Animated GIF files.

use std::io::Write;

use super::bitmap::blend;
use super::raster::ColorScale;
use super::{Canvas, Color};
use crate::error::{Error, Result};
use crate::store::output::SIGNATURE;

/// The 256 colours of an animation: greys, and a colour scale at full strength and blended with white or black.
pub struct Palette {
    colors: Vec<Color>,
    /// For each colour with five bits a channel, the index of the nearest of `colors`.
    nearest: Vec<u8>,
}

impl Palette {
    /// The palette for pictures in this scale, which may have `shading`.
    pub fn new(scale: &ColorScale, shading: bool) -> Self {
        let mut colors: Vec<Color> = (0..16).map(|level| [17 * level; 3]).collect();
        colors.extend(scale.colors.iter().step_by(3));
        // Each is a grey, and the strength of the colours on it.
        let blends = if shading { [(0, 0.82), (0, 0.62), (255, 0.5)] } else { [(255, 0.75), (255, 0.5), (255, 0.25)] };
        for (grey, strength) in blends {
            colors.extend(scale.colors.iter().step_by(5).map(|&color| blend([grey; 3], color, strength)));
        }
        // With each channel in a list of its own, the search is vectorised.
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
        let indices: Vec<u8> = canvas.pixels().iter().map(|color| self.nearest[key_of(*color)]).collect();
        let mut frame = gif::Frame::from_indexed_pixels(canvas.width as u16, canvas.height as u16, indices, None);
        frame.delay = delay;
        frame.make_lzw_pre_encoded();
        frame
    }
}

/// The five highest bits of each channel of a `color`, side by side.
fn key_of(color: Color) -> usize {
    let [red, green, blue] = color.map(|channel| usize::from(channel >> 3));
    red << 10 | green << 5 | blue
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
        self.0.into_inner().map_err(failed)?;
        Ok(())
    }
}
