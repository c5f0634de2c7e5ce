//! Solving for the preload before an analysis begins, and making sure that the model is stable under it.

use super::buckling::lowest_factor;
use super::driver::{Analysis, Begun};
use super::linearity::{self, whereabouts};
use super::loaded::LoadedState;
use super::shift::first_sigma;
use super::stressed::{Coarsest, CutRounds, StressPurpose, cuts_for_forces};
use crate::beam::RigidLimit;
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::model::{Remarks, select};
use crate::network::Cutting;
use crate::solver::{components, has_component};
use crate::system::{
    Activity, Context, EdgeForces, EdgePeak, Equations, Extremes, LinearSystem, Outcome, PlacedModel, Placement,
    Regime, SupportReactions, Weights, choose_rigid_limit, is_stable,
};

/// An edge is taut if its tension is over this share of the greatest force. Less may be the solver's error.
const LEAST_TAUT: f64 = 1e-6;
/// Up to this share of the greatest force may fall on a motion that no stiffness resists. That allows for rounded coordinates.
const UNNOTICED_IMBALANCE: f64 = 5e-5;
/// More than this share on such a motion is refused.
const MOST_IMBALANCE: f64 = 0.05;
/// Edges that may not be cut get a warning if one would need more pieces than this. The error is then about 0.1%.
const TOLERABLE_PIECES: usize = 2;
/// The search for buckling and the check of stability agree on a factor to about this share.
const AGREEMENT: f64 = 0.02;

/// The refusal of a preload that drives a motion which no stiffness resists.
pub fn unstable_motion() -> Error {
    Error::input(
        "the preload is beyond buckling, at a factor of 0: its compression drives a motion that no stiffness resists; support \
         that motion",
    )
}

/// The work on a model's preload, through all the networks that its edges are cut into.
pub struct Preloading {
    /// The user lets edges be cut.
    refines: bool,
    rounds: CutRounds,
    has_cut_for_forces: bool,
}

/// A preload that has been solved for.
pub struct Preload {
    forces: EdgeForces,
    /// What stands in for rigid stiffnesses.
    pub limit: Option<RigidLimit>,
    /// What holds it, if the analysis reports reactions.
    pub reactions: Option<SupportReactions>,
    /// Some motion is free without it.
    was_loose: bool,
    /// Some edge is too long for it, and may not be cut.
    has_long_edges: bool,
}

/// How a run with a preload starts.
#[derive(Clone, Copy)]
pub enum PreloadStart {
    Fresh,
    /// From a stored state, whose edges and stand-in for rigid stiffnesses must stay as they are.
    Stored(Option<RigidLimit>),
}

impl Preloading {
    /// It may cut edges if it `refines`.
    pub fn new(refines: bool) -> Self {
        Self { refines, rounds: CutRounds::default(), has_cut_for_forces: false }
    }

    /// Its own cuts, and then those of a `later` cutting.
    pub fn before(&self, later: Cutting) -> Cutting {
        self.rounds.before(later)
    }

    /// Solves for the preload of a `placement`, and has that check what is still free under it.
    pub fn solve(
        &mut self,
        placement: &mut Placement,
        context: &Context,
        analysis: &dyn Analysis,
        start: PreloadStart,
        remarks: &mut Remarks,
    ) -> Result<Begun<Preload>> {
        let PlacedModel { equations, actions } = placement.evaluate_preload(context.clone())?;
        let actions = &actions[0];
        let limit = match start {
            PreloadStart::Fresh => {
                choose_rigid_limit(&equations, actions, false, analysis.sigmas(&equations)?, remarks)?
            }
            PreloadStart::Stored(limit) => limit,
        };
        let equations = &equations.in_context(context.with_limit(limit));
        context.report(Activity::Preparing("solving for the preload"))?;
        let mut own_remarks = Remarks::default();
        let system = LinearSystem::new(equations, Weights::STIFFNESS)?;
        let loaded = LoadedState::find(equations, actions, &system, &mut own_remarks)?;
        drop(system);
        own_remarks.warnings.extend(linearity::warnings(context.setup.network, &rotations_of(&loaded.outcome), false)?);
        remarks.warnings.extend(own_remarks.warnings.iter().map(|warning| format!("the preload: {warning}")));

        let may_cut = self.refines && matches!(start, PreloadStart::Fresh);
        if may_cut && !self.has_cut_for_forces && loaded.cut_for_loads(equations, actions, &mut self.rounds)? {
            return Ok(Begun::NeedsCutting(Cutting::default()));
        }
        let forces = EdgeForces::of_state(equations, actions, &loaded.state)?;
        let regime = analysis.regime();
        let mut reactions = None;
        if let (true, Some(found)) = (regime.shows_preload(), loaded.outcome.reactions.first()) {
            reactions = Some(SupportReactions::new(equations, &actions.supports, &loaded.state, found));
        }
        let LoadedState { state, outcome } = loaded;
        drop(state);

        let was_loose = context.partition.comm.any(!placement.loose.is_empty());
        if was_loose {
            let greatest = greatest_force(equations, &forces)?;
            judge_imbalance(force_on_loose(placement, equations, &outcome) / greatest, remarks)?;
            placement.check_with_preload(context, &regime, &taut_edges(equations, &forces, greatest)?, remarks)?;
        }
        if may_cut && !self.has_cut_for_forces {
            self.has_cut_for_forces = true;
            let points = cuts_for_forces(equations, &forces, 1., StressPurpose::Preload)?;
            if !points.is_empty() {
                self.rounds.push(points);
                return Ok(Begun::NeedsCutting(Cutting::default()));
            }
        }
        let warning = if may_cut { None } else { too_long_edges(equations, &forces)? };
        let has_long_edges = warning.is_some();
        remarks.warnings.extend(warning);
        Ok(Begun::Ready(Preload { forces, limit, reactions, was_loose, has_long_edges }))
    }
}

impl Preload {
    /// A copy of some `equations` that has this preload.
    pub fn apply<'a>(&self, equations: &Equations<'a>) -> Result<Equations<'a>> {
        self.forces.preload(equations, 1.)
    }

    /// Refuses `equations` with this preload that are not stable in a `regime`. `held` makes those without it in which nothing is loose.
    pub fn require_stability<'a>(
        &self,
        equations: &Equations<'a>,
        regime: &Regime,
        held: impl FnOnce() -> Result<Equations<'a>>,
    ) -> Result<()> {
        let mut weights = Weights::STIFFNESS;
        if self.was_loose && regime.has_inertia {
            // A little inertia holds what is still free, and must not count as unstable.
            weights = Weights::shifted(first_sigma(&Equations { is_floating: false, ..equations.clone() })?);
        }
        let coarsest = Coarsest::find(&equations.without_preload(), &self.forces, 1., StressPurpose::Preload)?;
        if !coarsest.may_buckle_inside && is_stable(equations, weights)? {
            return Ok(());
        }
        let factor = lowest_factor(&held()?, &self.forces)?.unwrap_or(f64::INFINITY);
        if factor > 1. && coarsest.may_buckle_inside && is_stable(equations, weights)? {
            return Ok(());
        }
        if factor <= 1. + AGREEMENT {
            let factor = rounded(factor, 4);
            // An edge that is too long buckles too soon.
            let doubt =
                if self.has_long_edges { ", unless that is because its edges are not cut (method.refine)" } else { "" };
            return Err(Error::input(format!(
                "the preload is beyond buckling: the network buckles at {factor} times it{doubt}; lower the preload, or see how it \
                 buckles with analysis = \"buckling\""
            )));
        }
        if self.was_loose {
            return Err(unstable_motion());
        }
        Err(Error::input("the edges are too long for the preload, which makes them unstable; let them be cut")
            .at_key("method.refine"))
    }
}

/// The peak of the rotations in an `outcome`, with no other. Its compressions need no guide, since their stability is checked.
fn rotations_of(outcome: &Outcome) -> Extremes {
    Extremes { rotation: outcome.extremes.rotation, ..Extremes::default() }
}

/// The greatest force in any edge. A moment counts as a force at the arm of the network's size.
fn greatest_force(equations: &Equations, forces: &EdgeForces) -> Result<f64> {
    let size = select::size(equations.context.setup.network);
    let mut greatest = f64::MIN_POSITIVE;
    forces.visit(equations, 1., &mut |stressed| {
        for (c, [mean, ..]) in stressed.forces.0.into_iter().enumerate() {
            greatest = greatest.max(if c < 3 { mean.abs() } else { mean.abs() / size });
        }
    })?;
    Ok(equations.context.partition.comm.largest(greatest))
}

/// The greatest force that holds a loose motion of a `placement`, in the `outcome` of its preload's `equations`.
fn force_on_loose(placement: &Placement, equations: &Equations, outcome: &Outcome) -> f64 {
    let size = select::size(equations.context.setup.network);
    let mut greatest = 0f64;
    let partition = &equations.context.partition;
    let holding = &equations.holding;
    let reactions = &outcome.reactions[0];
    let as_force = |c: usize, reaction: f64| if c < 3 { reaction.abs() } else { reaction.abs() / size };
    let on_bodies = holding.share_out(partition, |index| reactions[index].map(|value| value.re));
    for loose in &placement.loose {
        let node = partition.nodes.start as u32 + loose.node;
        if holding.bodies.find(node).is_some() {
            for (restraint, share) in on_bodies.iter().filter(|(restraint, _)| restraint.node == Some(node)) {
                if has_component(loose.mask, restraint.component) {
                    greatest = greatest.max(as_force(restraint.component, *share));
                }
            }
            continue;
        }
        let index = holding.fixed.partition_point(|fixed| fixed.node < loose.node);
        for c in components(loose.mask) {
            greatest = greatest.max(as_force(c, reactions[index][c].re));
        }
    }
    equations.context.partition.comm.largest(greatest)
}

/// Refuses a preload, or warns of it, if this `share` of its greatest force falls on a motion that no stiffness resists.
fn judge_imbalance(share: f64, remarks: &mut Remarks) -> Result<()> {
    if share <= UNNOTICED_IMBALANCE {
        return Ok(());
    }
    let fault =
        "the preload is not in balance in the network's shape at rest, and would move it as a mechanism or as a whole";
    let cure = "support that motion, or leave `preload = true` off the load that drives it";
    if share > MOST_IMBALANCE {
        return Err(Error::input(format!("{fault}; {cure}")));
    }
    let percent = rounded(100. * share, 2);
    remarks
        .warnings
        .push(format!("{fault}. That part, of up to {percent}% of its greatest force, is left out; {cure}"));
    Ok(())
}

/// For each of the rank's chunks, whether each edge is taut under some `forces` of which this is the `greatest`.
fn taut_edges(equations: &Equations, forces: &EdgeForces, greatest: f64) -> Result<Vec<Vec<bool>>> {
    let chunks = &equations.context.partition.chunks;
    let mut taut = vec![Vec::new(); chunks.len()];
    forces.visit(equations, 1., &mut |stressed| {
        taut[stressed.chunk - chunks.start].push(stressed.forces.mean_tension() > LEAST_TAUT * greatest);
    })?;
    Ok(taut)
}

/// The warning for edges that are too long for the `forces` of a preload, and are not cut.
fn too_long_edges(equations: &Equations, forces: &EdgeForces) -> Result<Option<String>> {
    let Coarsest { edge, pieces, .. } = Coarsest::find(equations, forces, 1., StressPurpose::Preload)?;
    if pieces <= TOLERABLE_PIECES {
        return Ok(None);
    }
    let place = whereabouts(equations.context.setup.network, EdgePeak { edge, ..EdgePeak::default() }, false)?;
    Ok(Some(format!(
        "{place} is too long for its preload, so its stiffness may be off by more than 0.1%; cut it into {pieces} with \
         network.subdivide, or set method.refine = true in a run that starts afresh"
    )))
}
