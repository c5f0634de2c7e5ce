//! Charts of what a run logs at every step.

use crate::analysis::findings::{Chart, ProbeChoice, ProbeRequest, Series, Style, shown_axes};
use crate::error::Result;
use crate::model::COMPONENTS;
use crate::results::logs::ProbeColumns;
use crate::results::{Component, PlotSpec};
use crate::store::table::{StoredTable, TableColumns};
use crate::units::{Dimension, Units};

/// Up to this many probes show several components each. More show only their strongest, to keep the chart legible.
pub const MOST_DETAILED_PROBES: usize = 2;

/// One curve of a probe, with a value in each step.
pub struct ProbeHistory {
    pub label: String,
    pub values: Vec<f64>,
}

/// A line through the points with these coordinates.
fn series(label: &str, x: &[f64], y: &[f64]) -> Series {
    let points = x.iter().copied().zip(y.iter().copied()).collect();
    Series { label: label.into(), points, style: Style::Line }
}

/// A chart whose x is the time.
fn chart_over_time(title: String, y_label: String, series: Vec<Series>, units: &Units) -> Chart {
    Chart { title, x_label: units.label("time", Dimension::Time), y_label, series, ..Chart::default() }
}

/// The largest absolute value.
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0., |largest, value| value.abs().max(largest))
}

/// Whether damping has taken any energy.
fn is_damped(log: &TableColumns) -> bool {
    largest(log.column("dissipated")) > 0.
}

/// The energies over time, and what the total should be by the work done.
pub fn energy(log: &TableColumns, units: &Units) -> Chart {
    let time = log.column("time");
    let mut curves = Vec::new();
    for name in ["strain", "kinetic", "hybrid", "total"] {
        curves.push(series(name, time, log.column(name)));
    }
    if is_damped(log) {
        curves.push(series("dissipated", time, log.column("dissipated")));
        curves.push(series("total + dissipated", time, &accounted(log)));
    }
    let start = log.column("total").first().copied().unwrap_or(0.);
    let supplied: Vec<f64> = log.column("work").iter().map(|work| start + work).collect();
    curves.push(Series { style: Style::Guide, ..series("start + work", time, &supplied) });
    chart_over_time("Energy".into(), units.label("energy", Dimension::Energy), curves, units)
}

/// In each step, the total energy plus what has been dissipated. A log of the first release has no column for that.
fn accounted(log: &TableColumns) -> Vec<f64> {
    let dissipated = log.column("dissipated").iter().copied().chain(std::iter::repeat(0.));
    log.column("total").iter().zip(dissipated).map(|(total, dissipated)| total + dissipated).collect()
}

/// Over time, the [`accounted`] energy less that at the start and the work done since, as a share of its largest value.
pub fn balance(log: &TableColumns, units: &Units) -> Chart {
    let energy = accounted(log);
    let work = log.column("work");
    let scale = largest(&energy).max(f64::MIN_POSITIVE);
    let imbalance_of = |(now, done): (&f64, &f64)| (now - energy[0] - (done - work[0])) / scale;
    let imbalance: Vec<f64> = energy.iter().zip(work).map(imbalance_of).collect();
    let curve = series("", log.column("time"), &imbalance);
    let dissipated = if is_damped(log) { " + dissipated" } else { "" };
    let title = format!("Energy balance: total{dissipated} − start − work");
    chart_over_time(title, "share of the largest energy".into(), vec![curve], units)
}

/// The iterations of each solve.
pub fn iterations(log: &TableColumns) -> Chart {
    let mut curve = series("", log.column("step"), log.column("iterations"));
    // A start from rest solves nothing.
    if curve.points.len() > 1 && curve.points[0].1 == 0. {
        curve.points.remove(0);
    }
    // A hidden line along zero makes the axis start there.
    let mut zero = Series { style: Style::Hidden, ..Series::default() };
    if let (Some(&(first_step, _)), Some(&(last_step, _))) = (curve.points.first(), curve.points.last()) {
        zero.points = vec![(first_step, 0.), (last_step, 0.)];
    }
    Chart {
        title: "Solver iterations".into(),
        x_label: "step".into(),
        y_label: "iterations".into(),
        series: vec![curve, zero],
        ..Chart::default()
    }
}

/// The time, and the histories that `spec` shows of some `probes` from their `first_component` on. A probe that
/// `is_detailed` may have several.
pub fn read_histories(
    log: &StoredTable,
    spec: &PlotSpec,
    probes: &[usize],
    first_component: usize,
    is_detailed: bool,
) -> Result<(Vec<f64>, Vec<ProbeHistory>)> {
    let ProbeColumns { time, columns } = log.read_probes(probes, first_component..first_component + 3)?;
    let names = log.probe_names();
    let mut histories = Vec::new();
    for (&probe, columns) in probes.iter().zip(columns.chunks_exact(3)) {
        let name = names[probe];
        if spec.component == Some(Component::Magnitude) {
            let magnitude = |row: usize| Component::Magnitude.of_row(&[0, 1, 2].map(|axis| columns[axis][row]));
            let values = (0..time.len()).map(magnitude).collect();
            histories.push(ProbeHistory { label: name.to_owned(), values });
            continue;
        }
        let peaks = [0, 1, 2].map(|axis| largest(&columns[axis]));
        for axis in shown_axes(peaks, spec.probe_request().axis, is_detailed) {
            let label = format!("{name}, {}", COMPONENTS[first_component + axis]);
            histories.push(ProbeHistory { label, values: columns[axis].clone() });
        }
    }
    Ok((time, histories))
}

/// The probes' histories.
pub fn probes(log: &StoredTable, spec: &PlotSpec, units: &Units) -> Result<Chart> {
    let undivided = ProbeRequest { over: None, ..spec.probe_request() };
    let choice = ProbeChoice::new(&log.probe_names(), &undivided, units)?;
    let is_detailed = choice.probes.len() <= MOST_DETAILED_PROBES;
    let (time, histories) = read_histories(log, spec, &choice.probes, choice.first_component, is_detailed)?;
    let curves = histories.into_iter().map(|history| series(&history.label, &time, &history.values)).collect();
    Ok(chart_over_time(format!("Probes{}", choice.remark), choice.quantity, curves, units))
}
