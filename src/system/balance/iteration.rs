//! Correcting a state again and again, until its forces balance.
//!
//! The solver's tolerance bounds an error in energy. Beside a very stiff edge that can hide a large error in force, so
//! the forces are checked too, and what is left of them is solved for again.

use super::correction::{Equilibrium, correct_with_reactions};
use super::outcome::Outcome;
use super::resultants::NodalForces;
use crate::error::Result;
use crate::model::Remarks;
use crate::network::Network;
use crate::system::equations::Equations;
use crate::system::linear::{LinearSystem, SolveGroup};
use crate::system::loads::Actions;
use crate::system::state::State;

/// Reactions that miss the loads by more than this share get a warning.
const MOST_IMBALANCE: f64 = 1e-4;
/// So do the forces at a single node that are off by more than this share of the loads. Rounding alone leaves more there.
const MOST_NODAL_IMBALANCE: f64 = 1e-3;
/// A solution is improved until it is off by at most this many times the solver's tolerance.
const TOLERANCES: f64 = 100.;
const MOST_IMPROVEMENTS: usize = 4;
/// An improvement that leaves more than this share of the imbalance is the last.
const STALLED: f64 = 0.5;
/// The forces that supports take to reach their values, while all else is held, count as loads with this weight.
const WEIGHT_OF_SETTLEMENT: f64 = 1e-9;

/// What was applied to a state at rest, by which all that is left over is judged.
struct Applied {
    forces: NodalForces,
    /// The size of the loads.
    size: f64,
    /// Its moments must balance, and not only its forces. The neighbours of a periodic cell exert moments on it, and so does a
    /// preload once the nodes have moved.
    balances_moments: bool,
}

/// What a solve has left out of balance, as shares of the loads.
struct Shortcoming {
    /// The resultant on all that is free.
    unbalanced: f64,
    /// The most at one node.
    at_node: f64,
    /// The index of that node.
    node: usize,
    /// By how much the reactions miss the loads.
    missed: f64,
}

impl Applied {
    /// How bad it is that these forces are `left`.
    fn judge(&self, left: &NodalForces) -> Shortcoming {
        let scale = self.size.max(left.held.magnitudes);
        let components = if self.balances_moments { 6 } else { 3 };
        let magnitude = |sum: [f64; 6]| sum[..components].iter().map(|part| part * part).sum::<f64>().sqrt();
        let of_loads = |c: usize| self.forces.total()[c] - self.forces.of_springs[c];
        let missed = std::array::from_fn(|c| left.held.total[c] - left.of_springs[c] - of_loads(c));
        Shortcoming {
            unbalanced: magnitude(left.free.total) / scale,
            at_node: left.largest / scale,
            node: left.largest_at,
            missed: magnitude(missed) / scale,
        }
    }
}

impl Shortcoming {
    /// Whether it is worse than an `other` by every measure.
    fn is_worse_than(&self, other: &Self) -> bool {
        self.unbalanced > other.unbalanced && self.at_node > other.at_node && self.missed > other.missed
    }

    fn warning(&self, network: &Network) -> Result<Option<String>> {
        // Rounding also takes force from within the edges, so nodes in balance do not prove that the loads arrive.
        let fault = if self.missed > MOST_IMBALANCE {
            format!("the reactions miss the loads by {:.1e} of their size", self.missed)
        } else if self.at_node > MOST_NODAL_IMBALANCE {
            let [id] = network.node_id.gather([self.node])?[0];
            format!("the forces at node {id} are off by {:.1e} of the loads", self.at_node)
        } else {
            return Ok(None);
        };
        Ok(Some(format!(
            "the solution is not in equilibrium: {fault}. Probably rounding cannot bridge the stiffnesses; lower the \
             largest, or avoid very short edges (network.merge joins them)"
        )))
    }
}

/// Takes a `state` from rest to its balance under the `actions` at t = 0, by solves with the `system` of the stiffness. Returns the
/// outcome of all solves together, with the reactions.
pub fn find_balance(
    equations: &Equations,
    actions: &Actions,
    system: &LinearSystem,
    state: &mut State,
    remarks: &mut Remarks,
) -> Result<Outcome> {
    let FoundBalance { outcome, is_loaded } = find_balance_at(equations, actions, system, 0., state, remarks)?;
    // Free strains may stress the edges and still put no force on any node, as they do in a periodic cell.
    if !is_loaded && actions.strains.is_empty() {
        let words = if equations.has_preload() {
            "only the preload acts. Motions are counted from its state, so they are zero; without `preload = true` they show"
        } else {
            "nothing loads the model at t = 0, so it stays at rest"
        };
        remarks.warnings.push(words.to_owned());
    }
    Ok(outcome)
}

/// How a state has come into balance.
pub struct FoundBalance {
    pub outcome: Outcome,
    /// Some force has acted on a node.
    is_loaded: bool,
}

/// Does [`find_balance`] from any `state` and at any `time`. If a solve is given up, the state is that from before it.
pub fn find_balance_at(
    equations: &Equations,
    actions: &Actions,
    system: &LinearSystem,
    time: f64,
    state: &mut State,
    remarks: &mut Remarks,
) -> Result<FoundBalance> {
    let context = &equations.context;
    let group = &mut SolveGroup::new(context, &[1])?;
    let (mut outcome, Equilibrium { applied, left }) =
        correct_with_reactions(equations, actions, system, time, group, state)?;
    let loads = applied.free.magnitudes + applied.held.magnitudes;
    if loads == 0. {
        return Ok(FoundBalance { outcome, is_loaded: false });
    }
    let weight = if actions.supports.displaces() { WEIGHT_OF_SETTLEMENT } else { 1. };
    let balances_moments = context.partition.ties.is_empty() && !equations.has_preload();
    let applied = Applied { forces: applied, size: loads * weight, balances_moments };
    let allowed = (TOLERANCES * context.setup.model.solver.tolerance).min(MOST_IMBALANCE);

    let mut shortcoming = applied.judge(&left);
    for _ in 0..MOST_IMPROVEMENTS {
        if shortcoming.unbalanced <= allowed && shortcoming.at_node <= MOST_NODAL_IMBALANCE {
            break;
        }
        // What is left over is the load of another solve. Where that is only rounding, the solve may do harm.
        state.begin_trial(context)?;
        let (improvement, equilibrium) = correct_with_reactions(equations, actions, system, time, group, state)?;
        let improved = applied.judge(&equilibrium.left);
        if improved.is_worse_than(&shortcoming) {
            state.discard_trial(context);
            outcome.solves.extend(improvement.solves);
            break;
        }
        state.accept_trial();
        outcome = outcome.followed_by(improvement);
        let has_stalled = improved.unbalanced > STALLED * shortcoming.unbalanced;
        shortcoming = improved;
        if has_stalled {
            break;
        }
    }
    remarks.warn_once(Vec::from_iter(shortcoming.warning(context.setup.network)?));
    Ok(FoundBalance { outcome, is_loaded: true })
}
