//! The observer that adds up a run's figures, across all the times it was started.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::stresses::StressPeaks;
use crate::alike;
use crate::analysis::{Answer, EffectiveStiffness, Plan, Record, Vibration};
use crate::error::Result;
use crate::model::Remarks;
use crate::network::Network;
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{self, LargestStresses, MODES, NETWORK, Probe, RESPONSE, RunPeak, SUMMARY, Summary};
use crate::store::memory;
use crate::system::{EdgePeak, Extremes, ReactionSum};

/// A rotation under this share of the greatest strain is only what the solver has left.
const ROTATION_NOISE: f64 = 1e-6;

/// It travels in the checkpoint.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    /// Of the slowest start, since each start sets the solver up again.
    pub setup_seconds: f64,
    pub step_seconds: f64,
    pub checkpoint_seconds: f64,
    steps: usize,
    iterations: usize,
    peak_memory_bytes: u64,
    /// A run that has these is never continued.
    #[serde(skip)]
    modes: Vec<Vibration>,
    #[serde(skip)]
    stiffness: Option<EffectiveStiffness>,
    #[serde(skip)]
    shape_frequencies: Vec<f64>,
    #[serde(skip)]
    pub stresses: StressPeaks,
    #[serde(skip)]
    pub largest_stress: Option<LargestStresses>,
    #[serde(skip)]
    pub reactions: Vec<ReactionSum>,
    #[serde(skip)]
    pub extremes: Extremes,
    #[serde(skip)]
    mass: Option<f64>,
    #[serde(skip)]
    remarks: Remarks,
}

impl Tally {
    /// Counts a step that took `seconds`, its output included. The start of a transient run counts as set-up.
    pub fn count(&mut self, record: &Record, done: usize, seconds: f64) {
        if done == 0 {
            self.setup_seconds += seconds;
        } else {
            self.steps = done;
            self.iterations += record.iterations;
            self.step_seconds += seconds;
        }
        self.modes.extend(record.vibration);
    }

    /// Takes the remarks that hold now, and passes on those that are new.
    pub fn tell(&mut self, job: &Job, remarks: Remarks) {
        let remarks = remarks.merged();
        let new = remarks.selections.iter().filter(|selection| !self.remarks.selections.contains(selection));
        new.for_each(|selection| job.stage(&selection.to_string()));
        remarks.notes.iter().filter(|note| !self.remarks.notes.contains(note)).for_each(|note| job.stage(note));
        let new = remarks.warnings.iter().filter(|words| !self.remarks.warnings.contains(words));
        new.for_each(|words| job.tell(Progress::Warning(words)));
        self.remarks = remarks;
    }

    /// Notes the largest peak of any rank.
    pub fn measure_memory(&mut self, job: &Job) {
        let peak = job.comm.largest(memory::peak_resident().unwrap_or(0) as f64);
        self.peak_memory_bytes = self.peak_memory_bytes.max(peak as u64);
    }

    /// Keeps the analysis' `answer` for the summary. If that or the modes make a table, it writes it and returns its name.
    pub fn write_answer(&mut self, job: &Job, out: &Path, answer: Option<Answer>) -> Result<Option<&'static str>> {
        match answer {
            Some(Answer::Stiffness(stiffness)) => self.stiffness = Some(*stiffness),
            Some(Answer::Mass(mass)) => self.mass = Some(mass),
            Some(Answer::Response(response)) => {
                let names: Vec<&str> = job.tables.probe.iter().map(|probe| probe.name.as_str()).collect();
                self.shape_frequencies.clone_from(&response.shapes);
                return results::write_response(&out.join(RESPONSE), &names, &response).map(|()| Some(RESPONSE));
            }
            None if !self.modes.is_empty() => {
                return results::write_modes(&out.join(MODES), &self.modes).map(|()| Some(MODES));
            }
            None => {}
        }
        Ok(None)
    }

    /// Writes `summary.json`. `probes` are node indices in the `network` that was computed on.
    pub fn write_summary(
        self,
        job: &Job,
        out: &Path,
        network: &Network,
        plan: &Plan,
        probes: &[usize],
        solver_figures: serde_json::Value,
    ) -> Result<()> {
        let ids = network.node_id.gather::<1>(probes.iter().copied())?;
        let positions = network.position.gather::<3>(probes.iter().copied())?;
        let probe =
            |i: usize| Probe { name: job.tables.probe[i].name.clone(), node: ids[i][0], position: positions[i] };
        let steps = self.steps.max(1) as f64;
        let prepared = Network::open(&out.join(NETWORK))?.header;
        let summary = Summary {
            analysis: job.tables.analysis,
            nodes: network.sizes().nodes,
            edges: network.sizes().edges,
            steps: self.steps,
            solver: spelling(plan.solver),
            mean_iterations: self.iterations as f64 / steps,
            setup_seconds: self.setup_seconds,
            seconds_per_step: self.step_seconds / steps,
            peak_memory_bytes: self.peak_memory_bytes,
            threads: job.allowance.threads,
            ranks: job.comm.size(),
            warnings: [alike::merged(&prepared.warnings), self.remarks.warnings].concat(),
            notes: self.remarks.notes,
            selections: self.remarks.selections,
            repairs: alike::merged(&prepared.repairs),
            frequencies: self.modes.iter().map(|mode| mode.frequency).collect(),
            damping_ratios: self
                .modes
                .iter()
                .filter(|_| job.model().fittings.is_damped())
                .map(|mode| mode.damping_ratio)
                .collect(),
            total_mass: self.modes.first().map(|mode| mode.total_mass).or(self.mass),
            stiffness: self.stiffness,
            shape_frequencies: self.shape_frequencies,
            reactions: self.reactions,
            largest_stress: self.largest_stress,
            largest_rotation: peak_above(self.extremes.rotation, ROTATION_NOISE * self.extremes.strain(), network)?,
            largest_compression: peak_above(self.extremes.compression, 0., network)?,
            probes: (0..probes.len()).map(probe).collect(),
            solver_figures,
            more: [("checkpoint_seconds".to_owned(), self.checkpoint_seconds.into())].into_iter().collect(),
        };
        summary.write(&out.join(SUMMARY))
    }
}

/// A `peak` on the `network` as the summary gives it, if it is above the `least` that is worth a word.
fn peak_above(peak: EdgePeak, least: f64, network: &Network) -> Result<Option<RunPeak>> {
    if peak.value <= least {
        return Ok(None);
    }
    Ok(Some(RunPeak { value: peak.value, edge: network.input_edge(peak.edge)?, time: peak.time }))
}

/// How a pipeline file spells a choice.
pub fn spelling(choice: impl Serialize) -> String {
    serde_json::to_value(choice).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}
