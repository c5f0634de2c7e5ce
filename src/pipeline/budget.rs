//! The memory of a whole command, so that the first amount that a refusal names is enough for every stage.

use super::job::Job;
use crate::analysis::{Plan, Planner, Resources};
use crate::error::{Error, PendingNetwork, Result};
use crate::network::{Network, Outline, Sizes};
use crate::store::memory::{BASELINE, Budget, MIB};
use crate::system::Field;

/// Nodal velocities are summed in a vector of their own, which takes this for each node with its overlaps.
const VELOCITY_BYTES: usize = 56;

impl Job<'_> {
    /// Chooses the solver for a network with this `outline`, or refuses the budget for the run and all that follows it.
    pub fn plan(&self, outline: &Outline, network: Option<&Network>, earlier: Option<&Plan>) -> Result<Plan> {
        let plan = self.plan_within(self.allowance.budget, outline, network, earlier);
        let simulation = plan.as_ref().err().and_then(Error::shortfall).map_or(0, |shortfall| shortfall.bytes);
        match self.allowance.budget.require(self.post_memory(&outline.sizes), "this run's exports and plots") {
            Err(refusal) if refusal.shortfall().is_some_and(|shortfall| shortfall.bytes > simulation) => Err(refusal),
            _ => plan,
        }
    }

    fn plan_within(
        &self,
        budget: Budget,
        outline: &Outline,
        network: Option<&Network>,
        earlier: Option<&Plan>,
    ) -> Result<Plan> {
        let (sizes, ranks) = (&outline.sizes, self.comm.size());
        let velocities =
            if self.layout.fields.contains(&Field::Velocity) { VELOCITY_BYTES * sizes.nodes / ranks } else { 0 };
        let reserved = self.layout.memory(sizes) + velocities as u64;
        let resources = Resources { budget, reserved, threads: self.allowance.threads, ranks };
        Planner::new(self.model(), &*self.analysis, outline, network, &resources)?.choose(earlier)
    }

    /// What the largest export or plot needs.
    fn post_memory(&self, sizes: &Sizes) -> u64 {
        let (rows, probes) = (self.schedule.steps + 1, self.tables.probe.len());
        let exports = self.tables.export.iter().map(|export| export.memory(&self.layout, sizes));
        exports
            .chain(self.tables.plot.iter().map(|plot| plot.memory(&self.layout, sizes, rows, probes)))
            .max()
            .unwrap_or(0)
    }

    /// The least budget for the stages after that of this network, be it a sheet or a solid.
    fn least_after_network(&self, PendingNetwork { nodes, edges, has_general }: PendingNetwork) -> u64 {
        let sizes = Sizes::new(nodes.max(1) as usize, edges.max(1) as usize, self.tables.network.chunk_size);
        let has_general = has_general || self.tables.material.as_ref().is_some_and(|material| material.is_general());
        let sheet = Outline::expected(sizes, has_general);
        let solid = Outline { bounds: Some([[0.; 3], [1.; 3]]), ..sheet };
        let least =
            |outline: Outline| Some(self.plan_within(Budget(0), &outline, None, None).err()?.shortfall()?.bytes);
        [sheet, solid].into_iter().filter_map(least).fold(BASELINE + self.post_memory(&sizes), u64::max)
    }

    /// Makes a refusal for want of memory name the amount for the whole command. Any other error stays as it is.
    pub fn advise(&self, error: Error) -> Error {
        let Some(shortfall) = error.shortfall() else { return error };
        let later = shortfall.network.map_or(0, |network| self.least_after_network(network));
        let (needed, budget) = (shortfall.bytes.max(later) + self.held, Budget(self.allowance.budget.0 + self.held));
        if needed.div_ceil(MIB) == shortfall.bytes.div_ceil(MIB) && self.held < MIB {
            return error;
        }
        let recipe = &self.tables.network;
        let may_grow = shortfall.network.is_some() && recipe.max_edge_length.or(recipe.max_frequency).is_some();
        let work = if may_grow { "this run, before its edges are cut," } else { "this run" };
        budget.require(needed - BASELINE, work).err().unwrap_or(error)
    }
}
