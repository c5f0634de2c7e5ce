//! Taking time steps by one [`Rule`]. For each stage, the nodal imbalance is the right-hand side of a solve for the nodal
//! increment. The terms then recover their own unknowns from the increments.

use std::rc::Rc;

use super::conservation::keep_energy;
use crate::error::Result;
use crate::model::Interval;
use crate::solver::{Design, History, Vector, WorkVectors, copy};
use crate::system::balance::{LoadedChange, Outcome};
use crate::system::equations::Equations;
use crate::system::linear::{Factor, LinearSystem, SolveGroup};
use crate::system::loads::{Actions, Timetable};
use crate::system::recent::RecentIncrements;
use crate::system::rule::Rule;
use crate::system::state::State;
use crate::system::terms::NextChange;
use crate::system::weights::Weights;

/// Takes steps by one rule.
pub struct Stepper<'a> {
    equations: Equations<'a>,
    actions: Actions,
    rule: Rule,
    /// One for each stage. They share a factor.
    systems: Vec<LinearSystem<'a>>,
    /// The forces and the increment of each stage.
    group: SolveGroup,
    /// The start of the step for which the group's forces are those of the beams already.
    prepared_from: Option<f64>,
    /// Each solve starts from a guess.
    guesses: bool,
}

/// What a time step did.
pub struct Stepped {
    pub outcome: Outcome,
    /// A load that jumped has left what has no mass out of balance.
    pub is_unsettled: bool,
}

impl<'a> Stepper<'a> {
    /// Sets up the solver for steps of some `equations` under these `actions`.
    pub fn new(equations: &Equations<'a>, actions: &Actions, rule: Rule) -> Result<Self> {
        let factor = Rc::new(Factor::new(equations, Weights::damped(rule.middle_sigma))?);
        let mut systems = Vec::new();
        let mut parts = Vec::new();
        for stage in &rule.update.stages {
            systems.push(LinearSystem::with_factor(equations, stage.weights, factor.clone())?);
            parts.push(stage.weights.parts());
        }
        let mut group = SolveGroup::new(&equations.context, &parts)?;
        // With a complex stage, the energy is kept by a correction that needs the residuals.
        group.stopping.leaves_residual = parts.contains(&2);
        // A complete factor needs no guess, and the published solver stays as it was published.
        let is_in_levels = matches!(equations.context.setup.arrangement.preconditioner, Design::Multilevel(..));
        let guesses = is_in_levels && parts == [1];
        Ok(Self {
            equations: equations.clone(),
            actions: actions.clone(),
            rule,
            systems,
            group,
            prepared_from: None,
            guesses,
        })
    }

    /// Moves `state` through one step. It changes only after the last point at which the step can be interrupted.
    ///
    /// If a step over the `next` interval will follow, with no other change to the state, that one needs a sweep less.
    pub fn step(&mut self, state: &mut State, interval: Interval, next: Option<Interval>) -> Result<Stepped> {
        let Self { equations, actions, rule, systems, group, prepared_from, guesses } = self;
        let is_prepared = prepared_from.take() == Some(interval.start);
        let under_loads = |interval: Interval| {
            let timetable = Timetable::new(rule, interval, &actions.time_courses);
            LoadedChange::new(equations, actions, &rule.update, timetable)
        };
        let step = under_loads(interval)?;

        let mut solves = Vec::new();
        for (stage, system) in systems.iter().enumerate() {
            step.start_increment(stage, state, group)?;
            if is_prepared {
                step.complete_imbalance(stage, state, group)?;
            } else {
                step.find_imbalance(stage, state, group)?;
            }
            group.forces[stage].clear_fixed(&equations.holding.fixed);
            if *guesses {
                solves.push(solve_from_recent(equations, system, rule, group, &mut state.recent)?);
            } else {
                solves.extend(system.solve(group, stage..stage + 1)?);
            }
        }
        keep_energy(equations.context.partition.comm, &rule.update, systems, group)?;

        let mut reactions = Vec::new();
        for stage in 0..systems.len() {
            // The solve has left the fixed components at zero.
            step.prescribe(stage, state.nodal_values(), &mut group.solutions[stage])?;
            if actions.supports.moving {
                step.find_imbalance(stage, state, group)?;
                reactions.push(step.reactions(stage, group));
            }
        }

        // A table of loads that is sampled anew serves one step at a time. A fault in the next step's loads or supports is left
        // for that step to report.
        let following = match next {
            Some(next) if !actions.is_resampled() => under_loads(next).ok(),
            _ => None,
        };
        let SolveGroup { forces, solutions: increments, work, .. } = group;
        let mut next_change = None;
        if let Some(following) = &following {
            next_change = look_ahead(following, state.nodal_values(), increments, work, forces);
        }
        if next_change.is_some() {
            *prepared_from = next.map(|next| next.start);
        }

        let sums = step.finish(increments, &reactions, state, next_change)?;
        let outcome = Outcome { dissipated: sums.damping, solves, reactions, ..Outcome::at_rest(sums) };
        Ok(Stepped { outcome, is_unsettled: step.jumps_without_mass() })
    }
}

/// Solves the `system` of a `rule` with one real stage from the `recent` increments, and adds the new one to those.
fn solve_from_recent(
    equations: &Equations,
    system: &LinearSystem,
    rule: &Rule,
    group: &mut SolveGroup,
    recent: &mut RecentIncrements,
) -> Result<History> {
    let context = &equations.context;
    recent.keep_for(rule.middle_sigma);
    let tolerance = group.stopping.tolerance;
    let work = recent.work_of(context, &group.forces[0])?;
    let end = if work.is_empty() {
        system.try_solve(group, 0..1)?.remove(0)
    } else {
        recent.guess(&work, tolerance, &mut group.solutions[0])?;
        system.try_solve_from_guess(group, 0)?
    };
    let norm = end.solution_norm;
    let history = end.converged(tolerance)?;
    recent.push(context, &group.solutions[0], norm, &work)?;
    Ok(history)
}

/// What the `following` step starts from, once the `nodes` have moved by these `increments`. It borrows the solves' `work`
/// vectors for that, and has the beams' forces go to `forces`. Returns `None` if a support has no value then, on any rank.
fn look_ahead<'a>(
    following: &'a LoadedChange<'a>,
    nodes: &[[f64; 6]],
    increments: &[Vector],
    work: &'a mut [WorkVectors],
    forces: &'a mut [Vector],
) -> Option<NextChange<'a>> {
    let change = &following.change;
    let mut next = NextChange { change, nodes: &[], increments: Vec::new(), forces };
    let mut has_failed = false;
    for (stage, work) in work.iter_mut().enumerate() {
        let [prescribed, moved] = work.lend();
        if stage == 0 {
            copy(&mut moved.parts[0], nodes);
            change.update.move_nodes(moved, increments);
            next.nodes = &moved.parts[0];
        }
        prescribed.clear();
        has_failed |= following.prescribe(stage, next.nodes, prescribed).is_err();
        next.increments.push(prescribed);
    }
    if change.context.partition.comm.any(has_failed) { None } else { Some(next) }
}
