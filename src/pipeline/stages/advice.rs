//! Advice on memory. A refusal should name an amount that is enough for the whole command, not for one stage of it.

use std::path::Path;

use super::check::TRIED_EDGES;
use super::prepare::{ScratchStore, WantedNetwork};
use crate::analysis::likely_cuts_for_forces;
use crate::comm::Alone;
use crate::error::{Error, PendingNetwork, Result, Shortfall};
use crate::model::{PlacedHinges, Remarks};
use crate::network::{self, Network, Outline, Sizes};
use crate::pipeline::budget::Need;
use crate::pipeline::job::Job;
use crate::results::NETWORK;
use crate::solver::SolverKind;
use crate::store::memory::{BASELINE, Budget, MIB};
use crate::system::{Arrangement, Context, Setup};

/// What a refusal may take to look at a network, whatever the budget. It is enough for about two million edges.
const TRIAL_BYTES: u64 = 256 * MIB;
/// A file whose import needs no more than this is read just to see whether its edges taper.
const SMALL_IMPORT_BYTES: u64 = 64 * MIB;

/// Makes a refusal for want of memory name the amount for the whole command, whose folder is `out`. Any other error
/// stays as it is.
pub fn advise(job: &Job, out: Option<&Path>, error: Error) -> Error {
    let Some(shortfall) = error.shortfall() else { return error };
    let may_cut = may_cut_edges(job, shortfall);
    let mut need = need_of(job, shortfall);
    let mut work = "this run";
    match look_at_network(job, out, may_cut || may_find_cones(job, shortfall)) {
        Ok(found) => need = need.and(found),
        Err(refusal) => {
            // The network is too large for a trial, or has a fault that the run will name once it has the memory.
            if let Some(further) = refusal.shortfall() {
                need = need.and(need_of(job, further));
            }
            if may_cut {
                work = "this run, before its edges are cut,";
            }
        }
    }
    let names_same_amount = need.enough.div_ceil(MIB) == shortfall.bytes.div_ceil(MIB) && job.held < MIB;
    if names_same_amount && !may_cut {
        return error;
    }
    let whole_budget = Budget(job.allowance.budget.0 + job.held);
    whole_budget.refusal(work, need.least + job.held, need.enough + job.held)
}

/// Whether the network that was refused has coupled or tapered sections, as far as is known.
fn has_general(job: &Job, shortfall: Shortfall) -> bool {
    let of_material = job.tables.material.as_ref().is_some_and(|material| material.is_general());
    of_material || shortfall.network.is_some_and(|network| network.has_general)
}

/// Whether the network stage or the analysis may add edges to those that the refusal has counted.
fn may_cut_edges(job: &Job, shortfall: Shortfall) -> bool {
    let recipe = &job.tables.network;
    let by_recipe = recipe.max_edge_length.is_some() || recipe.max_frequency.is_some() || recipe.join_beams.is_some();
    by_recipe || cuts_for_preload(job) || job.analysis.may_cut_edges(job.model(), has_general(job, shortfall))
}

fn cuts_for_preload(job: &Job) -> bool {
    job.tables.method.refine && job.model().has_preload()
}

/// Whether a small file that was refused unread may have radii on its nodes, and so cones that the analysis would cut.
fn may_find_cones(job: &Job, shortfall: Shortfall) -> bool {
    let is_file = job.tables.network.generate.is_none();
    is_file && shortfall.bytes <= SMALL_IMPORT_BYTES && job.analysis.may_cut_edges(job.model(), true)
}

/// The need of the refused work. If that was making a network, the stages after it count too, whether the network turns
/// out to be a sheet or a solid.
fn need_of(job: &Job, shortfall: Shortfall) -> Need {
    let own = Need { least: shortfall.bytes, enough: shortfall.enough };
    let Some(PendingNetwork { nodes, edges, .. }) = shortfall.network else { return own };
    let sizes = Sizes::new(nodes.max(1) as usize, edges.max(1) as usize, job.tables.network.chunk_size);
    let sheet = Outline::expected(sizes, has_general(job, shortfall));
    let solid = Outline { bounds: Some([[0.; 3], [1.; 3]]), ..sheet };
    own.and(job.need(&sheet)).and(job.need(&solid))
}

/// What the run needs on its real network: the one in `out`, or else one that is made for the purpose. None is made if
/// its counts of nodes and edges tell all.
fn look_at_network(job: &Job, out: Option<&Path>, may_cut: bool) -> Result<Need> {
    let allowed = Budget(TRIAL_BYTES.min(Budget::available(job.allowance.threads).0));
    let wanted = WantedNetwork::new(&job.tables, job.base, allowed)?;
    if let Some(network) = out.and_then(|out| wanted.current(&out.join(NETWORK), true)) {
        return need_on(job, &network);
    }
    let model = job.model();
    let has_links = !model.fittings.hinges.is_empty() || model.fittings.pairs().next().is_some();
    let has_complete_factor = matches!(model.solver.kind, SolverKind::Direct | SolverKind::TwoLevel);
    if !(may_cut || has_links || has_complete_factor || wanted.may_hide_needs()) {
        return Ok(Need::default());
    }
    let forecast = wanted.forecast()?;
    if forecast.sizes.edges > TRIED_EDGES {
        return Err(Error::input("the network is too large to be tried"));
    }
    let network_stage = BASELINE + forecast.least_memory;
    let scratch = ScratchStore::temporary();
    let network = wanted.obtain(None, &scratch.0, &|_| ())?;
    Ok(need_on(job, &network)?.and(Need { least: network_stage, enough: network_stage }))
}

/// What the simulation and the later stages need on this `network`, with the finest cut that the analysis may ask for.
fn need_on(job: &Job, network: &Network) -> Result<Need> {
    job.adopt_fittings(network);
    let model = job.model();
    let arrangement = &Arrangement::default();
    let setup = Setup { network, model, arrangement, work: Path::new(""), comm: &Alone, watch: &|_| false };
    let context = Context::new(setup)?;
    let hinges = PlacedHinges::new(&context.partition, &model.fittings.hinges, &|_, _| None, &mut Remarks::default())?;
    let outline = Outline { hinged_edges: hinges.count(), ..network.header.outline() };
    let mut need = job.need(&outline);
    if model.solver.kind != SolverKind::Auto && need.enough <= TRIAL_BYTES.max(job.allowance.budget.0) {
        need.enough = job.need_beyond(Budget(need.enough), &outline, network).unwrap_or(need.enough);
    }

    let mut added = job.analysis.most_added_edges(&context)?;
    if cuts_for_preload(job) {
        added += likely_cuts_for_forces(network.sizes().edges, 0);
    }
    if added > 0. {
        let (sizes, cutting_bytes) = network::forecast_cut(network.sizes(), added)?;
        // The two ends of a hinged edge go to different pieces.
        let cut = Outline { sizes, hinged_edges: 2 * outline.hinged_edges, ..outline };
        need.enough = need.enough.max(BASELINE + cutting_bytes).max(job.need(&cut).enough);
    }
    Ok(need)
}
