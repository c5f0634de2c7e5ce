//! Taking one step of a [`Rule`]. For each stage, the nodal imbalance is the right-hand side of a solve for the nodal
//! increment. The terms then recover their own unknowns from the increments.

use std::time::Instant;

use super::conservation::keep_energy;
use crate::error::Result;
use crate::model::Interval;
use crate::solver::{ConjugateGradients, Stopping, Vector, copy};
use crate::system::balance::{Equilibrium, NodalForces, Outcome, Timing, reactions_to, support_work};
use crate::system::context::{Activity, Context};
use crate::system::equations::Equations;
use crate::system::linear::NodalSystems;
use crate::system::rule::Rule;
use crate::system::state::State;
use crate::system::terms::{Balance, NextStep, Step};

/// Steps by one rule.
pub struct Stepper<'a> {
    pub rule: Rule,
    pub systems: NodalSystems<'a>,
    /// By stage, as are the increments.
    solvers: Vec<ConjugateGradients>,
    increments: Vec<Vector>,
    /// The start of the step for which the solvers' residuals hold the beams' forces already.
    prepared_from: Option<f64>,
}

/// What is asked of one step.
#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub interval: Interval,
    /// That of the step which will follow by the same rule, from the state that this one leaves.
    pub next: Option<Interval>,
    pub finds_reactions: bool,
}

impl Request {
    pub fn plain(interval: Interval) -> Self {
        Self { interval, next: None, finds_reactions: false }
    }
}

impl<'a> Stepper<'a> {
    pub fn new(context: &Context<'a>, equations: &Equations, rule: Rule) -> Result<Self> {
        let systems = NodalSystems::new(context, equations, &rule)?;
        let nodes = context.partition.nodes.len();
        let mut solvers = Vec::new();
        let mut increments = Vec::new();
        for stage in &rule.stages {
            solvers.push(ConjugateGradients::new(nodes, stage.parts())?);
            increments.push(Vector::zeros(nodes, stage.parts())?);
        }
        Ok(Self { rule, systems, solvers, increments, prepared_from: None })
    }

    /// Moves `state` through one step. It changes only after the last point at which the step can be
    /// interrupted.
    pub fn step(
        &mut self,
        context: &Context,
        equations: &Equations,
        state: &mut State,
        Request { interval, next, finds_reactions }: Request,
    ) -> Result<Outcome> {
        let is_prepared = self.prepared_from.take() == Some(interval.start);
        let began = Instant::now();
        let mut outcome = Outcome::default();
        let step = equations.begin_step(context, &self.rule, interval)?;
        let stopping = stopping(context, &self.rule);
        let watch = |done| context.report(Activity::Iteration(done));
        let mut applied = None;

        for (stage, (solver, increment)) in self.solvers.iter_mut().zip(&mut self.increments).enumerate() {
            increment.clear();
            equations.prescribe(&step, stage, state.nodal_values(), increment)?;
            let imbalance = if is_prepared { Equations::complete_imbalance } else { Equations::imbalance };
            imbalance(equations, &step, stage, state, increment, &mut solver.residual)?;
            applied = finds_reactions.then(|| sum_of_forces(equations, &step, stage, state, increment, solver));
            solver.residual.clear_fixed(&equations.supports.fixed);

            let solving = Instant::now();
            let systems = &self.systems;
            outcome.solves.push(solver.solve(
                context.partition.comm,
                &systems.operators[stage],
                &*systems.preconditioner,
                stopping,
                increment,
                &watch,
            )?);
            outcome.timing.solves += solving.elapsed().as_secs_f64();
        }
        keep_energy(
            context.partition.comm,
            &self.rule,
            &self.systems.operators,
            &mut self.solvers,
            &mut self.increments,
        )?;

        for (stage, (solver, increment)) in self.solvers.iter_mut().zip(&mut self.increments).enumerate() {
            // The solve has started from zero, also in the fixed components.
            equations.prescribe(&step, stage, state.nodal_values(), increment)?;
            if finds_reactions || equations.supports.moving {
                equations.imbalance(&step, stage, state, increment, &mut solver.residual)?;
                outcome.reactions.push(reactions_to(&equations.supports, &solver.residual));
                let mut left = || sum_of_forces(equations, &step, stage, state, increment, solver);
                outcome.equilibrium = applied.map(|applied| Equilibrium { applied, left: left() });
            }
        }

        // A fault in the next step's loads or supports is left for that step to report.
        let following = next.filter(|_| !equations.lines.is_resampled());
        let following = following.and_then(|interval| equations.begin_step(context, &self.rule, interval).ok());
        let next_step = following.as_ref().and_then(|following| {
            look_ahead(equations, following, &mut self.solvers, &self.increments, state.nodal_values())
        });
        self.prepared_from = next_step.as_ref().and(next).map(|next| next.start);
        finish(equations, &step, &self.increments, state, next_step, outcome, began)
    }
}

/// Sums the imbalance that a `solver` holds, which is that of the `increment` of a `stage`.
fn sum_of_forces(
    equations: &Equations,
    step: &Step,
    stage: usize,
    state: &State,
    increment: &Vector,
    solver: &mut ConjugateGradients,
) -> NodalForces {
    let sum_of = |forces: &Vector| NodalForces::of(&step.context.partition, &equations.supports, forces);
    let of_springs = &mut solver.product;
    of_springs.clear();
    equations.terms.nodal.iter().for_each(|term| term.add_forces(step, stage, state, increment, of_springs));
    NodalForces { of_springs: sum_of(of_springs).total(), ..sum_of(&solver.residual) }
}

/// Moves `nodes` by the `increments` of a step by `rule`.
fn move_nodes(nodes: &mut Vector, rule: &Rule, increments: &[Vector]) {
    rule.stages.iter().zip(increments).for_each(|(stage, increment)| nodes.add(stage.update, increment));
}

/// What the `following` step starts from, once `nodes` have moved by `increments`. It is kept in the idle vectors of
/// the `solvers`.
fn look_ahead<'a>(
    equations: &Equations,
    following: &'a Step<'a>,
    solvers: &'a mut [ConjugateGradients],
    increments: &[Vector],
    nodes: &[[f64; 6]],
) -> Option<NextStep<'a>> {
    let mut next = NextStep { step: following, nodes: &[], increments: Vec::new(), forces: Vec::new() };
    let mut has_failed = false;
    for (stage, ConjugateGradients { residual, direction, product, .. }) in solvers.iter_mut().enumerate() {
        if stage == 0 {
            copy(&mut product.parts[0], nodes);
            move_nodes(product, following.rule, increments);
            next.nodes = &product.parts[0];
        }
        direction.clear();
        has_failed |= equations.prescribe(following, stage, next.nodes, direction).is_err();
        next.increments.push(direction);
        next.forces.push(residual);
    }
    (!following.context.partition.comm.any(has_failed)).then_some(next)
}

/// Takes a single step by a `rule` of one real stage, at this `time`. If the nodes are in balance already, as at the
/// start of most runs, no solver is set up.
pub fn step_once(
    context: &Context,
    equations: &Equations,
    rule: Rule,
    state: &mut State,
    time: f64,
) -> Result<Outcome> {
    let began = Instant::now();
    let interval = Interval::instant(time);
    let nodes = context.partition.nodes.len();
    let step = equations.begin_step(context, &rule, interval)?;
    let mut increment = Vector::zeros(nodes, 1)?;
    let mut forces = Vector::zeros(nodes, 1)?;
    equations.prescribe(&step, 0, state.nodal_values(), &mut increment)?;
    equations.imbalance(&step, 0, state, &increment, &mut forces)?;
    let reactions = Vec::from_iter(equations.supports.moving.then(|| reactions_to(&equations.supports, &forces)));
    forces.clear_fixed(&equations.supports.fixed);
    if !context.partition.comm.any(forces.largest() > 0.) {
        return finish(equations, &step, &[increment], state, None, Outcome { reactions, ..Outcome::default() }, began);
    }

    // The set-up needs their memory.
    drop((step, increment, forces, reactions));
    let mut stepper = Stepper::new(context, equations, rule)?;
    let setup = began.elapsed().as_secs_f64();
    let outcome = stepper.step(context, equations, state, Request::plain(interval))?;
    Ok(Outcome { timing: Timing { setup, ..outcome.timing }, ..outcome })
}

fn stopping(context: &Context, rule: &Rule) -> Stopping {
    let settings = context.setup.model.solver;
    let leaves_residual = rule.has_complex_stage();
    Stopping { tolerance: settings.tolerance, max_iterations: settings.max_iterations, leaves_residual }
}

/// Moves `state` by the `increments` of all stages, and completes the `outcome` of a step that `began` then.
pub fn finish(
    equations: &Equations,
    step: &Step,
    increments: &[Vector],
    state: &mut State,
    next: Option<NextStep>,
    outcome: Outcome,
    began: Instant,
) -> Result<Outcome> {
    let mut nodal_work = 0.;
    for (stage, increment) in increments.iter().enumerate() {
        nodal_work += equations.points.work(&step.context.partition, &step.timetable, stage, increment)?;
    }
    nodal_work += support_work(step.rule, &equations.supports, &outcome.reactions, increments);
    let Balance { energy, work, dissipated, extremes } =
        equations.finish_step(step, increments, nodal_work, state, next)?;
    move_nodes(&mut state.nodes, step.rule, increments);
    let timing = Timing { edges: began.elapsed().as_secs_f64() - outcome.timing.solves, ..outcome.timing };
    Ok(Outcome {
        energy,
        work,
        dissipated,
        extremes,
        is_unsettled: equations.jumps_without_mass(step),
        timing,
        ..outcome
    })
}
