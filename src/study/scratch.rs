//! A simulation outside any run.

use std::path::Path;

use crate::analysis::{Analysis, Begun, EarlierPlan, Planner, Preloading, Resources, Simulation, Start};
use crate::comm::Alone;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::network::Network;
use crate::store::files;
use crate::store::memory::Budget;
use crate::system::Setup;

/// Does `work` with a fresh simulation in this process. Its files go to the folder `scratch`, which is then removed.
pub fn with_simulation<T>(
    network: &Network,
    model: &Model,
    analysis: &mut dyn Analysis,
    scratch: &Path,
    budget: Budget,
    work: impl FnOnce(Simulation) -> Result<T>,
) -> Result<T> {
    let resources = Resources { budget, reserved: 0, growth: 0, threads: rayon::current_num_threads(), ranks: 1 };
    let mut plan = Planner::new(model, analysis, &network.header.outline(), Some(network), &resources)?
        .choose(EarlierPlan::None)?;
    // A study is of the solver that it names, however slow that is.
    plan.arrangement.patience = None;
    let setup =
        Setup { network, model, arrangement: &plan.arrangement, work: scratch, comm: &Alone, watch: &|_| false };
    let outcome = match Simulation::begin(setup, analysis, &mut Preloading::new(false), Start::Fresh) {
        Ok(Begun::Ready(simulation)) => work(simulation),
        Ok(Begun::NeedsCutting(_)) => Err(Error::input("only a run can cut edges").at_key("method.refine")),
        Err(error) => Err(error),
    };
    files::remove(scratch)?;
    outcome
}
