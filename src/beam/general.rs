//! Sections whose tensors are full, or that taper.

use super::basis::{self, MAX_BASIS_SIZE, Polynomials};
use super::symmetric::{factor_symmetric, substitute};
use crate::simd::{Number, Real};

type Square = [[f64; MAX_BASIS_SIZE]; MAX_BASIS_SIZE];

/// What an edge has beyond the diagonals of its tensors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tensors {
    /// The entries 12, 13 and 23 of C_n, C_m, C_u and C_r.
    pub coupling: [f64; 12],
    /// The section's size at the second node over that at the first.
    pub taper: f64,
}

impl Tensors {
    /// `None` for an ordinary edge, which takes the fast path.
    pub fn new(coupling: [f64; 12], taper: f64) -> Option<Self> {
        (taper != 1. || coupling != [0.; 12]).then_some(Self { coupling, taper })
    }

    /// Follows `factors` on the six stiffnesses. Rows and columns are scaled alike, which keeps the tensors definite.
    pub fn scale_stiffness(&mut self, factors: &[f64; 6]) {
        for (k, (i, j)) in [(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)].into_iter().enumerate() {
            self.coupling[k] *= (factors[i] * factors[j]).sqrt();
        }
    }
}

/// For displacements and for rotations: a tensor over the components times a matrix over the modes.
pub struct Law {
    tensors: [[[f64; 3]; 3]; 2],
    profiles: [Square; 2],
}

/// A general section at one polynomial degree.
pub struct General {
    pub(super) stiffness: Law,
    pub(super) inertia: Law,
    /// If not, it only tapers.
    pub(super) is_coupled: bool,
}

impl General {
    /// From the diagonals at the first node and the rest.
    pub fn new(stiffness: &[f64; 6], inertia: &[f64; 6], rest: &Tensors, basis_size: usize) -> Self {
        let tensors = |d: &[f64; 6], o: &[f64]| {
            [0, 3].map(|i| [[d[i], o[i], o[i + 1]], [o[i], d[i + 1], o[i + 2]], [o[i + 1], o[i + 2], d[i + 2]]])
        };
        // The method's first equation holds the compliance, so that is what is integrated along the edge.
        let [per_area, per_moment, area, moment] = profiles(rest.taper, basis_size);
        let stiff = [per_area, per_moment].map(|compliance| invert(compliance, basis_size));
        Self {
            stiffness: Law { tensors: tensors(stiffness, &rest.coupling[..6]), profiles: stiff },
            inertia: Law { tensors: tensors(inertia, &rest.coupling[6..]), profiles: [area, moment] },
            is_coupled: rest.coupling != [0.; 12],
        }
    }
}

/// ∫ sᵖ φᵢ φⱼ for the powers −2, −4, 2 and 4, where the size s goes from 1 to `taper`.
fn profiles(taper: f64, basis_size: usize) -> [Square; 4] {
    static POINTS: std::sync::LazyLock<Vec<(f64, f64, [f64; MAX_BASIS_SIZE])>> =
        std::sync::LazyLock::new(|| basis::gauss(20).into_iter().map(|(x, w)| (x, w, basis::values(x))).collect());
    let mut lower = [[[0.; 4]; MAX_BASIS_SIZE]; MAX_BASIS_SIZE];
    for (xi, weight, phi) in POINTS.iter() {
        let area = (1. + (taper - 1.) * xi).powi(2);
        let per_area = area.recip();
        let weights = [per_area, per_area * per_area, area, area * area].map(|power| weight * power);
        for i in 0..basis_size {
            for j in 0..=i {
                (0..4).for_each(|power| lower[i][j][power] += weights[power] * (phi[i] * phi[j]));
            }
        }
    }
    std::array::from_fn(|power| std::array::from_fn(|i| std::array::from_fn(|j| lower[i.max(j)][i.min(j)][power])))
}

fn invert(mut matrix: Square, n: usize) -> Square {
    factor_symmetric::<f64, _, _>(&mut matrix[..n]);
    let mut columns = [[0.; MAX_BASIS_SIZE]; MAX_BASIS_SIZE];
    for (j, column) in columns[..n].iter_mut().enumerate() {
        column[j] = 1.;
        substitute::<f64, _, _>(&matrix, &mut column[..n]);
    }
    std::array::from_fn(|i| std::array::from_fn(|j| columns[i.min(j)][i.max(j)]))
}

impl Law {
    pub(super) fn apply<R: Real, T: Number<R>, const N: usize>(
        &self,
        y: &Polynomials<T, N>,
        basis_size: usize,
    ) -> Polynomials<T, N> {
        let mut mixed = *y;
        let mut out = *y;
        for c in 0..6 {
            let row = &self.tensors[c / 3][c % 3];
            let y = &y[c / 3 * 3..];
            for k in 0..basis_size {
                mixed[c][k] = y[0][k].times(row[0]) + y[1][k].times(row[1]) + y[2][k].times(row[2]);
            }
            for k in 0..basis_size {
                let row = &self.profiles[c / 3][k];
                out[c][k] = (1..basis_size).fold(mixed[c][0].times(row[0]), |sum, j| sum + mixed[c][j].times(row[j]));
            }
        }
        out
    }
}
