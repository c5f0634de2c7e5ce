//! Where an edge's state keeps each of its numbers.

use super::basis::{MAX_BASIS_SIZE, Polynomials};

/// The components that can have a free strain: the stretch, and the rates of rotation about the three axes.
pub const FREE_COMPONENTS: [usize; 4] = [0, 3, 4, 5];

/// The two halves of an edge's state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Derivative {
    /// The three displacements and the three rotations.
    Value,
    /// The rates of change of the displacements and rotations.
    Velocity,
}

/// An edge's state is a row for each Legendre coefficient: by [`Derivative`], then by component, then by degree.
/// Checkpoints and trajectories store it so.
#[derive(Debug, Clone, Copy)]
pub struct StateLayout {
    /// The number of coefficients of one polynomial.
    pub basis_size: usize,
}

impl StateLayout {
    pub const fn of_degree(degree: usize) -> Self {
        Self { basis_size: degree + 1 }
    }

    /// The number of rows of the six polynomials of one derivative.
    #[inline(always)]
    pub const fn half_rows(self) -> usize {
        6 * self.basis_size
    }

    /// The number of rows of a whole state.
    #[inline(always)]
    pub const fn rows(self) -> usize {
        2 * self.half_rows()
    }

    /// The number of rows of an edge's free strain: a polynomial for each of the [`FREE_COMPONENTS`].
    #[inline(always)]
    pub const fn free_rows(self) -> usize {
        FREE_COMPONENTS.len() * self.basis_size
    }

    /// The row of a polynomial's first coefficient.
    #[inline(always)]
    pub const fn row(self, derivative: Derivative, component: usize) -> usize {
        derivative as usize * self.half_rows() + component * self.basis_size
    }

    /// One derivative's polynomials, from the `state` of a single edge.
    pub fn polynomials(self, state: &[f64], derivative: Derivative) -> Polynomials<f64> {
        let mut polynomials = [[0.; MAX_BASIS_SIZE]; 6];
        for (component, polynomial) in polynomials.iter_mut().enumerate() {
            let first = self.row(derivative, component);
            polynomial[..self.basis_size].copy_from_slice(&state[first..first + self.basis_size]);
        }
        polynomials
    }
}
