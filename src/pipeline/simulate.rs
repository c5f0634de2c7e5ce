//! The loop over the steps of a run. Every rank goes through it.

use std::path::Path;
use std::time::Instant;

use super::Progress;
use super::folder::{Folder, State, WORK};
use super::job::Job;
use super::origin::Origin;
use super::recorder::Recorder;
use super::tally::spelling;
use crate::analysis::{Activity, Checkpoint, Setup, Simulation, Start};
use crate::error::{ErrorKind, Result};
use crate::network::{Network, Sizes};
use crate::results::{self, AnalysisKind, NETWORK, REACTIONS};
use crate::store::files;

/// Simulates from the checkpoint in `out`, or else from the start. Only the root has the `folder`.
pub fn simulate(job: &Job, out: &Path, mut folder: Option<&mut Folder>) -> Result<()> {
    let (clock, work) = (Instant::now(), out.join(WORK));
    let network = Network::open(&out.join(NETWORK))?;
    let checkpoint = Checkpoint::load(&work)?;
    let plan = job.plan(&network.sizes(), Some(&network), checkpoint.as_ref().map(|checkpoint| &checkpoint.plan))?;
    let origin = if checkpoint.is_none() { Origin::open(job, out)? } else { None };
    let start = match (&checkpoint, &origin) {
        (Some(checkpoint), _) => {
            job.stage(&format!("continuing from step {}", checkpoint.step));
            Start::Resume(checkpoint)
        }
        (None, Some(origin)) => Start::From(origin),
        (None, None) => Start::Fresh,
    };
    let sizes = network.sizes();
    job.stage(&format!("{} nodes, {} edges, solver {}", sizes.nodes, sizes.edges, spelling(plan.solver)));
    let watch = |activity| {
        job.tell(match activity {
            Activity::Preparing(words) => Progress::Stage(words),
            Activity::Iteration(count) => Progress::Iteration(count),
        });
        job.is_stopping()
    };
    job.comm.on_root(|| files::create_dir(&work))?;
    let setup = Setup { network: &network, model: &job.model, plan: &plan, work: &work, comm: job.comm, watch: &watch };
    let mut simulation = Simulation::new(setup, start)?;
    drop(origin);

    let mut recorder = Recorder::open(job, out, &network, checkpoint.as_ref(), clock)?;
    checkpoint.map_or(Ok(()), |checkpoint| recorder.restore_last_frame(&mut simulation, &checkpoint))?;
    recorder.tally.warn(job, warnings(job, &sizes, &simulation));
    loop {
        let began = Instant::now();
        let record = match simulation.advance() {
            Ok(Some(record)) => record,
            Ok(None) => break,
            Err(error) if error.kind() == ErrorKind::Interrupted => return recorder.stop(&mut simulation),
            Err(error) => return Err(recorder.salvage(error)),
        };
        folder.as_mut().filter(|_| record.step == 0).map_or(Ok(()), |f| f.update(|m| m.state = State::Running))?;
        recorder.record(&mut simulation, &record, began)?;
        if recorder.do_chores(&mut simulation, record.step)? {
            return recorder.stop(&mut simulation);
        }
    }

    recorder.tally.warn(job, warnings(job, &sizes, &simulation));
    recorder.checkpoint(&mut simulation)?;
    if job.tables.analysis == AnalysisKind::Static {
        let reactions = simulation.reactions();
        job.comm.on_root(|| results::write_reactions(&out.join(REACTIONS), &network, &reactions))?;
    }
    let figures = simulation.figures();
    let Some(folder) = folder else { return Ok(()) };
    recorder.tally.write_summary(job, out, &network, &plan, &recorder.probes, figures)?;
    files::sync(out)?;
    folder.finish()
}

fn warnings(job: &Job, sizes: &Sizes, simulation: &Simulation) -> Vec<String> {
    let (ranks, blocks) = (job.comm.size(), sizes.blocks());
    let idle = (ranks > blocks).then(|| {
        format!("only {blocks} of the {ranks} ranks have nodes to work on; use fewer, or a smaller network.chunk_size")
    });
    idle.into_iter().chain(simulation.warnings()).collect()
}
