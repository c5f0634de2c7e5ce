//! One σ and one basis for each band of frequencies.
//!
//! With σ near a frequency, damping makes the basis converge however many modes lie below. It serves far lower frequencies
//! too, until their modes look so alike under σ that the solver's error would blur them.

use std::f64::consts::TAU;

use super::reduced::{Amplitudes, Attempt, RESONANT, Reduced};
use crate::error::{Error, Result};
use crate::system::{Activity, Computation, Coverage, Equations, Rule, ShapeSpace};

/// σ over the angular frequency that a band is begun for.
const SHIFT: f64 = 0.5;
/// A frequency is the band's own if it is within this factor of that one.
const WIDTH: f64 = 4.;
/// Any other begins a new band if it magnifies the solver's error by more than this.
const MOST_BLUR: f64 = 2000.;
/// For the frequency zero, σ falls at most by this factor.
const MOST_LOWERING: f64 = 1e4;

pub struct Bands {
    /// The equations with their loads. The computation has them without.
    loaded: Equations,
    /// For the frequency zero, if that comes first.
    sigma_at_rest: f64,
    reduced: Option<Reduced>,
    /// Of all bands so far.
    pub iterations: usize,
    pub most_vectors: usize,
}

impl Bands {
    pub fn new(computation: &mut Computation, sigma_at_rest: f64) -> Self {
        let unloaded = computation.equations.unloaded();
        let loaded = std::mem::replace(&mut computation.equations, unloaded);
        computation.remarks.warnings.extend(loaded.lines.warnings());
        Self { loaded, sigma_at_rest, reduced: None, iterations: 0, most_vectors: 0 }
    }

    /// The band of the last response.
    pub fn reduced(&self) -> Result<&Reduced> {
        self.reduced.as_ref().ok_or_else(without_band)
    }

    /// The response at a `frequency`.
    pub fn solve(&mut self, computation: &mut Computation, frequency: f64) -> Result<Amplitudes> {
        computation.context.report(Activity::Preparing("sweeping the frequencies"))?;
        let mut sigma = if frequency > 0. { SHIFT * TAU * frequency } else { self.sigma_at_rest };
        if let Some(band) =
            self.reduced.as_ref().map(Reduced::sigma).filter(|&band| frequency == 0. || sigma < WIDTH * band)
        {
            let is_own = frequency > 0. && sigma > band / WIDTH;
            match self.attempt(computation, frequency)? {
                Attempt::Converged(found) if is_own || found.sensitivity <= MOST_BLUR => {
                    return bounded(found, frequency);
                }
                Attempt::Converged(found) if frequency == 0. => {
                    sigma = band / found.sensitivity.sqrt().min(MOST_LOWERING)
                }
                _ => {}
            }
        }
        // The factor needs the memory of the old basis.
        self.reduced = None;
        computation.set_rule(Rule::single(sigma))?;
        let space = ShapeSpace::new(computation, Coverage::All, false);
        self.reduced = Some(Reduced::new(computation, &space, &mut self.loaded, sigma)?);
        match self.attempt(computation, frequency)? {
            Attempt::Converged(found) => bounded(found, frequency),
            Attempt::Full { vectors, residual } => Err(Error::numerical(format!(
                "the response at the frequency {frequency} did not converge: with {vectors} vectors the residual is \
                 {residual:.1e} of the load. Too many modes with too little damping lie below it; add [damping], or raise \
                 solver.tolerance"
            ))),
        }
    }

    fn attempt(&mut self, computation: &mut Computation, frequency: f64) -> Result<Attempt> {
        let reduced = self.reduced.as_mut().ok_or_else(without_band)?;
        let attempt = reduced.solve(computation, frequency)?;
        self.iterations += reduced.take_iterations();
        self.most_vectors = self.most_vectors.max(reduced.trials());
        Ok(attempt)
    }
}

fn without_band() -> Error {
    Error::failed("a response was asked for before its basis")
}

/// Refuses a response that has no bound.
fn bounded(found: Amplitudes, frequency: f64) -> Result<Amplitudes> {
    if found.sensitivity <= RESONANT {
        return Ok(found);
    }
    Err(Error::failed(format!(
        "the frequency {frequency} is a resonance without damping, so the response has no bound; add [damping], or leave that \
         frequency out"
    )))
}
