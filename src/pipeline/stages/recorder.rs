//! What becomes of each step: frames, rows, figures and checkpoints.

use std::path::Path;
use std::time::{Duration, Instant};

use super::logs::{Logs, locate_probes};
use super::stresses::StressPeaks;
use super::tally::Tally;
use crate::analysis::{Checkpoint, Plan, Record, Simulation};
use crate::error::{Error, ErrorKind, Result};
use crate::network::Network;
use crate::pace::Pace;
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{ENERGY, PROBES, TRAJECTORY, Trajectory, TrajectoryLayout, TrajectoryWriter};
use crate::store::disk;
use crate::system::Field;

/// What a disk is taken to write in a second, until a checkpoint has been timed.
const DISK_BYTES_PER_SECOND: f64 = 3e8;

/// Frames are shown to readers, and checkpoints are made, at most this often.
const SHORTEST_PUBLISHING: Duration = Duration::from_secs(1);
const SHORTEST_CHECKPOINTING: Duration = Duration::from_secs(5);

/// Hands each step to the observers, and keeps their files in step with the checkpoints.
pub struct Recorder<'a> {
    job: &'a Job<'a>,
    out: &'a Path,
    pub plan: &'a Plan,
    clock: Instant,
    frames: TrajectoryWriter,
    logs: Option<Logs>,
    pub probes: Vec<usize>,
    /// The warning for probes that are far from their places.
    pub far_probes: Option<String>,
    pub tally: Tally,
    publishing: Pace,
    checkpointing: Pace,
    /// The last step that was recorded, and the last that a checkpoint holds.
    recorded: Option<usize>,
    saved: Option<usize>,
}

impl<'a> Recorder<'a> {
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
        let kept = saved.map_or(0, |step| job.schedule.regular_frames(step));
        // A trajectory keeps the arrays that it began with.
        let begun = from.and_then(|_| Trajectory::open(&path).ok()).map(|trajectory| trajectory.layout().clone());
        let mut layout = TrajectoryLayout {
            rigid: simulation.rigid_limit(),
            has_pieces: begun.as_ref().map_or(network.header.has_pieces, |begun| begun.has_pieces),
            has_hinges: !job.model().fittings.hinges.is_empty(),
            has_masses: !job.model().fittings.masses.is_empty(),
            units: job.layout.units.or_length(network.header.length_unit.as_deref()),
            has_sections: network.header.has_moduli,
            symbols: simulation.symbols(),
            ..job.layout.clone()
        };
        layout.fields.retain(|field| !field.needs_sections() || layout.has_sections);
        if let Some(begun) = begun {
            layout.fields.retain(|field| begun.fields.contains(field));
        }
        if is_root && from.is_none() {
            TrajectoryWriter::create(&path, network, &layout, &|chunk| simulation.releases(chunk))?;
        }
        let logs = is_root.then(|| Logs::open(job, out, saved)).transpose()?;
        let open = || TrajectoryWriter::open(&path, network, &layout, kept, is_root);
        let first = is_root.then(open).transpose()?;
        job.comm.barrier();
        let frames = first.map_or_else(open, Ok)?;

        let mut tally: Tally =
            from.and_then(|from| serde_json::from_value(from.notes.clone()).ok()).unwrap_or_default();
        let now = clock.elapsed();
        tally.setup_seconds = tally.setup_seconds.max(now.as_secs_f64());
        let state_bytes = network.sizes().edges * Field::State.width(job.model().degree) * size_of::<f64>();
        let cost = Duration::from_secs_f64(state_bytes as f64 / DISK_BYTES_PER_SECOND);
        let (probes, far_probes) = locate_probes(job, network)?;
        Ok(Self {
            job,
            out,
            plan,
            clock,
            frames,
            logs,
            probes,
            far_probes,
            tally,
            publishing: Pace::new(SHORTEST_PUBLISHING, now, Duration::ZERO),
            checkpointing: Pace::new(SHORTEST_CHECKPOINTING, now, cost),
            recorded: saved,
            saved,
        })
    }

    pub fn record(&mut self, simulation: &mut Simulation, record: &Record, began: Instant) -> Result<()> {
        let job = self.job;
        let &Record { step, time, iterations, .. } = record;
        let probed = if self.probes.is_empty() { Vec::new() } else { simulation.values_at(&self.probes) };
        self.logs.as_mut().map_or(Ok(()), |logs| logs.append(record, &probed))?;
        if job.schedule.is_frame(step) {
            self.write_frame(simulation, step, time)?;
        }
        let done = job.schedule.done_at(step);
        self.tally.count(record, done, began.elapsed().as_secs_f64());
        self.recorded = Some(step);
        job.tell(Progress::Step { step: done, steps: simulation.steps(), time, iterations });
        Ok(())
    }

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
        } else if checkpoints {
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
        self.logs.as_mut().map_or(Ok(()), Logs::flush)?;
        self.job.comm.barrier();
        self.frames.publish()
    }

    pub fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        let began = Instant::now();
        self.frames.flush_for_checkpoint()?;
        self.publish()?;
        self.tally.measure_memory(self.job);
        // A checkpoint vouches for the frames and rows before it, so they reach the disk first.
        let mut beside = Vec::new();
        if self.job.comm.is_root() {
            beside.extend([ENERGY, PROBES, ".", ".."].map(|name| self.out.join(name)));
        }
        disk::sync(self.frames.take_unsynced().chain(beside))?;
        self.job.comm.barrier();
        if self.job.layout.contents().has_checkpoint && self.saved != self.recorded {
            simulation.checkpoint(self.plan, serde_json::to_value(&self.tally).map_err(|e| Error::io(self.out, e))?)?;
            self.saved = self.recorded;
        }
        self.tally.checkpoint_seconds += began.elapsed().as_secs_f64();
        self.checkpointing.done(self.clock.elapsed(), began.elapsed());
        Ok(())
    }

    pub fn stop(mut self, simulation: &mut Simulation) -> Result<()> {
        let message = match self.recorded.filter(|_| self.job.schedule.is_in_time()) {
            Some(step) => {
                self.checkpoint(simulation)?;
                format!("stopped with a checkpoint at step {step}; the same command continues from there")
            }
            None => "stopped before the first result".to_owned(),
        };
        Err(Error::new(ErrorKind::Interrupted, message))
    }

    /// Shows the steps before a failure, which help to find its cause. Other ranks may not be there to take part.
    pub fn salvage(mut self, error: Error) -> Error {
        if self.job.comm.size() == 1 {
            // The first failure is the one to report.
            let _ = self.frames.flush().and_then(|()| self.publish());
        }
        error
    }
}
