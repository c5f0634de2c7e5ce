//! What an update of the state did.

use super::reactions::Reactions;
use crate::beam::Energy;
use crate::solver::History;
use crate::system::extremes::Extremes;
use crate::system::terms::ChangeSums;

/// What an update of the state did, over all ranks.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    /// The energy of the new state.
    pub energy: Energy,
    /// The work of loads and supports during the update.
    pub work: f64,
    /// What damping has dissipated during the update, which is nothing unless time has passed.
    pub dissipated: f64,
    /// The extremes of the new state.
    pub extremes: Extremes,
    pub solves: Vec<History>,
    /// This rank's reactions by stage, if they were asked for or the supports do work.
    pub reactions: Vec<Reactions>,
}

impl Outcome {
    /// The outcome of an update with these `sums`, in which no time passes.
    pub fn at_rest(sums: ChangeSums) -> Self {
        Self { energy: sums.energy, work: sums.work, extremes: sums.extremes, ..Self::default() }
    }

    pub fn iterations(&self) -> usize {
        self.solves.iter().map(History::iterations).sum()
    }

    /// This and the `next` as one, which ends as the next does.
    pub fn followed_by(mut self, next: Self) -> Self {
        self.solves.extend(next.solves);
        Self { work: self.work + next.work, dissipated: self.dissipated + next.dissipated, solves: self.solves, ..next }
    }
}
