//! The shape that an edge would take if nothing held it.
//!
//! The material resists only what the edge does beyond that shape. So an edge that is free to take it has no stress at all,
//! however the free strain varies along it.

use super::basis::{END, Polynomials};
use super::ends::{PARTNER, SHEAR_SIGN};
use super::local::{Beam, FreeShape};
use super::state::FREE_COMPONENTS;
use crate::simd::{Number, Real};

/// The Legendre coefficients of the free strain in each of the [`FREE_COMPONENTS`].
pub type FreeStrain<R, const N: usize> = [[R; N]; FREE_COMPONENTS.len()];

impl<R: Real, const N: usize> Beam<'_, R, N> {
    /// The polynomial nearest to the integral of a `rate` along the edge, and the gap between its ends.
    #[inline(always)]
    fn integrate(&self, rate: &[R; N]) -> ([R; N], R) {
        let half = self.geometry.length.times(0.5);
        let mut integral = [R::zero(self.isa()); N];
        for k in 1..self.basis_size() {
            let factor = half.times((END[k - 1] * END[k]).recip());
            integral[k] = rate[k - 1] * factor;
            integral[k - 1] = integral[k - 1] - rate[k] * factor;
        }
        (integral, half * rate[0])
    }

    /// The shape of this free `strain`, and the forces inside the edge that would give its material that shape.
    #[inline(always)]
    pub fn free_shape(&self, strain: &FreeStrain<R, N>) -> (FreeShape<R, N>, Polynomials<R, N>) {
        let mut deformation = self.zeros();
        let mut gap = [R::zero(self.isa()); 6];
        for (index, c) in FREE_COMPONENTS.into_iter().enumerate() {
            (deformation[c], gap[c]) = self.integrate(&strain[index]);
        }
        // The axis follows the sections as they turn, so nothing is sheared.
        for u in 1..3 {
            let mut slope = deformation[PARTNER[u]];
            for k in 0..self.basis_size() {
                slope[k] = slope[k].times(SHEAR_SIGN[u]);
            }
            (deformation[u], gap[u]) = self.integrate(&slope);
        }
        let material = Self { tension: None, ..*self };
        let (inside, on_ends) = material.forces(&deformation, &gap);
        (FreeShape { deformation, gap, on_ends }, inside)
    }
}
