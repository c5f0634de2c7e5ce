//! The loop over the steps of a run. Every rank goes through it.

use std::path::Path;
use std::time::Instant;

use super::origin::Origin;
use super::recorder::Recorder;
use super::refine;
use super::signals::signal_warnings;
use super::tally::spelling;
use crate::analysis::{Analysis, Begun, Checkpoint, EarlierPlan, Plan, Preloading, Simulation, Start};
use crate::error::{ErrorKind, Result};
use crate::model::Remarks;
use crate::network::{CutPoint, Network, Sizes, units_warning};
use crate::pipeline::folder::{Folder, RunState, WORK};
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{self, NETWORK, REACTIONS};
use crate::store::files;
use crate::system::{Activity, Arrangement, Field, Setup};

/// Simulates from the checkpoint in `out`, or else from the start. Only the root has the `folder`, and perhaps
/// the plan that it was `admitted` with.
pub fn simulate(job: &Job, out: &Path, mut folder: Option<&mut Folder>, admitted: Option<Plan>) -> Result<()> {
    let mut attempts = Attempts {
        clock: Instant::now(),
        analysis: job.tables.analysis()?,
        preloading: Preloading::new(job.tables.method.refine),
        admitted,
        plan: None,
        was_too_slow: false,
    };
    loop {
        match attempt(job, out, folder.as_deref_mut(), &mut attempts) {
            Err(error) if error.is_slow_solve() && !attempts.was_too_slow => {
                job.stage("the solver is too slow; going on with a stronger one");
                attempts.was_too_slow = true;
            }
            Ok(Some(points)) => {
                job.comm.barrier();
                job.comm.on_root(|| {
                    folder.as_deref_mut().map_or(Ok(()), Folder::discard_steps)?;
                    refine::cut_further(job, out, points)
                })?;
            }
            outcome => return outcome.map(drop),
        }
    }
}

/// What lasts while a simulation starts again with stronger solvers.
struct Attempts {
    clock: Instant,
    analysis: Box<dyn Analysis>,
    preloading: Preloading,
    /// The plan that the run was admitted with, until it is used.
    admitted: Option<Plan>,
    /// The last plan that has begun.
    plan: Option<Plan>,
    /// Its solves were too slow, and no stronger plan has been found yet.
    was_too_slow: bool,
}

impl Attempts {
    /// The next plan of a `job` on its `network` in `out`. It may go on from a `checkpoint`.
    fn plan(&mut self, job: &Job, out: &Path, network: &Network, checkpoint: Option<&Checkpoint>) -> Result<Plan> {
        let earlier = match (&self.plan, checkpoint) {
            (Some(plan), _) if self.was_too_slow => EarlierPlan::TooSlow(plan),
            (Some(plan), _) if plan.is_strengthened => EarlierPlan::Kept(plan),
            (_, Some(checkpoint)) => EarlierPlan::Kept(&checkpoint.plan),
            _ => EarlierPlan::None,
        };
        let plan = match self.admitted.take() {
            Some(plan) if network.path == out.join(NETWORK) => plan,
            _ => job.plan(&network.header.outline(), Some(network), earlier)?,
        };
        // Only its choices are remembered, since the rest holds memory.
        self.plan = Some(Plan { arrangement: Arrangement::default(), ..plan.clone() });
        self.was_too_slow = false;
        Ok(plan)
    }
}

/// Simulates from the checkpoint or from the start, until the end or until the solver turns out to be too slow. If the edges turn out to be
/// too long, it returns where to cut them.
fn attempt(
    job: &Job,
    out: &Path,
    folder: Option<&mut Folder>,
    attempts: &mut Attempts,
) -> Result<Option<Vec<CutPoint>>> {
    let work = out.join(WORK);
    let checkpoint = Checkpoint::load(&work)?;
    let origin = if checkpoint.is_none() { Origin::open(job, out)? } else { None };
    if let Some(origin) = &origin {
        job.comm.on_root(|| refine::inherit(job, out, &origin.path))?;
    }
    if let Some(checkpoint) = &checkpoint {
        job.stage(&format!("continuing from step {}", checkpoint.step));
    }
    let watch = |activity| {
        match activity {
            Activity::Preparing(words) => job.stage(words),
            Activity::Iteration(count) => job.tell(Progress::Iteration(count)),
            Activity::Search(steps) => job.tell(Progress::Search(steps)),
            Activity::Wave(done, count) => job.stage(&format!("finding bands: {done} of {count} wave vectors done")),
        }
        job.is_stopping()
    };
    job.comm.on_root(|| files::create_dir(&work))?;
    // Each time that the analysis asks for finer edges, it starts again on those.
    loop {
        let mut network = Network::open(&results::simulated_network(out))?;
        network.is_cut_unasked = network.header.has_pieces && !Network::open(&out.join(NETWORK))?.header.has_pieces;
        job.adopt_fittings(&network);
        let sizes = network.sizes();
        let plan = attempts.plan(job, out, &network, checkpoint.as_ref())?;
        job.stage(&format!("{} nodes, {} edges, solver {}", sizes.nodes, sizes.edges, spelling(plan.solver)));
        if let Some(warning) = plan.warning() {
            // It is no remark on the results, and there may be none.
            job.tell(Progress::Warning(&warning));
        }
        let start = match (&checkpoint, &origin) {
            (Some(checkpoint), _) => Start::Resume(checkpoint),
            (None, Some(origin)) => Start::From(origin),
            (None, None) => Start::Fresh,
        };
        let model = job.model();
        let arrangement = &plan.arrangement;
        let setup = Setup { network: &network, model, arrangement, work: &work, comm: job.comm, watch: &watch };
        let cutting = match Simulation::begin(setup, &mut *attempts.analysis, &mut attempts.preloading, start)? {
            Begun::NeedsCutting(cutting) => cutting,
            Begun::Ready(mut simulation) => {
                let preload_warning = origin.and_then(|origin| origin.preload_warning(job));
                let mut recorder =
                    Recorder::open(job, out, &network, &plan, &simulation, checkpoint.as_ref(), attempts.clock)?;
                if let Some(checkpoint) = checkpoint {
                    recorder.restore_last_frame(&mut simulation, &checkpoint)?;
                }
                let mut own = own_remarks(job, out, &network)?;
                own.warnings.extend(preload_warning);
                own.notes.extend(plan.note());
                return run_to_the_end(job, out, folder, &network, simulation, recorder, &own);
            }
        };
        // Cutting needs their memory.
        drop(plan);
        drop(network);
        job.comm.barrier();
        job.comm.on_root(|| refine::cut(job, out, cutting))?;
    }
}

/// What the pipeline has to say beside the simulation.
fn own_remarks(job: &Job, out: &Path, network: &Network) -> Result<Remarks> {
    let mut remarks = Remarks::default();
    remarks.warnings.extend(idle_ranks(job, &network.sizes()));
    remarks.warnings.extend(signal_warnings(job, network));
    remarks.warnings.extend(units_warning(network, &job.tables.units)?);
    remarks.warnings.extend(unknown_stresses(job, out)?);
    remarks.notes.extend(refine::note(job, out, network)?);
    Ok(remarks)
}

/// Records every step, and then the summary. The pipeline has its `own` remarks beside the simulation's. If the edges turn out to be too long, it
/// returns where to cut them.
fn run_to_the_end(
    job: &Job,
    out: &Path,
    mut folder: Option<&mut Folder>,
    network: &Network,
    mut simulation: Simulation,
    mut recorder: Recorder,
    own: &Remarks,
) -> Result<Option<Vec<CutPoint>>> {
    recorder.tally.tell(job, simulation.remarks()?.after(own));
    loop {
        let began = Instant::now();
        let record = match simulation.advance() {
            Ok(Some(record)) => record,
            Ok(None) => break,
            Err(error) if error.kind() == ErrorKind::Interrupted => {
                return recorder.stop(&mut simulation).map(|()| None);
            }
            Err(error) if (error.is_slow_solve() && simulation.can_resume()) || simulation.is_at_dead_end() => {
                // A stronger solver or another run takes over at this very step, whenever the last checkpoint was due.
                recorder.checkpoint(&mut simulation)?;
                return Err(error);
            }
            Err(error) => return Err(recorder.salvage(error)),
        };
        if record.step == 0
            && let Some(folder) = &mut folder
        {
            folder.update(|manifest| manifest.state = RunState::Running)?;
        }
        recorder.record(&mut simulation, &record, began)?;
        let must_stop = recorder.do_chores(&mut simulation, record.step)?;
        if must_stop {
            return recorder.stop(&mut simulation).map(|()| None);
        }
    }

    if let Some(points) = simulation.take_cuts() {
        return Ok(Some(points));
    }

    let mut remarks = simulation.remarks()?.after(own);
    let may_show_stresses = job.layout.fields.iter().any(|&field| field.needs_sections() || field == Field::State);
    if may_show_stresses {
        remarks.warnings.extend(simulation.short_loads()?);
    }
    remarks.warnings.extend(recorder.log_warning());
    recorder.tally.tell(job, remarks);
    recorder.tally.extremes = *simulation.extremes();
    recorder.checkpoint(&mut simulation)?;
    if job.layout.contents().has_reactions {
        let reactions = simulation.reactions();
        job.comm.on_root(|| results::write_reactions(&out.join(REACTIONS), network, &reactions.by_node))?;
        recorder.tally.reactions = reactions.sums;
    }
    recorder.tally.largest_stress = recorder.tally.stresses.of_all_ranks(&simulation)?;
    let figures = simulation.figures();
    let Some(folder) = folder else { return Ok(None) };
    let found_tables = recorder.tally.store_findings(out, simulation.take_findings())?;
    recorder.tally.write_summary(job, out, network, recorder.plan, simulation.probes(), figures)?;
    folder.finish(&found_tables).map(|()| None)
}

/// The warning for stresses that the run stores, although some edges' sections do not tell them.
fn unknown_stresses(job: &Job, out: &Path) -> Result<Option<String>> {
    if !job.layout.fields.iter().any(|field| field.needs_sections()) {
        return Ok(None);
    }
    Ok(Network::open(&out.join(NETWORK))?.header.unknown_stresses)
}

/// The warning for more ranks than there are blocks of nodes.
fn idle_ranks(job: &Job, sizes: &Sizes) -> Option<String> {
    let ranks = job.comm.size();
    let blocks = sizes.blocks();
    if ranks <= blocks {
        return None;
    }
    Some(format!(
        "only {blocks} of the {ranks} ranks have nodes to work on; use fewer, or a smaller network.chunk_size"
    ))
}
