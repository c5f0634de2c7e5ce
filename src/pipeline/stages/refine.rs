//! `refined.zarr`: the network with its edges cut as finely as the analysis asks.

use std::path::Path;

use crate::error::{Error, Result};
use crate::network::{self, CutPoint, Cutting, Network, Recipe};
use crate::pipeline::folder::WORK;
use crate::pipeline::job::Job;
use crate::results::{NETWORK, REFINED, simulated_network};
use crate::store::files;

/// Why the run cuts its edges.
fn reason(job: &Job) -> &'static str {
    if job.model().has_preload() {
        return "for accuracy under the preload";
    }
    if job.model().is_large_motion && job.origin_path().is_none() {
        return "for how far they bend";
    }
    job.layout.contents().cut_reason
}

/// Makes the finer network in the run's folder `out`.
pub fn cut(job: &Job, out: &Path, cutting: Cutting) -> Result<()> {
    job.stage(&format!("cutting the edges {}", reason(job)));
    make_refined(job, out, Recipe { file: Some(out.join(NETWORK)), cutting: Some(cutting), ..Recipe::default() })
}

/// Cuts the edges that the run in `out` has computed on at these `points`.
pub fn cut_further(job: &Job, out: &Path, points: Vec<CutPoint>) -> Result<()> {
    job.stage(&format!("cutting the edges {}, and starting again", reason(job)));
    let mut source = simulated_network(out);
    if source == out.join(REFINED) {
        // A network cannot replace its own source. The next simulation clears the scratch folder.
        let aside = out.join(WORK).join("scratch").join(REFINED);
        files::create_dir(&out.join(WORK).join("scratch"))?;
        std::fs::rename(&source, &aside).map_err(|e| Error::io(&source, e))?;
        source = aside;
    }
    make_refined(
        job,
        out,
        Recipe { file: Some(source), cutting: Some(Cutting { points, ..Cutting::default() }), ..Recipe::default() },
    )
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
