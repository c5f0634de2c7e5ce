//! The direction in which a smooth quantity is greatest.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::geometry::Vec3;

/// The steps of the first search in a quarter turn. An elastic constant has only a few broad peaks.
const STEPS: i32 = 12;
/// The search ends at this angle. A peak is too flat to be placed more finely.
const FINEST: f64 = 1e-6;
/// A gain below this share is rounding, so that of equal peaks the first is kept.
const ROUNDING: f64 = 1e-13;

fn direction([azimuth, elevation]: [f64; 2]) -> Vec3 {
    [azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin()]
}

/// The unit vector with the greatest `height`, which must be that of its opposite too. Its x is not negative. It lies in the
/// plane of x and y unless it `may_rise`.
pub fn summit(may_rise: bool, height: &dyn Fn(Vec3) -> f64) -> Vec3 {
    let mut best = [0.; 2];
    let mut highest = height(direction(best));
    let mut try_out = |angles: [f64; 2], best: &mut [f64; 2]| {
        let found = height(direction(angles));
        let is_higher = found > highest + ROUNDING * highest.abs();
        if is_higher {
            highest = found;
            *best = angles;
        }
        is_higher
    };
    let mut step = FRAC_PI_2 / f64::from(STEPS);
    for up in 0..=if may_rise { STEPS } else { 0 } {
        for around in 0..4 * STEPS {
            try_out([step * f64::from(around), step * f64::from(up)], &mut best);
        }
    }
    while step > FINEST {
        let moves = [[step, 0.], [-step, 0.], [0., step], [0., -step]];
        let mut has_moved = false;
        for [around, up] in moves.into_iter().take(if may_rise { 4 } else { 2 }) {
            has_moved |= try_out([best[0] + around, best[1] + up], &mut best);
        }
        if !has_moved {
            step /= 2.;
        }
    }
    if direction(best)[0] < -FINEST {
        best = [best[0] + PI, 0. - best[1]];
    }
    direction(best)
}
