//! SIMD vectors as a [`Real`], with one edge in each lane.

use fearless_simd::{f64x2, f64x4, f64x8, prelude::*};

use super::batch::BATCH;
use super::number::Real;

/// Transposes eight rows of four values, given as two rows in each vector, into one vector for each column.
#[inline(always)]
fn rows_to_columns<S: Simd>(rows: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
    let (upper_even, upper_odd) = rows[0].deinterleave(rows[1]);
    let (lower_even, lower_odd) = rows[2].deinterleave(rows[3]);
    let (first, third) = upper_even.deinterleave(lower_even);
    let (second, fourth) = upper_odd.deinterleave(lower_odd);
    [first, second, third, fourth]
}

/// Transposes four columns of eight values into two rows in each vector. It is the reverse of [`rows_to_columns`].
#[inline(always)]
fn columns_to_rows<S: Simd>(columns: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
    let (upper_even, lower_even) = columns[0].interleave(columns[2]);
    let (upper_odd, lower_odd) = columns[1].interleave(columns[3]);
    let (first, second) = upper_even.interleave(upper_odd);
    let (third, fourth) = lower_even.interleave(lower_odd);
    [first, second, third, fourth]
}

/// [`Real::gather`] for eight lanes.
#[inline(always)]
fn gather_eight<S: Simd>(isa: S, rows: &[[f64; 6]], index: &[u32]) -> [f64x8<S>; 6] {
    // The first four and the last four values of each row, which overlap.
    let mut heads = [Real::splat(isa, 0.); 4];
    let mut tails = [Real::splat(isa, 0.); 4];
    for pair in 0..4 {
        let a = &rows[index[2 * pair] as usize];
        let b = &rows[index[2 * pair + 1] as usize];
        heads[pair] = isa.combine_f64x4(f64x4::from_slice(isa, &a[..4]), f64x4::from_slice(isa, &b[..4]));
        tails[pair] = isa.combine_f64x4(f64x4::from_slice(isa, &a[2..]), f64x4::from_slice(isa, &b[2..]));
    }
    let low = rows_to_columns(heads);
    let high = rows_to_columns(tails);
    [low[0], low[1], low[2], low[3], high[2], high[3]]
}

/// [`Real::scatter`] for eight lanes.
#[inline(always)]
fn scatter_eight<S: Simd>(columns: [f64x8<S>; 6], rows: &mut [[f64; 6]], index: &[u32]) {
    let isa = columns[0].simd;
    // The first four values of two lanes in each vector, and the last two values of four lanes in each.
    let heads = columns_to_rows([columns[0], columns[1], columns[2], columns[3]]);
    let (upper_tails, lower_tails) = columns[4].interleave(columns[5]);
    let tails = [upper_tails, lower_tails];
    for lane in 0..BATCH {
        let row = &mut rows[index[lane] as usize];
        let head = f64x4::from_slice(isa, &heads[lane / 2].as_slice()[lane % 2 * 4..][..4]);
        let sum = f64x4::from_slice(isa, &row[..4]) + head;
        sum.store_slice(&mut row[..4]);
        for c in 0..2 {
            row[4 + c] += tails[lane / 4][lane % 4 * 2 + c];
        }
    }
}

/// Transposes two 2 × 2 matrices: the one whose rows are the low halves of `a` and `b`, and that of their high halves.
#[inline(always)]
fn transpose_pairs<S: Simd>(a: f64x4<S>, b: f64x4<S>) -> [f64x4<S>; 2] {
    [f64x4::load_array(a.simd, [a[0], b[0], a[2], b[2]]), f64x4::load_array(a.simd, [a[1], b[1], a[3], b[3]])]
}

/// One vector from two values in `low` and two in `high`.
#[inline(always)]
fn join_pairs<S: Simd>(isa: S, low: &[f64], high: &[f64]) -> f64x4<S> {
    isa.combine_f64x2(f64x2::from_slice(isa, low), f64x2::from_slice(isa, high))
}

/// [`Real::gather`] for four lanes.
#[inline(always)]
fn gather_four<S: Simd>(isa: S, rows: &[[f64; 6]], index: &[u32]) -> [f64x4<S>; 6] {
    let row = [&rows[index[0] as usize], &rows[index[1] as usize], &rows[index[2] as usize], &rows[index[3] as usize]];
    let mut columns = [Real::splat(isa, 0.); 6];
    for c in [0, 2, 4] {
        let even = join_pairs(isa, &row[0][c..c + 2], &row[2][c..c + 2]);
        let odd = join_pairs(isa, &row[1][c..c + 2], &row[3][c..c + 2]);
        [columns[c], columns[c + 1]] = transpose_pairs(even, odd);
    }
    columns
}

/// [`Real::scatter`] for four lanes.
#[inline(always)]
fn scatter_four<S: Simd>(v: [f64x4<S>; 6], rows: &mut [[f64; 6]], index: &[u32]) {
    let isa = v[0].simd;
    let pairs = [transpose_pairs(v[0], v[1]), transpose_pairs(v[2], v[3]), transpose_pairs(v[4], v[5])];
    for lane in 0..4 {
        let row = &mut rows[index[lane] as usize];
        for pair in 0..3 {
            let (low, high) = isa.split_f64x4(pairs[pair][lane % 2]);
            let values = &mut row[2 * pair..][..2];
            let of_lane = if lane < 2 { low } else { high };
            let sum = f64x2::from_slice(isa, values) + of_lane;
            sum.store_slice(values);
        }
    }
}

/// Implements [`Real`] for a vector of so many lanes.
macro_rules! real_lanes {
    ($vector:ident, $lanes:expr, $gather:ident, $scatter:ident) => {
        impl<S: Simd> Real for $vector<S> {
            const LANES: usize = $lanes;
            type Isa = S;

            #[inline(always)]
            fn isa(self) -> S {
                self.simd
            }
            #[inline(always)]
            fn splat(isa: S, value: f64) -> Self {
                SimdBase::splat(isa, value)
            }
            #[inline(always)]
            fn load(isa: S, values: &[f64]) -> Self {
                Self::from_slice(isa, &values[..$lanes])
            }
            #[inline(always)]
            fn store(self, values: &mut [f64]) {
                self.store_slice(&mut values[..$lanes]);
            }
            #[inline(always)]
            fn gather(isa: S, rows: &[[f64; 6]], index: &[u32]) -> [Self; 6] {
                $gather(isa, rows, index)
            }
            #[inline(always)]
            fn scatter(values: [Self; 6], rows: &mut [[f64; 6]], index: &[u32]) {
                $scatter(values, rows, index);
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                SimdFloat::sqrt(self)
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                self.simd_gt(other).select(other, self)
            }
            #[inline(always)]
            fn sum(self) -> f64 {
                self.reduce_sum()
            }
            #[inline(always)]
            fn positive(self) -> Self {
                self.simd_gt(0.).select(Real::splat(self.simd, 1.), Real::splat(self.simd, 0.))
            }
        }
    };
}
real_lanes!(f64x8, BATCH, gather_eight, scatter_eight);
real_lanes!(f64x4, BATCH / 2, gather_four, scatter_four);
