//! What k K + c C + m M is for the beams, whose C is β K and a multiple of M.

use num_complex::Complex64;

use crate::beam::Shifted;
use crate::model::Damping;
use crate::simd::{Number, Real};
use crate::stream::Lanes;
use crate::system::weights::Weights;

/// The matrix `stiffness` × (K + shift M), where an edge's shift is `shift` plus `per_rate` times its absorbers' rate.
#[derive(Debug, Clone, Copy)]
pub struct BeamWeights {
    pub stiffness: Complex64,
    shift: Complex64,
    per_rate: Complex64,
}

impl BeamWeights {
    pub fn new(weights: Weights, damping: Damping) -> Self {
        let stiffness = weights.factor_on(Weights { stiffness: 1., damping: damping.stiffness, mass: 0., loss: 0. });
        let mass = weights.factor_on(Weights { stiffness: 0., damping: damping.mass, mass: 1., loss: 0. });
        Self { stiffness, shift: mass / stiffness, per_rate: weights.damping / stiffness }
    }

    /// 1 if they are real, and 2 if they are complex.
    pub fn parts(self) -> usize {
        let is_real = self.stiffness.im == 0. && self.shift.im == 0. && self.per_rate.im == 0.;
        if is_real { 1 } else { 2 }
    }

    /// The weights of edges whose absorbers have these `rates`, if they have any.
    #[inline(always)]
    pub fn with_rates<R: Real, T: Number<R>>(self, isa: R::Isa, rates: Option<[R; 6]>) -> Shifted<T> {
        let mut shift = [T::constant(isa, self.shift); 6];
        if let Some(rates) = rates {
            for c in 0..6 {
                shift[c] = shift[c] + T::constant(isa, self.per_rate).scale(rates[c]);
            }
        }
        Shifted { stiffness: T::constant(isa, self.stiffness), shift }
    }

    /// The weights of the edges in `lanes`, given the absorbers' `rates` in their chunk.
    #[inline(always)]
    pub fn in_lanes<R: Real, T: Number<R>>(self, lanes: Lanes<R>, rates: &[[f64; 6]]) -> Shifted<T> {
        let own_rates = if rates.is_empty() { None } else { Some(lanes.load_six(rates)) };
        self.with_rates(lanes.isa, own_rates)
    }
}
