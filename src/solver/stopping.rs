//! When a solve stops, and why it has.

use super::history::History;
use super::settings::SolverSettings;
use crate::error::{Error, Result};

/// A solve's pace is judged only after so many iterations, and after a fifth of its patience.
const ITERATIONS_TO_SEE_PACE: usize = 25;
/// Conjugate gradients gather speed, so a solve is given up early only if its pace would take so many times its patience.
const HOPELESS: f64 = 3.;

/// When to stop.
#[derive(Debug, Clone, Copy)]
pub struct Stopping {
    /// The bound on √(r · Br), relative to that of the right-hand side. r is the residual, and B the preconditioner.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The iterations beyond which a stronger preconditioner would be quicker, if there is one.
    pub patience: Option<usize>,
    /// The solve ends with the residual of its solution. If not, it ends with a solution that is orthogonal to that.
    pub leaves_residual: bool,
    /// The matrix may not be positive definite, so a real solve stops at a direction that shows it. Where the matrix is
    /// known to be, such a direction is only rounding, and the solve goes on.
    pub doubts_curvature: bool,
    /// A real solve stops where a component of its solution's rotations reaches this, as in Steihaug's method (1983). It has then solved
    /// for all that is stiff, and not yet gone far along what is soft.
    pub most_rotation: Option<f64>,
}

impl Stopping {
    /// The limits that the user has set, for a matrix that is positive definite.
    pub fn new(settings: SolverSettings) -> Self {
        Self {
            tolerance: settings.tolerance,
            max_iterations: settings.max_iterations,
            patience: None,
            leaves_residual: false,
            doubts_curvature: false,
            most_rotation: None,
        }
    }

    /// Why a solve that has not converged stops after so many `iterations`, if it does. It has had this `least_residual`.
    pub(super) fn gives_up(self, iterations: usize, least_residual: f64) -> Option<Stop> {
        if let Some(patience) = self.patience {
            let shows_pace = iterations >= ITERATIONS_TO_SEE_PACE.max(patience / 5);
            let reach = least_residual.powf(HOPELESS * patience as f64 / iterations as f64);
            if iterations >= patience || (shows_pace && reach > self.tolerance) {
                return Some(Stop::TooSlow);
            }
        }
        if iterations >= self.max_iterations { Some(Stop::Stalled) } else { None }
    }
}

/// Why a solve has stopped. Unless it has converged, its vectors hold the last iterate and the residual of that.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Stop {
    #[default]
    Converged,
    /// It has used up its iterations, or its numbers are no longer finite.
    Stalled,
    /// It would take more than its [`Stopping::patience`].
    TooSlow,
    /// It has met a direction p with p · Ap ≤ 0, so the matrix A is not positive definite.
    NegativeCurvature,
    /// It has reached its [`Stopping::most_rotation`]. It tells the least residual that it has had.
    Bounded,
}

/// How one solve has ended. The default is the end of a solve whose right-hand side is zero.
#[derive(Debug, Clone, Default)]
pub struct SolveEnd {
    pub stop: Stop,
    pub history: History,
    /// The norm of the last residual, relative to that of the right-hand side.
    pub residual: f64,
    /// The norm √(x · Ax) of a real solution x, if the solve has converged.
    pub solution_norm: f64,
}

impl SolveEnd {
    /// Returns the iterations of a solve that has converged to this `tolerance`, and makes an error of any other end.
    pub fn converged(self, tolerance: f64) -> Result<History> {
        match self.stop {
            Stop::Converged => Ok(self.history),
            Stop::Stalled => Err(Error::numerical(format!(
                "the solver did not converge: after {} iterations the residual is {:.1e} of the right-hand side, and the \
                 tolerance is {tolerance:e}; raise solver.max_iterations or solver.tolerance, or try solver.kind = \"direct\"",
                self.history.iterations(),
                self.residual
            ))),
            Stop::TooSlow => Err(Error::slow_solve()),
            Stop::NegativeCurvature | Stop::Bounded => Err(Error::instability()),
        }
    }
}
