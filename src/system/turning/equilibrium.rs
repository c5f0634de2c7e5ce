//! Finding a stable balance at rest, by lowering the energy.
//!
//! A motion that turns a slender edge also stretches it, so the energy first rises, however good the motion is. Each iteration is therefore
//! trusted, and the search goes back to its lowest energy only if several in a row have not got below that.

use super::course::{Course, LoadLevel};
use super::mover::{Mover, SolvePurpose};
use super::newton::{FAIR, Imbalances, MOST_TURN, Setback};
use crate::error::Result;
use crate::geometry;
use crate::solver::{Stop, Vector, copy};
use crate::system::state::State;

/// The first iteration of a stride turns a node by about this angle at most. The stride is divided if it needs twice as much.
const MOST_FIRST_TURN: f64 = 0.45;
/// The tolerance of a solve, over the root of the share of the imbalance that is left.
const FORCING: f64 = 10.;
/// So many iterations in a row may stay above the lowest energy.
const MOST_EXCURSIONS: usize = 3;
/// The iterations of a stride that can still be divided, and of one that cannot.
const USUAL_ITERATIONS: usize = 60;
const MOST_ITERATIONS: usize = 3000;
/// The share of random forces that falls on any one motion is far more than this.
const STABILITY_TOLERANCE: f64 = 1e-4;
/// The angle by which an unstable balance is first left, and that below which it is taken for neutral.
const ESCAPE_TURN: f64 = 0.1;
const LEAST_ESCAPE_TURN: f64 = 1e-4;
/// A search is lost if its iterations may turn nothing by more than this angle.
const LEAST_TURN: f64 = 1e-9;
/// Energies that differ by less than this share are alike.
const ENERGY_ROUNDING: f64 = 1e-12;
/// The tolerance of a balance that is only passed through.
const IN_PASSING: f64 = 1e-5;
/// Under moments, the energy only leads this near to a balance.
const NEAR: f64 = 1e-3;

/// How hard a stride at rest tries.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// It cannot be divided, and so is not given up early.
    pub must_succeed: bool,
    /// Its end is stored, and so must be in balance to the solver's tolerance.
    pub is_recorded: bool,
}

/// How a stride at rest has reached its balance.
#[derive(Debug, Clone, Copy)]
pub struct Equilibration {
    /// The energy before it.
    pub earlier_energy: f64,
    /// The work that all forces from before it would do on it, and that of those after it.
    pub works: [f64; 2],
    /// How far the nodes have moved, over how far the first tangent would move them.
    pub overshoot: f64,
    /// Moments act, and its energy does not show that it is stable.
    pub is_doubtful: bool,
}

/// What a search remembers of its lowest energy.
struct Lowest {
    nodes: Vector,
    energy: f64,
    /// The iterations since, and the angle of the first of them.
    excursions: usize,
    first_turn: f64,
    /// No iteration turns anything by more than this angle.
    reach: f64,
}

impl Mover<'_> {
    /// The energy at the nodes, less the work of the loads.
    fn potential(&self) -> f64 {
        self.sums.energy().total() - self.sums.load_work[0]
    }

    /// The difference of the potential that rounding may cause.
    fn potential_rounding(&self) -> f64 {
        let energy = self.sums.energy().total();
        ENERGY_ROUNDING * (energy + self.sums.load_work[0].abs())
            + 10. * (energy * self.sums.rounding).sqrt()
            + self.sums.rounding
    }

    /// The root of the summed squares of the displacements from a `state` to the nodes.
    fn distance_from(&self, state: &State) -> f64 {
        let square = |(&now, &before): (&[f64; 6], &[f64; 6])| {
            geometry::distance(geometry::halves(now)[0], geometry::halves(before)[0]).powi(2)
        };
        self.equations()
            .context
            .partition
            .comm
            .total(self.nodes.parts[0].iter().zip(state.nodal_values()).map(square).sum())
            .sqrt()
    }

    /// Finds a stable balance at the level `to`, for a `state` that is in balance at the level `from`. Returns its course, which can then be
    /// committed.
    pub fn equilibrate(
        &mut self,
        state: &mut State,
        [from, to]: [LoadLevel; 2],
        effort: Effort,
    ) -> Result<Result<(Course, Equilibration), Setback>> {
        let Effort { must_succeed, is_recorded } = effort;
        let course = Course::at_rest(&self.edges.equations, &self.actions, from, from)?;
        self.start(state, &course);
        self.evaluate(state, &course, true, None)?;
        let earlier_energy = self.sums.energy().total();
        let earlier_forces = self.on_constrained.clone();

        let course = Course::at_rest(&self.edges.equations, &self.actions, from, to)?;
        self.evaluate(state, &course, false, Some(0.))?;
        let has_moments = self.equations().context.setup.model.has_moments();
        let purpose = if has_moments { SolvePurpose::Balance } else { SolvePurpose::BoundedDescent(MOST_FIRST_TURN) };
        if let Err(setback) =
            self.approach(state, &course, purpose, if must_succeed { f64::INFINITY } else { 2. * MOST_FIRST_TURN })?
        {
            return Ok(Err(setback));
        }
        let foreseen = self.distance_from(state);
        let iterations = if must_succeed { MOST_ITERATIONS } else { USUAL_ITERATIONS };
        let found = if has_moments {
            self.balance_moments(state, &course, must_succeed)?
        } else {
            let tolerance = self.group.stopping.tolerance;
            self.descend(state, &course, if is_recorded { tolerance } else { tolerance.max(IN_PASSING) }, iterations)?
                .map(|()| false)
        };
        let is_doubtful = match found {
            Ok(is_doubtful) => is_doubtful,
            Err(setback) => return Ok(Err(setback)),
        };
        let of_constraints =
            [&earlier_forces, &self.on_constrained].map(|forces| self.constraint_work(state, &course, forces));
        let works = [0, 1]
            .map(|level| self.sums.load_work[1 - level] + self.sums.strain_work[1 - level] + of_constraints[level]);
        let overshoot = if foreseen > 0. { self.distance_from(state) / foreseen } else { 1. };
        Ok(Ok((course, Equilibration { earlier_energy, works, overshoot, is_doubtful })))
    }

    /// Looks for a motion that lowers the energy although the nodes are in balance. Returns whether the last solve has found one.
    fn is_unstable(&mut self, state: &mut State, course: &Course) -> Result<bool> {
        if self.sums.energy().total() == 0. {
            return Ok(false);
        }
        Ok(self.solve(state, course, SolvePurpose::Stability, STABILITY_TOLERANCE)?.stop == Stop::NegativeCurvature)
    }

    /// Makes the motion the direction of negative curvature that the last solve has stopped at, so far that it turns something by this `angle`.
    fn take_direction(&mut self, angle: f64) -> Result<()> {
        let [direction, _] = self.group.work[0].lend();
        copy(&mut self.motion.parts[0], &direction.parts[0]);
        self.turned.spread(&mut self.motion.parts[0]);
        let turn = self.edges.foresee(&self.motion.parts[0])?;
        self.motion.scale(if turn > 0. { angle / turn } else { 0. }.into());
        Ok(())
    }

    /// Lowers the energy on a `course` until the nodes are in a stable balance to a `tolerance`, in at most so many `iterations`.
    fn descend(
        &mut self,
        state: &mut State,
        course: &Course,
        tolerance: f64,
        iterations: usize,
    ) -> Result<Result<(), Setback>> {
        let nodes = Vector::zeros(self.nodes.parts[0].len(), 1)?;
        let mut lowest = Lowest { nodes, energy: self.potential(), excursions: 0, first_turn: 0., reach: MOST_TURN };
        copy(&mut lowest.nodes.parts[0], &self.nodes.parts[0]);
        let mut imbalances = Imbalances::new(tolerance);
        let mut setback = Setback::Lost;
        let mut escape = ESCAPE_TURN;
        let mut escaped_from = f64::INFINITY;
        for _ in 0..iterations {
            let imbalance = self.imbalance(state, course)?;
            if imbalances.is_reached(self, imbalance) && lowest.excursions == 0 {
                if self.potential() > escaped_from - self.potential_rounding() {
                    escape *= 0.2;
                }
                if escape < LEAST_ESCAPE_TURN || !self.is_unstable(state, course)? {
                    return Ok(Ok(()));
                }
                escaped_from = self.potential();
                lowest.reach = lowest.reach.max(escape);
                self.take_direction(escape)?;
            } else {
                let end = self.solve(
                    state,
                    course,
                    SolvePurpose::BoundedDescent(lowest.reach),
                    imbalances.solve_tolerance(FORCING * imbalances.share.sqrt()),
                )?;
                self.motion.clear();
                if end.stop == Stop::NegativeCurvature && (lowest.excursions == 0 || end.history.iterations() == 0) {
                    self.take_direction(lowest.reach)?;
                }
                self.turned.spread(&mut self.group.solutions[0].parts[0]);
                self.motion.add(1f64.into(), &self.group.solutions[0]);
            }
            if !self.try_motion(state, course, &mut lowest, &mut setback)? {
                imbalances = Imbalances::new(tolerance);
            }
            if lowest.reach < LEAST_TURN {
                break;
            }
        }
        Ok(Err(setback))
    }

    /// Makes the motion as far as the search with this `lowest` energy trusts it. Returns false if it has gone back to that instead.
    fn try_motion(
        &mut self,
        state: &mut State,
        course: &Course,
        lowest: &mut Lowest,
        setback: &mut Setback,
    ) -> Result<bool> {
        let turn = self.edges.foresee(&self.motion.parts[0])?;
        let share = (lowest.reach / turn).min(1.);
        if lowest.excursions == 0 {
            lowest.first_turn = share * turn;
        }
        self.advance(share);
        self.evaluate(state, course, true, Some(share))?;
        if self.is_sound() && self.potential() <= lowest.energy + self.potential_rounding() {
            copy(&mut lowest.nodes.parts[0], &self.nodes.parts[0]);
            lowest.energy = self.potential();
            lowest.reach = lowest.reach.max(2. * lowest.first_turn).min(MOST_TURN);
            lowest.excursions = 0;
            return Ok(true);
        }
        lowest.excursions += 1;
        if !self.is_sound() {
            *setback = self.setback();
        } else if lowest.excursions <= MOST_EXCURSIONS {
            return Ok(true);
        }
        copy(&mut self.nodes.parts[0], &lowest.nodes.parts[0]);
        lowest.reach = 0.25 * lowest.first_turn;
        lowest.excursions = 0;
        self.evaluate(state, course, true, None)?;
        Ok(false)
    }

    /// Finds a balance on a `course` with moments. Those keep their direction, and so have no energy that a search could trust. Returns
    /// whether that balance may be unstable.
    fn balance_moments(
        &mut self,
        state: &mut State,
        course: &Course,
        must_succeed: bool,
    ) -> Result<Result<bool, Setback>> {
        let tolerance = self.group.stopping.tolerance;
        let mut kept = Vector::zeros(self.nodes.parts[0].len(), 1)?;
        copy(&mut kept.parts[0], &self.nodes.parts[0]);
        let first = self.converge(state, course, SolvePurpose::Balance, tolerance, FAIR)?;
        match first {
            Ok(()) if !self.is_unstable(state, course)? => return Ok(Ok(false)),
            Ok(()) => copy(&mut kept.parts[0], &self.nodes.parts[0]),
            Err(setback) if !must_succeed => return Ok(Err(setback)),
            Err(_) => self.go_back(state, course, &kept)?,
        }
        let iterations = if first.is_ok() { USUAL_ITERATIONS } else { MOST_ITERATIONS };
        if self.descend(state, course, NEAR, iterations)?.is_ok()
            && self.converge(state, course, SolvePurpose::Balance, tolerance, FAIR)?.is_ok()
        {
            let is_unstable = self.is_unstable(state, course)?;
            if !is_unstable || first.is_err() {
                return Ok(Ok(is_unstable));
            }
        }
        self.go_back(state, course, &kept)?;
        Ok(first.map(|()| true))
    }

    fn go_back(&mut self, state: &mut State, course: &Course, nodes: &Vector) -> Result<()> {
        copy(&mut self.nodes.parts[0], &nodes.parts[0]);
        self.evaluate(state, course, true, None)
    }
}
