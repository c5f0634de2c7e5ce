//! Axes with round ticks and short labels, at any order of magnitude.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::digits::{power_of_ten, rounded};

/// A linear or logarithmic axis.
#[derive(Debug, Clone)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    log: bool,
    ticks: Vec<f64>,
    /// The power of ten that the title carries in place of the labels.
    exponent: i32,
    decimals: usize,
}

impl Axis {
    /// A linear axis with at most about `ticks` ticks. An empty range is widened.
    pub fn linear(low: f64, high: f64, ticks: usize) -> Self {
        let size = low.abs().max(high.abs());
        let (low, high) = match () {
            _ if !(low <= high && size.is_finite() && size > 1e-300) => (-1., 1.),
            _ if high - low < 1e-9 * size => (low - 0.1 * size, high + 0.1 * size),
            _ => (low, high),
        };
        let least = (high - low) / ticks.max(1) as f64;
        let decade = 10f64.powf(least.log10().floor());
        let step = decade * [1., 2., 5.].into_iter().find(|m| m * decade >= least).unwrap_or(10.);
        let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
        let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
        let exponent = if (-2..5).contains(&magnitude) { 0 } else { 3 * magnitude.div_euclid(3) };
        let decimals = (exponent - (step.log10() + 1e-6).floor() as i32).max(0) as usize;
        Self { low, high, log: false, ticks: multiples.map(|k| k as f64 * step).collect(), exponent, decimals }
    }

    /// A logarithmic axis around positive values.
    pub fn logarithmic(low: f64, high: f64, ticks: usize) -> Self {
        let (low, high) = if low > 0. && low <= high { (low, high) } else { (1., 10.) };
        let margin = (high / low).powf(0.04).clamp(if high < 2. * low { 1.6 } else { 1.05 }, 10.);
        let low = low / margin;
        let high = high * margin;
        let decades = high.log10() - low.log10();
        let mantissas: &[f64] = if decades < 2.5 { &[1., 2., 5.] } else { &[1.] };
        let stride = (decades / ticks.max(1) as f64).ceil().max(1.) as i32;
        let powers = (low.log10().floor() as i32..=high.log10().ceil() as i32).filter(|power| power % stride == 0);
        let ticks = powers.flat_map(|power| mantissas.iter().map(move |m| m * 10f64.powi(power)));
        let ticks = ticks.filter(|tick| (low..=high).contains(tick)).collect();
        Self { low, high, log: true, ticks, exponent: 0, decimals: 0 }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high one.
    pub fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.log { value.ln() } else { value };
        (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))
    }

    /// The values that get a label.
    pub fn ticks(&self) -> &[f64] {
        &self.ticks
    }

    /// The text at a tick.
    pub fn label(&self, tick: f64) -> String {
        if self.log {
            return rounded(tick, 1);
        }
        format!("{:.*}", self.decimals, tick / 10f64.powi(self.exponent)).replace('-', "−")
    }

    /// `name`, and the factor that the labels leave out.
    pub fn title(&self, name: &str) -> String {
        if self.exponent == 0 { name.to_owned() } else { format!("{name}  (×{})", power_of_ten(self.exponent)) }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.label(*value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<String> {
        axis.ticks().iter().map(|&tick| axis.label(tick)).collect()
    }

    #[test]
    fn ticks_are_round_at_any_magnitude() {
        let tiny = Axis::linear(-0.6e-21, 1.1e-21, 4);
        assert_eq!(labels(&tiny), ["−0.5", "0.0", "0.5", "1.0"]);
        assert_eq!(tiny.title("u"), "u  (×10⁻²¹)");
        assert_eq!(labels(&Axis::logarithmic(1e-4, 1., 8)), ["10⁻⁴", "10⁻³", "0.01", "0.1", "1"]);
        assert_eq!(labels(&Axis::linear(0., 0., 2)), ["−1", "0", "1"]);
    }
}
