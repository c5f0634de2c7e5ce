//! Polynomials along an edge that can be added and integrated.

use super::basis::{END, MAX_BASIS_SIZE, classical};

/// The terms that a series has room for. The shear forces have one more than the method, and are integrated thrice.
pub const TERMS: usize = MAX_BASIS_SIZE + 4;

/// A polynomial on [0, 1], by its coefficients of the classical Legendre polynomials.
#[derive(Clone, Copy)]
pub struct LegendreSeries(pub [f64; TERMS]);

impl LegendreSeries {
    /// `factor` times the polynomial that has the first `basis_size` of these `coefficients` in the method's basis.
    pub fn new(coefficients: &[f64; MAX_BASIS_SIZE], basis_size: usize, factor: f64) -> Self {
        Self(std::array::from_fn(|k| if k < basis_size { factor * END[k] * coefficients[k] } else { 0. }))
    }

    /// The sum of the terms `degree` and `degree + 1` that has these values at the ends.
    pub fn meeting([first, last]: [f64; 2], degree: usize) -> Self {
        let mut terms = [0.; TERMS];
        let even = if degree.is_multiple_of(2) { degree } else { degree + 1 };
        let odd = if degree.is_multiple_of(2) { degree + 1 } else { degree };
        terms[even] = 0.5 * (last + first);
        terms[odd] = 0.5 * (last - first);
        Self(terms)
    }

    /// The value at the fraction `xi` of the edge.
    pub fn at(&self, xi: f64) -> f64 {
        self.0.iter().zip(classical(2. * xi - 1.)).map(|(term, p)| term * p).sum()
    }

    /// The values at the start and at the end.
    pub fn ends(&self) -> [f64; 2] {
        // Every term is 1 at the end, and they alternate in sign at the start.
        let at_start = self.0.iter().rev().fold(0., |sum, term| term - sum);
        let at_end = self.0.iter().sum();
        [at_start, at_end]
    }

    /// This polynomial plus `factor` times `other`.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + factor * other.0[k]))
    }

    /// The integral along an edge of this `length`, with the constant and the linear term that make it go from `-gap`
    /// to `gap`.
    pub fn integral(&self, length: f64, gap: f64) -> Self {
        let mut terms = [0.; TERMS];
        for k in 1..TERMS - 1 {
            let share = length * self.0[k] / (4 * k + 2) as f64;
            terms[k + 1] += share;
            terms[k - 1] -= share;
        }
        terms[1] += gap;
        Self(terms)
    }
}
