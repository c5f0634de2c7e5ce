//! The loop over the steps of a run. Every rank goes through it.

use std::path::Path;
use std::time::Instant;

use super::origin::Origin;
use super::recorder::Recorder;
use super::refine;
use super::tally::spelling;
use crate::analysis::{Checkpoint, Plan, Simulation, Start};
use crate::error::{ErrorKind, Result};
use crate::model::Remarks;
use crate::network::{Network, Sizes, units_warning};
use crate::pipeline::folder::{Folder, RunState, WORK};
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{self, NETWORK, REACTIONS};
use crate::store::files;
use crate::system::{Activity, Field, Setup};

/// Simulates from the checkpoint in `out`, or else from the start. Only the root has the `folder`, and perhaps
/// the plan that it was `admitted` with.
pub fn simulate(job: &Job, out: &Path, folder: Option<&mut Folder>, mut admitted: Option<Plan>) -> Result<()> {
    let clock = Instant::now();
    let work = out.join(WORK);
    let checkpoint = Checkpoint::load(&work)?;
    let origin = if checkpoint.is_none() { Origin::open(job, out)? } else { None };
    origin.iter().try_for_each(|origin| job.comm.on_root(|| refine::inherit(job, out, &origin.path)))?;
    checkpoint.iter().for_each(|checkpoint| job.stage(&format!("continuing from step {}", checkpoint.step)));
    let watch = |activity| {
        job.tell(match activity {
            Activity::Preparing(words) => Progress::Stage(words),
            Activity::Iteration(count) => Progress::Iteration(count),
            Activity::Search(steps) => Progress::Search(steps),
        });
        job.is_stopping()
    };
    job.comm.on_root(|| files::create_dir(&work))?;
    let mut analysis = job.tables.analysis()?;
    loop {
        let network = Network::open(&results::simulated_network(out))?;
        job.adopt_fittings(&network);
        let sizes = network.sizes();
        let earlier = checkpoint.as_ref().map(|checkpoint| &checkpoint.plan);
        let plan = match admitted.take().filter(|_| network.path == out.join(NETWORK)) {
            Some(plan) => plan,
            None => job.plan(&network.header.outline(), Some(&network), earlier)?,
        };
        job.stage(&format!("{} nodes, {} edges, solver {}", sizes.nodes, sizes.edges, spelling(plan.solver)));
        let start = match (&checkpoint, &origin) {
            (Some(checkpoint), _) => Start::Resume(checkpoint),
            (None, Some(origin)) => Start::From(origin),
            (None, None) => Start::Fresh,
        };
        let model = job.model();
        let arrangement = &plan.arrangement;
        let setup = Setup { network: &network, model, arrangement, work: &work, comm: job.comm, watch: &watch };
        let mut simulation = Simulation::new(setup, &mut *analysis, start)?;
        if let Some(cutting) = simulation.finer_edges()? {
            drop(simulation);
            drop((plan, network));
            job.comm.barrier();
            job.comm.on_root(|| refine::cut(job, out, cutting))?;
            continue;
        }
        drop(origin);
        let mut recorder = Recorder::open(job, out, &network, &plan, &simulation, checkpoint.as_ref(), clock)?;
        simulation.computation.probes.clone_from(&recorder.probes);
        checkpoint.map_or(Ok(()), |checkpoint| recorder.restore_last_frame(&mut simulation, &checkpoint))?;
        let warnings = [
            idle_ranks(job, &sizes),
            recorder.far_probes.take(),
            units_warning(&network, &job.tables.units)?,
            unknown_stresses(job, out)?,
        ];
        let own = Remarks {
            warnings: warnings.into_iter().flatten().collect(),
            notes: Vec::from_iter(refine::note(job, out, &network)?),
            ..Remarks::default()
        };
        return run_to_the_end(job, out, folder, &network, simulation, recorder, &own);
    }
}

/// Records every step, and then the summary. The pipeline has its `own` remarks beside the simulation's.
fn run_to_the_end(
    job: &Job,
    out: &Path,
    mut folder: Option<&mut Folder>,
    network: &Network,
    mut simulation: Simulation,
    mut recorder: Recorder,
    own: &Remarks,
) -> Result<()> {
    recorder.tally.tell(job, simulation.remarks()?.after(own));
    loop {
        let began = Instant::now();
        let record = match simulation.advance() {
            Ok(Some(record)) => record,
            Ok(None) => break,
            Err(error) if error.kind() == ErrorKind::Interrupted => return recorder.stop(&mut simulation),
            Err(error) => return Err(recorder.salvage(error)),
        };
        if let (0, Some(folder)) = (record.step, &mut folder) {
            folder.update(|manifest| manifest.state = RunState::Running)?;
        }
        recorder.record(&mut simulation, &record, began)?;
        if recorder.do_chores(&mut simulation, record.step)? {
            return recorder.stop(&mut simulation);
        }
    }

    let mut remarks = simulation.remarks()?.after(own);
    if job.layout.fields.iter().any(|&field| field.needs_sections() || field == Field::State) {
        remarks.warnings.extend(simulation.short_loads()?);
    }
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
    let Some(folder) = folder else { return Ok(()) };
    let probe_names: Vec<&str> = job.tables.probe.iter().map(|probe| probe.name.as_str()).collect();
    let found_tables = recorder.tally.store_findings(out, simulation.take_findings(&probe_names))?;
    recorder.tally.write_summary(job, out, network, recorder.plan, &recorder.probes, figures)?;
    folder.finish(&found_tables)
}

/// The warning for stresses that the run stores, although some edges' sections do not tell them.
fn unknown_stresses(job: &Job, out: &Path) -> Result<Option<String>> {
    if !job.layout.fields.iter().any(|field| field.needs_sections()) {
        return Ok(None);
    }
    Ok(Network::open(&out.join(NETWORK))?.header.unknown_stresses)
}

fn idle_ranks(job: &Job, sizes: &Sizes) -> Option<String> {
    let ranks = job.comm.size();
    let blocks = sizes.blocks();
    (ranks > blocks).then(|| {
        format!("only {blocks} of the {ranks} ranks have nodes to work on; use fewer, or a smaller network.chunk_size")
    })
}
