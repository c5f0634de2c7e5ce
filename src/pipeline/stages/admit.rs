//! All that comes before a simulation: the network stage, the refusals, and whether to continue or to start anew.
//!
//! Only the root takes the folder. Nothing in the folder is given up before the last refusal.

use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::check;
use super::origin::Origin;
use super::prepare::{ScratchStore, WantedNetwork};
use crate::alike;
use crate::analysis::{Checkpoint, EarlierPlan, Plan, discard_search};
use crate::error::{Error, Result};
use crate::network::{self, Network};
use crate::pipeline::folder::{Folder, Manifest, RunState, WORK, changes, results_bytes};
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::pipeline::schedule::first_steps;
use crate::results::{NETWORK, TRAJECTORY};
use crate::solver::SolverKind;
use crate::store::memory::require_disk;

/// Where a new network waits while the folder still has results on the old one.
const NEXT_NETWORK: &str = "network.next.zarr";

/// Refuses ranks that were not all given the same pipeline, folder and `--restart`.
pub fn require_agreement(job: &Job, out: &Path, restart: bool) -> Result<()> {
    if job.comm.size() == 1 {
        return Ok(());
    }
    let mut request = job.layout.pipeline.clone();
    request["--out"] = std::path::absolute(out).unwrap_or_default().to_string_lossy().into();
    request["--restart"] = restart.into();
    let text = request.to_string();
    let hashes = job.comm.gather_values(&[xxh3_64(text.as_bytes())]);
    let Some(other) = hashes.iter().position(|hash| *hash != hashes[0]) else { return Ok(()) };
    let is_compared = [0, other].contains(&job.comm.rank());
    let texts = job.comm.gather(if is_compared { text.as_bytes() } else { &[] });
    let first = serde_json::from_slice(&texts[0]).unwrap_or_default();
    let second = serde_json::from_slice(&texts[other]).unwrap_or_default();
    let differences = changes::between(&first, &second).join("\n  ");
    Err(Error::input(format!("the ranks have different pipelines; from rank 0 to rank {other}:\n  {differences}")))
}

/// A run that may go ahead.
pub struct Admitted {
    pub folder: Folder,
    /// The plan for its network, if that has been made in full.
    pub plan: Option<Plan>,
}

/// The run that a folder already holds, and that is to be built on.
struct EarlierRun {
    manifest: Manifest,
    /// It has done all the steps that are now asked for.
    is_finished: bool,
    /// Where it can be taken up, if it is not finished.
    checkpoint: Option<Checkpoint>,
}

impl EarlierRun {
    /// The run in the `folder`, if that has results. Refuses one of another model, or one that has lost a part.
    fn find(job: &Job, folder: &Folder) -> Result<Option<Self>> {
        if folder.manifest.state == RunState::Preparing {
            return Ok(None);
        }
        let manifest = folder.manifest.clone();
        let is_finished = manifest.state == RunState::Finished && manifest.steps() == job.schedule.steps_in_time();
        let is_resumable = !is_finished && job.schedule.is_in_time();
        let checkpoint = if is_resumable { Checkpoint::load(&folder.path.join(WORK))? } else { None };
        let earlier = Self { manifest, is_finished, checkpoint };
        refuse_changes(&folder.path, earlier.model_changes(job))?;
        earlier.require_remains(job, &folder.path)?;
        Ok(Some(earlier))
    }

    /// Whether its results stay. Otherwise the run starts anew.
    fn is_kept(&self) -> bool {
        self.is_finished || self.checkpoint.is_some()
    }

    /// What the `job` changes that bears on the steps that are done, a sentence each.
    fn model_changes(&self, job: &Job) -> Vec<String> {
        let mut found = changes::of_model(&self.manifest.pipeline, &job.layout.pipeline);
        let done = match self.manifest.state {
            RunState::Finished => self.manifest.steps(),
            _ => self.checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.step),
        };
        let now = &job.schedule;
        let common_steps = done.min(now.steps_in_time());
        let old_phases = first_steps(&self.manifest.phases, common_steps);
        let new_phases = first_steps(&now.phases, common_steps);
        match old_phases.iter().zip(&new_phases).find(|(old, new)| old != new) {
            Some((old, new)) if old.step != new.step => {
                found.push(format!("time.step was {:e} and is now {:e}", old.step, new.step));
            }
            Some(_) => found.push("time.phase differs within the steps that are done".to_owned()),
            None if now.is_in_time() && now.steps < done => {
                found.push(format!("time.steps is now {}, and {done} are done", now.steps));
            }
            None => {}
        }
        found
    }

    /// Refuses to build on a run in `out` that has lost a part that the `job` needs.
    fn require_remains(&self, job: &Job, out: &Path) -> Result<()> {
        let refuse = |cause: &str| Err(Error::input(format!("{}: {cause}; --restart runs it anew", out.display())));
        if self.is_kept() && !out.join(TRAJECTORY).exists() {
            return refuse(&format!("its {TRAJECTORY} is gone"));
        }
        if self.manifest.state == RunState::Finished && !self.is_kept() {
            return refuse(&format!("cannot be extended, since its checkpoint in {WORK}/ is gone"));
        }
        // Ranks find damage as they read their own chunks, which is far quicker than the root reading all.
        if job.comm.size() == 1
            && let Some(checkpoint) = &self.checkpoint
            && let Some(fault) = checkpoint.verify().first()
        {
            return Err(Error::failed(format!("{fault}\nRestore that file, or give --restart to run anew.")));
        }
        Ok(())
    }

    /// Refuses a `network` other than the one that the run in `out` was made on.
    fn require_network(&self, job: &Job, out: &Path, network: &Network) -> Result<()> {
        if self.manifest.network_digest == network.header.digest {
            return Ok(());
        }
        let mut found = changes::of_network(&self.manifest.pipeline, &job.layout.pipeline);
        if found.is_empty() {
            found.push("the network's files differ".to_owned());
        }
        refuse_changes(out, found)
    }
}

/// Takes the folder `out`, and leaves it finished, ready to continue from its checkpoint, or without results.
pub fn admit(job: &Job, out: &Path, restart: bool) -> Result<Admitted> {
    let wanted = WantedNetwork::new(&job.tables, job.base, job.allowance.budget)?;
    let mut folder = Folder::claim(out, restart)?;
    let earlier = if restart { None } else { EarlierRun::find(job, &folder)? };
    let continues = earlier.as_ref().is_some_and(EarlierRun::is_kept);
    let origin = open_origin(job, out, earlier.as_ref())?;
    let origin_identity = origin.as_ref().map(|origin| origin.identity.clone());

    let next = ScratchStore(out.join(NEXT_NETWORK));
    let network = &network_stage(job, &wanted, &mut folder, &next.0, continues)?;
    if let Some(earlier) = &earlier {
        earlier.require_network(job, out, network)?;
        if earlier.is_finished {
            if earlier.manifest.pipeline["units"] != job.layout.pipeline["units"] {
                job.tell(Progress::Warning("the finished run keeps the units that it had; --restart runs it anew"));
            }
            install_network(network, out)?;
            return Ok(Admitted { folder, plan: None });
        }
    }

    job.adopt_fittings(network);
    if let Some(origin) = origin {
        origin.fits(network)?;
    }
    job.require_properties(&network.header.lacks)?;
    job.require_sections(network)?;
    // `auto` can always stream, so its search for something faster waits for the simulation.
    let plans_in_full = job.model().solver.kind != SolverKind::Auto;
    let checkpoint = earlier.as_ref().and_then(|earlier| earlier.checkpoint.as_ref());
    let earlier_plan = checkpoint.map(|checkpoint| &checkpoint.plan);
    let plan = job.plan(
        &network.header.outline(),
        plans_in_full.then_some(network),
        earlier_plan.map_or(EarlierPlan::None, EarlierPlan::Kept),
    )?;
    let disk = plan.disk.saturating_add(job.results_disk(&network.sizes()));
    require_disk(out, disk.saturating_sub(results_bytes(out)), "this run")?;
    // A mistake in the new model should not cost the old results. One rank of many has no room for this.
    if !continues && folder.manifest.state != RunState::Preparing && job.comm.size() == 1 {
        job.precheck(network, &plan)?;
    }

    if restart {
        discard_search(&out.join(WORK))?;
    }
    if continues {
        folder.reopen()?;
    } else {
        folder.discard_results()?;
    }
    folder.update(|manifest| {
        manifest.pipeline = job.layout.pipeline.clone();
        manifest.phases = job.schedule.phases.clone();
        manifest.network_digest = network.header.digest.clone();
        if !continues {
            manifest.origin = origin_identity;
        }
    })?;
    install_network(network, out)?;
    Ok(Admitted { folder, plan: plans_in_full.then_some(plan) })
}

/// Makes a `network` that has been waiting in the folder `out` the run's own.
fn install_network(network: &Network, out: &Path) -> Result<()> {
    if network.path == out.join(NEXT_NETWORK) {
        network::put_in_place(&network.path, &out.join(NETWORK))?;
    }
    Ok(())
}

/// Opens the run that this one starts from, and refuses another than the `earlier` run in the folder started from.
fn open_origin(job: &Job, out: &Path, earlier: Option<&EarlierRun>) -> Result<Option<Origin>> {
    let origin = match Origin::open(job, out) {
        // A run that is under way no longer needs the one that it started from.
        Err(_) if earlier.is_some_and(EarlierRun::is_kept) => None,
        other => other?,
    };
    let Some(earlier) = earlier else { return Ok(origin) };
    let old_identity = earlier.manifest.origin.as_ref();
    let new_identity = origin.as_ref().map(|origin| &origin.identity);
    let is_only_gone = origin.is_none() && job.origin_path().is_some() && old_identity.is_some();
    if old_identity != new_identity && !is_only_gone {
        refuse_changes(out, vec!["the state that initial.from gives is another".to_owned()])?;
    }
    Ok(origin)
}

/// Takes the network in the `folder`, or makes a new one. While the folder has results, a new network waits at `next`,
/// until it is clear that it may replace theirs.
fn network_stage(
    job: &Job,
    wanted: &WantedNetwork,
    folder: &mut Folder,
    next: &Path,
    continues: bool,
) -> Result<Network> {
    let dest = folder.path.join(NETWORK);
    // A new start must not inherit a damaged store, or --restart would be no cure.
    let current = wanted.current(&dest, continues).filter(|store| continues || store.verify().is_empty());
    let replaces = current.is_none() && !wanted.is_read_from(&dest);
    if replaces && folder.is_new && dest.exists() {
        let cause = "is another network, and belongs to no run; move it, or choose another --out";
        return Err(Error::input(format!("{}: {cause}", dest.display())));
    }
    if replaces && !continues {
        check::refuse_early(job, wanted, &folder.path)?;
    }
    // A new folder gets its manifest before its network, which then belongs to a run.
    folder.update(|_| ())?;
    let waits = replaces && folder.manifest.state != RunState::Preparing;
    wanted.obtain(current, if waits { next } else { &dest }, &|progress| job.tell(progress))
}

/// Refuses the results in `out` if there are any `changes` to their model.
fn refuse_changes(out: &Path, changes: Vec<String>) -> Result<()> {
    if changes.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} holds the results of another model:\n  {}\nChoose another --out, or give --restart to discard them.",
        out.display(),
        alike::merged(&changes).join("\n  ")
    )))
}
