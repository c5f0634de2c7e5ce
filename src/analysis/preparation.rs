//! From a placed model to the equations that an analysis begins with.

use std::rc::Rc;

use super::checkpoint::Checkpoint;
use super::driver::{Analysis, Begun};
use super::preload::{PreloadStart, Preloading};
use crate::beam::RigidLimit;
use crate::error::Result;
use crate::model::Remarks;
use crate::system::{
    Actions, Context, Equations, Gauges, Loading, PlacedModel, Placement, Sigmas, StateSource, SupportReactions,
    choose_rigid_limit, rigid_note,
};

/// Where a simulation starts.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// From the model's initial fields.
    Fresh,
    /// From another run's state, plus those fields.
    From(&'a dyn StateSource),
    /// After the step of its own checkpoint.
    Resume(&'a Checkpoint),
}

/// A model that an analysis can begin with.
pub struct Prepared<'a> {
    /// They have the preload, and the stand-in for rigid stiffnesses.
    pub equations: Equations<'a>,
    /// One for each load case of the analysis.
    pub actions: Vec<Actions>,
    pub sigmas: Sigmas,
    pub gauges: Rc<Gauges<'a>>,
    /// What holds the preload, if there is one and the analysis reports reactions.
    pub preload_reactions: Option<SupportReactions>,
}

impl Start<'_> {
    /// What stands in for rigid stiffnesses in the state that it starts from, unless it starts afresh.
    fn stored_limit(self) -> Option<Option<RigidLimit>> {
        match self {
            Self::Fresh => None,
            Self::From(origin) => Some(origin.rigid_limit()),
            Self::Resume(checkpoint) => Some(checkpoint.rigid_limit()),
        }
    }
}

/// Evaluates a `placement` for an `analysis`, and solves for its preload if it has one.
pub fn prepare<'a>(
    mut placement: Placement,
    context: Context<'a>,
    analysis: &dyn Analysis,
    preloading: &mut Preloading,
    start: Start,
    remarks: &mut Remarks,
) -> Result<Begun<Prepared<'a>>> {
    let regime = analysis.regime();
    let mut preload = None;
    if context.setup.model.has_preload() {
        let preload_start = start.stored_limit().map_or(PreloadStart::Fresh, PreloadStart::Stored);
        match preloading.solve(&mut placement, &context, analysis, preload_start, remarks)? {
            Begun::Ready(solved) => preload = Some(solved),
            Begun::NeedsCutting(cutting) => return Ok(Begun::NeedsCutting(cutting)),
        }
    }

    let PlacedModel { equations, actions } = placement.evaluate(context.clone(), &regime)?;
    let sigmas = analysis.sigmas(&equations)?;
    let limit = match (&preload, start.stored_limit()) {
        (Some(preload), _) => preload.limit,
        (None, Some(limit)) => limit,
        (None, None) => {
            // What buckles need not be what the loads strain.
            let are_all = !matches!(regime.loading, Loading::Scaled);
            choose_rigid_limit(&equations, &actions[0], are_all, sigmas, remarks)?
        }
    };
    remarks.notes.extend(limit.map(rigid_note));
    let context = context.with_limit(limit);
    let mut equations = equations.in_context(context.clone());

    let mut preload_reactions = None;
    if let Some(preload) = preload {
        equations = preload.apply(&equations)?;
        if !matches!(start, Start::Resume(_)) {
            preload.require_stability(&equations, &regime, || Ok(placement.evaluate_preload(context)?.equations))?;
        }
        preload_reactions = preload.reactions;
    }
    let gauges = Rc::new(Gauges::new(&equations, placement.probes, &actions[0].supports, preload_reactions.as_ref()));
    Ok(Begun::Ready(Prepared { equations, actions, sigmas, gauges, preload_reactions }))
}
