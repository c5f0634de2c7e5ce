//! What becomes of each step: frames, rows, figures and checkpoints.

use std::path::Path;
use std::time::{Duration, Instant};

use super::logs::Logs;
use super::stresses::StressPeaks;
use super::tally::Tally;
use crate::analysis::{Checkpoint, Plan, Record, Simulation};
use crate::error::{Error, ErrorKind, Result};
use crate::network::Network;
use crate::pace::Pace;
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{LOGS, TRAJECTORY, Trajectory, TrajectoryLayout, TrajectoryWriter};
use crate::store::disk;
use crate::system::Field;

/// What a disk is taken to write in a second, until a checkpoint has been timed.
const DISK_BYTES_PER_SECOND: f64 = 3e8;

/// Frames are shown to readers, and checkpoints are made, at most this often.
const SHORTEST_PUBLISHING: Duration = Duration::from_secs(1);
const SHORTEST_CHECKPOINTING: Duration = Duration::from_secs(5);

/// Hands each step to the trajectory, the logs and the tally, and keeps their files in step with the checkpoints.
pub struct Recorder<'a> {
    job: &'a Job<'a>,
    out: &'a Path,
    pub plan: &'a Plan,
    /// When this start of the run began.
    clock: Instant,
    frames: TrajectoryWriter,
    /// Only the root has logs.
    logs: Option<Logs>,
    pub tally: Tally,
    publishing: Pace,
    checkpointing: Pace,
    /// The last step that was recorded.
    recorded: Option<usize>,
    /// The last step that a checkpoint holds.
    saved: Option<usize>,
}

/// What the frames of a `simulation` hold. A trajectory that has `begun` keeps the arrays that it began with.
fn layout_of(job: &Job, network: &Network, simulation: &Simulation, begun: Option<Trajectory>) -> TrajectoryLayout {
    let mut layout = TrajectoryLayout {
        rigid: simulation.rigid_limit(),
        has_pieces: network.header.has_pieces,
        has_masses: !job.model().fittings.masses.is_empty(),
        units: job.layout.units.or_length(network.header.length_unit.as_deref()),
        has_sections: network.header.has_moduli,
        symbols: simulation.symbols(),
        ..job.layout.clone()
    };
    layout.keep(simulation.edge_data());
    if !layout.has_sections {
        layout.fields.retain(|field| !field.needs_sections());
    }
    if let Some(begun) = begun {
        layout.has_pieces = begun.layout().has_pieces;
        layout.fields.retain(|field| begun.layout().fields.contains(field));
    }
    layout
}

impl<'a> Recorder<'a> {
    /// Starts the files in the folder `out`, or continues them `from` a checkpoint.
    pub fn open(
        job: &'a Job,
        out: &'a Path,
        network: &Network,
        plan: &'a Plan,
        simulation: &Simulation,
        from: Option<&Checkpoint>,
        clock: Instant,
    ) -> Result<Self> {
        let path = out.join(TRAJECTORY);
        let is_root = job.comm.is_root();
        let saved = from.map(|from| from.step);
        let kept_frames = saved.map_or(0, |step| job.schedule.regular_frames(step));
        let begun = if from.is_some() { Trajectory::open(&path).ok() } else { None };
        let layout = layout_of(job, network, simulation, begun);
        if is_root && from.is_none() {
            TrajectoryWriter::create(&path, network, &layout, simulation.edge_data())?;
        }
        let mut tally: Tally = match from {
            Some(checkpoint) => serde_json::from_value(checkpoint.notes.clone()).unwrap_or_default(),
            None => Tally::default(),
        };
        let windows = std::mem::take(&mut tally.windows);
        let logs = if is_root { Some(Logs::open(job, out, saved, windows)?) } else { None };
        // The root drops the frames after the checkpoint before any other rank opens the trajectory.
        if !is_root {
            job.comm.barrier();
        }
        let frames = TrajectoryWriter::open(&path, network, &layout, kept_frames, is_root)?;
        if is_root {
            job.comm.barrier();
        }

        let now = clock.elapsed();
        tally.setup_seconds = tally.setup_seconds.max(now.as_secs_f64());
        let state_bytes = network.sizes().edges * Field::State.width(job.model().degree) * size_of::<f64>();
        let checkpoint_cost = Duration::from_secs_f64(state_bytes as f64 / DISK_BYTES_PER_SECOND);
        Ok(Self {
            job,
            out,
            plan,
            clock,
            frames,
            logs,
            tally,
            publishing: Pace::new(SHORTEST_PUBLISHING, now, Duration::ZERO),
            checkpointing: Pace::new(SHORTEST_CHECKPOINTING, now, checkpoint_cost),
            recorded: saved,
            saved,
        })
    }

    /// Stores the `record` of the step that the simulation has just taken, and that `began` then.
    pub fn record(&mut self, simulation: &mut Simulation, record: &Record, began: Instant) -> Result<()> {
        let job = self.job;
        let &Record { step, time, iterations, .. } = record;
        let readings = simulation.readings()?;
        if let Some(logs) = &mut self.logs {
            logs.append(record, readings)?;
        }
        if job.schedule.is_frame(step) {
            self.write_frame(simulation, step, time)?;
        }
        let done = job.schedule.done_at(step);
        self.tally.count(record, done, began.elapsed().as_secs_f64());
        self.recorded = Some(step);
        job.tell(Progress::Step { step: done, steps: simulation.steps(), time, iterations });
        Ok(())
    }

    /// Adds the simulation's state to the trajectory.
    fn write_frame(&mut self, simulation: &mut Simulation, step: usize, time: f64) -> Result<()> {
        let has_stresses = self.job.layout.contents().has_stresses;
        // The summary has the stresses of the last frame.
        self.tally.stresses = StressPeaks::default();
        for field in self.frames.layout().stored_fields() {
            let largest = if self.frames.layout().needs_largest(field) { simulation.largest(field)? } else { 0. };
            simulation.field(field, &mut |block, values| {
                if has_stresses {
                    self.tally.stresses.add(field, block, &values);
                }
                self.frames.put(field, block, values, largest)
            })?;
        }
        self.frames.end_frame(time, step)
    }

    /// Writes the last frame again if the checkpoint is at the last step, and opening has dropped that frame.
    pub fn restore_last_frame(&mut self, simulation: &mut Simulation, checkpoint: &Checkpoint) -> Result<()> {
        let schedule = &self.job.schedule;
        if checkpoint.step == schedule.steps && self.frames.frames() < schedule.frames() {
            self.write_frame(simulation, checkpoint.step, checkpoint.time)?;
        }
        Ok(())
    }

    /// Checkpoints or publishes if any rank finds it due, and says whether any was asked to stop.
    pub fn do_chores(&mut self, simulation: &mut Simulation, step: usize) -> Result<bool> {
        let job = self.job;
        let now = self.clock.elapsed();
        // The end of a run does both anyway, and what is left of it is not worth stopping for.
        if !job.schedule.is_in_time() || step == job.schedule.steps {
            return Ok(false);
        }
        let checkpoint_due = match job.tables.output.checkpoint_every {
            Some(every) => step > 0 && step.is_multiple_of(every),
            None => self.checkpointing.is_due(now),
        };
        let mut votes = [job.is_stopping(), checkpoint_due, self.publishing.is_due(now)].map(f64::from);
        job.comm.sum(&mut votes);
        let [stops, checkpoints, publishes] = votes.map(|count| count > 0.);
        if stops {
            return Ok(true);
        }
        if checkpoints {
            self.checkpoint(simulation)?;
        } else if publishes {
            self.frames.flush()?;
            self.publish()?;
            self.publishing.done(self.clock.elapsed(), self.clock.elapsed() - now);
        }
        Ok(false)
    }

    /// Shows readers the frames that every rank has flushed, and the rows so far.
    fn publish(&mut self) -> Result<()> {
        if let Some(logs) = &mut self.logs {
            logs.flush()?;
        }
        self.job.comm.barrier();
        self.frames.publish()
    }

    /// Brings all results so far to the disk, and then the state if the analysis has checkpoints.
    pub fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        let began = Instant::now();
        self.frames.flush_for_checkpoint()?;
        self.publish()?;
        self.tally.measure_memory(self.job);
        // A checkpoint vouches for the frames and rows before it, so they reach the disk first.
        let mut beside = Vec::new();
        if self.job.comm.is_root() {
            beside.extend(LOGS.iter().chain(&[".", ".."]).map(|name| self.out.join(name)));
        }
        disk::sync(self.frames.take_unsynced().chain(beside))?;
        self.job.comm.barrier();
        if self.job.layout.contents().has_checkpoint && self.saved != self.recorded {
            self.tally.windows = self.logs.as_ref().map(Logs::windows).unwrap_or_default();
            let notes = serde_json::to_value(&self.tally).map_err(|e| Error::io(self.out, e))?;
            simulation.checkpoint(self.plan, notes)?;
            self.saved = self.recorded;
        }
        self.tally.checkpoint_seconds += began.elapsed().as_secs_f64();
        self.checkpointing.done(self.clock.elapsed(), began.elapsed());
        Ok(())
    }

    /// What may be wrong with the logs. Only the root knows.
    pub fn log_warning(&self) -> Option<String> {
        self.logs.as_ref()?.warning(self.job.schedule.steps)
    }

    /// Ends a run that was asked to stop, with a checkpoint if it can be continued. It always returns an error.
    pub fn stop(mut self, simulation: &mut Simulation) -> Result<()> {
        let message = match self.recorded {
            Some(step) if self.job.schedule.is_in_time() => {
                self.checkpoint(simulation)?;
                format!("stopped with a checkpoint at step {step}; the same command continues from there")
            }
            _ => "stopped before the first result".to_owned(),
        };
        Err(Error::new(ErrorKind::Interrupted, message))
    }

    /// Shows the steps before a failure, which help to find its cause. Other ranks may not be there to take part.
    pub fn salvage(mut self, error: Error) -> Error {
        // The first failure is the one to report, so any further one is dropped.
        if self.job.comm.size() == 1 && self.frames.flush().is_ok() {
            let _ = self.publish();
        }
        error
    }
}
