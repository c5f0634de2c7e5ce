//! What a step did.

use super::reactions::{Equilibrium, Reactions};
use crate::beam::Energy;
use crate::solver::History;
use crate::system::extremes::Extremes;

/// Where the time went, in seconds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    /// In setting up operators and preconditioners.
    pub setup: f64,
    /// In the passes over the edges before and after the solves.
    pub edges: f64,
    pub solves: f64,
}

impl Timing {
    pub fn add(&mut self, other: Self) {
        self.setup += other.setup;
        self.edges += other.edges;
        self.solves += other.solves;
    }
}

/// What a step did.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    /// At its end.
    pub energy: Energy,
    /// Of loads and supports, during this step.
    pub work: f64,
    /// By damping, during this step.
    pub dissipated: f64,
    /// At its end.
    pub extremes: Extremes,
    /// One for each stage.
    pub solves: Vec<History>,
    /// By stage. Only if they were asked for, or the supports do work.
    pub reactions: Vec<Reactions>,
    /// How well the nodes are in balance, if reactions were asked for.
    pub equilibrium: Option<Equilibrium>,
    /// A load that jumped has left what has no mass out of balance.
    pub is_unsettled: bool,
    pub timing: Timing,
}

impl Outcome {
    pub fn iterations(&self) -> usize {
        self.solves.iter().map(History::iterations).sum()
    }

    /// This and the `next` as one, which ends as the next does.
    pub fn followed_by(mut self, next: Self) -> Self {
        self.solves.extend(next.solves);
        self.timing.add(next.timing);
        Self {
            work: self.work + next.work,
            dissipated: self.dissipated + next.dissipated,
            solves: self.solves,
            timing: self.timing,
            ..next
        }
    }
}
