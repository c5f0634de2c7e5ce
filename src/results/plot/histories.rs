//! Charts of what a run logs at every step.

use std::path::Path;

use super::spectrum::{self, spectrum};
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::model::COMPONENTS;
use crate::results::logs::ProbeColumns;
use crate::results::picture::chart::{Chart, Series, Style};
use crate::results::{Component, PlotSpec, Quantity};
use crate::store::files::Partial;
use crate::store::output::{self, text_cell};
use crate::store::table::{StoredTable, TableColumns};
use crate::units::{Dimension, Units};

/// What follows the name of each curve in the table of a spectrum.
pub const SPECTRUM_SIGNATURE: &str = ".amplitude";

/// A spectrum is shown down to this share of its peak.
const SPECTRUM_FLOOR: f64 = 1e-5;
/// The frequencies are shown up to the last with this many times that amplitude, and on by this factor.
const FADED_ABOVE_FLOOR: f64 = 10.;
const FREQUENCY_MARGIN: f64 = 1.2;
/// Up to this many probes show several components each. More show only their strongest, to keep the chart legible.
const MOST_DETAILED_PROBES: usize = 2;
/// A component below this share of the strongest would be a flat line, and is left out.
const LEAST_COMPONENT_SHARE: f64 = 0.01;

/// One curve, with a value in each step.
struct History {
    label: String,
    values: Vec<f64>,
}

/// The most curves in a chart of probes, unless they are asked for by name. More could not be told apart.
const MOST_PROBES: usize = 24;

/// The memory for the charts of an energy log with so many `rows`: its nine columns, and seven curves.
pub fn energy_memory(rows: usize) -> u64 {
    (9 * 8 + 2 * 8 + 7 * 16) * rows as u64
}

/// The same for the histories and the spectra of so many `probes`, with up to three curves for each of a few.
pub fn probe_memory(spec: &PlotSpec, rows: usize, probes: usize) -> u64 {
    let probes = if spec.probes.is_empty() { probes.min(MOST_PROBES) } else { spec.probes.len() };
    let curves = if probes > MOST_DETAILED_PROBES || spec.component.is_some() { probes } else { 3 * probes };
    let length = spectrum::padded_length(rows);
    (8 * (1 + 3 * probes + curves) * rows + curves * (16 * rows).max(8 * length) + 24 * length) as u64
}

fn series(label: &str, x: &[f64], y: &[f64]) -> Series {
    Series { label: label.into(), points: x.iter().copied().zip(y.iter().copied()).collect(), style: Style::Line }
}

fn chart(title: &str, x_label: &str, y_label: &str, series: Vec<Series>) -> Chart {
    Chart { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), series, ..Chart::default() }
}

/// The largest absolute value.
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0., |largest, value| value.abs().max(largest))
}

/// The energies over time, and what the total should be by the work done.
pub fn energy(log: &TableColumns, units: &Units) -> Chart {
    let time = log.column("time");
    let mut curves =
        Vec::from(["strain", "kinetic", "hybrid", "total"].map(|name| series(name, time, log.column(name))));
    if largest(log.column("dissipated")) > 0. {
        curves.push(series("dissipated", time, log.column("dissipated")));
        curves.push(series("total + dissipated", time, &accounted(log)));
    }
    let start = log.column("total").first().copied().unwrap_or(0.);
    let supplied: Vec<f64> = log.column("work").iter().map(|work| start + work).collect();
    curves.push(Series { style: Style::Guide, ..series("start + work", time, &supplied) });
    chart("Energy", &units.label("time", Dimension::Time), &units.label("energy", Dimension::Energy), curves)
}

/// The total energy and what has been dissipated. A log of the first release has no column for that.
fn accounted(log: &TableColumns) -> Vec<f64> {
    let dissipated = log.column("dissipated").iter().copied().chain(std::iter::repeat(0.));
    log.column("total").iter().zip(dissipated).map(|(total, dissipated)| total + dissipated).collect()
}

/// Over time, the [`accounted`] energy less that at the start and the work done since, as a share of its largest value.
pub fn balance(log: &TableColumns, units: &Units) -> Chart {
    let energy = accounted(log);
    let work = log.column("work");
    let scale = largest(&energy).max(f64::MIN_POSITIVE);
    let imbalance: Vec<f64> =
        energy.iter().zip(work).map(|(now, done)| (now - energy[0] - (done - work[0])) / scale).collect();
    let dissipated = if largest(log.column("dissipated")) > 0. { " + dissipated" } else { "" };
    let title = format!("Energy balance: total{dissipated} − start − work");
    chart(
        &title,
        &units.label("time", Dimension::Time),
        "share of the largest energy",
        vec![series("", log.column("time"), &imbalance)],
    )
}

/// The iterations of each solve.
pub fn iterations(log: &TableColumns) -> Chart {
    let mut curve = series("", log.column("step"), log.column("iterations"));
    // A start from rest solves nothing.
    if curve.points.len() > 1 && curve.points[0].1 == 0. {
        curve.points.remove(0);
    }
    // A hidden line along zero makes the axis start there.
    let ends = [curve.points.first(), curve.points.last()].into_iter().flatten();
    let zero = Series { points: ends.map(|point| (point.0, 0.)).collect(), style: Style::Hidden, ..Series::default() };
    chart("Solver iterations", "step", "iterations", vec![curve, zero])
}

/// The probes that a plot shows, by their indices.
pub struct Choice {
    pub probes: Vec<usize>,
    /// The one that the others are divided by.
    pub over: Option<usize>,
    /// The first of their three components.
    pub first: usize,
    pub quantity: String,
    /// What a title adds if they are divided, or some are left out.
    pub remark: String,
}

impl Choice {
    /// What `spec` takes of the probes with these `names`.
    pub fn new(names: &[&str], spec: &PlotSpec, units: &Units) -> Result<Self> {
        let quantity = spec.field.unwrap_or(Quantity::Displacement);
        let (first, dimension) = match quantity {
            Quantity::Displacement => (0, Dimension::Length),
            Quantity::Rotation => (3, Dimension::Angle),
            _ => return Err(Error::input("probes record the displacement and the rotation only")),
        };
        if let Some(unknown) = spec.probes.iter().chain(&spec.over).find(|name| !names.contains(&name.as_str())) {
            return Err(Error::input(format!("the run has no probe `{unknown}`; it has {}", names.join(", "))));
        }
        let over = names.iter().position(|&name| spec.over.as_deref() == Some(name));
        let is_wanted = |&probe: &usize| match spec.probes.is_empty() {
            true => probe < MOST_PROBES && (over != Some(probe) || names.len() == 1),
            false => spec.probes.iter().any(|wanted| wanted == names[probe]),
        };
        let (quantity, mut remark) = match &spec.over {
            Some(name) => (format!("ratio of the {}s", quantity.field().name()), format!(" over {name}")),
            None => (units.label(quantity.field().name(), dimension), String::new()),
        };
        if spec.probes.is_empty() && names.len() > MOST_PROBES {
            remark += &format!(", the first {MOST_PROBES} of {}", names.len());
        }
        Ok(Self { probes: (0..names.len()).filter(is_wanted).collect(), over, first, quantity, remark })
    }
}

/// The axes that a probe with these `peaks` shows: the `component` asked for, or else its strongest. If it `is_detailed`, those
/// that would not be flat lines beside that.
pub fn shown_axes(peaks: [f64; 3], component: Option<Component>, is_detailed: bool) -> Vec<usize> {
    let strongest = (0..3).rev().max_by(|&a, &b| peaks[a].total_cmp(&peaks[b])).unwrap_or(0);
    let is_shown =
        |&axis: &usize| axis == strongest || is_detailed && peaks[axis] > LEAST_COMPONENT_SHARE * peaks[strongest];
    component.map_or_else(|| (0..3).filter(is_shown).collect(), |axis| vec![axis as usize])
}

/// The time, and the histories that `spec` shows of some `probes` from their `first` component on.
fn read(
    log: &StoredTable,
    spec: &PlotSpec,
    probes: &[usize],
    first: usize,
    is_detailed: bool,
) -> Result<(Vec<f64>, Vec<History>)> {
    let ProbeColumns { time, columns } = log.read_probes(probes, first..first + 3)?;
    let names = log.probe_names();
    let mut histories = Vec::new();
    for (name, columns) in probes.iter().map(|&probe| names[probe]).zip(columns.chunks_exact(3)) {
        if spec.component == Some(Component::Magnitude) {
            let magnitude = |row: usize| Component::Magnitude.of_row(&[0, 1, 2].map(|axis| columns[axis][row]));
            histories.push(History { label: name.to_owned(), values: (0..columns[0].len()).map(magnitude).collect() });
            continue;
        }
        for axis in shown_axes([0, 1, 2].map(|axis| largest(&columns[axis])), spec.component, is_detailed) {
            let label = format!("{name}, {}", COMPONENTS[first + axis]);
            histories.push(History { label, values: columns[axis].clone() });
        }
    }
    Ok((time, histories))
}

/// The probes' histories.
pub fn probes(log: &StoredTable, spec: &PlotSpec, units: &Units) -> Result<Chart> {
    let Choice { probes, first, quantity, remark, .. } =
        Choice::new(&log.probe_names(), &PlotSpec { over: None, ..spec.clone() }, units)?;
    let (time, histories) = read(log, spec, &probes, first, probes.len() <= MOST_DETAILED_PROBES)?;
    let curves = histories.into_iter().map(|History { label, values }| series(&label, &time, &values));
    Ok(chart(&format!("Probes{remark}"), &units.label("time", Dimension::Time), &quantity, curves.collect()))
}

/// The amplitude spectra of the probes' histories, all at the same frequencies.
pub struct Spectra {
    curves: Vec<Series>,
    /// One over the length of the record. Frequencies that are closer than this cannot be told apart.
    resolution: f64,
    units: Units,
    quantity: String,
    remark: String,
}

impl Spectra {
    pub fn new(log: &StoredTable, spec: &PlotSpec, units: &Units) -> Result<Self> {
        let Choice { probes, over, first, quantity, remark } = Choice::new(&log.probe_names(), spec, units)?;
        let spectra = |probes: &[usize], is_detailed: bool| {
            let (time, histories) = read(log, spec, probes, first, is_detailed)?;
            let curve =
                |History { label, values }| Series { label, points: spectrum(&time, &values), style: Style::Line };
            Ok::<Vec<Series>, Error>(histories.into_iter().map(curve).collect())
        };
        let mut curves = spectra(&probes, probes.len() <= MOST_DETAILED_PROBES)?;
        if let Some(Series { points: divisor, .. }) =
            over.map(|probe| spectra(&[probe], false)).transpose()?.and_then(|mut one| one.pop())
        {
            // Where the divisor has faded, a ratio is only noise.
            let least = FADED_ABOVE_FLOOR * SPECTRUM_FLOOR * divisor.iter().map(|point| point.1).fold(0., f64::max);
            for curve in &mut curves {
                let pairs = curve.points.iter().zip(&divisor).filter(|(_, by)| by.1 > least);
                curve.points = pairs.map(|(&(frequency, amplitude), by)| (frequency, amplitude / by.1)).collect();
            }
        }
        let time = log.figures()?[log.index("time")?];
        Ok(Self { curves, resolution: (time.last - time.first).recip(), units: *units, quantity, remark })
    }

    /// Writes their numbers as CSV.
    pub fn write(&self, path: &Path) -> Result<()> {
        output::claim(path, SPECTRUM_SIGNATURE)?;
        let mut file = Partial::create(path)?;
        let names = self
            .curves
            .iter()
            .map(|curve| text_cell(&format!("{}{SPECTRUM_SIGNATURE}", curve.label.replace(", ", "."))));
        file.append(format!("frequency,{}\n", Vec::from_iter(names).join(",")).as_bytes())?;
        for (row, (frequency, _)) in self.curves.iter().take(1).flat_map(|curve| curve.points.iter().enumerate()) {
            let cells: String = self.curves.iter().map(|curve| format!(",{:e}", curve.points[row].1)).collect();
            file.append(format!("{frequency:e}{cells}\n").as_bytes())?;
        }
        file.finish()
    }

    /// Shows them up to where they fade.
    pub fn chart(self) -> Chart {
        let Self { mut curves, resolution, units, quantity, remark } = self;
        let points = || curves.iter().flat_map(|curve| &curve.points);
        let floor = SPECTRUM_FLOOR * points().map(|&(_, amplitude)| amplitude).fold(0., f64::max);
        let unfaded = points().filter(|&&(_, amplitude)| amplitude > FADED_ABOVE_FLOOR * floor);
        let end = FREQUENCY_MARGIN * unfaded.map(|&(frequency, _)| frequency).fold(0., f64::max);
        for curve in &mut curves {
            if let Some((frequency, _)) =
                curve.points.iter().filter(|point| point.1 > 0.).max_by(|a, b| a.1.total_cmp(&b.1))
            {
                curve.label +=
                    &format!(": peak {}", units.after(as_resolved(*frequency, resolution), Dimension::Frequency));
            }
            curve.points.retain(|&(frequency, _)| frequency <= end);
            curve.points = cut_off_below(&curve.points, floor);
        }
        let resolved = units.after(rounded(resolution, 2), Dimension::Frequency);
        let title = format!("Spectra of the probes{remark}, resolved to {resolved}");
        let y_label = format!("amplitude of the {quantity}");
        Chart { log_y: true, ..chart(&title, &units.label("frequency", Dimension::Frequency), &y_label, curves) }
    }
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
            kept.push((last_x + (x - last_x) * (floor - last_y) / (y - last_y), floor));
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
        let chart =
            Spectra::new(&StoredTable::open(file.path()).unwrap().unwrap(), &spec, &Units::default()).unwrap().chart();
        assert!(chart.series.iter().any(|curve| curve.label.ends_with("peak at 170")));
    }
}
