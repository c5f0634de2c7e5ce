//! Small symmetric systems, solved by L D Lᵀ with no pivoting.

use crate::simd::{Number, Real};

/// Factors the symmetric matrix `a` as L D Lᵀ. Its lower triangle is replaced by L, with D⁻¹ on the diagonal.
///
/// There is no pivoting, so the real part of `a`, or of a complex multiple of it, must be definite.
#[inline(always)]
pub(super) fn factor_symmetric<R: Real, T: Number<R>, const N: usize>(a: &mut [[T; N]]) {
    for k in 0..a.len() {
        let pivot = a[k][k].inverse();
        for i in (k + 1..a.len()).rev() {
            let factor = a[i][k] * pivot;
            for j in k + 1..=i {
                a[i][j] = a[i][j] - factor * a[j][k];
            }
            a[i][k] = factor;
        }
        a[k][k] = pivot;
    }
}

/// Replaces `b` by the solution x of L D Lᵀ x = `b`, given the `factor` that [`factor_symmetric`] has made.
#[inline(always)]
pub(super) fn substitute<R: Real, T: Number<R>, const N: usize>(factor: &[[T; N]], b: &mut [T]) {
    for i in 0..b.len() {
        for k in 0..i {
            b[i] = b[i] - factor[i][k] * b[k];
        }
    }
    for k in (0..b.len()).rev() {
        b[k] = b[k] * factor[k][k];
        for i in k + 1..b.len() {
            b[k] = b[k] - factor[i][k] * b[i];
        }
    }
}

/// Replaces `b` by the solution x of `a` x = `b`. The symmetric `a` is given by its lower triangle, and is used up.
#[inline(always)]
pub(super) fn solve_symmetric<R: Real, T: Number<R>, const N: usize>(a: &mut [[T; N]], b: &mut [T]) {
    factor_symmetric(&mut a[..b.len()]);
    substitute(a, b);
}

/// [`solve_symmetric`] for a system that fills its arrays. Every loop has the same bounds, or the compiler would not
/// unroll them.
#[inline(always)]
pub(super) fn solve_unrolled<R: Real, T: Number<R>, const N: usize>(a: &mut [[T; N]; N], b: &mut [T; N]) {
    for k in 0..N {
        let pivot = a[k][k].inverse();
        for i in 0..N {
            if i > k {
                a[k][i] = a[i][k] * pivot;
                for j in 0..N {
                    if j > k && j <= i {
                        a[i][j] = a[i][j] - a[k][i] * a[j][k];
                    }
                }
                b[i] = b[i] - a[k][i] * b[k];
            }
        }
        b[k] = b[k] * pivot;
    }
    for k in (0..N).rev() {
        for i in 0..N {
            if i > k {
                b[k] = b[k] - a[k][i] * b[i];
            }
        }
    }
}
