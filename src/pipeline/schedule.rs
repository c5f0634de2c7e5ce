//! The steps of a run, and which of them are frames.

use crate::analysis::Analysis;
use crate::model::Phase;

/// Counts steps as [`Record`](crate::analysis::Record)s number them.
pub struct Schedule {
    /// Empty unless the run is transient.
    pub phases: Vec<Phase>,
    /// Time steps, modes, or the one static solve.
    pub steps: usize,
    /// The steps from one frame to the next.
    every: usize,
}

impl Schedule {
    /// The schedule of an `analysis`, with a frame `every` so many time steps. Without time steps each record is
    /// a frame.
    pub fn new(analysis: &dyn Analysis, every: usize) -> Self {
        match analysis.regime().time_steps() {
            Some(in_time) => Self { phases: in_time.phases.clone(), steps: analysis.steps(), every },
            None => Self { phases: Vec::new(), steps: analysis.steps(), every: 1 },
        }
    }

    /// Whether the run steps through time, and so can be stopped, continued and extended.
    pub fn is_in_time(&self) -> bool {
        !self.phases.is_empty()
    }

    /// The rows of the finished run's logs.
    pub fn records(&self) -> usize {
        if self.is_in_time() { self.steps + 1 } else { self.steps }
    }

    /// The time steps, of which only a transient run has any.
    pub fn steps_in_time(&self) -> usize {
        if self.is_in_time() { self.steps } else { 0 }
    }

    /// How many steps are done with the record numbered `step`. The first of a transient run is only its start.
    pub fn done_at(&self, step: usize) -> usize {
        if self.is_in_time() { step } else { step + 1 }
    }

    /// Whether the record numbered `step` is stored in the trajectory.
    pub fn is_frame(&self, step: usize) -> bool {
        step.is_multiple_of(self.every) || step == self.steps
    }

    /// The frames up to `step`, without one that is there only for being the last. An extended run drops that one,
    /// and so equals an unbroken run.
    pub fn regular_frames(&self, step: usize) -> usize {
        step / self.every + 1
    }

    /// The frames of the finished run.
    pub fn frames(&self) -> usize {
        if self.is_in_time() { self.steps.div_ceil(self.every) + 1 } else { self.steps }
    }
}

/// The first `steps` steps, with neighbouring phases of one size joined.
pub fn first_steps(phases: &[Phase], mut steps: usize) -> Vec<Phase> {
    let mut first: Vec<Phase> = Vec::new();
    for phase in phases {
        let taken = phase.steps.min(steps);
        steps -= taken;
        match first.last_mut() {
            Some(last) if last.step == phase.step => last.steps += taken,
            _ if taken > 0 => first.push(Phase { steps: taken, ..*phase }),
            _ => {}
        }
    }
    first
}
