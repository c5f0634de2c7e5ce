//! The memory of a whole command: its simulation, and the exports, plots and report that follow.

use super::job::Job;
use crate::analysis::{Plan, Planner, Resources};
use crate::error::{Error, Result};
use crate::network::{Network, Outline, Sizes};
use crate::results::report_memory;
use crate::store::memory::{BASELINE, Budget};
use crate::system::Field;

/// Nodal velocities are summed in a vector of their own, which takes this for each node with its overlaps.
const VELOCITY_BYTES: usize = 56;

/// Dense matrices cannot go to disk, so they have the first call on spare memory. One part in so many is left to all else.
const SHARE_FOR_CACHES: u64 = 8;

/// The budgets that a command needs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Need {
    /// With less it is refused at once.
    pub least: u64,
    /// With this much it is never refused, and its report lacks no picture.
    pub enough: u64,
}

impl Need {
    /// What does for both.
    pub fn and(self, other: Self) -> Self {
        Self { least: self.least.max(other.least), enough: self.enough.max(other.enough) }
    }
}

/// The budget that a refused plan needs.
fn refused_for(plan: &Result<Plan>) -> Option<u64> {
    plan.as_ref().err().and_then(Error::shortfall).map(|shortfall| shortfall.bytes)
}

impl Job<'_> {
    /// Chooses the solver for a network with this `outline`, or refuses the budget for the run and all that follows it.
    pub fn plan(&self, outline: &Outline, network: Option<&Network>, earlier: Option<&Plan>) -> Result<Plan> {
        let budget = self.allowance.budget;
        let with_growth = |growth: u64| self.plan_within(budget, growth, outline, network, earlier);
        let spare = budget.0.saturating_sub(self.least_for_simulation(outline));
        let growth = self.most_growth().min(spare - spare / SHARE_FOR_CACHES);
        let mut plan = with_growth(growth);
        if let Some(needed) = refused_for(&plan)
            && growth > 0
        {
            // A complete factor is larger than was expected.
            plan = with_growth(growth.saturating_sub(needed - budget.0));
        }
        let simulation = refused_for(&plan).unwrap_or(0);
        let plan = match budget.require(self.post_memory(&outline.sizes), "this run's exports and plots") {
            Err(refusal) if refusal.shortfall().is_some_and(|shortfall| shortfall.bytes > simulation) => Err(refusal),
            _ => plan,
        };
        plan.map_err(|error| error.up_to(self.need(outline).enough.max(simulation + self.room_to_grow())))
    }

    /// By how much the dense matrices may exceed their likely size.
    fn most_growth(&self) -> u64 {
        let dense = self.analysis.dense_bytes(self.model(), self.allowance.threads);
        dense.most.saturating_sub(dense.likely)
    }

    /// The spare memory of which they get that much.
    fn room_to_grow(&self) -> u64 {
        (self.most_growth() * SHARE_FOR_CACHES).div_ceil(SHARE_FOR_CACHES - 1)
    }

    /// The least budget with which a simulation begins.
    fn least_for_simulation(&self, outline: &Outline) -> u64 {
        refused_for(&self.plan_within(Budget(0), 0, outline, None, None)).unwrap_or(0)
    }

    fn plan_within(
        &self,
        budget: Budget,
        growth: u64,
        outline: &Outline,
        network: Option<&Network>,
        earlier: Option<&Plan>,
    ) -> Result<Plan> {
        let sizes = &outline.sizes;
        let ranks = self.comm.size();
        let velocities =
            if self.layout.fields.contains(&Field::Velocity) { VELOCITY_BYTES * sizes.nodes / ranks } else { 0 };
        let reserved = self.layout.memory(sizes) + velocities as u64;
        let resources = Resources { budget, reserved, growth, threads: self.allowance.threads, ranks };
        let plan = Planner::new(self.model(), &*self.analysis, outline, network, &resources)?.choose(earlier)?;
        Ok(Plan { memory: plan.memory.saturating_sub(growth), ..plan })
    }

    /// The rows of the longest table that is plotted.
    fn plotted_rows(&self) -> usize {
        (self.schedule.steps + 1).max(self.analysis.table_forecast().plotted_rows)
    }

    /// What the largest export or plot needs.
    fn post_memory(&self, sizes: &Sizes) -> u64 {
        let rows = self.plotted_rows();
        let probes = self.tables.probe.len();
        let exports = self.tables.export.iter().map(|export| export.memory(&self.layout, sizes));
        exports
            .chain(self.tables.plot.iter().map(|plot| plot.memory(&self.layout, sizes, rows, probes)))
            .max()
            .unwrap_or(0)
    }

    /// What the stages after the network's need, if that has this `outline`.
    pub fn need(&self, outline: &Outline) -> Need {
        let simulation = self.least_for_simulation(outline);
        let post = BASELINE + self.post_memory(&outline.sizes);
        let report = match self.tables.output.report {
            true => {
                BASELINE + report_memory(&self.layout, &outline.sizes, self.plotted_rows(), self.tables.probe.len())
            }
            false => 0,
        };
        Need { least: simulation.max(post), enough: (simulation + self.room_to_grow()).max(post).max(report) }
    }

    /// The budget that the simulation on `network` needs if it is given `budget` and refuses that. Only a plan that is
    /// about to fit finds the fill of a complete factor.
    pub fn need_beyond(&self, budget: Budget, outline: &Outline, network: &Network) -> Option<u64> {
        refused_for(&self.plan_within(budget, self.most_growth(), outline, Some(network), None))
    }
}
