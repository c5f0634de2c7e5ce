//! What to say of a run that has left linear theory.

use crate::error::Result;
use crate::network::Network;
use crate::system::{EdgePeak, Extremes};

/// At this angle, in radians, what linear theory leaves out is half a percent of what it keeps.
pub const MOST_ROTATION: f64 = 0.1;

/// Names the input's edge that has a `peak`, and the time of the peak if the run `is_in_time`.
pub fn whereabouts(network: &Network, peak: EdgePeak, is_in_time: bool) -> Result<String> {
    let id = network.input_edge(peak.edge)?;
    Ok(if is_in_time { format!("edge {id} at t = {:.3e}", peak.time) } else { format!("edge {id}") })
}

/// Writes a `value` to three digits.
fn short(value: f64) -> String {
    match value {
        ..1. => format!("{value:.3}"),
        ..10. => format!("{value:.2}"),
        ..100. => format!("{value:.1}"),
        ..1e4 => format!("{value:.0}"),
        _ => format!("{value:.2e}"),
    }
}

/// The warnings for a run on `network` that has reached these `extremes`.
pub fn warnings(network: &Network, extremes: &Extremes, is_in_time: bool) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    if extremes.rotation.value > MOST_ROTATION {
        warnings.push(format!(
            "large rotations: they reach {} rad in {}, but linear theory holds only up to about {MOST_ROTATION} rad, so the true \
             motion may be far from this one; `large_motion = true` follows it in a static, quasistatic or transient run",
            short(extremes.rotation.value),
            whereabouts(network, extremes.rotation, is_in_time)?
        ));
    }
    if extremes.compression.value > 1. {
        warnings.push(format!(
            "the compression in {} is {} times the Euler load of its member, which may then buckle; linear theory does not show that, \
             but analysis = \"buckling\" finds the load at which it does",
            whereabouts(network, extremes.compression, is_in_time)?,
            short(extremes.compression.value)
        ));
    }
    Ok(warnings)
}
