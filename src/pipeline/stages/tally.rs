//! Adding up a run's figures, across all the times that it was started.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::logs::RateWindows;
use super::stresses::StressPeaks;
use crate::alike;
use crate::analysis::findings::{Findings, SummaryValues};
use crate::analysis::{Plan, Record};
use crate::error::Result;
use crate::model::{PlacedProbe, Remarks};
use crate::network::Network;
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{self, LargestStresses, NETWORK, Probe, RunPeak, SUMMARY, Summary};
use crate::store::memory;
use crate::system::{EdgePeak, Extremes, ReactionSum};

/// A rotation under this share of the greatest strain is only what the solver has left.
const ROTATION_NOISE: f64 = 1e-6;

/// What the summary will say of a run. The sums travel in the checkpoint, and the rest is found anew at the end.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    /// The set-up of the slowest start, since each start sets the solver up again.
    pub setup_seconds: f64,
    pub step_seconds: f64,
    pub checkpoint_seconds: f64,
    steps: usize,
    iterations: usize,
    peak_memory_bytes: u64,
    #[serde(skip_serializing_if = "RateWindows::is_empty")]
    pub windows: RateWindows,
    #[serde(skip)]
    pub stresses: StressPeaks,
    #[serde(skip)]
    pub largest_stress: Option<LargestStresses>,
    #[serde(skip)]
    pub reactions: Vec<ReactionSum>,
    #[serde(skip)]
    pub extremes: Extremes,
    #[serde(skip)]
    findings: SummaryValues,
    #[serde(skip)]
    total_mass: Option<f64>,
    /// The remarks that the user has been told.
    #[serde(skip)]
    remarks: Remarks,
}

impl Tally {
    /// Counts a `record` that took `seconds` with its output, and after which so many steps are `done`. The start of a
    /// transient run counts as set-up.
    pub fn count(&mut self, record: &Record, done: usize, seconds: f64) {
        if done == 0 {
            self.setup_seconds += seconds;
        } else {
            self.steps = done;
            self.iterations += record.iterations;
            self.step_seconds += seconds;
        }
    }

    /// Takes the remarks that hold now, and passes on those that are new.
    pub fn tell(&mut self, job: &Job, remarks: Remarks) {
        let remarks = remarks.merged();
        let told = &self.remarks;
        for selection in remarks.selections.iter().filter(|selection| !told.selections.contains(selection)) {
            job.stage(&selection.to_string());
        }
        for note in remarks.notes.iter().filter(|note| !told.notes.contains(note)) {
            job.stage(note);
        }
        for warning in remarks.warnings.iter().filter(|warning| !told.warnings.contains(warning)) {
            job.tell(Progress::Warning(warning));
        }
        self.remarks = remarks;
    }

    /// Notes the largest peak of any rank.
    pub fn measure_memory(&mut self, job: &Job) {
        let peak = job.comm.largest(memory::peak_resident().unwrap_or(0) as f64);
        self.peak_memory_bytes = self.peak_memory_bytes.max(peak as u64);
    }

    /// Keeps the values of an analysis's `findings` for the summary, and writes their tables into the folder `out`.
    /// Returns the names of those.
    pub fn store_findings(&mut self, out: &Path, findings: Findings) -> Result<Vec<&'static str>> {
        self.findings = findings.values;
        self.total_mass = findings.total_mass;
        let mut names = Vec::new();
        for table in findings.tables {
            names.push(table.name);
            results::write_found_table(out, table)?;
        }
        Ok(names)
    }

    /// Writes `summary.json`. The `probes` are on the `network` that was computed on.
    pub fn write_summary(
        self,
        job: &Job,
        out: &Path,
        network: &Network,
        plan: &Plan,
        probes: &[PlacedProbe],
        solver_figures: serde_json::Value,
    ) -> Result<()> {
        let probes = described_probes(job, network, probes)?;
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
            findings: self.findings,
            total_mass: self.total_mass,
            reactions: self.reactions,
            largest_stress: self.largest_stress,
            largest_rotation: peak_above(self.extremes.rotation, ROTATION_NOISE * self.extremes.strain(), network)?,
            largest_compression: peak_above(self.extremes.compression, 0., network)?,
            probes,
            solver_figures,
            checkpoint_seconds: Some(self.checkpoint_seconds),
        };
        summary.write(&out.join(SUMMARY))
    }
}

/// The job's probes as the summary gives them. They are `placed` on the `network`.
fn described_probes(job: &Job, network: &Network, placed: &[PlacedProbe]) -> Result<Vec<Probe>> {
    let ids = network.node_id.gather::<1>(placed.iter().map(|probe| probe.node))?.into_flattened();
    let mut probes = Vec::new();
    for ((table, probe), node) in job.tables.probe.iter().zip(placed).zip(ids) {
        let nodes = (probe.motion.count > 1).then_some(probe.motion.count);
        probes.push(Probe {
            name: table.name.clone(),
            node,
            position: probe.position,
            nodes,
            body: table.body.clone(),
            edge: table.edge,
        });
    }
    Ok(probes)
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
    match serde_json::to_value(choice) {
        Ok(serde_json::Value::String(word)) => word,
        _ => String::new(),
    }
}
