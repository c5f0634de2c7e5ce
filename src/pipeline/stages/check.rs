//! What a run would need, without running it.

use std::fmt;
use std::path::Path;

use super::origin::Origin;
use super::prepare::{ScratchStore, WantedNetwork, tell_findings};
use super::signals::signal_warnings;
use super::tally::spelling;
use crate::analysis::{AnalysisKind, EarlierPlan, Plan};
use crate::error::Result;
use crate::model::Remarks;
use crate::network::{Forecast, Network, Outline, Sizes, units_warning};
use crate::pipeline::folder::{bytes_below, results_bytes};
use crate::pipeline::job::Job;
use crate::pipeline::options::{Allowance, Progress};
use crate::results::NETWORK;
use crate::store::memory::{Budget, readable, require_disk};

/// A network up to this size is prepared for the check, so that selections and probes can be tried on it.
pub const TRIED_EDGES: usize = 2_000_000;

/// A generated network has between these shares of the nodes and edges that are forecast.
const LOW_ESTIMATE: f64 = 0.9;
const HIGH_ESTIMATE: f64 = 1.05;

/// The answer of `beamwave check`.
pub struct Outlook {
    analysis: AnalysisKind,
    network: Forecast,
    steps: usize,
    frames: usize,
    /// The kind of solver, as a pipeline file spells it.
    solver: String,
    allowance: Allowance,
    memory: u64,
    work_disk: u64,
    results_disk: u64,
    remarks: Remarks,
}

/// Foresees the run of a `job` into the folder `out`, and refuses what that run would refuse.
pub fn check(job: &Job, out: &Path) -> Result<Outlook> {
    // The run that this one starts from may well come later, as in a chain that is checked before it is submitted.
    let has_origin = job.origin_path().is_some_and(|path| path.exists());
    let origin = if has_origin { Origin::open(job, out)? } else { None };
    let wanted = WantedNetwork::new(&job.tables, job.base, job.allowance.budget)?;
    let mut store = wanted.current(&out.join(NETWORK), false);
    let mut stored_bytes = 0;
    let mut network = match &store {
        Some(store) => {
            tell_findings(store, &|progress| job.tell(progress));
            stored_bytes = bytes_below(&store.path);
            forecast_of_stored(store, stored_bytes)
        }
        None => wanted.forecast()?,
    };
    let scratch = ScratchStore::temporary();
    if store.is_none() && network.sizes.edges <= TRIED_EDGES {
        let trial = wanted.obtain(None, &scratch.0, &|progress| job.tell(progress))?;
        network.sizes = trial.sizes();
        network.exact = true;
        store = Some(trial);
    }
    if let Some(store) = &store {
        job.adopt_fittings(store);
    }
    job.require_properties(&network.lacks)?;
    let outline = match &store {
        Some(store) => store.header.outline(),
        None => Outline::expected(network.sizes, network.has_general),
    };
    let plan = job.plan(&outline, store.as_ref(), EarlierPlan::None)?;
    let remarks = match &store {
        Some(store) => try_model(job, store, &plan, origin)?,
        None => Remarks::default(),
    };
    let outlook = Outlook {
        analysis: job.tables.analysis,
        steps: job.schedule.steps,
        frames: job.schedule.frames(),
        solver: spelling(plan.solver),
        allowance: Allowance { budget: Budget(job.allowance.budget.0 + job.held), ..job.allowance },
        memory: plan.memory.max(network.memory) + job.held,
        work_disk: plan.disk,
        results_disk: job.results_disk(&network.sizes),
        network,
        remarks,
    };
    require_disk(out, outlook.disk().saturating_sub(stored_bytes + results_bytes(out)), "this run")?;
    Ok(outlook)
}

/// The forecast for a `network` that is already stored in so many `bytes`, and so takes no memory to make.
fn forecast_of_stored(network: &Network, bytes: u64) -> Forecast {
    let header = &network.header;
    Forecast {
        sizes: header.sizes,
        has_general: header.has_general,
        exact: true,
        memory: 0,
        least_memory: 0,
        disk: bytes,
        lacks: header.lacks.clone(),
    }
}

/// Places the model and the probes on a `network`, and tells the warnings. Returns all that there is to say.
fn try_model(job: &Job, network: &Network, plan: &Plan, origin: Option<Origin>) -> Result<Remarks> {
    job.require_sections(network)?;
    if let Some(origin) = origin {
        origin.fits(network)?;
    }
    let mut remarks = job.precheck(network, plan)?.merged();
    remarks.warnings.extend(units_warning(network, &job.tables.units)?);
    remarks.warnings.extend(signal_warnings(job, network));
    for words in &remarks.warnings {
        job.tell(Progress::Warning(words));
    }
    Ok(remarks)
}

/// Refuses a run that cannot fit, before a large network is generated. Any other is known once it is prepared.
pub fn refuse_early(job: &Job, wanted: &WantedNetwork, out: &Path) -> Result<()> {
    let Some(network) = wanted.estimate()? else { return Ok(()) };
    let scaled = |factor: f64| {
        let scale = |count: usize| (count as f64 * factor).ceil() as usize;
        let sizes = Sizes::new(scale(network.sizes.nodes), scale(network.sizes.edges), job.tables.network.chunk_size);
        Outline::expected(sizes, network.has_general)
    };
    // An estimate refuses only a clear case, and then names an amount that is enough.
    let least = scaled(LOW_ESTIMATE);
    let plan = match job.plan(&least, None, EarlierPlan::None) {
        Ok(plan) => plan,
        Err(refusal) => {
            job.plan(&scaled(HIGH_ESTIMATE), None, EarlierPlan::None)?;
            return Err(refusal);
        }
    };
    let disk = network.disk.saturating_add(plan.disk).saturating_add(job.results_disk(&least.sizes));
    require_disk(out, disk.saturating_sub(results_bytes(out)), "this run")
}

impl Outlook {
    /// The disk space of the whole folder.
    fn disk(&self) -> u64 {
        self.network.disk.saturating_add(self.work_disk).saturating_add(self.results_disk)
    }
}

impl fmt::Display for Outlook {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let about = if self.network.exact { "" } else { "about " };
        writeln!(f, "analysis  {}", spelling(self.analysis))?;
        writeln!(f, "nodes     {about}{}", self.network.sizes.nodes)?;
        writeln!(f, "edges     {about}{}", self.network.sizes.edges)?;
        for selection in &self.remarks.selections {
            writeln!(f, "selected  {selection}")?;
        }
        for note in &self.remarks.notes {
            writeln!(f, "note      {note}")?;
        }
        writeln!(f, "steps     {}", self.steps)?;
        writeln!(f, "frames    {}", self.frames)?;
        writeln!(f, "solver    {}", self.solver)?;
        writeln!(f, "threads   {}", self.allowance.threads)?;
        writeln!(f, "memory    {} (budget {})", readable(self.memory), readable(self.allowance.budget.0))?;
        let all = readable(self.disk());
        let network = readable(self.network.disk);
        let work = readable(self.work_disk);
        let results = readable(self.results_disk);
        write!(f, "disk      {all} (network {network}, work {work}, results {results})")
    }
}
