//! Steering the Lanczos method: which modes are wanted, when they are found, and when to start again.

use std::f64::consts::TAU;
use std::ops::Range;

use super::krylov::{Krylov, RitzPairs, Start};
use super::saved::SavedSearch;
use super::sizes::{capacity, dense_bytes, steps_between_looks};
use crate::error::{Error, ErrorKind, Result};
use crate::system::{Activity, Computation, Rule, Shape, SolveGroup};

/// The most modes that a search converges, with those below the wanted ones.
pub const MOST_MODES: usize = 1000;
/// It gives up after so many solves for each of them, and for each vector of a block.
const MOST_SOLVES: usize = 300;

/// A larger block takes more solves, but each costs less, and it finds a frequency that repeats more often.
pub const SMALLEST_BLOCK: usize = 4;
/// Enough for the six rigid motions of one part.
pub const FLOATING_BLOCK: usize = 8;
const MODES_FOR_EACH_START: usize = 8;
/// A basis that restarts keeps this share of its surplus.
const KEPT_SURPLUS: f64 = 1. / 3.;

/// A σ that is over twice the frequencies makes them all look alike. It falls to this share of the highest.
const LOWERED_SHARE: f64 = 0.25;
/// It falls at most by this factor at once, lest rigid modes drag it to zero.
const MOST_LOWERING: f64 = 100.;

/// Edges that are too long have a dense cluster of false modes, which would take long to tell apart. So a search ends once
/// its highest frequency is this many times what they resolve, and falls by less than [`SETTLED`] with a solve for each mode.
const CLEARLY_BEYOND: f64 = 1.2;
const SETTLED: f64 = 0.01;

/// A frequency's error is the square of its shape's, so shapes converge to this share of the tolerance's square root.
const SHAPE_ACCURACY: f64 = 0.1;
/// A solve's error in the lowest mode weighs on the highest by the ratio of their eigenvalues. At first, the solves allow for
/// this ratio. A search whose error may have been so many times what its accuracy asks starts again.
const LIKELY_RATIO: f64 = 10.;
const EXCESS: f64 = 10.;
/// As the modes converge, a solve has ever less part in them, and may be rougher: down to this tolerance.
const ROUGHEST: f64 = 1e-3;
/// Eigenvalues that differ by less than so many times that may be one, repeated.
const SAME_VALUE: f64 = 30.;

/// Where the frequencies of another block lie within this share above the last one wanted, they form a cluster.
const CLUSTER_WIDTH: f64 = 0.01;
/// Its modes may take for ever to tell apart. After so many solves for each mode and each vector of a block, this error
/// in the shapes will do, which leaves half as much in the frequencies at most.
const CLUSTER_SOLVES: usize = 20;
const CLUSTER_ERROR: f64 = 2e-4;

/// The modes that are asked for.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    pub count: usize,
    /// They are the nearest to this frequency, and else the lowest.
    pub near: Option<f64>,
}

/// What a search has found.
pub struct FoundModes {
    /// From the lowest up, with unit modal mass.
    pub shapes: Vec<Shape>,
    pub sigma: f64,
    /// The error that a shape may have.
    pub accuracy: f64,
    /// Their eigenvalues of T.
    pub values: Vec<f64>,
    /// The number of modes that were found below them, and whether some of those may have further copies.
    pub skipped: usize,
    pub may_skip_more: bool,
    /// The first of them, from 0, that is a mixture of the modes of a cluster.
    pub first_mixed: Option<usize>,
}

/// How a search ends.
pub enum SearchEnd {
    Found(FoundModes),
    /// The edges have only so many modes.
    TooFew(usize),
    /// The highest has about this frequency, which is more than the edges resolve.
    Unresolved(f64),
}

/// The angular frequency that belongs to an eigenvalue of T.
pub fn angular_frequency(value: f64, sigma: f64) -> f64 {
    sigma * (value.max(0.).recip() - 1.).max(0.).sqrt()
}

/// The error that a shape may have.
fn accuracy(computation: &Computation) -> f64 {
    SHAPE_ACCURACY * computation.context.setup.model.solver.tolerance.sqrt()
}

impl Wanted {
    pub fn block(self) -> usize {
        SMALLEST_BLOCK.max(self.count / MODES_FOR_EACH_START)
    }

    /// The most modes that a search for them may have to converge.
    pub fn most_needed(self) -> usize {
        if self.near.is_some() { MOST_MODES + 1 } else { self.count }
    }

    /// The most copies of a `frequent` value whose further copies could displace one of the modes with these `numbers`, or 0.
    fn repeats_that_matter(self, frequent: &[Range<usize>], numbers: &Range<usize>, block: usize) -> usize {
        let matters = |copies: &&Range<usize>| match self.near {
            // Further copies of the last frequency would come after it.
            None => copies.end < numbers.end,
            Some(_) => block < self.count && copies.start < numbers.end && numbers.start < copies.end,
        };
        frequent.iter().filter(matters).map(Range::len).max().unwrap_or(0)
    }

    /// The numbers of the wanted among the modes with these `frequencies`, which ascend.
    fn among(self, frequencies: &[f64]) -> Range<usize> {
        let near = self.near.unwrap_or(f64::NEG_INFINITY);
        let is_nearer = |&first: &usize| {
            frequencies.get(first + self.count).is_some_and(|above| above - near < near - frequencies[first])
        };
        let first = (0..).take_while(is_nearer).count();
        first..first + self.count
    }
}

/// The stretches of descending `values` that are the same to within a `share`, and as long as a `block`. Such a value may
/// have more copies, since a search is sure to find only one for each vector of its block.
fn frequent_values(values: &[f64], share: f64, block: usize) -> Vec<Range<usize>> {
    let mut frequent = Vec::new();
    let mut first = 0;
    for copies in values.chunk_by(|a, b| a - b <= share * a) {
        if copies.len() >= block {
            frequent.push(first..first + copies.len());
        }
        first += copies.len();
    }
    frequent
}

/// What follows a look at the Ritz pairs.
enum Verdict {
    GoOn,
    StartAgain(Start),
    Found { numbers: Range<usize>, first_mixed: Option<usize>, may_skip_more: bool },
    TooFew(usize),
    Unresolved(f64),
}

/// One search for modes.
pub struct Search<'a> {
    pub wanted: Wanted,
    /// The highest frequency that the edges resolve.
    pub resolved: f64,
    pub saved: SavedSearch,
    pub group: &'a mut SolveGroup,
}

impl Search<'_> {
    /// It starts from its checkpoint, or else with this `sigma`.
    pub fn run(&mut self, computation: &mut Computation, sigma: f64) -> Result<SearchEnd> {
        let accuracy = accuracy(computation);
        let vectors = self.wanted.block().max(if computation.is_floating { FLOATING_BLOCK } else { 0 });
        let saved = self.saved.start();
        let start = saved.unwrap_or(Start { sigma, vectors, tolerance: accuracy / LIKELY_RATIO });
        computation.set_rule(Rule::single(start.sigma))?;
        let mut krylov = match self.saved.load(computation)? {
            Some(saved) => {
                let steps = saved.progress.steps;
                self.group.iterations = saved.progress.iterations;
                computation.remarks.notes.push(format!("the search for modes was continued from its step {steps}"));
                saved
            }
            None => Krylov::new(computation, start)?,
        };
        // The step of an earlier look, and the highest frequency then.
        let mut earlier = (0, f64::INFINITY);
        loop {
            if krylov.basis.is_empty() {
                return Ok(SearchEnd::TooFew(0));
            }
            self.grow(computation, &mut krylov)?;
            let ritz = krylov.ritz_pairs()?;
            match self.judge(computation, &mut krylov, &ritz, &mut earlier)? {
                Verdict::GoOn => self.saved.save_if_due(&computation.context, &krylov)?,
                Verdict::StartAgain(start) => {
                    let sigma = krylov.progress.start.sigma;
                    drop(krylov);
                    drop(ritz);
                    if start.sigma != sigma {
                        computation.set_rule(Rule::single(start.sigma))?;
                    }
                    krylov = Krylov::new(computation, start)?;
                    earlier = (0, f64::INFINITY);
                }
                Verdict::Found { numbers, first_mixed, may_skip_more } => {
                    krylov.restart(&ritz, numbers.clone())?;
                    krylov.basis.truncate(numbers.len());
                    return Ok(SearchEnd::Found(FoundModes {
                        shapes: krylov.basis,
                        sigma: krylov.progress.start.sigma,
                        accuracy,
                        skipped: numbers.start,
                        may_skip_more,
                        values: ritz.values[numbers].to_vec(),
                        first_mixed,
                    }));
                }
                Verdict::TooFew(found) => return Ok(SearchEnd::TooFew(found)),
                Verdict::Unresolved(highest) => return Ok(SearchEnd::Unresolved(highest)),
            }
        }
    }

    /// Takes the steps up to the next look. If they are interrupted, it saves the search.
    fn grow(&mut self, computation: &mut Computation, krylov: &mut Krylov) -> Result<()> {
        let block = krylov.progress.start.vectors;
        let steps = steps_between_looks(krylov.basis.len(), block);
        let bytes = dense_bytes(krylov.mapped() + steps * block, block, rayon::current_num_threads());
        computation.context.require_dense(bytes, "the search for modes")?;
        for _ in 0..steps {
            if krylov.is_exhausted() {
                break;
            }
            let reported = computation.context.report(Activity::Search(krylov.progress.steps));
            match reported.and_then(|()| krylov.step(computation, self.group)) {
                Err(error) if error.kind() == ErrorKind::Interrupted && krylov.progress.steps > 0 => {
                    self.saved.save(&computation.context, krylov)?;
                    let words =
                        "stopped with a checkpoint of the search for modes; the same command continues from there";
                    return Err(Error::new(ErrorKind::Interrupted, words));
                }
                stepped => stepped?,
            }
        }
        Ok(())
    }

    /// Decides what follows. If the search goes on, it restarts the basis as needed, and sets the solves' tolerance.
    fn judge(
        &self,
        computation: &Computation,
        krylov: &mut Krylov,
        ritz: &RitzPairs,
        earlier: &mut (usize, f64),
    ) -> Result<Verdict> {
        let start @ Start { sigma, vectors: starts, .. } = krylov.progress.start;
        let steps = krylov.progress.steps;
        let frequencies: Vec<f64> = ritz.values.iter().map(|&value| angular_frequency(value, sigma) / TAU).collect();
        let numbers = self.wanted.among(&frequencies);
        // The next mode may turn out to be nearer.
        let needed = numbers.end + usize::from(self.wanted.near.is_some() && !krylov.is_exhausted());
        if numbers.end > MOST_MODES {
            let cause =
                format!("more than {MOST_MODES} modes lie below that frequency, and all would have to be found");
            return Err(Error::input(cause).at_key("modes.near"));
        } else if ritz.values.len() < needed {
            return Ok(match (krylov.is_exhausted(), starts < needed) {
                (false, _) => Verdict::GoOn,
                (true, true) => Verdict::StartAgain(Start { vectors: (2 * starts).min(needed), ..start }),
                (true, false) => Verdict::TooFew(ritz.values.len()),
            });
        }

        let highest = frequencies[numbers.end - 1];
        let beyond = TAU * frequencies[(needed + 1).min(frequencies.len() - 1)];
        // Under a high σ, the eigenvalues differ by only this share.
        let contrast = (1. + (sigma / beyond).powi(2)).recip().max(MOST_LOWERING.recip());
        let accuracy = contrast * accuracy(computation);
        let error_of = |mode: usize| ritz.residuals[mode] / ritz.values[mode].abs();
        let error = (0..needed).map(error_of).fold(0., f64::max);
        let is_due = (steps - earlier.0) * starts >= needed;
        let is_settled = is_due && (1. - SETTLED) * std::mem::replace(earlier, (steps, highest)).1 < highest;
        let solves = steps * starts;
        let is_cluster =
            frequencies.get(needed + starts - 1).is_some_and(|&next| next < (1. + CLUSTER_WIDTH) * highest);
        let is_enough_for_cluster =
            is_cluster && solves > CLUSTER_SOLVES * (needed + starts) && error <= contrast * CLUSTER_ERROR;
        if error <= accuracy || is_enough_for_cluster {
            let first_mixed = numbers.clone().position(|mode| error_of(mode) > accuracy);
            let accuracy = accuracy.max(error);
            let frequent = frequent_values(&ritz.values[..needed], SAME_VALUE * accuracy, starts);
            let repeats = self.wanted.repeats_that_matter(&frequent, &numbers, starts);
            let may_skip_more = frequent.iter().any(|copies| copies.start < numbers.start);
            let least = computation.context.setup.model.solver.tolerance.min(start.tolerance);
            let tolerance = (accuracy * ritz.values[numbers.end - 1] / ritz.values[0]).max(least);
            // Beside the lowest modes, those that are very far above them are lost to rounding.
            return Ok(match ritz.values[..numbers.end].iter().position(|&value| value <= 0.) {
                None if highest > self.resolved => Verdict::Unresolved(highest),
                _ if start.tolerance > EXCESS * tolerance => Verdict::StartAgain(Start { tolerance, ..start }),
                Some(found) => Verdict::TooFew(found),
                None if repeats > 0 => {
                    Verdict::StartAgain(Start { vectors: (2 * repeats).min(self.wanted.count), ..start })
                }
                None => Verdict::Found { numbers, first_mixed, may_skip_more },
            });
        } else if is_settled && highest > CLEARLY_BEYOND * self.resolved {
            return Ok(Verdict::Unresolved(highest));
        } else if solves > MOST_SOLVES * (needed + starts) {
            let cause = match is_cluster {
                true => format!(", since they end in a cluster of frequencies near {highest:.4e}; ask for fewer"),
                false => "; ask for a few more".to_owned(),
            };
            return Err(Error::failed(format!(
                "the modes did not converge in {solves} solves{cause}, or raise solver.tolerance"
            )));
        }

        if self.wanted.near.is_none() {
            krylov.progress.tolerance = (start.tolerance / error.min(1.)).min(ROUGHEST).max(start.tolerance);
        }
        if krylov.mapped() >= capacity(needed, starts) {
            if beyond < 0.5 * sigma {
                let sigma = (LOWERED_SHARE * beyond).max(sigma / MOST_LOWERING);
                return Ok(Verdict::StartAgain(Start { sigma, ..start }));
            }
            krylov.restart(ritz, 0..needed + (KEPT_SURPLUS * (krylov.mapped() - needed) as f64) as usize)?;
        }
        Ok(Verdict::GoOn)
    }
}
