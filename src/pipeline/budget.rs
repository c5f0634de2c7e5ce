//! The memory of a whole command: its simulation, and the exports, plots and report that follow.

use super::job::Job;
use crate::analysis::{EarlierPlan, Plan, Planner, Resources};
use crate::error::Result;
use crate::network::{Network, Outline, Sizes};
use crate::results::report_memory;
use crate::store::memory::{BASELINE, Budget};
use crate::system::Field;

/// Nodal velocities are summed in a vector of their own, which takes this for each node with its overlaps.
const VELOCITY_BYTES: usize = 56;

/// Dense matrices cannot go to disk, so they get spare memory first. One part in so many of it is left to the caches.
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
    /// The budgets that do for both needs.
    pub fn and(self, other: Self) -> Self {
        Self { least: self.least.max(other.least), enough: self.enough.max(other.enough) }
    }
}

/// The budget that a `plan` needs, if it was refused for want of memory.
fn refused_for(plan: &Result<Plan>) -> Option<u64> {
    let Err(refusal) = plan else { return None };
    Some(refusal.shortfall()?.bytes)
}

impl Job<'_> {
    /// Chooses the solver for a network with this `outline`, or refuses the budget for the run and all that follows it.
    pub fn plan(&self, outline: &Outline, network: Option<&Network>, earlier: EarlierPlan) -> Result<Plan> {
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
        // Of two refusals, the one that asks for more is given.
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

    /// The spare memory that lets the dense matrices reach their greatest size.
    fn room_to_grow(&self) -> u64 {
        (self.most_growth() * SHARE_FOR_CACHES).div_ceil(SHARE_FOR_CACHES - 1)
    }

    /// The least budget with which a simulation begins.
    fn least_for_simulation(&self, outline: &Outline) -> u64 {
        refused_for(&self.plan_within(Budget(0), 0, outline, None, EarlierPlan::None)).unwrap_or(0)
    }

    /// The plan for the simulation alone in a `budget`, of which the dense matrices may take `growth` beyond their
    /// likely size.
    fn plan_within(
        &self,
        budget: Budget,
        growth: u64,
        outline: &Outline,
        network: Option<&Network>,
        earlier: EarlierPlan,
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
        let frames = self.schedule.frames();
        let exports = self.tables.export.iter().map(|export| export.memory(&self.layout, sizes, frames));
        let plots = self.tables.plot.iter().map(|plot| plot.memory(&self.layout, sizes, frames, rows, probes));
        exports.chain(plots).max().unwrap_or(0)
    }

    /// What the simulation and the later stages need on a network with this `outline`.
    pub fn need(&self, outline: &Outline) -> Need {
        let simulation = self.least_for_simulation(outline);
        let post = BASELINE + self.post_memory(&outline.sizes);
        let least = simulation.max(post);
        let mut enough = (simulation + self.room_to_grow()).max(post);
        if self.tables.output.report {
            let frames = self.schedule.frames();
            let report =
                report_memory(&self.layout, &outline.sizes, frames, self.plotted_rows(), self.tables.probe.len());
            enough = enough.max(BASELINE + report);
        }
        Need { least, enough }
    }

    /// The budget that the simulation on `network` needs if it is given `budget` and refuses that. Only a plan that is
    /// about to fit finds the fill of a complete factor.
    pub fn need_beyond(&self, budget: Budget, outline: &Outline, network: &Network) -> Option<u64> {
        refused_for(&self.plan_within(budget, self.most_growth(), outline, Some(network), EarlierPlan::None))
    }
}
