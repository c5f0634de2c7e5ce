//! What a run would need, without running it.

use std::fmt;
use std::path::Path;

use super::logs;
use super::origin::Origin;
use super::prepare::{ScratchStore, WantedNetwork, tell_findings};
use super::tally::spelling;
use crate::analysis::AnalysisKind;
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
    solver: String,
    allowance: Allowance,
    memory: u64,
    work_disk: u64,
    results_disk: u64,
    remarks: Remarks,
}

pub fn check(job: &Job, out: &Path) -> Result<Outlook> {
    // The run that this one starts from may well come later, as in a chain that is checked before it is submitted.
    let origin = job.origin_path().filter(|path| path.exists()).map(|_| Origin::open(job, out)).transpose()?.flatten();
    let wanted = WantedNetwork::new(&job.tables, job.base, job.allowance.budget)?;
    let mut store = wanted.current(&out.join(NETWORK), false);
    store.iter().for_each(|store| tell_findings(store, &|progress| job.tell(progress)));
    let stored = store.as_ref().map_or(0, |store| bytes_below(&store.path));
    let mut network = match &store {
        Some(Network { header, .. }) => Forecast {
            sizes: header.sizes,
            has_general: header.has_general,
            exact: true,
            memory: 0,
            least_memory: 0,
            disk: stored,
            lacks: header.lacks.clone(),
        },
        None => wanted.forecast()?,
    };
    let scratch = ScratchStore::temporary();
    if store.is_none() && network.sizes.edges <= TRIED_EDGES {
        let trial = wanted.obtain(None, &scratch.0, &|progress| job.tell(progress))?;
        network.sizes = trial.sizes();
        network.exact = true;
        store = Some(trial);
    }
    store.iter().for_each(|store| job.adopt_fittings(store));
    job.require_properties(&network.lacks)?;
    let outline =
        store.as_ref().map_or(Outline::expected(network.sizes, network.has_general), |store| store.header.outline());
    let plan = job.plan(&outline, store.as_ref(), None)?;
    let mut remarks = Remarks::default();
    if let Some(store) = &store {
        job.require_sections(store)?;
        let (_, far_probes) = logs::locate_probes(job, store)?;
        origin.map_or(Ok(()), |origin| origin.fits(store))?;
        remarks = job.precheck(store, &plan)?.merged();
        remarks.warnings.extend(units_warning(store, &job.tables.units)?);
        remarks.warnings.iter().chain(&far_probes).for_each(|words| job.tell(Progress::Warning(words)));
    }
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
    require_disk(out, outlook.disk().saturating_sub(stored + results_bytes(out)), "this run")?;
    Ok(outlook)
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
    let plan = job
        .plan(&least, None, None)
        .map_err(|error| job.plan(&scaled(HIGH_ESTIMATE), None, None).err().unwrap_or(error))?;
    let disk = network.disk.saturating_add(plan.disk).saturating_add(job.results_disk(&least.sizes));
    require_disk(out, disk.saturating_sub(results_bytes(out)), "this run")
}

impl Outlook {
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
        self.remarks.selections.iter().try_for_each(|selection| writeln!(f, "selected  {selection}"))?;
        self.remarks.notes.iter().try_for_each(|note| writeln!(f, "note      {note}"))?;
        writeln!(f, "steps     {}", self.steps)?;
        writeln!(f, "frames    {}", self.frames)?;
        writeln!(f, "solver    {}", self.solver)?;
        writeln!(f, "threads   {}", self.allowance.threads)?;
        writeln!(f, "memory    {} (budget {})", readable(self.memory), readable(self.allowance.budget.0))?;
        let [all, network, work, results] =
            [self.disk(), self.network.disk, self.work_disk, self.results_disk].map(readable);
        write!(f, "disk      {all} (network {network}, work {work}, results {results})")
    }
}
