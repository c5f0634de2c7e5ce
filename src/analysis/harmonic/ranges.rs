//! One σ and one basis for each range of frequencies.
//!
//! With σ near a frequency, damping makes the basis converge however many modes lie below. It serves far lower
//! frequencies too, until their modes look so alike under σ that the solver's error would blur them.

use std::f64::consts::TAU;

use super::reduced::{Amplitudes, Attempt, HarmonicModel, RESONANT, Reduced};
use crate::error::{Error, Result};
use crate::system::{Activity, State};

/// σ over the angular frequency that a range is begun for.
const SHIFT: f64 = 0.5;
/// A frequency is the range's own if it is within this factor of the one that the range was begun for.
const WIDTH: f64 = 4.;
/// Any other frequency begins a new range if it magnifies the solver's error by more than this.
const MOST_BLUR: f64 = 2000.;
/// For the frequency zero, σ falls at most by this factor.
const MOST_LOWERING: f64 = 1e4;

/// Finds the responses of a model, and keeps the basis of the last for the next.
pub struct Ranges<'a> {
    pub model: HarmonicModel<'a>,
    /// The σ for the frequency zero, if that comes first.
    sigma_at_rest: f64,
    reduced: Option<Reduced<'a>>,
    /// The solver's iterations in all ranges, until the caller takes them.
    pub iterations: usize,
    /// The most trial vectors that any range has had.
    pub most_vectors: usize,
}

impl<'a> Ranges<'a> {
    pub fn new(model: HarmonicModel<'a>, sigma_at_rest: f64) -> Self {
        Self { model, sigma_at_rest, reduced: None, iterations: 0, most_vectors: 0 }
    }

    /// The response at a `frequency`, and the basis that it is in. A new basis is made in `state`.
    pub fn solve(&mut self, frequency: f64, state: &mut State) -> Result<(Amplitudes, &Reduced<'a>)> {
        self.model.equations.context.report(Activity::Preparing("sweeping the frequencies"))?;
        let mut sigma = if frequency > 0. { SHIFT * TAU * frequency } else { self.sigma_at_rest };
        // A basis that will not do is dropped here, since the next factor needs its memory.
        if let Some(mut reduced) = self.reduced.take()
            && (frequency == 0. || sigma < WIDTH * reduced.sigma)
            && let Attempt::Converged(found) = self.attempt(&mut reduced, frequency, state)?
        {
            let is_own = frequency > 0. && sigma > reduced.sigma / WIDTH;
            if is_own || found.sensitivity <= MOST_BLUR {
                return Ok((bounded(found, frequency)?, self.reduced.insert(reduced)));
            }
            if frequency == 0. {
                sigma = reduced.sigma / found.sensitivity.sqrt().min(MOST_LOWERING);
            }
        }

        let mut reduced = Reduced::new(&self.model, sigma, state)?;
        match self.attempt(&mut reduced, frequency, state)? {
            Attempt::Converged(found) => Ok((bounded(found, frequency)?, self.reduced.insert(reduced))),
            Attempt::Full { vectors, residual } => Err(Error::numerical(format!(
                "the response at the frequency {frequency} did not converge: with {vectors} vectors the residual is \
                 {residual:.1e} of the load. Too many modes with too little damping lie below it; add [damping], or raise \
                 solver.tolerance"
            ))),
        }
    }

    /// Frees the memory of the last basis and of its solver.
    pub fn release(&mut self) {
        self.reduced = None;
    }

    fn attempt(&mut self, reduced: &mut Reduced, frequency: f64, state: &mut State) -> Result<Attempt> {
        let attempt = reduced.solve(frequency, state)?;
        self.iterations += reduced.take_iterations();
        self.most_vectors = self.most_vectors.max(reduced.trials());
        Ok(attempt)
    }
}

/// Refuses a response that has no bound.
fn bounded(found: Amplitudes, frequency: f64) -> Result<Amplitudes> {
    if found.sensitivity <= RESONANT {
        return Ok(found);
    }
    Err(Error::failed(format!(
        "the frequency {frequency} is a resonance without damping, so the response has no bound; add [damping], or leave \
         that frequency out"
    )))
}
