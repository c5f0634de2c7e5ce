//! The amplitude and the phase of a harmonic run's probes.

use num_complex::Complex64;

use super::histories::{Choice, shown_axes};
use crate::error::{Error, Result};
use crate::model::COMPONENTS;
use crate::results::logs::ProbeResponse;
use crate::results::picture::Canvas;
use crate::results::picture::chart::{Chart, Series, Style};
use crate::results::{Component, PlotSpec};
use crate::store::table::StoredTable;
use crate::units::{Dimension, Units};

/// The peaks of one curve that are marked and listed.
const MOST_PEAKS: usize = 8;
/// Frequencies whose steps grow by more than this factor from first to last get a logarithmic axis.
const GROWING_STEPS: f64 = 5.;

/// One component of one probe, by ascending frequency.
pub struct Curve {
    pub label: String,
    pub points: Vec<(f64, Complex64)>,
}

/// What a plot of the response shows.
pub struct ResponseCurves {
    pub curves: Vec<Curve>,
    units: Units,
    quantity: String,
    remark: String,
}

fn largest(values: &[Complex64]) -> f64 {
    values.iter().map(|value| value.norm()).fold(0., f64::max)
}

impl Curve {
    /// Its highest points that stand above both their neighbours, by ascending frequency.
    pub fn peaks(&self) -> Vec<(f64, Complex64)> {
        let is_peak =
            |three: &&[(f64, Complex64)]| three[1].1.norm() > three[0].1.norm().max(three[2].1.norm()) * (1. + 1e-9);
        let mut peaks: Vec<_> = self.points.windows(3).filter(is_peak).map(|three| three[1]).collect();
        peaks.sort_by(|a, b| b.1.norm().total_cmp(&a.1.norm()));
        peaks.truncate(MOST_PEAKS);
        peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        peaks
    }
}

impl ResponseCurves {
    /// Those that `spec` selects from a `response.csv`.
    pub fn read(log: &StoredTable, spec: &PlotSpec, units: &Units) -> Result<Self> {
        if spec.component == Some(Component::Magnitude) && spec.kind.is_some() {
            return Err(Error::input("a magnitude has no phase; choose the component x, y or z"));
        }
        let names = log.responding_probes();
        let component = spec.component.filter(|&axis| axis != Component::Magnitude);
        let Choice { probes, over, first, quantity, remark } = Choice::new(&names, spec, units)?;
        let (frequencies, responses) =
            log.read_responses(&Vec::from_iter(probes.iter().copied().chain(over)), first)?;
        let peaks = |response: &ProbeResponse| response.each_ref().map(|values| largest(values));
        let divisor =
            over.and(responses.last()).map(|response| &response[shown_axes(peaks(response), component, false)[0]]);
        let mut curves = Vec::new();
        for (&probe, response) in probes.iter().zip(&responses) {
            for axis in shown_axes(peaks(response), component, probes.len() == 1) {
                let value =
                    |row: usize| divisor.map_or(response[axis][row], |divisor| response[axis][row] / divisor[row]);
                let points = frequencies.iter().enumerate().map(|(row, &frequency)| (frequency, value(row))).collect();
                curves.push(Curve { label: format!("{}, {}", names[probe], COMPONENTS[first + axis]), points });
            }
        }
        Ok(Self { curves, units: *units, quantity, remark })
    }

    /// The amplitudes with their peaks, above the phases.
    pub fn draw(&self, width: usize) -> Result<Canvas> {
        let mut amplitudes = Vec::new();
        let mut phases = Vec::new();
        for curve in &self.curves {
            let series = |label: &str, points: &[(f64, Complex64)], value: fn(Complex64) -> f64, style| Series {
                label: label.to_owned(),
                points: points.iter().map(|&(frequency, amplitude)| (frequency, value(amplitude))).collect(),
                style,
            };
            amplitudes.push(series(&curve.label, &curve.points, Complex64::norm, Style::Line));
            amplitudes.push(series("", &curve.peaks(), Complex64::norm, Style::Peaks));
            // This leaves room for their labels.
            amplitudes.push(series("", &curve.peaks(), |peak| 1.6 * peak.norm(), Style::Hidden));
            phases.push(series("", &curve.points, |amplitude| amplitude.arg().to_degrees(), Style::Dots));
        }
        let log_x = match self.curves.first().map_or(&[][..], |curve| &curve.points) {
            [a, b, .., y, z] => a.0 > 0. && z.0 - y.0 > GROWING_STEPS * (b.0 - a.0),
            _ => false,
        };
        let chart = |title: String, y_label: String, series| Chart {
            title,
            x_label: self.units.label("frequency", Dimension::Frequency),
            y_label,
            log_x,
            log_y: false,
            series,
        };
        let upper =
            chart(format!("Response{}", self.remark), format!("amplitude of the {}", self.quantity), amplitudes);
        Ok(Chart { log_y: true, ..upper }
            .draw(width)?
            .above(chart("Phase".into(), "degrees".into(), phases).draw(width)?))
    }
}
