//! One correction of a state in which no time passes: a solve for what is out of balance, and the move by its solution.

use super::loaded::LoadedChange;
use super::outcome::Outcome;
use super::resultants::NodalForces;
use crate::error::Result;
use crate::solver::{History, Vector};
use crate::system::equations::Equations;
use crate::system::linear::{LinearSystem, SolveGroup};
use crate::system::loads::{Actions, Timetable};
use crate::system::state::State;
use crate::system::terms::Change;
use crate::system::update::Update;
use crate::system::weights::Weights;

/// The nodal forces before a correction, and those that are left after it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Equilibrium {
    pub applied: NodalForces,
    pub left: NodalForces,
}

/// Solves for the imbalance that the `group` has first. That leaves the whole increment there.
fn solve_imbalance(
    equations: &Equations,
    loaded: &LoadedChange,
    system: &LinearSystem,
    group: &mut SolveGroup,
    state: &State,
) -> Result<Vec<History>> {
    group.forces[0].clear_fixed(&equations.holding.fixed);
    let solves = system.solve(group, 0..1)?;
    // The solve has started from zero, also in the fixed components.
    loaded.prescribe(0, state.nodal_values(), &mut group.solutions[0])?;
    Ok(solves)
}

/// Moves the `state` by the δ of A δ = f − K x. A is the matrix of a real `system`, and f the `actions` at t = 0.
pub fn correct(
    equations: &Equations,
    actions: &Actions,
    system: &LinearSystem,
    group: &mut SolveGroup,
    state: &mut State,
) -> Result<Outcome> {
    let update = Update::at_rest(system.weights);
    let loaded = LoadedChange::new(equations, actions, &update, Timetable::instant(0.))?;
    loaded.start_increment(0, state, group)?;
    loaded.find_imbalance(0, state, group)?;
    let solves = solve_imbalance(equations, &loaded, system, group, state)?;
    let sums = loaded.finish(&group.solutions[..1], &[], state, None)?;
    Ok(Outcome { solves, ..Outcome::at_rest(sums) })
}

/// Does what [`correct`] does at any `time`, and finds the reactions and how well the forces balance. That costs another pass over the edges.
pub fn correct_with_reactions(
    equations: &Equations,
    actions: &Actions,
    system: &LinearSystem,
    time: f64,
    group: &mut SolveGroup,
    state: &mut State,
) -> Result<(Outcome, Equilibrium)> {
    let update = Update::at_rest(system.weights);
    let loaded = LoadedChange::new(equations, actions, &update, Timetable::instant(time))?;
    loaded.start_increment(0, state, group)?;
    loaded.find_imbalance(0, state, group)?;
    let applied = loaded.sum_imbalance(0, state, group);

    let solves = solve_imbalance(equations, &loaded, system, group, state)?;
    loaded.find_imbalance(0, state, group)?;
    let left = loaded.sum_imbalance(0, state, group);
    let reactions = vec![loaded.reactions(0, group)];
    let sums = loaded.finish(&group.solutions[..1], &reactions, state, None)?;
    Ok((Outcome { solves, reactions, ..Outcome::at_rest(sums) }, Equilibrium { applied, left }))
}

/// A single correction with the matrix of these `weights`, under the `actions` as a `timetable` takes them. It sets up a solver of
/// its own, unless the nodes are in balance already, as they are at the start of most runs.
pub fn correct_once(
    equations: &Equations,
    actions: &Actions,
    weights: Weights<f64>,
    timetable: Timetable,
    state: &mut State,
) -> Result<Outcome> {
    let context = &equations.context;
    let update = Update::at_rest(weights.to_complex());
    let loaded = LoadedChange::new(equations, actions, &update, timetable)?;
    let mut group = SolveGroup::new(context, &[1])?;
    loaded.prescribe(0, state.nodal_values(), &mut group.solutions[0])?;
    loaded.find_imbalance(0, state, &mut group)?;
    group.forces[0].clear_fixed(&equations.holding.fixed);

    let mut solves = Vec::new();
    if context.partition.comm.any(group.forces[0].largest() > 0.) {
        // Factoring needs the memory of the vectors, so new ones are filled after it.
        group = SolveGroup::new(context, &[1])?;
        let system = LinearSystem::new(equations, weights)?;
        loaded.start_increment(0, state, &mut group)?;
        loaded.find_imbalance(0, state, &mut group)?;
        solves = solve_imbalance(equations, &loaded, &system, &mut group, state)?;
    }
    let mut reactions = Vec::new();
    if actions.supports.moving {
        loaded.find_imbalance(0, state, &mut group)?;
        reactions.push(loaded.reactions(0, &group));
    }
    let sums = loaded.finish(&group.solutions, &reactions, state, None)?;
    Ok(Outcome { solves, reactions, ..Outcome::at_rest(sums) })
}

/// Moves the nodes of the `state` by an `increment`, and lets the unloaded edges between them come into balance.
pub fn move_nodes(equations: &Equations, increment: &Vector, state: &mut State) -> Result<Outcome> {
    let update = Update::at_rest(Weights::STIFFNESS.to_complex());
    let change = Change::under(&equations.context, &update, None);
    let sums = equations.terms.finish(&change, std::slice::from_ref(increment), 0., state, None)?;
    Ok(Outcome::at_rest(sums))
}
