//! All that comes before a simulation: the network stage, the refusals, and whether to continue or to start anew.
//!
//! Only the root takes the folder. Nothing in the folder is given up before the last refusal.

use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::origin::Origin;
use super::prepare::{ScratchStore, WantedNetwork};
use super::{check, logs};
use crate::alike;
use crate::analysis::{Checkpoint, Plan, discard_search};
use crate::error::{Error, Result};
use crate::network::{self, Network};
use crate::pipeline::folder::{Folder, Manifest, RunState, WORK, changes, results_bytes};
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::pipeline::schedule::first_steps;
use crate::results::{NETWORK, TRAJECTORY};
use crate::solver::SolverKind;
use crate::store::memory::require_disk;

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
    let texts = job.comm.gather(if [0, other].contains(&job.comm.rank()) { text.as_bytes() } else { &[] });
    let [first, second] = [0, other].map(|rank| serde_json::from_slice(&texts[rank]).unwrap_or_default());
    let differences = changes::between(&first, &second).join("\n  ");
    Err(Error::input(format!("the ranks have different pipelines; from rank 0 to rank {other}:\n  {differences}")))
}

/// A run that may go ahead.
pub struct Admitted {
    pub folder: Folder,
    /// The plan for its network, if that has been made in full.
    pub plan: Option<Plan>,
}

/// Takes the folder `out`, and leaves it finished, ready to continue from its checkpoint, or without results.
pub fn admit(job: &Job, out: &Path, restart: bool) -> Result<Admitted> {
    let wanted = WantedNetwork::new(&job.tables, job.base, job.allowance.budget)?;
    let mut folder = Folder::claim(out, restart)?;
    let earlier = Some(folder.manifest.clone()).filter(|manifest| !restart && manifest.state != RunState::Preparing);
    let earlier = earlier.as_ref();
    let is_finished =
        earlier.is_some_and(|run| run.state == RunState::Finished && run.steps() == job.schedule.steps_in_time());
    let is_resumable = earlier.is_some() && !is_finished && job.schedule.is_in_time();
    let checkpoint = if is_resumable { Checkpoint::load(&out.join(WORK))? } else { None };
    if let Some(earlier) = earlier {
        refuse_changes(out, model_changes(job, earlier, checkpoint.as_ref()))?;
        require_remains(job, out, earlier, is_finished, checkpoint.as_ref())?;
    }
    let continues = is_finished || checkpoint.is_some();
    let origin = open_origin(job, out, earlier, continues)?;
    let identity = origin.as_ref().map(|origin| origin.identity.clone());

    let next = ScratchStore(out.join(NEXT_NETWORK));
    let network = &network_stage(job, &wanted, &mut folder, &next.0, continues)?;
    let install = || if network.path == next.0 { network::put_in_place(&next.0, &out.join(NETWORK)) } else { Ok(()) };
    if let Some(earlier) = earlier.filter(|earlier| earlier.network_digest != network.header.digest) {
        let settings = changes::of_network(&earlier.pipeline, &job.layout.pipeline);
        refuse_changes(
            out,
            if settings.is_empty() { vec!["the network's files differ".to_owned()] } else { settings },
        )?;
    }
    if is_finished {
        if earlier.is_some_and(|earlier| earlier.pipeline["units"] != job.layout.pipeline["units"]) {
            job.tell(Progress::Warning("the finished run keeps the units that it had; --restart runs it anew"));
        }
        return install().map(|()| Admitted { folder, plan: None });
    }

    job.adopt_fittings(network);
    origin.map_or(Ok(()), |origin| origin.fits(network))?;
    job.require_properties(&network.header.lacks)?;
    job.require_sections(network)?;
    logs::locate_probes(job, network)?;
    // `auto` can always stream, so its search for something faster waits for the simulation.
    let plans_in_full = job.model().solver.kind != SolverKind::Auto;
    let earlier_plan = checkpoint.as_ref().map(|checkpoint| &checkpoint.plan);
    let plan = job.plan(&network.header.outline(), plans_in_full.then_some(network), earlier_plan)?;
    let disk = plan.disk.saturating_add(job.results_disk(&network.sizes()));
    require_disk(out, disk.saturating_sub(results_bytes(out)), "this run")?;
    // A mistake in the new model should not cost the old results. One rank of many has no room for this.
    if !continues && folder.manifest.state != RunState::Preparing && job.comm.size() == 1 {
        job.precheck(network, &plan)?;
    }

    if restart {
        discard_search(&out.join(WORK))?;
    }
    if continues { folder.reopen() } else { folder.discard_results() }?;
    folder.update(|manifest| {
        manifest.pipeline = job.layout.pipeline.clone();
        manifest.phases = job.schedule.phases.clone();
        manifest.network_digest = network.header.digest.clone();
        if !continues {
            manifest.origin = identity;
        }
    })?;
    install().map(|()| Admitted { folder, plan: plans_in_full.then_some(plan) })
}

/// Opens the run that this one starts from, and refuses another than the `earlier` run in the folder started from.
fn open_origin(job: &Job, out: &Path, earlier: Option<&Manifest>, continues: bool) -> Result<Option<Origin>> {
    let origin = match Origin::open(job, out) {
        // A run that is under way no longer needs the one that it started from.
        Err(_) if continues => None,
        other => other?,
    };
    let Some(earlier) = earlier else { return Ok(origin) };
    let is_only_gone = origin.is_none() && job.origin_path().is_some() && earlier.origin.is_some();
    if earlier.origin.as_ref() != origin.as_ref().map(|origin| &origin.identity) && !is_only_gone {
        refuse_changes(out, vec!["the state that initial.from gives is another".to_owned()])?;
    }
    Ok(origin)
}

/// While the folder has results, a new network waits at `next`, until it is clear that it may replace theirs.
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
    folder.update(|_| ())?;
    let waits = replaces && folder.manifest.state != RunState::Preparing;
    wanted.obtain(current, if waits { next } else { &dest }, &|progress| job.tell(progress))
}

/// Refuses to build on a run that has lost a part that this one needs.
fn require_remains(
    job: &Job,
    out: &Path,
    earlier: &Manifest,
    is_finished: bool,
    checkpoint: Option<&Checkpoint>,
) -> Result<()> {
    let refuse = |cause: &str| Err(Error::input(format!("{}: {cause}; --restart runs it anew", out.display())));
    if (is_finished || checkpoint.is_some()) && !out.join(TRAJECTORY).exists() {
        return refuse(&format!("its {TRAJECTORY} is gone"));
    }
    match checkpoint {
        None if earlier.state == RunState::Finished && !is_finished => {
            refuse(&format!("cannot be extended, since its checkpoint in {WORK}/ is gone"))
        }
        // Ranks find damage as they read their own chunks, which is far quicker than the root reading all.
        Some(checkpoint) if job.comm.size() == 1 => checkpoint.verify().first().map_or(Ok(()), |fault| {
            Err(Error::failed(format!("{fault}\nRestore that file, or give --restart to run anew.")))
        }),
        _ => Ok(()),
    }
}

fn model_changes(job: &Job, earlier: &Manifest, checkpoint: Option<&Checkpoint>) -> Vec<String> {
    let mut found = changes::of_model(&earlier.pipeline, &job.layout.pipeline);
    let done = match earlier.state {
        RunState::Finished => earlier.steps(),
        _ => checkpoint.map_or(0, |checkpoint| checkpoint.step),
    };
    let now = &job.schedule;
    let common = done.min(now.steps_in_time());
    let before = first_steps(&earlier.phases, common);
    let after = first_steps(&now.phases, common);
    match before.iter().zip(&after).find(|(before, after)| before != after) {
        Some((a, b)) if a.step != b.step => found.push(format!("time.step was {:e} and is now {:e}", a.step, b.step)),
        Some(_) => found.push("time.phase differs within the steps that are done".to_owned()),
        None if now.is_in_time() && now.steps < done => {
            found.push(format!("time.steps is now {}, and {done} are done", now.steps));
        }
        None => {}
    }
    found
}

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
