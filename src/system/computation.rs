//! The equations, their state and their solver together, as an analysis drives them.

use std::time::Instant;

use super::balance::{Outcome, Timing};
use super::context::Context;
use super::equations::Equations;
use super::rule::Rule;
use super::state::State;
use super::stepping::{Request, Stepper, finish, step_once};
use crate::error::{Error, Result};
use crate::model::{Interval, Remarks};
use crate::solver::{FactorSizes, Vector};

/// What an analysis works on. It chooses a [`Rule`], and then takes steps by it.
pub struct Computation<'a> {
    pub context: Context<'a>,
    pub equations: Equations,
    pub state: State,
    /// Some rigid motion is left to inertia alone.
    pub is_floating: bool,
    pub remarks: Remarks,
    /// The nodes at which the user looks, by their indices in the network.
    pub probes: Vec<usize>,
    /// Of the last rule's preconditioner.
    pub factor_sizes: FactorSizes,
    pub solver_notes: Vec<String>,
    pub timing: Timing,
    stepper: Option<Stepper<'a>>,
}

fn without_rule() -> Error {
    Error::failed("a step was asked for before its rule")
}

impl<'a> Computation<'a> {
    pub fn new(context: Context<'a>, equations: Equations, state: State, is_floating: bool, remarks: Remarks) -> Self {
        let factor_sizes = FactorSizes::default();
        let timing = Timing::default();
        Self {
            context,
            equations,
            state,
            is_floating,
            remarks,
            probes: Vec::new(),
            factor_sizes,
            solver_notes: Vec::new(),
            timing,
            stepper: None,
        }
    }

    /// Sets up the solver for the steps that follow.
    pub fn set_rule(&mut self, rule: Rule) -> Result<()> {
        // Two preconditioners never exist at once.
        self.release_solver();
        let began = Instant::now();
        let stepper = Stepper::new(&self.context, &self.equations, rule)?;
        self.timing.setup += began.elapsed().as_secs_f64();
        self.factor_sizes = stepper.systems.preconditioner.sizes();
        // Those of an earlier rule would say much the same.
        self.solver_notes = stepper.systems.preconditioner.notes();
        self.stepper = Some(stepper);
        Ok(())
    }

    /// That of the current rule, if there is one.
    pub fn stepper(&self) -> Option<&Stepper<'a>> {
        self.stepper.as_ref()
    }

    /// The same where there must be one.
    pub(super) fn ready_stepper(&self) -> Result<&Stepper<'a>> {
        self.stepper.as_ref().ok_or_else(without_rule)
    }

    /// Ends a step by the current rule, whose one `increment` has been found in another way.
    pub fn move_by(&mut self, increment: &Vector) -> Result<Outcome> {
        let rule = &self.stepper.as_ref().ok_or_else(without_rule)?.rule;
        let step = self.equations.begin_step(&self.context, rule, Interval::instant(0.))?;
        let increments = std::slice::from_ref(increment);
        let outcome = Outcome::default();
        let outcome = finish(&self.equations, &step, increments, &mut self.state, None, outcome, Instant::now())?;
        self.timing.add(outcome.timing);
        Ok(outcome)
    }

    /// Frees the solver's memory. The next step needs a rule again.
    pub fn release_solver(&mut self) {
        self.stepper = None;
    }

    /// Takes a step by the current rule.
    pub fn step(&mut self, interval: Interval) -> Result<Outcome> {
        self.take_step(Request::plain(interval))
    }

    /// The same, if a step over the `next` interval will follow with no other change to the state. That one then
    /// needs only one sweep over the edges.
    pub fn step_before(&mut self, interval: Interval, next: Option<Interval>) -> Result<Outcome> {
        self.take_step(Request { next, ..Request::plain(interval) })
    }

    /// The same, and finds the reactions and how well the forces balance, at the cost of another pass over the edges.
    pub fn step_with_reactions(&mut self, interval: Interval) -> Result<Outcome> {
        self.take_step(Request { finds_reactions: true, ..Request::plain(interval) })
    }

    fn take_step(&mut self, request: Request) -> Result<Outcome> {
        let stepper = self.stepper.as_mut().ok_or_else(without_rule)?;
        let outcome = stepper.step(&self.context, &self.equations, &mut self.state, request)?;
        self.timing.add(outcome.timing);
        Ok(outcome)
    }

    /// Brings what has no mass into balance at `time`, beside time steps of this `size`. It releases the solver.
    ///
    /// What a dashpot holds stays where it is. So does all that the damping of the stiffness holds, if it `creeps`.
    pub fn settle(&mut self, size: f64, time: f64, creeps: bool, is_interruptible: bool) -> Result<Outcome> {
        self.release_solver();
        let context = if is_interruptible { self.context.clone() } else { self.context.uninterrupted() };
        let damping = self.equations.terms.beams.damping;
        self.equations.terms.beams.damping.stiffness *= f64::from(creeps);
        let outcome = step_once(&context, &self.equations, Rule::settling(size), &mut self.state, time);
        self.equations.terms.beams.damping = damping;
        let outcome = Outcome { dissipated: 0., ..outcome? };
        self.timing.add(outcome.timing);
        Ok(outcome)
    }
}
