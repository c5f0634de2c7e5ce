//! The amplitude spectra of the probes, as a chart and as a table.

use std::path::Path;

use super::histories::{MOST_DETAILED_PROBES, read_histories};
use super::spectrum::spectrum;
use crate::analysis::findings::{Chart, ProbeChoice, Series, Style};
use crate::digits::rounded;
use crate::error::Result;
use crate::results::PlotSpec;
use crate::store::files::Partial;
use crate::store::output::text_cell;
use crate::store::table::StoredTable;
use crate::units::{Dimension, Units};

/// What follows the name of each curve in the table of a spectrum.
pub const SPECTRUM_SIGNATURE: &str = ".amplitude";

/// A spectrum is shown down to this share of its peak.
const SPECTRUM_FLOOR: f64 = 1e-5;
/// A spectrum has faded where it is below this many times its floor.
const FADED_ABOVE_FLOOR: f64 = 10.;
/// The chart goes on to this many times the last frequency at which some spectrum has not faded.
const FREQUENCY_MARGIN: f64 = 1.2;

/// The amplitude spectra of the probes' histories, all at the same frequencies.
pub struct Spectra {
    curves: Vec<Series>,
    /// One over the length of the record. Frequencies that are closer than this cannot be told apart.
    resolution: f64,
    units: Units,
    /// The name of what swings, with its unit.
    quantity: String,
    /// What the title adds if the spectra are divided, or some probes are left out.
    remark: String,
}

impl Spectra {
    /// The spectra that `spec` selects from the `log` of the probes.
    pub fn new(log: &StoredTable, spec: &PlotSpec, units: &Units) -> Result<Self> {
        let choice = ProbeChoice::new(&log.probe_names(), &spec.probe_request(), units)?;
        let spectra_of = |probes: &[usize], is_detailed: bool| -> Result<Vec<Series>> {
            let (time, histories) = read_histories(log, spec, probes, choice.first_component, is_detailed)?;
            let mut curves = Vec::new();
            for history in histories {
                let points = spectrum(&time, &history.values);
                curves.push(Series { label: history.label, points, style: Style::Line });
            }
            Ok(curves)
        };
        let mut curves = spectra_of(&choice.probes, choice.probes.len() <= MOST_DETAILED_PROBES)?;
        if let Some(probe) = choice.over
            && let Some(divisor) = spectra_of(&[probe], false)?.pop()
        {
            for curve in &mut curves {
                curve.points = ratios(&curve.points, &divisor.points);
            }
        }
        let time = log.figures()?[log.index("time")?];
        let resolution = (time.last - time.first).recip();
        Ok(Self { curves, resolution, units: *units, quantity: choice.quantity, remark: choice.remark })
    }

    /// Writes the numbers of the spectra as CSV.
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut file = Partial::create(path)?;
        let mut names = Vec::new();
        for curve in &self.curves {
            let name = curve.label.replace(", ", ".") + SPECTRUM_SIGNATURE;
            names.push(text_cell(&name));
        }
        file.append(format!("frequency,{}\n", names.join(",")).as_bytes())?;
        if let Some(first) = self.curves.first() {
            for (row, (frequency, _)) in first.points.iter().enumerate() {
                let cells: String = self.curves.iter().map(|curve| format!(",{:e}", curve.points[row].1)).collect();
                file.append(format!("{frequency:e}{cells}\n").as_bytes())?;
            }
        }
        file.finish()
    }

    /// The chart of the spectra, up to where they fade.
    pub fn chart(self) -> Chart {
        let Self { mut curves, resolution, units, quantity, remark } = self;
        let points = || curves.iter().flat_map(|curve| &curve.points);
        let floor = SPECTRUM_FLOOR * points().map(|&(_, amplitude)| amplitude).fold(0., f64::max);
        let unfaded = points().filter(|&&(_, amplitude)| amplitude > FADED_ABOVE_FLOOR * floor);
        let end = FREQUENCY_MARGIN * unfaded.map(|&(frequency, _)| frequency).fold(0., f64::max);
        for curve in &mut curves {
            if let Some(frequency) = peak_frequency(&curve.points) {
                let place = units.after(as_resolved(frequency, resolution), Dimension::Frequency);
                curve.label += &format!(": peak {place}");
            }
            curve.points.retain(|&(frequency, _)| frequency <= end);
            curve.points = cut_off_below(&curve.points, floor);
        }
        let resolved = units.after(rounded(resolution, 2), Dimension::Frequency);
        Chart {
            title: format!("Spectra of the probes{remark}, resolved to {resolved}"),
            x_label: units.label("frequency", Dimension::Frequency),
            y_label: format!("amplitude of the {quantity}"),
            log_x: false,
            log_y: true,
            series: curves,
            ..Chart::default()
        }
    }
}

/// The spectrum with these `points` over a `divisor`. Where that has faded, a ratio is only noise and is left out.
fn ratios(points: &[(f64, f64)], divisor: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let peak = divisor.iter().map(|&(_, amplitude)| amplitude).fold(0., f64::max);
    let least = FADED_ABOVE_FLOOR * SPECTRUM_FLOOR * peak;
    let mut ratios = Vec::new();
    for (&(frequency, amplitude), &(_, of_divisor)) in points.iter().zip(divisor) {
        if of_divisor > least {
            ratios.push((frequency, amplitude / of_divisor));
        }
    }
    ratios
}

/// Where the spectrum with these `points` is highest, unless it is zero.
fn peak_frequency(points: &[(f64, f64)]) -> Option<f64> {
    let positive = points.iter().filter(|&&(_, amplitude)| amplitude > 0.);
    let &(frequency, _) = positive.max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(frequency)
}

/// Where a peak is, with no digit finer than the `resolution`.
fn as_resolved(frequency: f64, resolution: f64) -> String {
    if frequency < resolution {
        return format!("below {}", rounded(resolution, 2));
    }
    let digits = frequency.log10().floor() - resolution.log10().floor() + 1.;
    format!("at {}", rounded(frequency, (digits as usize).clamp(1, 3)))
}

/// A curve on a logarithmic axis that ends at `floor`. It runs down to there, and has a gap wherever it is lower.
fn cut_off_below(points: &[(f64, f64)], floor: f64) -> Vec<(f64, f64)> {
    let mut kept = Vec::with_capacity(points.len());
    let mut before: Option<(f64, f64)> = None;
    for &(x, y) in points {
        if let Some((last_x, last_y)) = before
            && (last_y < floor) != (y < floor)
        {
            let crossing = last_x + (x - last_x) * (floor - last_y) / (y - last_y);
            kept.push((crossing, floor));
            if y < floor {
                kept.push((x, f64::NAN));
            }
        }
        if y >= floor {
            kept.push((x, y));
        }
        before = Some((x, y));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spectrum_has_no_false_floor_and_no_false_digits() {
        let kept = cut_off_below(&[(0., 3.), (2., -1.), (3., 0.5), (4., 0.), (6., 2.)], 1.);
        assert_eq!(format!("{kept:?}"), "[(0.0, 3.0), (1.0, 1.0), (2.0, NaN), (5.0, 1.0), (6.0, 2.0)]");
        let peaks = [(81.3, 25.), (176.4, 25.), (176.4, 0.5), (7., 25.)];
        assert_eq!(
            peaks.map(|(at, resolution)| as_resolved(at, resolution)),
            ["at 80", "at 180", "at 176", "below 25"]
        );
    }

    #[test]
    fn a_spectrum_takes_every_row_of_a_long_log() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let row = |step: i32| {
            let time = f64::from(step) * 1e-3;
            format!("{step},{time},0,0,{},0,0,0\n", (std::f64::consts::TAU * 170. * time).sin())
        };
        let rows: String = (0..200_000).map(row).collect();
        std::fs::write(file.path(), format!("step,time,a.ux,a.uy,a.uz,a.rx,a.ry,a.rz\n{rows}")).unwrap();
        let spec = toml::from_str("kind = 'spectrum'").unwrap();
        let log = StoredTable::open(file.path()).unwrap().unwrap();
        let chart = Spectra::new(&log, &spec, &Units::default()).unwrap().chart();
        assert!(chart.series.iter().any(|curve| curve.label.ends_with("peak at 170")));
    }
}
