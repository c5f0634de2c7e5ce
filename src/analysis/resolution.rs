//! Whether the edges are short enough for the waves and the loads, and what to say if they are not.

use super::linearity::whereabouts;
use crate::beam::{Medium, Tau};
use crate::error::Result;
use crate::network::Cutting;
use crate::system::{Context, EdgePeak, Equations, Extremes, MOST_HYBRID_SHARE, State, UnevenShapes, cuts_for_loads};

/// An edge that fits badly is named if its hybrid energy, for its size, is over this share of the most energy that any edge has had.
const LEAST_NAMED_MISFIT: f64 = 1e-3;
/// A load gets a warning in a moving network if a force under it is off by this share of the greatest strain.
const TOLERABLE_LOAD_ERROR: f64 = 0.01;

/// Edges at rest are cut where a load leaves a force off by this share of its greatest on that edge. With the errors of finding a peak
/// and of that greatest force itself, a stress is then within 1%.
pub const LOAD_ERROR: f64 = 2.5e-3;
/// An error under this share of the greatest strain of any edge is not worth a second solve.
pub const NEGLIGIBLE_STRAIN: f64 = 2e-4;

const SUBDIVIDE: &str = "subdivide them (network.subdivide or network.max_edge_length)";

/// How badly the edges' polynomials meet their nodes.
pub struct Misfit {
    /// The hybrid energy over the whole model's.
    pub share: f64,
    /// The worst edge, if one is bad by its own energy.
    worst: Option<EdgePeak>,
}

impl Misfit {
    /// The misfit of a run with this hybrid `share`, which has reached these `extremes`.
    pub fn new(share: f64, extremes: &Extremes) -> Self {
        let matters = extremes.misfit.value > LEAST_NAMED_MISFIT * extremes.energy.value;
        let worst = if matters { Some(extremes.misfit) } else { None };
        Self { share, worst }
    }

    /// Whether the whole model or one edge fits badly.
    pub fn is_bad(&self) -> bool {
        is_too_coarse(self.share) || self.worst.is_some()
    }

    /// The warning for a single bad edge, which the `cure` would mend.
    pub fn of_worst_edge(&self, context: &Context, is_in_time: bool, cure: &str) -> Result<Option<String>> {
        let Some(worst) = self.worst else { return Ok(None) };
        Ok(Some(format!(
            "over {}% of the energy of {} is hybrid, so its forces and stresses may be off. Such edges are too long: {cure}, or \
             raise method.degree",
            100. * MOST_HYBRID_SHARE,
            whereabouts(context.setup.network, worst, is_in_time)?
        )))
    }

    /// The warning for a model at rest, whose edges only loads and tapers can make too long.
    pub fn at_rest(&self, context: &Context) -> Result<Option<String>> {
        if is_too_coarse(self.share) {
            return Ok(Some(too_long_for_loads(self.share)));
        }
        // An exact method has hybrid energy under a uniform load too. Its errors are judged from the loads and the tapers themselves.
        if is_exact_method(context) { Ok(None) } else { self.of_worst_edge(context, false, SUBDIVIDE) }
    }
}

pub fn is_too_coarse(hybrid_share: f64) -> bool {
    hybrid_share > MOST_HYBRID_SHARE
}

/// Whether a uniform edge is exact without waves.
pub fn is_exact_method(context: &Context) -> bool {
    context.method.degree >= 3 && context.method.tau == Tau::Auto
}

/// Whether all edges are exact without waves. Others can be too long even for the lowest mode.
pub fn is_exact_at_rest(context: &Context) -> bool {
    is_exact_method(context) && !context.setup.network.header.has_general
}

/// The most edges that a `cutting` adds to this rank's.
pub fn added_edges(context: &Context, cutting: &Cutting) -> Result<f64> {
    let mut added = 0.;
    context.partition.for_each_edge(&mut |edge| added += cutting.most_added(&edge))?;
    Ok(added)
}

/// The warning for a load whose peak the edge with this `id` cannot follow.
pub fn too_long_for_a_load(id: i64, cure: &str) -> String {
    format!("a load changes too abruptly along edge {id} for the stresses there to be right to 1%; {cure}")
}

/// The warning for load `shapes` that are too short for the edges of a moving network, which has reached these `extremes`.
pub fn short_loads_in_motion(
    equations: &Equations,
    state: &State,
    shapes: &UnevenShapes,
    extremes: &Extremes,
) -> Result<Option<String>> {
    if extremes.strain() == 0. {
        return Ok(None);
    }
    let cuts = cuts_for_loads(equations, state, shapes, 0., TOLERABLE_LOAD_ERROR * extremes.strain())?;
    let Some(first) = cuts.points.first() else { return Ok(None) };
    Ok(Some(too_long_for_a_load(first.edge, "give the load nodes at its ends, or subdivide the edges")))
}

/// The highest frequency whose waves span at most `radians` on every edge.
pub fn resolved_frequency(context: &Context, radians: f64) -> Result<f64> {
    let mut lowest = f64::INFINITY;
    context.partition.for_each_edge(&mut |edge| lowest = lowest.min(Medium::of(&edge).frequency(radians, 1.)))?;
    // The least over all ranks.
    Ok(-context.partition.comm.largest(-lowest))
}

/// The warning for a `hybrid_share` that no wave has caused.
pub fn too_long_for_loads(hybrid_share: f64) -> String {
    too_long(hybrid_share, "loads", SUBDIVIDE)
}

/// The advice for edges that should resolve this `frequency`, which it rounds up to two digits.
pub fn cut_for_waves(frequency: f64) -> String {
    let unit = 10f64.powf(frequency.log10().floor() - 1.);
    format!("set network.max_frequency = {:.1e} to subdivide them", (frequency / unit).ceil() * unit)
}

/// The warning for edges that should resolve this `frequency`.
pub fn too_long_for_waves(hybrid_share: f64, frequency: f64) -> String {
    too_long(hybrid_share, "waves", &cut_for_waves(frequency))
}

fn too_long(hybrid_share: f64, cause: &str, cure: &str) -> String {
    let percent = 100. * hybrid_share;
    format!(
        "{percent:.1}% of the energy is hybrid, so the edges are too long for the {cause}: {cure}, or raise method.degree"
    )
}

/// The warning for modes with these hybrid `shares`, if any is too large.
pub fn modal_warning(shares: &[f64]) -> Option<String> {
    const NAMED: usize = 12;
    let mut numbers = Vec::new();
    for (index, &share) in shares.iter().enumerate() {
        if is_too_coarse(share) {
            numbers.push((index + 1).to_string());
        }
    }
    if numbers.is_empty() {
        return None;
    }
    let more = if numbers.len() > NAMED { " and more" } else { "" };
    numbers.truncate(NAMED);
    let named = numbers.join(", ");
    let percent = 100. * shares.iter().copied().fold(0., f64::max);
    Some(format!(
        "up to {percent:.0}% of the energy is hybrid in mode {named}{more}, so the edges are too long for the waves, and \
         such a mode may not exist at all: subdivide them (method.refine or network.subdivide), or raise method.degree"
    ))
}
