//! Newton's method for a stride, and the time step that it makes.

use super::course::Course;
use super::mover::{Mover, SolvePurpose};
use crate::error::Result;
use crate::solver::{Stop, copy};
use crate::system::state::State;

/// No iteration turns a node or a chord by more than this angle.
pub(super) const MOST_TURN: f64 = 0.3;
/// A time step is divided if it turns one by more than this angle.
const MOST_STEP_TURN: f64 = 0.5;
/// The tolerance of a solve while Newton's method is far from its end.
const ROUGH: f64 = 0.1;
/// The tolerance of a stride's first solve, and of those that have the whole tangent.
pub(super) const FAIR: f64 = 3e-3;
/// The tolerance of a solve in which supports move. Its forces are mostly those beside the supports, which say little of the rest.
const WITH_SUPPORTS: f64 = 1e-4;
/// An imbalance is only rounding up to so many times what one rounding of all values is worth.
const ROUNDINGS: f64 = 400.;
/// Up to this share, an imbalance that no longer falls is taken for rounding. It bounds what slender edges lose in their local solves.
const STALLING_TOLERANCE: f64 = 1e-6;
/// The errors of time steps add up, so each has this share of the tolerance.
const STEP_TOLERANCE: f64 = 2e-3;
/// The tangent is kept after an iteration that turns nothing by more than this angle.
const STALE_TURN: f64 = 1e-5;
/// A motion has overshot if the residual then does less than this share of the work on it that it did before.
const OVERSHOT: f64 = -0.3;
/// A first solve that has got to this residual before it turns a node too far has met only some floppy spot, which later ones see to.
const LOCAL_RESIDUAL: f64 = 0.01;
const MOST_ITERATIONS: usize = 30;
/// The most iterations in which the supports are taken to their values.
const MOST_APPROACHES: usize = 100;

/// Why a stride has not found its balance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setback {
    /// It would turn something too far. About this share of it would not.
    TooFar(f64),
    /// The edge with this index in the network would lose all its length.
    Crushed(usize),
    /// The iterations have not converged.
    Lost,
}

/// How the imbalance of a stride has fallen.
pub(super) struct Imbalances {
    tolerance: f64,
    /// The last imbalance, as a share of what the stride's energy is worth.
    pub share: f64,
}

impl Imbalances {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, share: f64::INFINITY }
    }

    /// Takes the next `imbalance` of a `mover`, and returns whether that is small enough.
    pub fn is_reached(&mut self, mover: &Mover, imbalance: f64) -> bool {
        let share = (imbalance / (2. * mover.sums.energy().total())).sqrt();
        let has_stalled = share > 0.5 * self.share && share <= STALLING_TOLERANCE.max(self.tolerance);
        self.share = share;
        has_stalled || share <= self.tolerance || imbalance <= ROUNDINGS * mover.sums.rounding
    }

    /// The tolerance of the next solve, if its tangent is right to this share.
    pub fn solve_tolerance(&self, rightness: f64) -> f64 {
        rightness.max(0.3 * self.tolerance / self.share).min(ROUGH)
    }
}

impl Mover<'_> {
    /// What has gone wrong at nodes that are not sound.
    pub(super) fn setback(&self) -> Setback {
        if self.sums.is_crushed() { Setback::Crushed(self.sums.crushed.edge) } else { Setback::Lost }
    }

    /// Makes the last solution the motion.
    pub(super) fn take_solution(&mut self) {
        copy(&mut self.motion.parts[0], &self.group.solutions[0].parts[0]);
        self.turned.spread(&mut self.motion.parts[0]);
    }

    /// Takes the first iteration of a stride on a `course`, and further ones until the supports have their values. It is given up if it
    /// turns something by more than the `most` angle. Returns the angle.
    pub(super) fn approach(
        &mut self,
        state: &mut State,
        course: &Course,
        purpose: SolvePurpose,
        most: f64,
    ) -> Result<Result<f64, Setback>> {
        let comm = self.equations().context.partition.comm;
        let mut prescribed_turn = comm.largest(course.targets.turn_from(&self.targets, &self.equations().holding));
        if prescribed_turn > most {
            return Ok(Err(Setback::TooFar(most / prescribed_turn)));
        }
        for _ in 0..MOST_APPROACHES {
            // A rotation does not tell its whole turns, so a prescribed one is approached by parts.
            let part = (MOST_STEP_TURN / prescribed_turn).min(1.);
            let targets = self.targets.towards(&course.targets, part);
            self.constraints.set_closing(&self.nodes.parts[0], &self.targets, &targets, &self.turned, &mut self.motion);
            let is_moved = comm.any(self.motion.largest() > 0.);
            if is_moved {
                self.resist_motion()?;
            }
            if is_moved || comm.any(self.residual.largest() > 0.) {
                let tolerance = if is_moved { WITH_SUPPORTS } else { FAIR };
                let mut end = self.solve(state, course, purpose, tolerance)?;
                if end.stop == Stop::Bounded && end.residual > LOCAL_RESIDUAL {
                    end = self.solve(state, course, SolvePurpose::Descent, tolerance)?;
                }
                if end.stop == Stop::NegativeCurvature && course.striding.is_in_time() {
                    return Ok(Err(Setback::Lost));
                }
                self.turned.spread(&mut self.group.solutions[0].parts[0]);
                self.motion.add(1f64.into(), &self.group.solutions[0]);
            }
            let turn = self.edges.foresee(&self.motion.parts[0])?;
            if turn > most {
                return Ok(Err(Setback::TooFar(most / turn)));
            }
            let share = (MOST_STEP_TURN / turn).min(1.);
            self.targets = self.targets.towards(&targets, share);
            prescribed_turn *= 1. - part * share;
            self.advance(share);
            self.evaluate(state, course, turn > STALE_TURN || !course.striding.is_in_time(), Some(share))?;
            if !self.is_sound() {
                return Ok(Err(self.setback()));
            }
            if part * share == 1. || !is_moved {
                self.targets = course.targets.clone();
                return Ok(Ok(turn));
            }
        }
        Ok(Err(Setback::Lost))
    }

    /// Iterates until the nodes are in balance on a `course`, to a `tolerance`. The tangent is right to the share `rightness`.
    pub(super) fn converge(
        &mut self,
        state: &mut State,
        course: &Course,
        purpose: SolvePurpose,
        tolerance: f64,
        rightness: f64,
    ) -> Result<Result<(), Setback>> {
        let mut imbalances = Imbalances::new(tolerance);
        // So small a motion needs neither a new tangent nor a bound on its angles.
        let is_nearly_linear = rightness <= STALE_TURN;
        let mut relaxation = 1f64;
        for _ in 0..MOST_ITERATIONS {
            let imbalance = self.imbalance(state, course)?;
            if imbalances.is_reached(self, imbalance) {
                return Ok(Ok(()));
            }
            if self.solve(state, course, purpose, imbalances.solve_tolerance(rightness))?.stop
                == Stop::NegativeCurvature
            {
                // The forces that a linear motion would cause may be far from the true ones.
                self.evaluate(state, course, true, None)?;
                if self.solve(state, course, purpose, ROUGH)?.stop == Stop::NegativeCurvature {
                    break;
                }
            }
            self.take_solution();
            let slope = self.slope_along_solution();
            let mut share = relaxation;
            if is_nearly_linear {
                self.advance(share);
                self.evaluate(state, course, false, None)?;
            } else {
                let turn = self.edges.foresee(&self.motion.parts[0])?;
                share = share.min(MOST_TURN / turn);
                self.advance(share);
                self.evaluate(state, course, turn > STALE_TURN.min(rightness * rightness), Some(share))?;
            }
            if !self.is_sound() {
                return Ok(Err(self.setback()));
            }
            // Where the tangent is too soft, the motion overshoots. The next one is shortened by as much.
            let left = self.slope_along_solution() / slope;
            relaxation = if purpose == SolvePurpose::Descent && left < OVERSHOT { share / (1. - left) } else { 1. };
        }
        Ok(Err(Setback::Lost))
    }

    /// The work of the residual on the last solution.
    fn slope_along_solution(&mut self) -> f64 {
        let solution = &mut self.group.solutions[0];
        solution.clear_fixed(&self.turned.equations.holding.fixed);
        self.edges.equations.context.partition.comm.total(solution.dot(&self.residual).re)
    }

    /// Makes the factor for steps on this `course` from a `state`, ahead of the first.
    pub fn prepare(&mut self, state: &mut State, course: &Course) -> Result<()> {
        self.restart(state);
        self.evaluate(state, course, false, None)?;
        self.ensure_factor(state, course)
    }

    /// Finds the end of a time step or of a settling from a `state`, on this `course`. Returns the work of its loads, its free strains and
    /// its supports.
    pub fn step(&mut self, state: &mut State, course: &Course) -> Result<Result<f64, Setback>> {
        self.restart(state);
        let start = self.targets.clone();
        self.evaluate(state, course, true, None)?;
        let most = if course.striding.is_in_time() { MOST_STEP_TURN } else { f64::INFINITY };
        let tolerance = STEP_TOLERANCE * self.group.stopping.tolerance;
        let outcome = match self.approach(state, course, SolvePurpose::Descent, most)? {
            Ok(turn) => self.converge(state, course, SolvePurpose::Descent, tolerance, 0.1 * turn)?,
            Err(setback) => Err(setback),
        };
        if outcome.is_err() {
            self.targets = start;
        }
        let mut work = self.sums.load_work[0] + self.sums.strain_work[0];
        if self.actions.supports.moving {
            work += self.constraint_work(state, course, &self.on_constrained);
        }
        Ok(outcome.map(|()| work))
    }
}
