//! The balance under the loads and support values at t = 0.
//!
//! The solver's tolerance bounds an error in energy. Beside a very stiff edge that can hide a large error in force, so
//! the forces are checked too, and what is left of them is solved for again.

use crate::analysis::driver::{Analysis, Beginning, Solved, Workload};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::{self, Misfit};
use crate::error::Result;
use crate::model::{Attachments, Interval, Load, Model};
use crate::network::{Cutting, Network};
use crate::system::{
    Computation, Context, Equilibrium, Loading, NodalForces, Outcome, Regime, Rule, Sigmas, cuts_for_loads, total_mass,
};

/// Reactions that miss the loads by more than this share get a warning.
const MOST_IMBALANCE: f64 = 1e-4;
/// The same for the forces at a single node, where rounding alone may leave more.
const MOST_NODAL_IMBALANCE: f64 = 1e-3;
/// A solution is improved until it is off by at most this many times the solver's tolerance.
const TOLERANCES: f64 = 100.;
const MOST_IMPROVEMENTS: usize = 4;
/// An improvement that leaves more than this share of the imbalance is the last.
const STALLED: f64 = 0.5;
/// The forces that supports take to reach their values, while all else is held, count as loads with this weight.
const WEIGHT_OF_SETTLEMENT: f64 = 1e-9;

/// Edges are cut where a load leaves a force off by this share of its greatest on that edge. With the errors of finding a peak
/// and of that greatest force itself, a stress is then within 1%.
const LOAD_ERROR: f64 = 2.5e-3;
/// An error under this share of the greatest strain of any edge is not worth a second solve.
const NEGLIGIBLE_STRAIN: f64 = 2e-4;

/// The cuts for loads are known only after a solve. Advice on memory allows for so many, and for so many on each edge.
const LIKELY_LOAD_CUTS: f64 = 20_000.;
const LIKELY_CUTS_AN_EDGE: f64 = 32.;

/// It has one record.
#[derive(Default)]
pub struct Statics {
    /// Whether it may cut edges.
    refines: bool,
    /// How they have been cut so far.
    cutting: Cutting,
    /// The balance, if it was found to see whether the edges must be cut.
    balance: Option<Outcome>,
    load_warning: Option<String>,
    mass: Option<f64>,
}

impl Statics {
    pub fn new(refines: bool) -> Self {
        Self { refines, ..Self::default() }
    }

    /// Finds the balance, and returns whether the edges must be cut for its stresses to be right under the loads.
    fn needs_cuts_for_loads(&mut self, computation: &mut Computation) -> Result<bool> {
        let balance = find_balance(computation)?;
        let cuts = cuts_for_loads(computation, &[0.], LOAD_ERROR, NEGLIGIBLE_STRAIN * balance.extremes.strain())?;
        let may_cut = self.refines && resolution::is_exact_method(&computation.context);
        if let Some(first) = cuts.points.first() {
            if !may_cut {
                let cure = if self.refines { "give the load nodes at its ends" } else { "set method.refine = true" };
                self.load_warning = Some(resolution::too_long_for_a_load(first.edge, cure));
            } else {
                let too_fine =
                    "a load changes too often or too abruptly along an edge for the stresses there to be right to 1%";
                self.load_warning = cuts.is_incomplete.then(|| too_fine.to_owned());
                self.cutting.points = cuts.points;
                return Ok(true);
            }
        }
        self.balance = Some(balance);
        Ok(false)
    }
}

impl Analysis for Statics {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::Constant, has_inertia: false }
    }

    fn steps(&self) -> usize {
        1
    }

    fn workload(&self) -> Workload {
        Workload { finds_reactions: true, ..Workload::ONE_SOLVE }
    }

    fn may_cut_edges(&self, model: &Model, may_taper: bool) -> bool {
        self.refines && (may_taper || model.loads.iter().any(Load::may_vary_along_edges))
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        if !self.refines {
            return Ok(0.);
        }
        let edges = context.setup.network.sizes().edges as f64;
        let has_uneven_loads = context.setup.model.loads.iter().any(Load::may_vary_along_edges);
        let for_loads = if has_uneven_loads { LIKELY_LOAD_CUTS.min(LIKELY_CUTS_AN_EDGE * edges) } else { 0. };
        Ok(resolution::added_for_tapers(context)? + for_loads)
    }

    fn sigmas(&self, _: &Context, _: &Attachments, _: bool) -> Result<Sigmas> {
        Ok(Sigmas::default())
    }

    fn begin(&mut self, _: &mut Computation, _: Beginning) -> Result<()> {
        Ok(())
    }

    fn finer_edges(&mut self, computation: &mut Computation) -> Result<Option<Cutting>> {
        if self.refines && self.cutting.most_taper.is_none() {
            self.cutting.most_taper = resolution::accurate_taper(&computation.context)?;
            if self.cutting.most_taper.is_some() {
                return Ok(Some(self.cutting.clone()));
            }
        }
        computation.set_rule(Rule::single(0.))?;
        let has_uneven_loads = !computation.equations.lines.uneven_shapes(&computation.context, &[0.]).is_empty();
        if has_uneven_loads && self.cutting.points.is_empty() && self.needs_cuts_for_loads(computation)? {
            return Ok(Some(self.cutting.clone()));
        }
        Ok(None)
    }

    fn advance(&mut self, computation: &mut Computation, step: usize) -> Result<Option<Solved>> {
        if step > 0 {
            return Ok(None);
        }
        let balance = self.balance.take().map_or_else(|| find_balance(computation), Ok)?;
        self.mass = total_mass(computation)?;
        Ok(Some(Solved::at(0., Outcome { dissipated: 0., ..balance })))
    }

    fn warnings(&self, context: &Context, misfit: &Misfit) -> Result<Vec<String>> {
        let tapers = if self.refines { None } else { resolution::uncut_tapers(context)? };
        Ok([misfit.at_rest(context)?, tapers, self.load_warning.clone()].into_iter().flatten().collect())
    }

    fn take_findings(&mut self, _: &Model, _: &[&str]) -> Findings {
        Findings { total_mass: self.mass, ..Findings::default() }
    }
}

/// What a solve has left out of balance, as shares of the loads.
struct Shortcoming {
    /// The resultant on all that is free.
    unbalanced: f64,
    /// The most at one node, and that node's index.
    at_node: f64,
    node: usize,
    /// By how much the reactions miss the loads.
    missed: f64,
}

impl Shortcoming {
    /// Of the forces that are `left` of those `applied` at first, whose size is `loads`.
    fn of(applied: &NodalForces, loads: f64, left: &NodalForces, is_periodic: bool) -> Self {
        let scale = loads.max(left.held.magnitudes);
        // The neighbours of a periodic cell exert moments on it.
        let components = if is_periodic { 3 } else { 6 };
        let magnitude =
            |resultant: [f64; 6]| resultant[..components].iter().map(|part| part * part).sum::<f64>().sqrt();
        let of_loads = |c: usize| applied.total()[c] - applied.of_springs[c];
        let missed = std::array::from_fn(|c| left.held.total[c] - left.of_springs[c] - of_loads(c));
        Self {
            unbalanced: magnitude(left.free.total) / scale,
            at_node: left.largest / scale,
            node: left.largest_at,
            missed: magnitude(missed) / scale,
        }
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

/// Finds the balance from a state at rest. Returns the outcome of all solves together.
fn find_balance(computation: &mut Computation) -> Result<Outcome> {
    let mut outcome = computation.step_with_reactions(Interval::instant(0.))?;
    let Equilibrium { applied, left } = outcome.equilibrium.unwrap_or_default();
    let weight = if computation.equations.supports.displaces() { WEIGHT_OF_SETTLEMENT } else { 1. };
    let loads = applied.free.magnitudes + applied.held.magnitudes;
    if loads == 0. {
        computation.remarks.warnings.push("nothing loads the model at t = 0, so it stays at rest".to_owned());
        return Ok(outcome);
    }
    let allowed = (TOLERANCES * computation.context.setup.model.solver.tolerance).min(MOST_IMBALANCE);
    let is_periodic = !computation.context.partition.ties.is_empty();
    let mut shortcoming = Shortcoming::of(&applied, loads * weight, &left, is_periodic);
    for _ in 0..MOST_IMPROVEMENTS {
        let before = shortcoming.unbalanced;
        if before <= allowed && shortcoming.at_node <= MOST_NODAL_IMBALANCE {
            break;
        }
        // What is left over is the load of another solve.
        outcome = outcome.followed_by(computation.step_with_reactions(Interval::instant(0.))?);
        shortcoming =
            Shortcoming::of(&applied, loads * weight, &outcome.equilibrium.unwrap_or_default().left, is_periodic);
        if shortcoming.unbalanced > STALLED * before {
            break;
        }
    }
    computation.remarks.warnings.extend(shortcoming.warning(computation.context.setup.network)?);
    Ok(outcome)
}
