//! `refined.zarr`: the network with its edges cut as finely as the analysis asks.

use std::path::Path;

use crate::error::Result;
use crate::network::{self, Cutting, Network, Recipe};
use crate::pipeline::job::Job;
use crate::results::{NETWORK, REFINED};

/// Why the run cuts its edges.
fn reason(job: &Job) -> &'static str {
    if job.model().has_preload() {
        return "for accuracy under the preload";
    }
    job.layout.contents().cut_reason
}

/// Makes the finer network in the run's folder `out`.
pub fn cut(job: &Job, out: &Path, cutting: Cutting) -> Result<()> {
    job.stage(&format!("cutting the edges {}", reason(job)));
    make_refined(job, out, Recipe { file: Some(out.join(NETWORK)), cutting: Some(cutting), ..Recipe::default() })
}

/// Takes over the refined network of the run that this one starts from, if that has one.
pub fn inherit(job: &Job, out: &Path, origin: &Path) -> Result<()> {
    let store = origin.join(REFINED);
    if !store.exists() {
        return Ok(());
    }
    make_refined(job, out, Recipe { file: Some(store), ..Recipe::default() })
}

fn make_refined(job: &Job, out: &Path, recipe: Recipe) -> Result<()> {
    let recipe = Recipe { springs: job.model().fittings.spring_ends(), ..recipe };
    network::prepare(&recipe, None, Path::new(""), &out.join(REFINED), job.allowance.budget)?;
    Ok(())
}

/// The note for a `network` that has more edges than the prepared one.
pub fn note(job: &Job, out: &Path, network: &Network) -> Result<Option<String>> {
    let before = Network::open(&out.join(NETWORK))?.sizes().edges;
    let now = network.sizes().edges;
    if before == now {
        return Ok(None);
    }
    let reason = reason(job);
    let edges = if before == 1 { "edges".to_owned() } else { format!("{before} edges") };
    Ok(Some(format!("{reason}, the {edges} were cut into {now}, which {REFINED} holds")))
}
