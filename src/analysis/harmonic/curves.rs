//! The amplitude and the phase of a harmonic run's probes, by frequency.

use num_complex::Complex64;

use super::response::{ProbeResponse, ProbeResponses, probe_names};
use crate::analysis::findings::{Chart, Figure, ProbeChoice, ProbeRequest, Series, Style, shown_axes, strongest_axis};
use crate::error::{Error, Result};
use crate::model::COMPONENTS;
use crate::store::table::StoredTable;
use crate::units::{Dimension, Units};

/// The most peaks of one curve that are marked and listed.
const MOST_PEAKS: usize = 8;
/// A peak is more than this many times its neighbours, so that rounding makes none on a flat curve.
const PEAK_RATIO: f64 = 1. + 1e-9;
/// The axis reaches to this many times a peak, which leaves room for its label.
const LABEL_ROOM: f64 = 1.6;
/// Frequencies whose steps grow by more than this factor from first to last get a logarithmic axis.
const GROWING_STEPS: f64 = 5.;

/// The complex amplitude at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ResponsePoint {
    pub frequency: f64,
    pub value: Complex64,
}

impl ResponsePoint {
    pub fn amplitude(&self) -> f64 {
        self.value.norm()
    }

    /// In degrees.
    pub fn phase(&self) -> f64 {
        self.value.arg().to_degrees()
    }
}

/// One component of one probe.
pub struct ResponseCurve {
    pub label: String,
    /// By ascending frequency.
    points: Vec<ResponsePoint>,
}

impl ResponseCurve {
    /// The point with the greatest amplitude.
    pub fn highest(&self) -> Option<&ResponsePoint> {
        self.points.iter().max_by(|a, b| a.amplitude().total_cmp(&b.amplitude()))
    }

    /// The highest of the points that stand above both their neighbours, by ascending frequency.
    pub fn peaks(&self) -> Vec<ResponsePoint> {
        let mut peaks = Vec::new();
        for three in self.points.windows(3) {
            let higher_neighbour = three[0].amplitude().max(three[2].amplitude());
            if three[1].amplitude() > higher_neighbour * PEAK_RATIO {
                peaks.push(three[1]);
            }
        }
        peaks.sort_by(|a, b| b.amplitude().total_cmp(&a.amplitude()));
        peaks.truncate(MOST_PEAKS);
        peaks.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        peaks
    }

    /// Whether the frequencies lie so unevenly that they need a logarithmic axis.
    fn has_growing_steps(&self) -> bool {
        let [first, second, .., next_to_last, last] = &self.points[..] else { return false };
        let first_step = second.frequency - first.frequency;
        let last_step = last.frequency - next_to_last.frequency;
        first.frequency > 0. && last_step > GROWING_STEPS * first_step
    }
}

/// What a figure of the response shows.
pub struct ResponseCurves {
    pub curves: Vec<ResponseCurve>,
    /// The name of what swings, with its unit.
    quantity: String,
    /// What the title adds if the curves are divided, or some probes are left out.
    remark: String,
}

impl ResponseCurves {
    /// The curves that a `request` selects from a stored `table` of responses.
    pub fn read(table: &StoredTable, request: &ProbeRequest, units: &Units) -> Result<Self> {
        if request.wants_magnitude {
            return Err(Error::input("a magnitude has no phase; choose the component x, y or z"));
        }
        let names = probe_names(table);
        let ProbeChoice { probes, over, first_component, quantity, remark } = ProbeChoice::new(&names, request, units)?;
        let mut probes_to_read = probes.clone();
        probes_to_read.extend(over);
        let ProbeResponses { frequencies, by_probe } = ProbeResponses::read(table, &probes_to_read, first_component)?;

        // The probe that the others are divided by was read after them, if there is one.
        let divisor = by_probe.get(probes.len()).map(|response| {
            let axis = request.axis.unwrap_or_else(|| strongest_axis(largest_amplitudes(response)));
            &response[axis]
        });
        let is_detailed = probes.len() == 1;
        let mut curves = Vec::new();
        for (&probe, response) in probes.iter().zip(&by_probe) {
            for axis in shown_axes(largest_amplitudes(response), request.axis, is_detailed) {
                let mut points = Vec::with_capacity(frequencies.len());
                for (row, &frequency) in frequencies.iter().enumerate() {
                    let value = match divisor {
                        Some(divisor) => response[axis][row] / divisor[row],
                        None => response[axis][row],
                    };
                    points.push(ResponsePoint { frequency, value });
                }
                let label = format!("{}, {}", names[probe], COMPONENTS[first_component + axis]);
                curves.push(ResponseCurve { label, points });
            }
        }
        Ok(Self { curves, quantity, remark })
    }

    /// The amplitudes with their peaks, above the phases.
    pub fn figure(&self, units: &Units) -> Figure {
        let mut amplitudes = Vec::new();
        let mut phases = Vec::new();
        for curve in &self.curves {
            let peaks = curve.peaks();
            let line = series(&curve.points, ResponsePoint::amplitude, Style::Line);
            amplitudes.push(Series { label: curve.label.clone(), ..line });
            amplitudes.push(series(&peaks, ResponsePoint::amplitude, Style::Peaks));
            amplitudes.push(series(&peaks, |peak| LABEL_ROOM * peak.amplitude(), Style::Hidden));
            phases.push(series(&curve.points, ResponsePoint::phase, Style::Dots));
        }
        let x_label = units.label("frequency", Dimension::Frequency);
        let log_x = self.curves.first().is_some_and(ResponseCurve::has_growing_steps);
        let upper = Chart {
            title: format!("Response{}", self.remark),
            x_label: x_label.clone(),
            y_label: format!("amplitude of the {}", self.quantity),
            log_x,
            log_y: true,
            series: amplitudes,
            ..Chart::default()
        };
        let lower = Chart {
            title: "Phase".into(),
            x_label,
            y_label: "degrees".into(),
            log_x,
            series: phases,
            ..Chart::default()
        };
        Figure::Charts(vec![upper, lower])
    }
}

/// The greatest amplitude of each component of a `response`.
fn largest_amplitudes(response: &ProbeResponse) -> [f64; 3] {
    response.each_ref().map(|values| values.iter().map(|value| value.norm()).fold(0., f64::max))
}

/// The `height` of each of the `points` over its frequency, without an entry in the legend.
fn series(points: &[ResponsePoint], height: fn(&ResponsePoint) -> f64, style: Style) -> Series {
    let points = points.iter().map(|point| (point.frequency, height(point))).collect();
    Series { label: String::new(), points, style }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(frequencies: &[f64], amplitudes: &[f64]) -> ResponseCurve {
        let point = |(&frequency, &amplitude): (&f64, &f64)| ResponsePoint { frequency, value: amplitude.into() };
        ResponseCurve { label: String::new(), points: frequencies.iter().zip(amplitudes).map(point).collect() }
    }

    #[test]
    fn neither_an_end_nor_a_plateau_is_a_peak() {
        let curve = curve(&[1., 2., 3., 4., 5., 6., 7., 8.], &[9., 1., 3., 1., 2., 2., 1., 5.]);
        assert_eq!(curve.peaks(), [curve.points[2]]);
        assert_eq!(curve.highest(), Some(&curve.points[0]));
    }

    #[test]
    fn only_positive_frequencies_with_growing_steps_get_a_logarithmic_axis() {
        assert!(curve(&[1., 10., 100., 1000.], &[1.; 4]).has_growing_steps());
        assert!(!curve(&[0., 10., 100., 1000.], &[1.; 4]).has_growing_steps());
        assert!(!curve(&[1., 2., 3., 4.], &[1.; 4]).has_growing_steps());
    }
}
