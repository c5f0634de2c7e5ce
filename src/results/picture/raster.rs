//! Lines that carry a value, binned into pixels, and the colours of values.

use bytemuck::{Pod, Zeroable};

use super::{Axis, Canvas, Color};
use crate::error::Result;

/// Lines that differ in depth by less than this many pixels are averaged rather than hide each other.
const SAME_DEPTH: f32 = 6.;
/// The index of a colour scale's last colour. It is even, so that zero has a colour of its own on a signed scale.
const TOP_LEVEL: usize = 254;
/// The least distance between the colour bar's labels, in pixels.
const TICK_SPACING: usize = 55;
const BAR_WIDTH: usize = 16;
/// The height of the point on a colour bar that is clipped.
const BAR_POINT_ROWS: usize = 11;

/// A point of a line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub column: f64,
    pub row: f64,
    /// Its distance from the viewer, in pixels.
    pub depth: f64,
    /// As a share of the colour scale's limit.
    pub value: f64,
}

impl Vertex {
    /// The middle of the line from this to an `other`.
    pub fn halfway_to(self, other: Self) -> Self {
        let [from, to]: [[f64; 4]; 2] = bytemuck::cast([self, other]);
        bytemuck::cast(std::array::from_fn::<f64, 4, _>(|i| 0.5 * (from[i] + to[i])))
    }
}

#[derive(Clone, Copy, Default)]
struct Bin {
    mean: f32,
    weight: f32,
    depth: f32,
}

/// The mean value of the nearest lines in each pixel. It takes any number of lines in the same memory.
pub struct Raster {
    size: [usize; 2],
    bins: Vec<Bin>,
}

impl Raster {
    /// An empty raster with this many columns and rows.
    pub fn new(size: [usize; 2]) -> Self {
        Self { size, bins: vec![Bin::default(); size[0] * size[1]] }
    }

    /// Adds a line, unless its value is not known.
    pub fn line(&mut self, from: Vertex, to: Vertex, thickness: f64) {
        if from.value.is_nan() {
            return;
        }
        let bins = &mut self.bins;
        Canvas::trace(self.size, [from.column, from.row], [to.column, to.row], thickness, |pixel, cover, along| {
            let between = |from: f64, to: f64| (from + along * (to - from)) as f32;
            let bin = &mut bins[pixel];
            let cover = cover as f32;
            let depth = between(from.depth, to.depth);
            let (old, new) = match bin.depth - depth {
                nearer if nearer > SAME_DEPTH => (bin.weight.min(1.) * (1. - cover), cover),
                nearer if nearer < -SAME_DEPTH => (bin.weight, cover * (1. - bin.weight).max(0.)),
                _ => (bin.weight, cover),
            };
            bin.weight = old + new;
            let share = new / bin.weight.max(f32::MIN_POSITIVE);
            bin.mean += share * (between(from.value, to.value).clamp(-1., 1.) - bin.mean);
            bin.depth += share * (depth - bin.depth);
        });
    }

    /// Paints the lines over a canvas, with the raster's first pixel at `corner`.
    pub fn paint(&self, canvas: &mut Canvas, corner: [usize; 2], scale: &ColorScale) {
        for (row, bins) in self.bins.chunks(self.size[0]).enumerate() {
            let pixels = &mut canvas.pixels[(corner[1] + row) * canvas.width + corner[0]..];
            for (pixel, bin) in pixels.iter_mut().zip(bins).filter(|(_, bin)| bin.weight > 0.) {
                *pixel = blend(*pixel, scale.color(bin.mean), bin.weight.min(1.));
            }
        }
    }
}

/// The colour that lies this share of the way from one to another.
pub fn blend(from: Color, to: Color, share: f32) -> Color {
    std::array::from_fn(|c| (f32::from(from[c]) + share * (f32::from(to[c]) - f32::from(from[c])) + 0.5) as u8)
}

/// Colours for values from 0, or from minus the limit, up to the limit.
pub struct ColorScale {
    pub limit: f64,
    is_signed: bool,
    pub colors: Vec<Color>,
}

impl ColorScale {
    /// Blue to red through grey for signed values, where white would hide what is at rest, and viridis for others.
    pub fn new(limit: f64, is_signed: bool) -> Self {
        let color = |share: f64| match is_signed {
            true => {
                let greyness = (1. - 2.5 * (2. * share - 1.).abs()).max(0.) as f32;
                let bright = colorous::RED_BLUE.eval_continuous(0.96 - 0.92 * share).as_array();
                bright.map(|channel| (f32::from(channel) * (1. - 0.22 * greyness)) as u8)
            }
            false => colorous::VIRIDIS.eval_continuous(share).as_array(),
        };
        Self { limit, is_signed, colors: (0..=TOP_LEVEL).map(|level| color(level as f64 / TOP_LEVEL as f64)).collect() }
    }

    fn color(&self, share: f32) -> Color {
        let place = if self.is_signed { 0.5 * (share + 1.) } else { share };
        self.colors[((place * TOP_LEVEL as f32 + 0.5) as usize).min(TOP_LEVEL)]
    }

    /// Draws the colour bar, its labels and its title to the right of the column `left`, between two rows.
    pub fn bar(&self, canvas: &mut Canvas, left: usize, [top, bottom]: [usize; 2], title: &str) -> Result<()> {
        let axis =
            Axis::linear(if self.is_signed { -self.limit } else { 0. }, self.limit, (bottom - top) / TICK_SPACING);
        for row in top..=bottom {
            let color = self.colors[(bottom - row) * TOP_LEVEL / (bottom - top)];
            canvas.pixels[row * canvas.width + left..][..BAR_WIDTH].fill(color);
        }
        let left = left as f64;
        for &tick in axis.ticks() {
            let row = (bottom as f64 - axis.share(tick) * (bottom - top) as f64).round();
            canvas.line([left + 16., row], [left + 20., row], 1., [110; 3]);
            canvas.text(&axis.label(tick), [left + 24., row], 15.)?;
        }
        canvas.upright_text(&axis.title(title), [left + 82., 0.5 * (top + bottom) as f64], 17.)
    }

    /// Gives the [`Self::bar`] a point at its upper end, and one at its lower end, where values go beyond that end.
    pub fn mark_clipping(
        &self,
        canvas: &mut Canvas,
        left: usize,
        [top, bottom]: [usize; 2],
        [upper, lower]: [bool; 2],
    ) {
        for step in 0..BAR_POINT_ROWS {
            let inset = (step + 1) * BAR_WIDTH / (2 * BAR_POINT_ROWS + 2);
            let mut fill = |row: usize, color: Color| {
                canvas.pixels[row * canvas.width + left..][inset..BAR_WIDTH - inset].fill(color);
            };
            if upper {
                fill(top - 2 - step, self.colors[TOP_LEVEL]);
            }
            if lower {
                fill(bottom + 2 + step, self.colors[0]);
            }
        }
    }
}
