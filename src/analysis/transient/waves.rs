//! Whether the edges are short enough for the waves of a transient.

use crate::analysis::resolution::{self, Misfit};
use crate::analysis::tapers;
use crate::beam::radians_per_edge;
use crate::error::Result;
use crate::model::TimeSteps;
use crate::system::Context;

/// A step follows a wave well up to this share of its period.
const STEP_PER_PERIOD: f64 = 0.125;
/// The advice on cutting the edges is for at least this many times the frequency that they resolve now.
const LEAST_GAIN: f64 = 4.;

/// The warning for a `misfit` of the whole model or of one edge, in these `steps`.
fn too_long_edges(context: &Context, steps: &TimeSteps, misfit: &Misfit) -> Result<Option<String>> {
    if !misfit.is_bad() {
        return Ok(None);
    }
    let resolved = resolution::resolved_frequency(context, radians_per_edge(context.method.degree))?;
    if !resolved.is_finite() {
        return misfit.at_rest(context);
    }
    let frequency = (STEP_PER_PERIOD / steps.shortest()).max(LEAST_GAIN * resolved);
    if resolution::is_too_coarse(misfit.share) {
        return Ok(Some(resolution::too_long_for_waves(misfit.share, frequency)));
    }
    misfit.of_worst_edge(context, true, &resolution::cut_for_waves(frequency))
}

/// The warnings for edges that have this `misfit` in these `steps`, or that taper steeply.
pub fn wave_warnings(context: &Context, steps: &TimeSteps, misfit: &Misfit) -> Result<Vec<String>> {
    Ok(too_long_edges(context, steps, misfit)?.into_iter().chain(tapers::steep_tapers(context)?).collect())
}
