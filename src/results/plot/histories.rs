//! Charts of what a run logs at every step.

use super::spectrum::spectrum;
use crate::analysis::COMPONENTS;
use crate::error::{Error, Result};
use crate::results::picture::chart::{Chart, Series, Style};
use crate::results::picture::rounded;
use crate::results::table::Table;
use crate::results::{Component, PlotSpec, Quantity};

/// A spectrum is shown down to this share of its peak.
const SPECTRUM_FLOOR: f64 = 1e-5;

/// A label, and a value in each step.
type History = (String, Vec<f64>);

fn series(label: impl Into<String>, x: &[f64], y: &[f64]) -> Series {
    Series { label: label.into(), points: x.iter().copied().zip(y.iter().copied()).collect(), style: Style::Line }
}

fn chart(title: &str, x_label: &str, y_label: &str, series: Vec<Series>) -> Chart {
    Chart { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), series, ..Chart::default() }
}

/// The largest absolute value.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0., |largest, value| value.abs().max(largest))
}

/// The energies over time, and what the total should be by the work done.
pub fn energy(log: &Table) -> Chart {
    let time = log.column("time");
    let mut curves =
        Vec::from(["strain", "kinetic", "hybrid", "total"].map(|name| series(name, time, log.column(name))));
    let start = log.column("total").first().copied().unwrap_or(0.);
    let supplied: Vec<f64> = log.column("work").iter().map(|work| start + work).collect();
    curves.push(Series { style: Style::Guide, ..series("start + work", time, &supplied) });
    chart("Energy", "time", "energy", curves)
}

/// The total energy less that at the start and the work done since, as a share of the largest total.
pub fn imbalance(log: &Table) -> Vec<f64> {
    let (total, work) = (log.column("total"), log.column("work"));
    let scale = largest(total).max(f64::MIN_POSITIVE);
    total.iter().zip(work).map(|(now, done)| (now - total[0] - (done - work[0])) / scale).collect()
}

/// The [`imbalance`] over time.
pub fn balance(log: &Table) -> Chart {
    let curve = series("", log.column("time"), &imbalance(log));
    chart("Energy balance: total − start − work", "time", "share of the largest total", vec![curve])
}

/// The iterations of each solve.
pub fn iterations(log: &Table) -> Chart {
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

/// The histories that `spec` selects, with their labels, and the name of their quantity.
fn select(log: &Table, spec: &PlotSpec) -> Result<(Vec<History>, &'static str)> {
    let quantity = spec.field.unwrap_or(Quantity::Displacement);
    let first = match quantity {
        Quantity::Displacement => 0,
        Quantity::Rotation => 3,
        _ => return Err(Error::input("probes record the displacement and the rotation only")),
    };
    let names: Vec<&str> = log.names.iter().skip(2).step_by(6).filter_map(|name| name.strip_suffix(".ux")).collect();
    if let Some(unknown) = spec.probes.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(Error::input(format!("the run has no probe `{unknown}`; it has {}", names.join(", "))));
    }
    let is_wanted = |name: &str| spec.probes.is_empty() || spec.probes.iter().any(|wanted| wanted == name);
    let probes = names.iter().zip(log.columns.get(2..).unwrap_or_default().chunks_exact(6));
    let probes: Vec<_> = probes.filter(|(name, _)| is_wanted(name)).collect();
    let mut histories = Vec::new();
    for (name, columns) in &probes {
        let columns = &columns[first..first + 3];
        let peaks: Vec<f64> = columns.iter().map(|column| largest(column)).collect();
        let strongest = (0..3).rev().max_by(|&a, &b| peaks[a].total_cmp(&peaks[b])).unwrap_or(0);
        let axes = match spec.component {
            Some(Component::Magnitude) => {
                let magnitude = |row: usize| Component::Magnitude.of(&[0, 1, 2].map(|axis| columns[axis][row]));
                histories.push((name.to_string(), (0..columns[0].len()).map(magnitude).collect()));
                continue;
            }
            Some(axis) => vec![axis as usize],
            None if probes.len() > 2 => vec![strongest],
            None => (0..3).filter(|&axis| axis == strongest || peaks[axis] > 0.01 * peaks[strongest]).collect(),
        };
        histories.extend(axes.iter().map(|&i| (format!("{name}, {}", COMPONENTS[first + i]), columns[i].clone())));
    }
    Ok((histories, quantity.field().name()))
}

/// The probes' histories.
pub fn probes(log: &Table, spec: &PlotSpec) -> Result<Chart> {
    let (histories, quantity) = select(log, spec)?;
    let curves = histories.into_iter().map(|(label, values)| series(label, log.column("time"), &values));
    Ok(chart("Probes", "time", quantity, curves.collect()))
}

/// The spectra of the probes' histories, up to where they fade.
pub fn spectra(log: &Table, spec: &PlotSpec) -> Result<Chart> {
    let (histories, quantity) = select(log, spec)?;
    let curve = |(label, values): History| {
        let points = spectrum(log.column("time"), &values);
        let peak = points.iter().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|peak| peak.1 > 0.);
        let label = peak.map_or(label.clone(), |peak| format!("{label}: peak at {}", rounded(peak.0, 3)));
        Series { label, points, style: Style::Line }
    };
    let mut curves: Vec<Series> = histories.into_iter().map(curve).collect();
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let floor = SPECTRUM_FLOOR * points().map(|point| point.1).fold(0., f64::max);
    let end = 1.2 * points().filter(|point| point.1 > 10. * floor).map(|point| point.0).fold(0., f64::max);
    for curve in &mut curves {
        curve.points.retain(|point| point.0 <= end);
        curve.points.iter_mut().for_each(|point| point.1 = point.1.max(floor));
    }
    let y_label = format!("amplitude of the {quantity}");
    Ok(Chart { log_y: true, ..chart("Spectra of the probes", "frequency, in cycles per unit time", &y_label, curves) })
}
