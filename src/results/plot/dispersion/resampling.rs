//! The Fourier transform of values at uneven places, in space or in time.
//!
//! Values at even places are transformed as they are. Any others are joined by straight lines, and those are averaged
//! over the cells of a finer, even grid. That weakens short waves by a known factor, which is made up for. Either way
//! the values are taken through a Hann window.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::results::plot::fourier::Fourier;

/// Places count as even if each is within this share of a gap from where it would be.
const EVEN: f64 = 1e-4;
/// The gaps between uneven places are summed up by so many quantiles.
const QUANTILES: usize = 65;
/// The quantile that decides what is resolved: nine tenths of the window lie in gaps that are no wider.
const DECIDING_QUANTILE: usize = 58;
/// The cells in such a gap. With fewer, the grid beats with the places, which shows as faint copies of short waves.
const CELLS_PER_GAP: f64 = 3.;
/// The grid has at most so many cells for each place. The deciding quantile keeps it below that.
const MOST_CELLS_PER_PLACE: usize = 6;
/// Up to this many places may be padded fourfold. More have peaks that are too narrow to look coarse.
const MOST_FINELY_PADDED: usize = 2048;

/// What two neighbouring values add to one cell of the grid.
struct CellShare {
    cell: u32,
    /// The index of the first of the two values.
    first: u32,
    weights: [f64; 2],
}

/// Ascending places, and how values at them are put on an even grid.
pub struct Resampling {
    /// The distance from the first place to the last.
    pub span: f64,
    /// The places resolve waves that are at least twice as long as this.
    pub gap: f64,
    /// The places, as fractions of the span.
    fractions: Vec<f64>,
    cells: usize,
    /// The weights include the window, and add up to 1.
    shares: Vec<CellShare>,
    /// The quantiles of the gaps, each gap counting by the window's area over it. Even places have none.
    quantiles: Vec<f64>,
}

/// The Hann window at a `fraction` of the span.
fn window(fraction: f64) -> f64 {
    (PI * fraction).sin().powi(2)
}

/// The share of the Hann window's area that lies before a `fraction` of the span.
fn window_area(fraction: f64) -> f64 {
    fraction - (2. * PI * fraction).sin() / (2. * PI)
}

/// sin(πx) / πx.
fn sinc(x: f64) -> f64 {
    if x == 0. { 1. } else { (PI * x).sin() / (PI * x) }
}

/// The quantiles of the gaps between places that are given as `fractions` of their span.
fn gap_quantiles(fractions: &[f64]) -> Vec<f64> {
    let with_area = |pair: &[f64]| (pair[1] - pair[0], window_area(pair[1]) - window_area(pair[0]));
    let mut gaps: Vec<(f64, f64)> = fractions.windows(2).map(with_area).collect();
    gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut quantiles = Vec::new();
    let mut covered = 0.;
    for (gap, area) in gaps {
        covered += area;
        while (quantiles.len() as f64 + 0.5) < covered * QUANTILES as f64 {
            quantiles.push(gap);
        }
    }
    quantiles
}

/// The shares that put each of so many `cells` + 1 even values, but the last, into a cell of its own.
fn even_shares(cells: usize) -> Vec<CellShare> {
    let share =
        |index: u32| CellShare { cell: index, first: index, weights: [window(index as f64 / cells as f64), 0.] };
    (0..cells as u32).map(share).collect()
}

/// The shares that integrate straight lines between values over so many `cells`. The values are at these `fractions`
/// of the span.
fn uneven_shares(fractions: &[f64], cells: usize) -> Vec<CellShare> {
    let mut shares = Vec::with_capacity(cells + fractions.len());
    for (first, pair) in fractions.windows(2).enumerate() {
        let from = pair[0] * cells as f64;
        let to = pair[1] * cells as f64;
        for cell in from as usize..(to.ceil() as usize).min(cells) {
            let start = from.max(cell as f64);
            let end = to.min(cell as f64 + 1.);
            if start < end {
                let weight = (end - start) * window((cell as f64 + 0.5) / cells as f64);
                let along = (0.5 * (start + end) - from) / (to - from);
                let weights = [weight * (1. - along), weight * along];
                shares.push(CellShare { cell: cell as u32, first: first as u32, weights });
            }
        }
    }
    shares
}

impl Resampling {
    /// The resampling at three or more ascending `places`.
    pub fn new(places: &[f64]) -> Self {
        let gaps = places.len() - 1;
        let span = places[gaps] - places[0];
        let fractions: Vec<f64> = places.iter().map(|place| (place - places[0]) / span).collect();
        let is_even = (0..=gaps).all(|index| (fractions[index] * gaps as f64 - index as f64).abs() < EVEN);
        let mut resampling =
            Self { span, gap: span / gaps as f64, fractions, cells: gaps, shares: Vec::new(), quantiles: Vec::new() };
        if is_even {
            resampling.shares = even_shares(gaps);
        } else {
            resampling.quantiles = gap_quantiles(&resampling.fractions).into_iter().map(|gap| gap * span).collect();
            resampling.gap = resampling.quantiles.get(DECIDING_QUANTILE).copied().unwrap_or(span);
            let wanted_cells = (CELLS_PER_GAP * span / resampling.gap).ceil() as usize;
            resampling.cells = wanted_cells.clamp(2, MOST_CELLS_PER_PLACE * places.len());
            resampling.shares = uneven_shares(&resampling.fractions, resampling.cells);
        }
        let total: f64 = resampling.shares.iter().flat_map(|share| share.weights).sum();
        for share in &mut resampling.shares {
            share.weights = share.weights.map(|weight| weight / total);
        }
        resampling
    }

    /// The most memory that a resampling of so many `places` takes, with one transform and three numbers for each bin.
    pub fn bytes(places: usize) -> u64 {
        let shares = size_of::<CellShare>() * (MOST_CELLS_PER_PLACE + 1) * places;
        let longest = (Detail::Fine.padding(places) * MOST_CELLS_PER_PLACE * places).next_power_of_two();
        // A transform has its signal and half as many twiddles. Its bins reach up to half a cycle in each gap.
        let most_bins = longest / (2 * CELLS_PER_GAP as usize);
        (size_of::<f64>() * places + shares + 24 * longest + 32 * most_bins) as u64
    }

    /// The straight line that fits the `values` best under the window, as its value at each index.
    pub fn trend(&self, values: &[Complex64]) -> impl Fn(usize) -> Complex64 {
        let middle = self.mean(|index| self.fractions[index].into()).re;
        let offset = move |index: usize| self.fractions[index] - middle;
        let mean = self.mean(|index| values[index]);
        let variance = self.mean(|index| offset(index).powi(2).into()).re;
        let slope = self.mean(|index| offset(index) * values[index]) / variance;
        move |index| mean + slope * offset(index)
    }

    /// The mean under the window, given the `value` at each index.
    fn mean(&self, value: impl Fn(usize) -> Complex64) -> Complex64 {
        self.shares.iter().map(|share| share.of(&value)).sum()
    }

    /// The factor by which the grid weakens a wave of so many `cycles` per unit.
    fn gain(&self, cycles: f64) -> f64 {
        if self.quantiles.is_empty() {
            return 1.;
        }
        let of_lines: f64 = self.quantiles.iter().map(|gap| sinc(cycles * gap).powi(2)).sum();
        let of_cells = sinc(cycles * self.span / self.cells as f64);
        of_cells * of_lines / self.quantiles.len() as f64
    }
}

impl CellShare {
    /// What it adds to its cell, given the `value` at each index.
    fn of(&self, value: &impl Fn(usize) -> Complex64) -> Complex64 {
        let first = self.first as usize;
        self.weights[0] * value(first) + self.weights[1] * value(first + 1)
    }
}

/// How closely the bins of a transform lie.
#[derive(Clone, Copy)]
pub enum Detail {
    /// A peak between two bins may lose 15% of its height.
    Rough,
    /// A peak may lose 4%.
    Fair,
    /// A peak may lose 1%, unless the places are very many.
    Fine,
}

impl Detail {
    /// The least factor by which zeros lengthen the grid of so many `places`.
    fn padding(self, places: usize) -> usize {
        match self {
            Self::Rough => 1,
            Self::Fine if places <= MOST_FINELY_PADDED => 4,
            Self::Fair | Self::Fine => 2,
        }
    }
}

/// The transform of values at the places of a [`Resampling`]. The wave exp(2πi s x) has the size 1 at s cycles per unit.
pub struct SampledTransform<'a> {
    resampling: &'a Resampling,
    fourier: Fourier,
    signal: Vec<Complex64>,
    /// The cycles per unit from one bin to the next.
    pub step: f64,
    /// For each bin, the factor that makes up for the grid.
    corrections: Vec<f64>,
}

impl<'a> SampledTransform<'a> {
    /// A transform whose bins reach from 0 to the `highest` cycles per unit.
    pub fn new(resampling: &'a Resampling, highest: f64, detail: Detail) -> Self {
        let length = (detail.padding(resampling.fractions.len()) * resampling.cells).next_power_of_two();
        let step = resampling.cells as f64 / (length as f64 * resampling.span);
        let last_bin = ((highest / step).ceil() as usize).min(length / 2);
        let corrections = (0..=last_bin).map(|bin| resampling.gain(bin as f64 * step).recip()).collect();
        Self { resampling, fourier: Fourier::new(length), signal: vec![Complex64::ZERO; length], step, corrections }
    }

    pub fn bins(&self) -> usize {
        self.corrections.len()
    }

    /// Transforms the values, given the `value` at each index.
    pub fn apply(&mut self, value: impl Fn(usize) -> Complex64) {
        self.signal.fill(Complex64::ZERO);
        for share in &self.resampling.shares {
            self.signal[share.cell as usize] += share.of(&value);
        }
        // A network that moves in its plane has a component that is zero throughout.
        if self.signal.iter().any(|&cell| cell != Complex64::ZERO) {
            self.fourier.apply(&mut self.signal);
        }
    }

    /// What the last values have in a `bin`, at its positive and at its negative cycles per unit.
    pub fn at(&self, bin: usize) -> [Complex64; 2] {
        let mirrored = if bin == 0 { 0 } else { self.signal.len() - bin };
        [bin, mirrored].map(|index| self.corrections[bin] * self.signal[index])
    }
}
