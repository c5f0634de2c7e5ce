//! The small dense matrices of a basis of real or of complex vectors, and their eigenpairs, in real arithmetic alike.
//!
//! A complex vector is two shapes: its real part, and then its imaginary part. A complex number a + ib in a small matrix is the block
//! [[a, b], [−b, a]]. Sums, products and transposes of such matrices are then those of the complex ones, with the conjugate.

use faer::{Mat, MatRef, Side};
use num_complex::Complex64;

use crate::error::{Error, Result};

/// The eigenvalues of a symmetric or Hermitian matrix from the least up, and its eigenvectors as columns. Each of a complex matrix is
/// there twice, once for each part.
pub struct Eigenpairs {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

/// The blocks of a complex matrix with so many `rows` and `columns`, given each `entry`.
fn in_blocks(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Complex64) -> Mat<f64> {
    Mat::from_fn(2 * rows, 2 * columns, |i, j| {
        let Complex64 { re, im } = entry(i / 2, j / 2);
        [[re, im], [-im, re]][i % 2][j % 2]
    })
}

/// The inner products of vectors that have so many `parts`, given the `dots` of all their shapes.
pub fn inner_products(dots: Mat<f64>, parts: usize) -> Mat<f64> {
    if parts == 1 {
        return dots;
    }
    in_blocks(dots.nrows() / 2, dots.ncols() / 2, |i, j| {
        let block = dots.submatrix(2 * i, 2 * j, 2, 2);
        Complex64::new(block[(0, 0)] + block[(1, 1)], block[(0, 1)] - block[(1, 0)])
    })
}

impl Eigenpairs {
    /// The eigenpairs of a `matrix` whose numbers have so many `parts`. Only its lower triangle is read.
    pub fn of(matrix: MatRef<f64>, parts: usize) -> Result<Self> {
        let failed = |cause| Error::failed(format!("a small eigenproblem failed: {cause:?}"));
        let size = matrix.nrows() / parts;
        if parts == 1 {
            let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(failed)?;
            return Ok(Self { values: (0..size).map(|k| eigen.S()[k]).collect(), vectors: eigen.U().to_owned() });
        }
        let entry = |i: usize, j: usize| {
            let imaginary = if i == j { 0. } else { matrix[(2 * i, 2 * j + 1)] };
            Complex64::new(matrix[(2 * i, 2 * j)], imaginary)
        };
        let eigen = Mat::from_fn(size, size, entry).self_adjoint_eigen(Side::Lower).map_err(failed)?;
        let values = (0..2 * size).map(|k| eigen.S()[k / 2].re).collect();
        Ok(Self { values, vectors: in_blocks(size, size, |i, j| eigen.U()[(i, j)]) })
    }
}
