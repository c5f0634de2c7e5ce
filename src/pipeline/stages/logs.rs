//! Keeping the tables that get a row at every step.

use std::collections::BTreeMap;
use std::path::Path;

use crate::analysis::{CELL_LOG, PATH_LOG, Readings, Record, cell_columns, path_columns};
use crate::error::Result;
use crate::model::{COMPONENTS, Scheme, SensedField};
use crate::pipeline::job::Job;
use crate::results::{ENERGY, EnergyLog, GaugeLog, PROBES, RateWindow, RawRow, SUPPORTS, TRAVEL};
use crate::system::FurtherColumn;

/// The steps are too long for a rate if the nearest neighbours alone would give one that is off by this share. That is the case for a
/// sine with about six steps a period.
const ROUGH_RATE: f64 = 0.08;

/// By the name of its file, the last rows of each log that has rates.
pub type RateWindows = BTreeMap<String, RateWindow>;

/// The tables that get a row at every step. Only the root has them.
pub struct Logs {
    energy: EnergyLog,
    probes: Option<GaugeLog>,
    supports: Option<GaugeLog>,
    travel: Option<GaugeLog>,
    path: Option<GaugeLog>,
    cell: Option<GaugeLog>,
    /// The further columns of the probes, each with whether it is logged. A shape has no rates.
    further: Vec<(FurtherColumn, bool)>,
}

/// The columns of the displacement and the rotation of all that have these `names`.
fn motion_columns<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    names.flat_map(|name| COMPONENTS.map(|component| format!("{name}.{component}"))).collect()
}

impl Logs {
    /// Starts the logs in the folder `out`, or continues them after the step `resumed`, whose checkpoint has these `windows`.
    pub fn open(job: &Job, out: &Path, resumed: Option<usize>, mut windows: RateWindows) -> Result<Self> {
        let model = job.model();
        let regime = job.analysis.regime();
        let has_states = regime.shows_preload();
        let rate_width = match regime.time_steps().map(|steps| steps.scheme) {
            None => 1,
            Some(Scheme::CrankNicolson | Scheme::Gauss1) => 5,
            Some(Scheme::Gauss2 | Scheme::Gauss3) => 7,
        };
        let mut open = |name: &str, columns: Vec<String>, has_rates: bool| {
            let resumed = resumed.map(|step| (step, windows.remove(name).unwrap_or_default()));
            let width = if has_rates { rate_width } else { 1 };
            (!columns.is_empty()).then(|| GaugeLog::open(&out.join(name), &columns, width, resumed)).transpose()
        };

        let with_use = |column: FurtherColumn| {
            let is_logged = has_states || column.field.is_none();
            (column, is_logged)
        };
        let further = Vec::from_iter(model.further_probe_columns().into_iter().map(with_use));
        let mut of_probes = motion_columns(model.probes.iter().map(|probe| &probe.name));
        of_probes.extend(further.iter().filter(|(_, is_logged)| *is_logged).map(|(column, _)| column.name.clone()));
        let probes = open(PROBES, of_probes, further.iter().any(|(column, _)| column.field.is_some()))?;
        let mut logs = Self {
            energy: EnergyLog::open(&out.join(ENERGY), resumed)?,
            probes,
            supports: None,
            travel: None,
            path: None,
            cell: None,
            further,
        };
        if has_states {
            let fittings = &model.fittings;
            let has_rates = fittings.is_damped() || !fittings.masses.is_empty() || model.is_large_motion;
            logs.supports = open(SUPPORTS, model.support_columns(), has_rates && regime.has_inertia)?;
            let moving = model.supports.iter().filter(|support| support.moves());
            logs.travel = open(TRAVEL, motion_columns(moving.filter_map(|support| support.name.as_ref())), false)?;
        }
        if job.layout.contents().tables.contains(&PATH_LOG) {
            logs.path = open(PATH_LOG, path_columns(), false)?;
        }
        if model.deformation.is_some() {
            logs.cell = open(CELL_LOG, cell_columns(), false)?;
        }
        Ok(logs)
    }

    /// Adds a `record`, in which the gauges have these `readings`.
    pub fn append(&mut self, record: &Record, readings: Readings) -> Result<()> {
        self.energy.append(record)?;
        let &Record { step, time, .. } = record;
        let Readings { motions, further, forces, travels, path, cell } = readings;
        if let Some(log) = &mut self.probes {
            let logged = further.into_iter().zip(&self.further).filter(|(_, (_, is_logged))| *is_logged);
            let rated = logged.map(|(gauged, _)| gauged.by_order).collect();
            log.append(RawRow { step, time, plain: motions.into_flattened(), rated })?;
        }
        if let Some(log) = &mut self.supports {
            log.append(RawRow {
                step,
                time,
                plain: Vec::new(),
                rated: forces.iter().map(|force| force.by_order).collect(),
            })?;
        }
        for (log, plain) in
            [(&mut self.travel, travels.into_flattened()), (&mut self.path, path), (&mut self.cell, cell)]
        {
            if let Some(log) = log {
                log.append(RawRow { step, time, plain, rated: Vec::new() })?;
            }
        }
        Ok(())
    }

    /// Writes the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        self.energy.flush()?;
        for log in [&mut self.probes, &mut self.supports, &mut self.travel, &mut self.path, &mut self.cell]
            .into_iter()
            .flatten()
        {
            log.flush()?;
        }
        Ok(())
    }

    /// What a checkpoint has to keep of them.
    pub fn windows(&self) -> RateWindows {
        let mut windows = RateWindows::new();
        for (name, log) in [(PROBES, &self.probes), (SUPPORTS, &self.supports)] {
            if let Some(log) = log.as_ref().filter(|log| log.has_rates()) {
                windows.insert(name.to_owned(), log.window.clone());
            }
        }
        windows
    }

    /// The warning for rates of probes that a run of so many `steps` cannot tell.
    pub fn warning(&self, steps: usize) -> Option<String> {
        let log = self.probes.as_ref().filter(|log| log.has_rates())?;
        if steps < 3 {
            return Some(
                "the velocities and accelerations of probes come from several steps, and this run has too few".into(),
            );
        }
        for (field, noun) in [(SensedField::Velocity, "velocities"), (SensedField::Acceleration, "accelerations")] {
            let columns =
                self.further.iter().zip(&log.window.squares).filter(|((column, _), _)| column.field == Some(field));
            let [whole, doubt] =
                columns.fold([0.; 2], |sums, (_, squares)| [sums[0] + squares[0], sums[1] + squares[1]]);
            if doubt > ROUGH_RATE.powi(2) * whole {
                return Some(format!(
                    "the probes move too abruptly for the steps, so their {noun} may be off by {:.0}% or more; lower time.step, or \
                     smooth the loads",
                    100. * (doubt / whole).sqrt()
                ));
            }
        }
        None
    }
}
