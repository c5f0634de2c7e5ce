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
        Self {
            column: 0.5 * (self.column + other.column),
            row: 0.5 * (self.row + other.row),
            depth: 0.5 * (self.depth + other.depth),
            value: 0.5 * (self.value + other.value),
        }
    }
}

/// What the lines so far have left in one pixel.
#[derive(Clone, Copy, Default)]
struct Bin {
    /// The mean of their values.
    mean: f32,
    /// The sum of the shares of the pixel that they cover.
    weight: f32,
    /// The mean of their depths.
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
            let lead = bin.depth - depth;
            let mut old_weight = bin.weight;
            let mut new_weight = cover;
            if lead > SAME_DEPTH {
                // The new line is in front, and hides what it covers.
                old_weight = bin.weight.min(1.) * (1. - cover);
            } else if lead < -SAME_DEPTH {
                // The new line is behind, and shows only where the pixel is still free.
                new_weight = cover * (1. - bin.weight).max(0.);
            }
            bin.weight = old_weight + new_weight;
            let share = new_weight / bin.weight.max(f32::MIN_POSITIVE);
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
    std::array::from_fn(|channel| {
        let from = f32::from(from[channel]);
        let to = f32::from(to[channel]);
        (from + share * (to - from) + 0.5) as u8
    })
}

/// The colour at a `share` of the way from blue to red. The middle is grey, since white would hide what is at rest.
fn signed_color(share: f64) -> Color {
    let greyness = (1. - 2.5 * (2. * share - 1.).abs()).max(0.) as f32;
    let bright = colorous::RED_BLUE.eval_continuous(0.96 - 0.92 * share).as_array();
    bright.map(|channel| (f32::from(channel) * (1. - 0.22 * greyness)) as u8)
}

/// The ends of a colour scale that some value lies beyond.
#[derive(Clone, Copy, Default)]
pub struct Clipping {
    pub above: bool,
    pub below: bool,
}

impl Clipping {
    pub fn any(self) -> bool {
        self.above || self.below
    }
}

/// Colours for values from 0, or from minus the limit, up to the limit.
pub struct ColorScale {
    pub limit: f64,
    is_signed: bool,
    pub colors: Vec<Color>,
}

impl ColorScale {
    /// Blue to red for signed values, and viridis for others.
    pub fn new(limit: f64, is_signed: bool) -> Self {
        let mut colors = Vec::new();
        for level in 0..=TOP_LEVEL {
            let share = level as f64 / TOP_LEVEL as f64;
            if is_signed {
                colors.push(signed_color(share));
            } else {
                colors.push(colorous::VIRIDIS.eval_continuous(share).as_array());
            }
        }
        Self { limit, is_signed, colors }
    }

    /// The colour of a value that is this `share` of the limit.
    pub(super) fn color(&self, share: f32) -> Color {
        let place = if self.is_signed { 0.5 * (share + 1.) } else { share };
        let level = (place * TOP_LEVEL as f32 + 0.5) as usize;
        self.colors[level.min(TOP_LEVEL)]
    }

    /// Draws the colour bar, its labels and its title to the right of the column `left`, between two rows.
    pub fn bar(&self, canvas: &mut Canvas, left: usize, [top, bottom]: [usize; 2], title: &str) -> Result<()> {
        let lowest = if self.is_signed { -self.limit } else { 0. };
        let axis = Axis::linear(lowest, self.limit, (bottom - top) / TICK_SPACING);
        self.bar_along(&axis, canvas, left, [top, bottom], title)
    }

    /// Draws a colour bar whose labels are those of an `axis`, to the right of the column `left` and between two rows.
    pub(super) fn bar_along(
        &self,
        axis: &Axis,
        canvas: &mut Canvas,
        left: usize,
        [top, bottom]: [usize; 2],
        title: &str,
    ) -> Result<()> {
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
    pub fn mark_clipping(&self, canvas: &mut Canvas, left: usize, [top, bottom]: [usize; 2], clipping: Clipping) {
        for step in 0..BAR_POINT_ROWS {
            let inset = (step + 1) * BAR_WIDTH / (2 * BAR_POINT_ROWS + 2);
            let mut fill = |row: usize, color: Color| {
                canvas.pixels[row * canvas.width + left..][inset..BAR_WIDTH - inset].fill(color);
            };
            if clipping.above {
                fill(top - 2 - step, self.colors[TOP_LEVEL]);
            }
            if clipping.below {
                fill(bottom + 2 + step, self.colors[0]);
            }
        }
    }
}
