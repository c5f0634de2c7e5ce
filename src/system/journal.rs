//! What the solver has made and how long it has taken, for the summary.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::solver::FactorSizes;

/// A part of the work that is timed.
#[derive(Debug, Clone, Copy)]
pub enum Timer {
    /// Setting up operators and preconditioners.
    Setup,
    /// The passes over the edges before and after the solves.
    Edges,
    Solves,
}

/// One rank's figures so far.
#[derive(Debug, Clone, Default)]
pub struct SolverFigures {
    /// The sizes of the last preconditioner.
    pub factor_sizes: FactorSizes,
    /// What the user should know of the last preconditioner. The notes of an earlier one would say much the same.
    pub notes: Vec<String>,
    seconds: [f64; 3],
}

impl SolverFigures {
    pub fn seconds(&self, timer: Timer) -> f64 {
        self.seconds[timer as usize]
    }
}

/// The figures that all parts of one simulation add to.
#[derive(Default)]
pub struct Journal(Mutex<SolverFigures>);

impl Journal {
    pub fn figures(&self) -> MutexGuard<'_, SolverFigures> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the time since some work `began` to a `timer`.
    pub fn count(&self, timer: Timer, began: Instant) {
        self.figures().seconds[timer as usize] += began.elapsed().as_secs_f64();
    }
}
