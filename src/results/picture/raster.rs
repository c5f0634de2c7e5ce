//! Lines that carry a value, binned into pixels, and the colours of values.

use bytemuck::{Pod, Zeroable};

use super::bitmap::{Bitmap, blend};
use super::{Axis, Canvas, Color};
use crate::error::Result;

/// Lines that differ in depth by less than this many pixels are averaged rather than hide each other.
const SAME_DEPTH: f32 = 6.;
/// What that is for the surfaces of struts, which meet along a sharp line.
const SAME_SURFACE: f32 = 0.5;
/// The share of its colour that a strut loses at its outline.
const OUTLINE_SHADOW: f64 = 0.55;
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

/// How a line is drawn. Its widths are in pixels.
#[derive(Clone, Copy)]
pub enum Stroke {
    Flat(f64),
    /// A round strut, with its width at each end.
    Strut([f64; 2]),
}

impl Stroke {
    /// The stroke between two fractions of the line.
    pub fn between(self, fractions: [f64; 2]) -> Self {
        match self {
            Self::Flat(_) => self,
            Self::Strut([first, last]) => Self::Strut(fractions.map(|at| first + at * (last - first))),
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
    /// The mean share of their colours that shadow takes.
    shadow: f32,
}

impl Bin {
    /// Takes in what one `more` line leaves. Depths within `same_depth` count as equal.
    #[inline]
    fn add(&mut self, more: Self, same_depth: f32) {
        let lead = self.depth - more.depth;
        let mut old_weight = self.weight;
        let mut new_weight = more.weight;
        if lead > same_depth {
            // The new line is in front, and hides what it covers.
            old_weight = self.weight.min(1.) * (1. - more.weight);
        } else if lead < -same_depth {
            // The new line is behind, and shows only where the pixel is still free.
            new_weight = more.weight * (1. - self.weight).max(0.);
        }
        self.weight = old_weight + new_weight;
        let share = new_weight / self.weight.max(f32::MIN_POSITIVE);
        self.mean += share * (more.mean - self.mean);
        self.depth += share * (more.depth - self.depth);
        self.shadow += share * (more.shadow - self.shadow);
    }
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
    pub fn line(&mut self, from: Vertex, to: Vertex, stroke: Stroke) {
        if from.value.is_nan() {
            return;
        }
        let bins = &mut self.bins;
        let [start, end] = [from, to].map(|vertex| [vertex.column, vertex.row]);
        let on_axis = |cover: f64, along: f64| {
            let between = |from: f64, to: f64| (from + along * (to - from)) as f32;
            let mean = between(from.value, to.value).clamp(-1., 1.);
            Bin { mean, weight: cover as f32, depth: between(from.depth, to.depth), shadow: 0. }
        };
        match stroke {
            Stroke::Flat(width) => Bitmap::trace(self.size, start, end, width, |pixel, cover, along, _| {
                bins[pixel].add(on_axis(cover, along), SAME_DEPTH);
            }),
            Stroke::Strut([first, last]) => {
                Bitmap::trace(self.size, start, end, first.max(last), |pixel, _, along, distance| {
                    let radius = 0.5 * (first + along * (last - first));
                    let cover = (radius + 0.5 - distance).clamp(0., 1.);
                    // The cosine between the surface's normal and the way to the viewer.
                    let facing = (1. - (distance / (radius + 0.5)).powi(2)).max(0.).sqrt();
                    let mut on_surface = on_axis(cover, along);
                    on_surface.depth -= (radius * facing) as f32;
                    on_surface.shadow = (OUTLINE_SHADOW * (1. - facing)) as f32;
                    bins[pixel].add(on_surface, SAME_SURFACE);
                });
            }
        }
    }

    /// Paints the lines over a canvas, with the raster's first pixel at `corner`. `color` is that of a value.
    pub fn paint(&self, canvas: &mut Canvas, corner: [usize; 2], color: impl Fn(f32) -> Color) -> Result<()> {
        canvas.paint(corner, self.size, |column, row| {
            let bin = &self.bins[row * self.size[0] + column];
            if bin.weight <= 0. {
                return ([255; 3], 0.);
            }
            (blend(color(bin.mean), [0; 3], bin.shadow), bin.weight.min(1.))
        })
    }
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
    pub fn color(&self, share: f32) -> Color {
        let place = if self.is_signed { 0.5 * (share + 1.) } else { share };
        let level = (place * TOP_LEVEL as f32 + 0.5) as usize;
        self.colors[level.min(TOP_LEVEL)]
    }

    /// Draws the colour bar, its labels and its title to the right of the column `left`, between two rows. The labels
    /// are the values times a `factor`.
    pub fn bar(
        &self,
        canvas: &mut Canvas,
        left: usize,
        [top, bottom]: [usize; 2],
        title: &str,
        factor: f64,
    ) -> Result<()> {
        let highest = factor * self.limit;
        let lowest = if self.is_signed { -highest } else { 0. };
        let axis = Axis::linear(lowest, highest, (bottom - top) / TICK_SPACING);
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
        let rows = bottom - top;
        canvas
            .paint([left, top], [BAR_WIDTH, rows + 1], |_, row| (self.colors[(rows - row) * TOP_LEVEL / rows], 1.))?;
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
            let mut fill =
                |row: usize, color: Color| canvas.fill([left + inset, row], [BAR_WIDTH - 2 * inset, 1], color);
            if clipping.above {
                fill(top - 2 - step, self.colors[TOP_LEVEL]);
            }
            if clipping.below {
                fill(bottom + 2 + step, self.colors[0]);
            }
        }
    }
}
