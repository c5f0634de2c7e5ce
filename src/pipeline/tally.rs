//! The observer that adds up a run's figures, across all the times it was started.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Progress;
use super::job::Job;
use crate::analysis::{Plan, Record};
use crate::error::Result;
use crate::network::Network;
use crate::results::{Probe, SUMMARY, Summary};
use crate::store::memory;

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
    frequencies: Vec<f64>,
    #[serde(skip)]
    warnings: Vec<String>,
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
        self.frequencies.extend(record.frequency);
    }

    /// Takes the warnings that hold now, and passes on those that are new.
    pub fn warn(&mut self, job: &Job, warnings: Vec<String>) {
        warnings
            .iter()
            .filter(|words| !self.warnings.contains(words))
            .for_each(|words| job.tell(Progress::Warning(words)));
        self.warnings = warnings;
    }

    /// Notes the largest peak of any rank.
    pub fn measure_memory(&mut self, job: &Job) {
        let peak = job.comm.largest(memory::peak_resident().unwrap_or(0) as f64);
        self.peak_memory_bytes = self.peak_memory_bytes.max(peak as u64);
    }

    /// Writes `summary.json`. `probes` are node indices.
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
            threads: job.share.threads,
            ranks: job.comm.size(),
            warnings: [&network.header.warnings[..], &self.warnings].concat(),
            repairs: network.header.repairs.clone(),
            frequencies: self.frequencies,
            probes: (0..probes.len()).map(probe).collect(),
            solver_figures,
            more: [("checkpoint_seconds".to_owned(), self.checkpoint_seconds.into())].into_iter().collect(),
        };
        summary.write(&out.join(SUMMARY))
    }
}

/// How a pipeline file spells a choice.
pub fn spelling(choice: impl Serialize) -> String {
    serde_json::to_value(choice).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}
