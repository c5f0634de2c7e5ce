//! Products and triangular solves of 6 × 6 blocks, with SIMD. They are most of the work of an incomplete factorisation.

use fearless_simd::{Level, dispatch, f64x2, f64x4, prelude::*};

use super::block::{self, Block};

/// A block's column in two SIMD vectors: its first four rows, and its last two.
#[derive(Clone, Copy)]
struct Column<S: Simd> {
    head: f64x4<S>,
    tail: f64x2<S>,
}

impl<S: Simd> Column<S> {
    #[inline(always)]
    fn load(simd: S, values: &[f64; 6]) -> Self {
        Self { head: f64x4::from_slice(simd, &values[..4]), tail: f64x2::from_slice(simd, &values[4..]) }
    }

    #[inline(always)]
    fn load_all(simd: S, block: &Block) -> [Self; 6] {
        let mut columns = [Self::load(simd, &block[0]); 6];
        for c in 1..6 {
            columns[c] = Self::load(simd, &block[c]);
        }
        columns
    }

    #[inline(always)]
    fn store(self, values: &mut [f64; 6]) {
        self.head.store_slice(&mut values[..4]);
        self.tail.store_slice(&mut values[4..]);
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self { head: self.head * factor, tail: self.tail * factor }
    }

    /// This column plus `factor` times `other`.
    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        Self { head: other.head.mul_add(factor, self.head), tail: other.tail.mul_add(factor, self.tail) }
    }
}

/// Y ← Y + `factor` X.
pub fn add_block(y: &mut Block, factor: f64, x: &Block) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
        for i in (0..36).step_by(4) {
            let of_x = f64x4::from_slice(simd, &x[i..i + 4]);
            let of_y = f64x4::from_slice(simd, &y[i..i + 4]);
            of_x.mul_add(factor, of_y).store_slice(&mut y[i..i + 4]);
        }
    }
    dispatch!(Level::new(), simd => kernel(simd, y.as_flattened_mut(), factor, x.as_flattened()));
}

/// The sum of Aᵢⱼ Bᵢⱼ over all entries.
pub fn inner(a: &Block, b: &Block) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
        // Three sums, so that none waits long for the one before.
        let mut sums = [f64x4::splat(simd, 0.); 3];
        for i in 0..9 {
            let a = f64x4::from_slice(simd, &a[4 * i..][..4]);
            let b = f64x4::from_slice(simd, &b[4 * i..][..4]);
            sums[i % 3] = a.mul_add(b, sums[i % 3]);
        }
        (sums[0] + sums[1] + sums[2]).reduce_sum()
    }
    dispatch!(Level::new(), simd => kernel(simd, a.as_flattened(), b.as_flattened()))
}

/// Y ← Y + `factor` A Bᵀ.
pub fn add_outer(y: &mut Block, factor: f64, a: &Block, b: &Block) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, y: &mut Block, factor: f64, a: &Block, b: &Block) {
        let mut sums = Column::load_all(simd, y);
        for k in 0..6 {
            let column = Column::load(simd, &a[k]).times(factor);
            for c in 0..6 {
                sums[c] = sums[c].plus(b[k][c], column);
            }
        }
        for c in 0..6 {
            sums[c].store(&mut y[c]);
        }
    }
    dispatch!(Level::new(), simd => kernel(simd, y, factor, a, b));
}

/// The product A Bᵀ.
#[inline]
pub fn outer(a: &Block, b: &Block) -> Block {
    let mut product = block::ZERO;
    add_outer(&mut product, 1., a, b);
    product
}

/// The lower triangular L with L Lᵀ equal to a block, of which only the lower triangle is read.
#[derive(Clone, Copy, Default)]
pub struct Cholesky {
    pub lower: Block,
    inverse_diagonal: [f64; 6],
    /// Whether all pivots were positive. Any that was not has been replaced.
    pub is_definite: bool,
}

impl Cholesky {
    /// Factors the block `a`. A pivot that rounding has eaten is replaced by the size of that rounding, which keeps a
    /// preconditioner definite.
    pub fn new(a: &Block) -> Self {
        let mut lower = *a;
        let mut pivots = [0.; 6];
        let mut is_definite = true;
        // The square roots wait until the end, where they need not wait for each other.
        for k in 0..6 {
            let floor = (4. * f64::EPSILON * a[k][k].abs()).max(f64::MIN_POSITIVE);
            is_definite &= lower[k][k] > 0.;
            pivots[k] = lower[k][k].abs().max(floor);
            let column = lower[k];
            let inverse = pivots[k].recip();
            for j in k + 1..6 {
                block::add_scaled(&mut lower[j], -column[j] * inverse, &column);
            }
        }
        let inverse_diagonal = pivots.map(|pivot| pivot.sqrt().recip());
        for k in 0..6 {
            lower[k][k] = pivots[k];
            for row in 0..6 {
                lower[k][row] = if row < k { 0. } else { lower[k][row] * inverse_diagonal[k] };
            }
        }
        Self { lower, inverse_diagonal, is_definite }
    }

    /// The quotient A L⁻ᵀ, where L is this factor.
    pub fn divide_transposed(&self, a: &Block) -> Block {
        #[inline(always)]
        fn kernel<S: Simd>(simd: S, factor: &Cholesky, a: &Block) -> Block {
            let mut x = Column::load_all(simd, a);
            let mut quotient = block::ZERO;
            for k in 0..6 {
                let column = x[k].times(factor.inverse_diagonal[k]);
                column.store(&mut quotient[k]);
                for j in k + 1..6 {
                    x[j] = x[j].plus(-factor.lower[k][j], column);
                }
            }
            quotient
        }
        dispatch!(Level::new(), simd => kernel(simd, self, a))
    }

    /// The quotient A L⁻¹, where L is this factor.
    pub fn divide(&self, a: &Block) -> Block {
        #[inline(always)]
        fn kernel<S: Simd>(simd: S, factor: &Cholesky, a: &Block) -> Block {
            let mut x = Column::load_all(simd, a);
            let mut quotient = block::ZERO;
            for k in (0..6).rev() {
                let column = x[k].times(factor.inverse_diagonal[k]);
                column.store(&mut quotient[k]);
                for j in 0..k {
                    x[j] = x[j].plus(-factor.lower[j][k], column);
                }
            }
            quotient
        }
        dispatch!(Level::new(), simd => kernel(simd, self, a))
    }
}
