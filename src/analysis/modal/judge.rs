//! Looking at the Ritz pairs of a search: whether the modes are found, and when to start again.

use std::f64::consts::TAU;
use std::ops::Range;

use super::krylov::{Krylov, SearchStart, angular_frequency};
use super::wanted::{MOST_MODES, WantedModes};
use crate::analysis::basis::{capacity, frequent_values};
use crate::error::{Error, Result};
use crate::system::RitzPairs;

/// A search gives up after so many solves for each mode, and for each vector of a block.
const MOST_SOLVES: usize = 300;
/// A basis that restarts keeps this share of its surplus.
const KEPT_SURPLUS: f64 = 1. / 3.;

/// A σ that is over twice the frequencies makes them all look alike. It falls to this share of the highest.
const LOWERED_SHARE: f64 = 0.25;
/// σ falls at most by this factor at once, lest rigid modes drag it to zero.
const MOST_LOWERING: f64 = 100.;

/// Edges that are too long have a dense cluster of false modes, which would take long to tell apart. So a search ends
/// once its highest frequency has settled at this many times what the edges resolve.
const CLEARLY_BEYOND: f64 = 1.2;
/// The highest frequency has settled if it falls by less than this share, with a solve for each mode.
const SETTLED: f64 = 0.01;

/// A frequency's error is the square of its shape's, so shapes converge to this share of the tolerance's square root.
const SHAPE_ACCURACY: f64 = 0.1;
/// A search starts again if the error of its solves may have been so many times what its accuracy asks.
const EXCESS: f64 = 10.;
/// As the modes converge, a solve has ever less part in them, and may be rougher: down to this tolerance.
const ROUGHEST: f64 = 1e-3;
/// Eigenvalues may be one, repeated, if they differ by less than so many times the error of the shapes.
const SAME_VALUE: f64 = 30.;

/// Where the frequencies of another block lie within this share above the last one wanted, they form a cluster.
const CLUSTER_WIDTH: f64 = 0.01;
/// The modes of a cluster may take for ever to tell apart. After so many solves for each mode and each vector of a
/// block, [`CLUSTER_ERROR`] will do.
const CLUSTER_SOLVES: usize = 20;
/// This error in the shapes leaves half as much in the frequencies at most.
const CLUSTER_ERROR: f64 = 2e-4;

/// Which of the Ritz pairs are the answer.
pub struct Convergence {
    pub numbers: Range<usize>,
    /// The first of them, from 0, that is a mixture of the modes of a cluster.
    pub first_mixed: Option<usize>,
    /// Some frequency below them may have more copies than were found.
    pub may_skip_more: bool,
}

/// What follows a look at the Ritz pairs.
pub enum Judgement {
    GoOn,
    StartAgain(SearchStart),
    Found(Convergence),
    /// The edges have only so many modes.
    TooFew(usize),
    /// The highest has about this frequency, which is more than the edges resolve.
    Unresolved(f64),
}

/// Judges one search from its start.
#[derive(Clone, Copy)]
pub struct Judge {
    wanted: WantedModes,
    /// The highest frequency that the edges resolve.
    resolved: f64,
    /// The solver's tolerance as the user has set it.
    tolerance: f64,
    /// The step of the last look that asked whether the highest frequency has settled.
    earlier_step: usize,
    /// The highest frequency at that step.
    earlier_highest: f64,
}

/// What one look shows.
struct Look<'a> {
    ritz: &'a RitzPairs,
    start: SearchStart,
    /// The numbers of the wanted modes.
    numbers: Range<usize>,
    /// The number of modes that must converge.
    needed: usize,
    /// The frequency of the last wanted mode.
    highest: f64,
    /// The angular frequency of a mode just above those that are needed.
    beyond: f64,
    /// Under a high σ, the eigenvalues differ by only this share of what the frequencies do.
    contrast: f64,
    /// The greatest error in the shape of a mode that is needed.
    error: f64,
    /// The wanted modes end in a cluster.
    is_cluster: bool,
}

/// The error in the shape of the numbered `mode`.
fn error_of(ritz: &RitzPairs, mode: usize) -> f64 {
    ritz.residuals[mode] / ritz.values[mode].abs()
}

impl Judge {
    /// A judge of the search for the `wanted` modes, on edges that resolve up to the frequency `resolved`, with the
    /// user's `tolerance`.
    pub fn new(wanted: WantedModes, resolved: f64, tolerance: f64) -> Self {
        Self { wanted, resolved, tolerance, earlier_step: 0, earlier_highest: f64::INFINITY }
    }

    /// The error that a shape may have.
    pub fn accuracy(&self) -> f64 {
        SHAPE_ACCURACY * self.tolerance.sqrt()
    }

    /// Decides what follows. If the search goes on, it restarts the basis as needed, and sets the solves' tolerance.
    pub fn judge(&mut self, krylov: &mut Krylov, ritz: &RitzPairs) -> Result<Judgement> {
        let start = krylov.progress.start;
        let is_exhausted = krylov.lanczos.is_exhausted();
        let frequencies: Vec<f64> =
            ritz.values.iter().map(|&value| angular_frequency(value, start.sigma) / TAU).collect();
        let numbers = self.wanted.among(&frequencies);
        if numbers.end > MOST_MODES {
            let cause =
                format!("more than {MOST_MODES} modes lie below that frequency, and all would have to be found");
            return Err(Error::input(cause).at_key("modes.near"));
        }
        // The next mode may turn out to be nearer.
        let needs_next = self.wanted.near.is_some() && !is_exhausted;
        let needed = if needs_next { numbers.end + 1 } else { numbers.end };
        if frequencies.len() < needed {
            return Ok(if !is_exhausted {
                Judgement::GoOn
            } else if start.vectors < needed {
                Judgement::StartAgain(SearchStart { vectors: (2 * start.vectors).min(needed), ..start })
            } else {
                Judgement::TooFew(frequencies.len())
            });
        }

        let highest = frequencies[numbers.end - 1];
        let beyond = TAU * frequencies[(needed + 1).min(frequencies.len() - 1)];
        let end_of_next_block = frequencies.get(needed + start.vectors - 1);
        let look = Look {
            ritz,
            start,
            numbers,
            needed,
            highest,
            beyond,
            contrast: (1. + (start.sigma / beyond).powi(2)).recip().max(MOST_LOWERING.recip()),
            error: (0..needed).map(|mode| error_of(ritz, mode)).fold(0., f64::max),
            is_cluster: end_of_next_block.is_some_and(|&next| next < (1. + CLUSTER_WIDTH) * highest),
        };
        self.judge_look(krylov, &look)
    }

    /// Judges a basis that has all the modes that are needed.
    fn judge_look(&mut self, krylov: &mut Krylov, look: &Look) -> Result<Judgement> {
        let &Look { start, needed, highest, contrast, error, is_cluster, .. } = look;
        let has_settled = self.has_settled(krylov.progress.steps, look);
        let solves = krylov.progress.steps * start.vectors;
        let is_enough_for_cluster =
            is_cluster && solves > CLUSTER_SOLVES * (needed + start.vectors) && error <= contrast * CLUSTER_ERROR;
        if error <= contrast * self.accuracy() || is_enough_for_cluster {
            return Ok(self.judge_converged(look));
        }
        if has_settled && highest > CLEARLY_BEYOND * self.resolved {
            return Ok(Judgement::Unresolved(highest));
        }
        if solves > MOST_SOLVES * (needed + start.vectors) {
            let cause = if is_cluster {
                format!(", since they end in a cluster of frequencies near {highest:.4e}; ask for fewer")
            } else {
                "; ask for a few more".to_owned()
            };
            let words = format!("the modes did not converge in {solves} solves{cause}, or raise solver.tolerance");
            return Err(Error::failed(words));
        }

        if self.wanted.near.is_none() {
            krylov.progress.tolerance = (start.tolerance / error.min(1.)).min(ROUGHEST).max(start.tolerance);
        }
        let mapped = krylov.lanczos.mapped();
        if mapped >= capacity(needed, start.vectors) {
            if look.beyond < 0.5 * start.sigma {
                let sigma = (LOWERED_SHARE * look.beyond).max(start.sigma / MOST_LOWERING);
                return Ok(Judgement::StartAgain(SearchStart { sigma, ..start }));
            }
            let kept_surplus = (KEPT_SURPLUS * (mapped - needed) as f64) as usize;
            krylov.lanczos.restart(look.ritz, 0..needed + kept_surplus)?;
        }
        Ok(Judgement::GoOn)
    }

    /// Whether the highest frequency has all but stopped falling at this `step`. That is asked anew once there has been a
    /// solve for each mode.
    fn has_settled(&mut self, step: usize, look: &Look) -> bool {
        let solves_since = (step - self.earlier_step) * look.start.vectors;
        if solves_since < look.needed {
            return false;
        }
        let has_settled = look.highest > (1. - SETTLED) * self.earlier_highest;
        self.earlier_step = step;
        self.earlier_highest = look.highest;
        has_settled
    }

    /// Judges modes that have converged. They may still not be the answer.
    fn judge_converged(&self, look: &Look) -> Judgement {
        let Look { ritz, start, numbers, .. } = look;
        // Beside the lowest modes, those that are very far above them are lost to rounding.
        let first_lost = ritz.values[..numbers.end].iter().position(|&value| value <= 0.);
        if first_lost.is_none() && look.highest > self.resolved {
            return Judgement::Unresolved(look.highest);
        }

        let wanted_accuracy = look.contrast * self.accuracy();
        let accuracy = wanted_accuracy.max(look.error);
        // A solve's error in the lowest mode weighs on the highest by the ratio of their eigenvalues.
        let least_tolerance = self.tolerance.min(start.tolerance);
        let tolerance = (accuracy * ritz.values[numbers.end - 1] / ritz.values[0]).max(least_tolerance);
        if start.tolerance > EXCESS * tolerance {
            return Judgement::StartAgain(SearchStart { tolerance, ..*start });
        }
        if let Some(found) = first_lost {
            return Judgement::TooFew(found);
        }

        let frequent = frequent_values(&ritz.values[..look.needed], SAME_VALUE * accuracy, start.vectors);
        let doubtful = frequent.iter().filter(|copies| self.wanted.may_lack_copies(copies, numbers, start.vectors));
        if let Some(repeats) = doubtful.map(Range::len).max() {
            return Judgement::StartAgain(SearchStart { vectors: (2 * repeats).min(self.wanted.count), ..*start });
        }
        Judgement::Found(Convergence {
            numbers: numbers.clone(),
            first_mixed: numbers.clone().position(|mode| error_of(ritz, mode) > wanted_accuracy),
            may_skip_more: frequent.iter().any(|copies| copies.start < numbers.start),
        })
    }
}
