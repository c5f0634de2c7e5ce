//! Checks what a harmonic run is asked: its frequencies, and the phases of its loads and supports.

use super::checks::{count, positive, require};
use super::tables::{HarmonicTable, PipelineTables, Spacing};
use crate::analysis::{AnalysisKind, Harmonic};
use crate::error::{Error, Result};
use crate::formula::{Formula, Variable};
use crate::geometry;
use crate::model::{Formulas, LoadKind, Model};

const MOST_FREQUENCIES: usize = 100_000;
const USUAL_COUNT: usize = 200;

impl PipelineTables {
    pub(super) fn harmonic(&self) -> Result<Harmonic> {
        let shapes = self.harmonic.shapes.as_deref().map(|shapes| listed(shapes, "harmonic.shapes")).transpose()?;
        Ok(Harmonic::new(
            frequencies(&self.harmonic)?,
            shapes.unwrap_or_default(),
            self.probe.len(),
            self.method.refine,
        ))
    }

    /// In a harmonic run, turns the values of a `model`'s loads and supports into complex amplitudes.
    pub(super) fn apply_phases(&self, model: &mut Model) -> Result<()> {
        let is_harmonic = self.analysis == AnalysisKind::Harmonic;
        let uses_values = matches!(self.analysis, AnalysisKind::Transient | AnalysisKind::Static);
        let apply = |values: &mut Formulas, phase: Option<f64>, at: String| {
            let phase = phase.unwrap_or(0.);
            require(phase == 0. || !uses_values, format!("{at}.phase"), "belongs to `analysis = \"harmonic\"`")?;
            if is_harmonic {
                let is_steady = !values.iter().any(|value| value.uses(Variable::T));
                require(
                    is_steady,
                    at,
                    "is an amplitude in a harmonic run, so it cannot use `t`; it may have a `phase`",
                )?;
                let phasor = phasor(phase)?;
                *values = values.each_ref().map(|value| value.times(&phasor));
            }
            Ok::<_, Error>(())
        };
        for (index, (support, table)) in model.supports.iter_mut().zip(&self.support).enumerate() {
            apply(&mut support.values, table.phase, format!("support[{index}]"))?;
        }
        for (index, (load, table)) in model.loads.iter_mut().zip(&self.load).enumerate() {
            let is_tap = matches!(load.kind, LoadKind::Tap { .. });
            require(
                !(is_harmonic && is_tap),
                format!("load[{index}].kind"),
                "a tap is a pulse, and a harmonic run has none",
            )?;
            apply(&mut load.values, table.phase, format!("load[{index}]"))?;
        }
        Ok(())
    }
}

/// The cosine of a `phase` in degrees at t = 0, and its sine at t = 1.
fn phasor(phase: f64) -> Result<Formula> {
    // A right angle must leave no trace of the other part.
    let [sine, cosine] = geometry::sin_cos_degrees(phase);
    Formula::parse(&format!("({cosine:e})*(1 - t) + ({sine:e})*t"))
}

fn listed(frequencies: &[f64], key: &str) -> Result<Vec<f64>> {
    require(
        (1..=MOST_FREQUENCIES).contains(&frequencies.len()),
        key,
        format!("must list from 1 to {MOST_FREQUENCIES}"),
    )?;
    for (index, &frequency) in frequencies.iter().enumerate() {
        in_range(frequency, format!("{key}[{index}]"))?;
    }
    Ok(frequencies.to_vec())
}

fn in_range(frequency: f64, key: String) -> Result<f64> {
    require(frequency >= 0., &key, format!("must not be negative, but is {frequency}"))?;
    require(frequency == 0. || frequency.powi(4).is_normal(), key, "is out of the range that can be computed with")?;
    Ok(frequency)
}

fn frequencies(table: &HarmonicTable) -> Result<Vec<f64>> {
    match (&table.frequencies, table.from, table.to) {
        (Some(list), None, None) if table.count.is_none() && table.spacing.is_none() => {
            listed(list, "harmonic.frequencies")
        }
        (None, Some(from), Some(to)) => {
            let from = in_range(from, "harmonic.from".into())?;
            let to = in_range(to, "harmonic.to".into())?;
            require(to > from, "harmonic.to", "must be above `from`")?;
            let last = count(table.count.unwrap_or(USUAL_COUNT), MOST_FREQUENCIES, "harmonic.count")? - 1;
            require(last > 0, "harmonic.count", "must be at least 2, for `from` and `to`")?;
            let is_log = table.spacing == Some(Spacing::Log);
            if is_log {
                positive(from, "harmonic.from")?;
            }
            let at = |index: usize| match is_log {
                true => from * (to / from).powf(index as f64 / last as f64),
                false => from + (to - from) * index as f64 / last as f64,
            };
            Ok((0..last).map(at).chain([to]).collect())
        }
        _ => {
            Err(Error::input("a harmonic run needs either `frequencies`, or `from`, `to` and `count`")
                .at_key("harmonic"))
        }
    }
}
