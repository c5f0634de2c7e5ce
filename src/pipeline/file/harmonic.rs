//! Checks what a harmonic run is asked: its frequencies, and the phases of its loads and supports.

use super::checks::{count, positive, require};
use super::tables::{HarmonicTable, PipelineTables, Spacing};
use crate::analysis::{AnalysisKind, Harmonic};
use crate::error::{Error, Result};
use crate::formula::Variable;
use crate::model::{Formulas, LoadKind, Model};

const MOST_FREQUENCIES: usize = 100_000;
const USUAL_COUNT: usize = 200;

impl PipelineTables {
    pub(super) fn harmonic(&self) -> Result<Harmonic> {
        let shapes = match &self.harmonic.shapes {
            Some(shapes) => listed(shapes, "harmonic.shapes")?,
            None => Vec::new(),
        };
        Ok(Harmonic::new(frequencies(&self.harmonic)?, shapes, &self.model()?, self.method.refine))
    }

    /// Refuses a phase that the analysis would ignore, and in a harmonic run whatever is no amplitude.
    pub(super) fn check_phases(&self, model: &Model) -> Result<()> {
        for (index, support) in model.supports.iter().enumerate() {
            self.check_phase(&support.values, support.phase, format!("support[{index}]"))?;
        }
        for (index, load) in model.loads.iter().enumerate() {
            if self.analysis == AnalysisKind::Harmonic {
                let is_tap = matches!(load.kind, LoadKind::Tap { .. });
                require(!is_tap, format!("load[{index}].kind"), "a tap is a pulse, and a harmonic run has none")?;
            }
            self.check_phase(&load.values, load.phase, format!("load[{index}]"))?;
        }
        Ok(())
    }

    /// Checks the `values` and the `phase` of the table with the key `at`.
    fn check_phase(&self, values: &Formulas, phase: f64, at: String) -> Result<()> {
        match self.analysis {
            AnalysisKind::Transient | AnalysisKind::Static | AnalysisKind::Quasistatic | AnalysisKind::Buckling => {
                require(phase == 0., format!("{at}.phase"), "belongs to `analysis = \"harmonic\"`")
            }
            AnalysisKind::Harmonic => {
                let is_steady = !values.iter().any(|value| value.uses(Variable::T));
                require(
                    is_steady,
                    &at,
                    "is an amplitude in a harmonic run, so it cannot use `t`; it may have a `phase`",
                )?;
                require(phase.is_finite(), format!("{at}.phase"), "must be a finite number")
            }
            // The others use no value of a load or a support.
            _ => Ok(()),
        }
    }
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
        (None, Some(from), Some(to)) => spaced(table, from, to),
        _ => {
            let cause = "a harmonic run needs either `frequencies`, or `from`, `to` and `count`";
            Err(Error::input(cause).at_key("harmonic"))
        }
    }
}

/// The frequencies `from` one `to` another, as many and as far apart as the `table` says.
fn spaced(table: &HarmonicTable, from: f64, to: f64) -> Result<Vec<f64>> {
    let from = in_range(from, "harmonic.from".into())?;
    let to = in_range(to, "harmonic.to".into())?;
    require(to > from, "harmonic.to", "must be above `from`")?;
    let last = count(table.count.unwrap_or(USUAL_COUNT), MOST_FREQUENCIES, "harmonic.count")? - 1;
    require(last > 0, "harmonic.count", "must be at least 2, for `from` and `to`")?;
    let is_log = table.spacing == Some(Spacing::Log);
    if is_log {
        positive(from, "harmonic.from")?;
    }
    let mut frequencies = Vec::new();
    for index in 0..last {
        if is_log {
            frequencies.push(from * (to / from).powf(index as f64 / last as f64));
        } else {
            frequencies.push(from + (to - from) * index as f64 / last as f64);
        }
    }
    frequencies.push(to);
    Ok(frequencies)
}
