//! Axes with round ticks and short labels, at any order of magnitude.

use crate::digits::{power_of_ten, rounded};

/// A round number is one of these times a power of ten.
const ROUND_MANTISSAS: [f64; 3] = [1., 2., 5.];

/// A linear or logarithmic axis.
#[derive(Debug, Clone)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    is_log: bool,
    ticks: Vec<f64>,
    /// The power of ten that the title carries in place of the labels.
    exponent: i32,
    /// The digits after the point in a label.
    decimals: usize,
}

impl Axis {
    /// A linear axis with at most about `ticks` ticks. An empty range is widened.
    pub fn linear(low: f64, high: f64, ticks: usize) -> Self {
        let (low, high) = with_some_width(low, high);
        let least_step = (high - low) / ticks.max(1) as f64;
        let decade = 10f64.powf(least_step.log10().floor());
        let mantissa = ROUND_MANTISSAS.into_iter().find(|mantissa| mantissa * decade >= least_step).unwrap_or(10.);
        let step = decade * mantissa;
        // A tick at an end is kept in spite of rounding.
        let first_multiple = (low / step - 1e-6).ceil() as i64;
        let last_multiple = (high / step + 1e-6).floor() as i64;
        let ticks = (first_multiple..=last_multiple).map(|multiple| multiple as f64 * step).collect();

        let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
        let exponent = if (-2..5).contains(&magnitude) { 0 } else { 3 * magnitude.div_euclid(3) };
        let step_magnitude = (step.log10() + 1e-6).floor() as i32;
        let decimals = (exponent - step_magnitude).max(0) as usize;
        Self { low, high, is_log: false, ticks, exponent, decimals }
    }

    /// A logarithmic axis around positive values, with at most about `ticks` ticks.
    pub fn logarithmic(low: f64, high: f64, ticks: usize) -> Self {
        let (low, high) = if low > 0. && low <= high { (low, high) } else { (1., 10.) };
        // A narrow range is widened until it has a round number in it.
        let least_margin = if high < 2. * low { 1.6 } else { 1.05 };
        let margin = (high / low).powf(0.04).clamp(least_margin, 10.);
        let low = low / margin;
        let high = high * margin;

        let decades = high.log10() - low.log10();
        let mantissas: &[f64] = if decades < 2.5 { &ROUND_MANTISSAS } else { &[1.] };
        let stride = (decades / ticks.max(1) as f64).ceil().max(1.) as i32;
        let powers = low.log10().floor() as i32..=high.log10().ceil() as i32;
        let mut ticks = Vec::new();
        for power in powers.filter(|power| power % stride == 0) {
            for mantissa in mantissas {
                let tick = mantissa * 10f64.powi(power);
                if (low..=high).contains(&tick) {
                    ticks.push(tick);
                }
            }
        }
        Self { low, high, is_log: true, ticks, exponent: 0, decimals: 0 }
    }

    /// A logarithmic axis from exactly `low` to `high`, with at most about `ticks` ticks.
    pub fn exactly_logarithmic(low: f64, high: f64, ticks: usize) -> Self {
        let mut axis = Self { low, high, ..Self::logarithmic(low, high, ticks) };
        // A tick at an end is kept in spite of rounding.
        axis.ticks.retain(|tick| (0.9999 * low..=1.0001 * high).contains(tick));
        axis
    }

    /// An axis from exactly `low` to `high`, with no ticks. An empty range is widened.
    pub fn unnumbered(low: f64, high: f64, is_log: bool) -> Self {
        let (low, high) = if is_log && low > high { (1., 10.) } else { with_some_width(low, high) };
        Self { low, high, is_log, ticks: Vec::new(), exponent: 0, decimals: 0 }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high one.
    pub fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.is_log { value.ln() } else { value };
        (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))
    }

    /// The values that get a label.
    pub fn ticks(&self) -> &[f64] {
        &self.ticks
    }

    /// The text at a tick.
    pub fn label(&self, tick: f64) -> String {
        if self.is_log {
            return rounded(tick, 1);
        }
        let scaled = tick / 10f64.powi(self.exponent);
        format!("{scaled:.*}", self.decimals).replace('-', "−")
    }

    /// `name`, and the factor that the labels leave out.
    pub fn title(&self, name: &str) -> String {
        if self.exponent == 0 { name.to_owned() } else { format!("{name}  (×{})", power_of_ten(self.exponent)) }
    }
}

/// The range from `low` to `high`, or a wider one if that is empty or all but a point.
fn with_some_width(low: f64, high: f64) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    let is_usable = low <= high && size.is_finite() && size > 1e-300;
    if !is_usable {
        (-1., 1.)
    } else if high - low < 1e-9 * size {
        (low - 0.1 * size, high + 0.1 * size)
    } else {
        (low, high)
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
