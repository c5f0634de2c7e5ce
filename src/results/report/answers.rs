//! The sections of the report on modes, the effective stiffness and the harmonic response.

use std::collections::BTreeMap;

use super::page::Page;
use crate::analysis::{EffectiveStiffness, StiffnessKind};
use crate::digits::rounded;
use crate::error::Result;
use crate::results::folder::MODES;
use crate::results::plot::{self, ResponseCurves};
use crate::results::run::StoredRun;
use crate::results::{PlotSpec, Summary};
use crate::store::table::StoredTable;
use crate::units::Dimension;

/// An entry of the matrix below this share of the geometric mean of its diagonal entries is shown as 0, as is such a ratio.
const SHOWN_AS_ZERO: f64 = 1e-7;

pub fn modes(page: &mut Page, run: &StoredRun) -> Result<()> {
    page.section("Modes");
    let Some(Summary { frequencies, damping_ratios, total_mass, .. }) = &run.summary else { return Ok(()) };
    // A run of the first release has neither the table nor the mass.
    let table = total_mass.map(|_| StoredTable::open(&run.folder.join(MODES))).transpose()?.flatten();
    let masses = table.map(|log| log.read_all()).transpose()?.zip(*total_mass);
    let frequency = run.units().label("frequency", Dimension::Frequency);
    let mut header = vec!["mode", &frequency];
    header.extend(masses.iter().flat_map(|_| ["effective mass along x", "along y", "along z"]));
    header.extend(damping_ratios.first().map(|_| "damping ratio"));
    let row = |(mode, &frequency): (usize, &f64)| {
        let mut row = vec![(mode + 1).to_string(), rounded(frequency, 7)];
        if let Some((columns, total)) = &masses {
            let mass =
                |axis: &str| columns.column(&format!("effective_mass_{axis}")).get(mode).copied().unwrap_or(f64::NAN);
            row.extend(["x", "y", "z"].map(|axis| format!("{:.1} %", 100. * mass(axis) / total)));
        }
        row.extend(damping_ratios.get(mode).map(|ratio| ratio.map_or("none".into(), |ratio| rounded(ratio, 3))));
        row
    };
    page.table(&header, &frequencies.iter().enumerate().map(row).collect::<Vec<_>>());
    Ok(())
}

pub fn stiffness(page: &mut Page, run: &StoredRun, width: usize) -> Result<()> {
    let Some(found) = run.summary.as_ref().and_then(|summary| summary.stiffness.as_ref()) else { return Ok(()) };
    let EffectiveStiffness { kind, matrix, .. } = found;
    page.section("Effective stiffness");
    page.paragraph(match kind {
        StiffnessKind::Solid => "The energy per volume is ½ eᵀ · matrix · e, where e lists these strains.",
        StiffnessKind::Sheet => {
            "The energy per area is ½ eᵀ · matrix · e, where e lists these strains and curvatures. The moduli and the density \
             are also per area: divide them by a thickness to compare them with those of a solid."
        }
    });
    let names = kind.deformations();
    let shown = |value: f64, scale: f64| rounded(if value.abs() < SHOWN_AS_ZERO * scale { 0. } else { value }, 5);
    let entry = |i: usize, j: usize| shown(matrix[i][j], (matrix[i][i] * matrix[j][j]).sqrt());
    let row = |i: usize| [names[i].to_owned()].into_iter().chain((0..6).map(|j| entry(i, j))).collect();
    // The entries of a sheet's matrix have three different units.
    let unit = run.units().symbol(Dimension::Stress).filter(|_| *kind == StiffnessKind::Solid).unwrap_or_default();
    page.table(&[&[unit.as_str()], &names[..]].concat(), &Vec::from_iter((0..6).map(row)));

    let by_axes = |values: &BTreeMap<String, f64>, scale: f64| {
        Vec::from_iter(values.iter().map(|(axes, &value)| format!("{axes}: {}", shown(value, scale)))).join(";  ")
    };
    let modulus = Some(kind.modulus());
    let units = run.units();
    let density = if *kind == StiffnessKind::Solid { Dimension::Density } else { Dimension::MassPerArea };
    let rows = [
        ("Young's modulus", modulus, by_axes(&found.youngs_modulus, 0.)),
        ("shear modulus", modulus, by_axes(&found.shear_modulus, 0.)),
        ("Poisson's ratio, pulled along the first axis", None, by_axes(&found.poisson_ratio, 1.)),
        ("bulk modulus", modulus, rounded(found.bulk_modulus, 5)),
        ("bending and twisting stiffness", Some(Dimension::Moment), by_axes(&found.bending_stiffness, 0.)),
        ("mean density", Some(density), found.density.map_or(String::new(), |density| rounded(density, 5))),
    ];
    let row = |(name, dimension, value): (&str, Option<Dimension>, String)| {
        (!value.is_empty()).then(|| vec![dimension.map_or(name.to_owned(), |of| units.label(name, of)), value])
    };
    page.table(&["constant", "value"], &Vec::from_iter(rows.into_iter().filter_map(row)));
    let speeds = |(axis, speeds): (&String, &Vec<f64>)| {
        [axis.clone()].into_iter().chain(speeds.iter().map(|&speed| run.amount(speed, 4, Dimension::Speed))).collect()
    };
    let header = ["speed of long waves along", "fastest", "second", "third"];
    page.table(&header[..=kind.axes()], &Vec::from_iter(found.wave_speeds.iter().map(speeds)));
    page.picture("Young's modulus by direction", &plot::polar(found, units, width)?.png()?);
    Ok(())
}

pub fn response(page: &mut Page, run: &StoredRun, width: usize) -> Result<()> {
    let Some(log) = plot::response_log(run)? else { return Ok(()) };
    let response = ResponseCurves::read(&log, &PlotSpec::default(), run.units())?;
    let mut rows = Vec::new();
    page.section("Response");
    page.picture("Amplitude and phase by frequency", &response.draw(width)?.png()?);
    for curve in &response.curves {
        rows.extend(curve.peaks().into_iter().map(|(frequency, value)| {
            vec![
                curve.label.clone(),
                run.amount(frequency, 5, Dimension::Frequency),
                run.amount(value.norm(), 4, Dimension::Length),
                format!("{:.0}°", value.arg().to_degrees()),
            ]
        }));
    }
    if !rows.is_empty() {
        page.paragraph(
            "These peaks are among the frequencies that were asked for. A sharp one may be higher between them.",
        );
    }
    page.table(&["probe", "frequency", "amplitude", "phase"], &rows);
    Ok(())
}
