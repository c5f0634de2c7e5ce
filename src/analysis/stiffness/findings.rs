//! How the effective stiffness is stored and shown.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::constants::{EffectiveStiffness, StiffnessKind};
use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{
    Figure, FigureKind, Findings, PolarChart, PolarCurve, Presenter, ProbeRequest, ReportPart, RunView, ShownFrame,
    SummaryValues,
};
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::{AXES, Vec3};
use crate::units::{Dimension, Units};

/// The summary's key for the matrix and its constants.
const STIFFNESS: &str = "stiffness";
/// An entry of the matrix below this share of the geometric mean of its diagonal entries is shown as 0. So is a
/// Poisson's ratio below it.
const SHOWN_AS_ZERO: f64 = 1e-7;
/// Speeds that differ by less than this share are called equal.
const SAME_SPEED: f64 = 1e-4;
/// The steps around the circle in a figure by direction.
const DIRECTIONS: usize = 720;

pub const CONTENTS: Contents = Contents {
    title: "Effective stiffness",
    cut_reason: "for their tapers",
    has_states: false,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::PerUnit,
    animation: Animation::Swing,
    shape_name: "Shape",
    has_hybrid_check: true,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: false,
    may_end_early: false,
    tables: &[],
    figures: &[MODULUS_FIGURE, SPEED_FIGURE],
    presenter: &StiffnessPresenter,
};

const MODULUS_FIGURE: FigureKind = FigureKind {
    name: "stiffness",
    subject: "Young's modulus by direction",
    needs: "a finished run of the effective stiffness",
    table: None,
    row_bytes: 0,
    shows_probes: false,
    make: stored_modulus_figure,
};

const SPEED_FIGURE: FigureKind = FigureKind {
    name: "wave_speed",
    subject: "wave speed by direction",
    needs: "a finished run of the effective stiffness, of a network with mass",
    make: stored_speed_figure,
    ..MODULUS_FIGURE
};

/// The findings of a run that has `found` this stiffness.
pub fn of_stiffness(found: &EffectiveStiffness) -> Findings {
    let mut findings = Findings::default();
    findings.values.insert(STIFFNESS, found);
    findings
}

/// The effective stiffness among a summary's `values`, if they are of that analysis.
pub fn effective_stiffness(values: &SummaryValues) -> Option<EffectiveStiffness> {
    values.get(STIFFNESS)
}

struct StiffnessPresenter;

impl Presenter for StiffnessPresenter {
    fn check(&self, values: &SummaryValues) -> serde_json::Result<()> {
        values.parse::<EffectiveStiffness>(STIFFNESS)?;
        Ok(())
    }

    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String {
        match effective_stiffness(run.values) {
            Some(found) => format!("Relaxed under {} = 1", found.kind.deformations()[frame.number % 6]),
            None => format!("Deformation {}", frame.number + 1),
        }
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let Some(found) = effective_stiffness(run.values) else { return Ok(Vec::new()) };
        let mut moduli = Vec::new();
        for (axis, &modulus) in &found.youngs_modulus {
            moduli.push(format!("{} along {axis}", run.amount(modulus, 4, found.kind.modulus())));
        }
        let mut sentences = vec![format!("The effective {} is {}.", modulus_name(found.kind), moduli.join(", "))];
        sentences.extend(density_in_words(&found, run));
        sentences.extend(fastest_in_words(&found, run));
        sentences.extend(free_deformation_in_words(&found, run.units));
        Ok(sentences)
    }

    fn inspection(&self, values: &SummaryValues) -> Vec<(&'static str, String)> {
        let Some(found) = effective_stiffness(values) else { return Vec::new() };
        let line = |row: [f64; 6]| row.map(|entry| format!("{entry:11.4e}")).join(" ");
        found.matrix.map(|row| ("stiffness", line(row))).to_vec()
    }

    fn sections(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        let Some(found) = effective_stiffness(run.values) else { return Ok(Vec::new()) };
        let meaning = match found.kind {
            StiffnessKind::Solid => "The energy per volume is ½ eᵀ · matrix · e, where e lists these strains.",
            StiffnessKind::Sheet => {
                "The energy per area is ½ eᵀ · matrix · e, where e lists these strains and curvatures. The moduli and \
                 the density are also per area: divide them by a thickness to compare them with those of a solid."
            }
        };
        let mut parts = vec![
            ReportPart::Heading("Effective stiffness"),
            ReportPart::Paragraph(meaning.to_owned()),
            matrix_table(&found, run.units),
            constants_table(&found, run.units),
            speeds_table(&found, run),
            ReportPart::Picture { description: MODULUS_FIGURE.subject, figure: modulus_figure(&found, run.units) },
        ];
        let speeds = speed_figure(&found, run.units);
        parts.extend(speeds.map(|figure| ReportPart::Picture { description: SPEED_FIGURE.subject, figure }));
        Ok(parts)
    }
}

/// The density, and what Young's modulus is over that.
fn density_in_words(found: &EffectiveStiffness, run: &RunView) -> Option<String> {
    let density = found.density.filter(|&density| density > 0.)?;
    let amount = run.amount(density, 4, found.kind.density());
    if found.kind == StiffnessKind::Solid {
        return Some(format!("Its mean density is {amount}."));
    }
    let index = |(axis, modulus): (&String, &f64)| {
        format!("{} along {axis}", run.amount(modulus / density, 4, Dimension::SpecificStiffness))
    };
    let indices = Vec::from_iter(found.youngs_modulus.iter().map(index)).join(", ");
    Some(format!("Its grammage is {amount}, and its tensile stiffness index {indices}."))
}

fn fastest_in_words(found: &EffectiveStiffness, run: &RunView) -> Option<String> {
    let wave = found.fastest_wave.filter(|wave| wave.speed > 0.)?;
    let speed = run.amount(wave.speed, 4, Dimension::Speed);
    if wave.speed - wave.least_speed < SAME_SPEED * wave.speed {
        return Some(format!("The fastest long wave runs at {speed} in every direction."));
    }
    let mut way = format!("{}° from x towards y", rounded((10. * wave.angle).round() / 10., 3));
    let rise = (10. * wave.direction[2].asin().to_degrees()).round() / 10.;
    if rise.abs() == 90. {
        way = "along z".to_owned();
    } else if rise != 0. {
        way += &format!(" and {}° towards z", rounded(rise, 3));
    }
    let least = run.amount(wave.least_speed, 4, Dimension::Speed);
    Some(format!("The fastest long wave runs at {speed}, {way}. In the slowest direction it runs at {least}."))
}

/// What the network does under its free strains, if it has any.
fn free_deformation_in_words(found: &EffectiveStiffness, units: &Units) -> Option<String> {
    let deformation = found.free_deformation?;
    // The root of a deformation's energy compares strains with curvatures.
    let sizes: [f64; 6] = std::array::from_fn(|i| deformation[i].abs() * found.matrix[i][i].sqrt());
    let greatest = sizes.into_iter().fold(0., f64::max);
    let mut entries = Vec::new();
    for (i, name) in found.kind.deformations().into_iter().enumerate() {
        let is_noise = sizes[i] < SHOWN_AS_ZERO * greatest;
        entries.push(format!("{name} = {}", rounded(if is_noise { 0. } else { deformation[i] }, 4)));
    }
    let mut sentence = format!("Its free strains deform it by {}", entries.join(", "));
    if found.kind == StiffnessKind::Sheet
        && let Some(length) = units.symbol(Dimension::Length)
    {
        sentence += &format!(", with κ in 1/{length}");
    }
    Some(sentence + ".")
}

fn modulus_name(kind: StiffnessKind) -> &'static str {
    match kind {
        StiffnessKind::Solid => "Young's modulus",
        StiffnessKind::Sheet => "Young's modulus times thickness",
    }
}

/// A `value` to five digits, or 0 if it is only noise beside its `scale`.
fn without_noise(value: f64, scale: f64) -> String {
    let is_noise = value.abs() < SHOWN_AS_ZERO * scale;
    rounded(if is_noise { 0. } else { value }, 5)
}

fn matrix_table(found: &EffectiveStiffness, units: &Units) -> ReportPart {
    let names = found.kind.deformations();
    let largest = (0..6).map(|i| found.matrix[i][i]).fold(0., f64::max);
    // The entries of a sheet's matrix have three different units, so they stay in the model's.
    let unit = (found.kind == StiffnessKind::Solid).then(|| units.spoken(largest, Dimension::Stress));
    let factor = unit.as_ref().map_or(1., |unit| unit.factor);
    let mut header = vec![unit.and_then(|unit| unit.symbol).unwrap_or_default()];
    header.extend(names.map(String::from));

    let matrix = &found.matrix;
    let mut rows = Vec::new();
    for i in 0..6 {
        let mut row = vec![names[i].to_owned()];
        for j in 0..6 {
            let scale = (matrix[i][i] * matrix[j][j]).sqrt();
            row.push(without_noise(factor * matrix[i][j], factor * scale));
        }
        rows.push(row);
    }
    ReportPart::Table { header, rows }
}

/// A constant's `values` times a `factor`, after the axes that each belongs to, without what is noise beside the `scale`.
fn by_axes(values: &BTreeMap<String, f64>, factor: f64, scale: f64) -> String {
    let entries = values.iter().map(|(axes, &value)| format!("{axes}: {}", without_noise(factor * value, scale)));
    Vec::from_iter(entries).join(";  ")
}

fn constants_table(found: &EffectiveStiffness, units: &Units) -> ReportPart {
    let row = |name: &str, values: &BTreeMap<String, f64>, dimension: Dimension| {
        let unit = units.spoken(values.values().copied().fold(0., f64::max), dimension);
        vec![unit.label(name), by_axes(values, unit.factor, 0.)]
    };
    let single = |name: &str, value: f64, dimension: Dimension| {
        let unit = units.spoken(value, dimension);
        vec![unit.label(name), rounded(unit.factor * value, 5)]
    };
    let modulus = found.kind.modulus();
    let mut rows = vec![
        row("Young's modulus", &found.youngs_modulus, modulus),
        row("shear modulus", &found.shear_modulus, modulus),
        vec!["Poisson's ratio, pulled along the first axis".to_owned(), by_axes(&found.poisson_ratio, 1., 1.)],
        single("bulk modulus", found.bulk_modulus, modulus),
        row("bending and twisting stiffness", &found.bending_stiffness, Dimension::Moment),
    ];
    // A solid has no bending stiffness, and a network that carries no pull has no Poisson's ratio.
    rows.retain(|row| !row[1].is_empty());
    if let Some(density) = found.density {
        rows.push(single("mean density", density, found.kind.density()));
    }
    ReportPart::Table { header: vec!["constant".to_owned(), "value".to_owned()], rows }
}

fn speeds_table(found: &EffectiveStiffness, run: &RunView) -> ReportPart {
    let mut header = ["speed of long waves along", "fastest", "second", "third"].map(String::from).to_vec();
    header.truncate(1 + found.kind.axes());
    let mut rows = Vec::new();
    for (axis, speeds) in &found.wave_speeds {
        let mut row = vec![axis.clone()];
        row.extend(speeds.iter().map(|&speed| run.amount(speed, 4, Dimension::Speed)));
        rows.push(row);
    }
    ReportPart::Table { header, rows }
}

fn stored_modulus_figure(run: &RunView, _: &ProbeRequest) -> Result<Option<Figure>> {
    Ok(effective_stiffness(run.values).map(|found| modulus_figure(&found, run.units)))
}

fn stored_speed_figure(run: &RunView, _: &ProbeRequest) -> Result<Option<Figure>> {
    Ok(effective_stiffness(run.values).and_then(|found| speed_figure(&found, run.units)))
}

/// The planes in which a `kind` of network is shown.
fn planes(kind: StiffnessKind) -> &'static [[usize; 2]] {
    match kind {
        StiffnessKind::Solid => &[[0, 1], [0, 2], [1, 2]],
        StiffnessKind::Sheet => &[[0, 1]],
    }
}

/// Young's modulus by direction: one curve for a sheet, and one for each plane between two axes of a solid.
fn modulus_figure(found: &EffectiveStiffness, units: &Units) -> Figure {
    let curves =
        planes(found.kind).iter().map(|&plane| in_plane(plane, &|direction| found.youngs_modulus_along(direction)));
    polar_figure(modulus_name(found.kind), found.kind.modulus(), units, curves.collect())
}

/// The speed of long waves by direction: both waves of a sheet, and the fastest in each plane between two axes of a solid.
fn speed_figure(found: &EffectiveStiffness, units: &Units) -> Option<Figure> {
    if !found.has_waves() {
        return None;
    }
    let curve = |plane, wave: usize| {
        in_plane(plane, &|direction| found.wave_speeds_along(direction).get(wave).copied().unwrap_or(0.))
    };
    if found.kind == StiffnessKind::Solid {
        let curves = planes(found.kind).iter().map(|&plane| curve(plane, 0)).collect();
        return Some(polar_figure("Speed of the fastest long wave", Dimension::Speed, units, curves));
    }
    let labelled = |(wave, label): (usize, &str)| PolarCurve { label: label.to_owned(), ..curve([0, 1], wave) };
    let curves = ["fast wave", "slow wave"].into_iter().enumerate().map(labelled).collect();
    Some(polar_figure("Speed of long waves", Dimension::Speed, units, curves))
}

/// The figure of some `curves` of the quantity with this `name`, in the unit that people would say.
fn polar_figure(name: &str, dimension: Dimension, units: &Units, mut curves: Vec<PolarCurve>) -> Figure {
    let unit = units.spoken(curves.iter().flat_map(|curve| &curve.radii).copied().fold(0., f64::max), dimension);
    for radius in curves.iter_mut().flat_map(|curve| &mut curve.radii) {
        *radius *= unit.factor;
    }
    Figure::Polar(PolarChart { title: None, quantity: unit.label(name), curves })
}

/// A `quantity` as the direction turns from the `first` axis towards the `second`.
fn in_plane([first, second]: [usize; 2], quantity: &dyn Fn(Vec3) -> f64) -> PolarCurve {
    let mut radii = Vec::new();
    for step in 0..=DIRECTIONS {
        let angle = TAU * step as f64 / DIRECTIONS as f64;
        let (sine, cosine) = angle.sin_cos();
        let mut direction = [0.; 3];
        direction[first] = cosine;
        direction[second] = sine;
        radii.push(quantity(direction));
    }
    PolarCurve { label: format!("from {} towards {}", AXES[first], AXES[second]), radii }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::findings::testing::{StoredFindings, table_lines};

    /// A sheet whose six deformations do not act on each other, but for some noise.
    fn sheet() -> EffectiveStiffness {
        let mut matrix = [[0.; 6]; 6];
        for (i, stiffness) in [400., 100., 50., 3., 2., 1.].into_iter().enumerate() {
            matrix[i][i] = stiffness;
        }
        matrix[0][1] = 1e-9;
        matrix[1][0] = 1e-9;
        EffectiveStiffness::new(StiffnessKind::Sheet, matrix, Some(4.))
    }

    #[test]
    fn the_stiffness_comes_back_from_the_summary() {
        assert_eq!(effective_stiffness(&of_stiffness(&sheet()).values), Some(sheet()));
    }

    #[test]
    fn a_sheet_is_described_per_width_and_without_noise() {
        let run = StoredFindings::new(of_stiffness(&sheet()));
        assert_eq!(
            StiffnessPresenter.headline(&run.view()).unwrap(),
            [
                "The effective Young's modulus times thickness is 400 N/m along x, 100 N/m along y.",
                "Its grammage is 4 kg/m², and its tensile stiffness index 0.1 N·m/g along x, 0.025 N·m/g along y.",
                "The fastest long wave runs at 10 m/s, 0° from x towards y. In the slowest direction it runs at 5 m/s."
            ]
        );
        let fourth = ShownFrame { number: 3, ..ShownFrame::default() };
        assert_eq!(StiffnessPresenter.frame_label(&run.view(), fourth), "Relaxed under κxx = 1");
        let lines = table_lines(&StiffnessPresenter.sections(&run.view()).unwrap());
        for line in ["εxx | 400 | 0 | 0 | 0 | 0 | 0", "mean density [kg/m²] | 4", "x | 10 m/s | 3.536 m/s"] {
            assert!(lines.iter().any(|found| found == line), "{line} is not in {lines:?}");
        }
    }

    #[test]
    fn the_figure_turns_from_x_towards_y() {
        let curve = in_plane([0, 1], &|direction| sheet().youngs_modulus_along(direction));
        assert_eq!(curve.radii.len(), DIRECTIONS + 1);
        assert!((curve.radii[0] - 400.).abs() < 1e-9);
        assert!((curve.radii[DIRECTIONS / 4] - 100.).abs() < 1e-9);
    }

    #[test]
    fn an_unfinished_run_has_labels_and_nothing_else() {
        let run = StoredFindings::new(Findings::default());
        assert_eq!(StiffnessPresenter.frame_label(&run.view(), ShownFrame::default()), "Deformation 1");
        assert!(StiffnessPresenter.sections(&run.view()).unwrap().is_empty());
        assert!(stored_modulus_figure(&run.view(), &ProbeRequest::default()).unwrap().is_none());
    }
}
