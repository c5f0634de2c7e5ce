//! Sections whose tensors are full, or that taper.

use std::sync::LazyLock;

use super::basis::{self, MAX_BASIS_SIZE, Polynomials};
use super::symmetric::{factor_symmetric, substitute};
use crate::simd::{Number, Real};

/// A matrix over the modes of one polynomial.
type Square = [[f64; MAX_BASIS_SIZE]; MAX_BASIS_SIZE];

/// What an edge has beyond the diagonals of its tensors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tensors {
    /// The entries 12, 13 and 23 of each of four tensors: the stiffnesses C_n and C_m of forces and of moments, and the
    /// inertias C_u and C_r of displacements and of rotations.
    pub coupling: [f64; 12],
    /// The section's size at the second node over that at the first.
    pub taper: f64,
}

impl Tensors {
    /// `None` for an ordinary edge, which takes the fast path.
    pub fn new(coupling: [f64; 12], taper: f64) -> Option<Self> {
        let is_ordinary = taper == 1. && coupling == [0.; 12];
        if is_ordinary { None } else { Some(Self { coupling, taper }) }
    }

    /// Scales the couplings to go with six stiffnesses that were multiplied by `factors`. Rows and columns are scaled
    /// alike, which keeps the tensors definite.
    pub fn scale_stiffness(&mut self, factors: &[f64; 6]) {
        for (k, (i, j)) in [(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)].into_iter().enumerate() {
            self.coupling[k] *= (factors[i] * factors[j]).sqrt();
        }
    }
}

/// The stiffness or the inertia of a general section. For displacements and for rotations, it is a tensor over the
/// components times a matrix over the modes.
pub struct Law {
    tensors: [[[f64; 3]; 3]; 2],
    /// The matrices over the modes, which are the identity unless the edge tapers.
    profiles: [Square; 2],
}

/// A general section at one polynomial degree.
pub struct General {
    pub(super) stiffness: Law,
    pub(super) inertia: Law,
    /// Whether any tensor has entries off its diagonal. If none has, the section only tapers.
    pub(super) is_coupled: bool,
}

impl General {
    /// The section whose tensors have the diagonals `stiffness` and `inertia` at the first node, and this `rest`.
    pub fn new(stiffness: &[f64; 6], inertia: &[f64; 6], rest: &Tensors, basis_size: usize) -> Self {
        // The method's first equation holds the compliance, so that is what is integrated along the edge.
        let [per_area, per_moment, area, moment] = profiles(rest.taper, basis_size);
        let of_stiffness = [invert(per_area, basis_size), invert(per_moment, basis_size)];
        Self {
            stiffness: Law { tensors: full_tensors(stiffness, &rest.coupling[..6]), profiles: of_stiffness },
            inertia: Law { tensors: full_tensors(inertia, &rest.coupling[6..]), profiles: [area, moment] },
            is_coupled: rest.coupling != [0.; 12],
        }
    }
}

/// Two symmetric tensors, from three entries each of `diagonals` and of `couplings`.
fn full_tensors(diagonals: &[f64; 6], couplings: &[f64]) -> [[[f64; 3]; 3]; 2] {
    [0, 3].map(|first| {
        let diagonal = &diagonals[first..];
        let xy = couplings[first];
        let xz = couplings[first + 1];
        let yz = couplings[first + 2];
        [[diagonal[0], xy, xz], [xy, diagonal[1], yz], [xz, yz, diagonal[2]]]
    })
}

/// A Gauss point on [0, 1], with the values of the basis there.
struct TaperPoint {
    xi: f64,
    weight: f64,
    phi: [f64; MAX_BASIS_SIZE],
}

/// The points at which a taper is integrated.
static TAPER_POINTS: LazyLock<Vec<TaperPoint>> = LazyLock::new(|| {
    let points = basis::gauss(20).into_iter();
    points.map(|(xi, weight)| TaperPoint { xi, weight, phi: basis::values(xi) }).collect()
});

/// The matrices ∫ sᵖ φᵢ φⱼ for the powers p = −2, −4, 2 and 4, where the size s goes from 1 to `taper`.
fn profiles(taper: f64, basis_size: usize) -> [Square; 4] {
    // The lower triangles, with the four powers side by side.
    let mut lower = [[[0.; 4]; MAX_BASIS_SIZE]; MAX_BASIS_SIZE];
    for TaperPoint { xi, weight, phi } in TAPER_POINTS.iter() {
        let area = (1. + (taper - 1.) * xi).powi(2);
        let per_area = area.recip();
        let weights = [per_area, per_area * per_area, area, area * area].map(|power| weight * power);
        for i in 0..basis_size {
            for j in 0..=i {
                for power in 0..4 {
                    lower[i][j][power] += weights[power] * (phi[i] * phi[j]);
                }
            }
        }
    }
    std::array::from_fn(|power| square(|i, j| lower[i.max(j)][i.min(j)][power]))
}

/// The matrix that has an `entry` for each row and column.
fn square(entry: impl Fn(usize, usize) -> f64) -> Square {
    std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
}

/// The inverse of the first `n` rows and columns of a symmetric `matrix`. It is symmetric to the last bit.
fn invert(mut matrix: Square, n: usize) -> Square {
    factor_symmetric::<f64, _, _>(&mut matrix[..n]);
    let mut columns = [[0.; MAX_BASIS_SIZE]; MAX_BASIS_SIZE];
    for (j, column) in columns[..n].iter_mut().enumerate() {
        column[j] = 1.;
        substitute::<f64, _, _>(&matrix, &mut column[..n]);
    }
    square(|i, j| columns[i.min(j)][i.max(j)])
}

impl Law {
    /// This law times the polynomials `y`: first over the components, and then over the modes.
    pub(super) fn apply<R: Real, T: Number<R>, const N: usize>(
        &self,
        y: &Polynomials<T, N>,
        basis_size: usize,
    ) -> Polynomials<T, N> {
        let mut mixed = *y;
        let mut out = *y;
        for c in 0..6 {
            let row = &self.tensors[c / 3][c % 3];
            let vector = &y[c / 3 * 3..];
            for k in 0..basis_size {
                mixed[c][k] = vector[0][k].times(row[0]) + vector[1][k].times(row[1]) + vector[2][k].times(row[2]);
            }
            for k in 0..basis_size {
                let profile = &self.profiles[c / 3][k];
                let mut sum = mixed[c][0].times(profile[0]);
                for j in 1..basis_size {
                    sum = sum + mixed[c][j].times(profile[j]);
                }
                out[c][k] = sum;
            }
        }
        out
    }
}
