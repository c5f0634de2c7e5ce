//! Substituting through one node of a complete factor.
//!
//! A node's *panel* is its six columns of the factor L: a triangle on the diagonal, and the rows below that. The slice
//! `panel` starts at the first diagonal entry, and its columns are `height` apart.

use crate::simd::Real;

/// The six columns of a `panel` in the `rows` below their triangle.
#[inline(always)]
fn columns(panel: &[f64], height: usize, rows: usize) -> [&[f64]; 6] {
    std::array::from_fn(|c| &panel[c * height + 6..][..rows])
}

/// One step of a solve with L: solves for the node's values `y`, and takes their share from the `rest` below. Returns
/// the squared norm of `y`.
#[inline(always)]
pub fn eliminate<R: Real>(isa: R::Isa, panel: &[f64], height: usize, y: &mut [f64; 6], rest: &mut [f64]) -> f64 {
    for c in 0..6 {
        y[c] /= panel[c * height + c];
        for row in c + 1..6 {
            y[row] -= panel[c * height + row] * y[c];
        }
    }
    let columns = columns(panel, height, rest.len());
    let vector_rows = rest.len() / R::LANES * R::LANES;
    for row in (0..vector_rows).step_by(R::LANES) {
        let mut value = R::load(isa, &rest[row..]);
        for c in 0..6 {
            value = value - R::load(isa, &columns[c][row..]) * R::splat(isa, y[c]);
        }
        value.store(&mut rest[row..]);
    }
    for row in vector_rows..rest.len() {
        rest[row] -= (0..6).map(|c| columns[c][row] * y[c]).sum::<f64>();
    }
    y.iter().map(|y| y * y).sum()
}

/// One step of a solve with Lᵀ: solves for the node's values `x`, given the solution in the `rest` below.
#[inline(always)]
pub fn substitute<R: Real>(isa: R::Isa, panel: &[f64], height: usize, x: &mut [f64; 6], rest: &[f64]) {
    let columns = columns(panel, height, rest.len());
    let vector_rows = rest.len() / R::LANES * R::LANES;
    let mut sums = [R::splat(isa, 0.); 6];
    for row in (0..vector_rows).step_by(R::LANES) {
        let value = R::load(isa, &rest[row..]);
        for c in 0..6 {
            sums[c] = sums[c] + R::load(isa, &columns[c][row..]) * value;
        }
    }
    for c in (0..6).rev() {
        let tail: f64 = (vector_rows..rest.len()).map(|row| columns[c][row] * rest[row]).sum();
        let triangle: f64 = (c + 1..6).map(|row| panel[c * height + row] * x[row]).sum();
        x[c] = (x[c] - sums[c].sum() - tail - triangle) / panel[c * height + c];
    }
}
