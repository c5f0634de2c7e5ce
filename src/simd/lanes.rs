//! SIMD vectors as a [`Real`], with one edge in each lane.

use fearless_simd::{f64x2, f64x4, f64x8, prelude::*};

use super::batch::BATCH;
use super::number::Real;

/// Four vectors that each hold half a row of two lanes become four columns, or, `back`, the reverse.
#[inline(always)]
fn transpose<S: Simd>(v: [f64x8<S>; 4], back: bool) -> [f64x8<S>; 4] {
    if back {
        let (a, b) = v[0].interleave(v[2]);
        let (c, d) = v[1].interleave(v[3]);
        let (e, f) = a.interleave(c);
        let (g, h) = b.interleave(d);
        [e, f, g, h]
    } else {
        let (a, c) = v[0].deinterleave(v[1]);
        let (b, d) = v[2].deinterleave(v[3]);
        let (e, g) = a.deinterleave(b);
        let (f, h) = c.deinterleave(d);
        [e, f, g, h]
    }
}

#[inline(always)]
fn gather_eight<S: Simd>(isa: S, rows: &[[f64; 6]], index: &[u32]) -> [f64x8<S>; 6] {
    let mut halves = [[Real::splat(isa, 0.); 4]; 2];
    for pair in 0..4 {
        let a = &rows[index[2 * pair] as usize];
        let b = &rows[index[2 * pair + 1] as usize];
        halves[0][pair] = isa.combine_f64x4(f64x4::from_slice(isa, &a[..4]), f64x4::from_slice(isa, &b[..4]));
        halves[1][pair] = isa.combine_f64x4(f64x4::from_slice(isa, &a[2..]), f64x4::from_slice(isa, &b[2..]));
    }
    let low = transpose(halves[0], false);
    let high = transpose(halves[1], false);
    [low[0], low[1], low[2], low[3], high[2], high[3]]
}

#[inline(always)]
fn scatter_eight<S: Simd>(v: [f64x8<S>; 6], rows: &mut [[f64; 6]], index: &[u32]) {
    let low = transpose([v[0], v[1], v[2], v[3]], true);
    let high = v[4].interleave(v[5]);
    let high = [high.0, high.1];
    for lane in 0..BATCH {
        let row = &mut rows[index[lane] as usize];
        let head = f64x4::from_slice(v[0].simd, &low[lane / 2].as_slice()[lane % 2 * 4..][..4]);
        (f64x4::from_slice(v[0].simd, &row[..4]) + head).store_slice(&mut row[..4]);
        for c in 0..2 {
            row[4 + c] += high[lane / 4][lane % 4 * 2 + c];
        }
    }
}

/// Transposes the two 2 × 2 matrices that the low halves of `a` and `b` form, and the high halves.
#[inline(always)]
fn transpose_pairs<S: Simd>(a: f64x4<S>, b: f64x4<S>) -> [f64x4<S>; 2] {
    [f64x4::load_array(a.simd, [a[0], b[0], a[2], b[2]]), f64x4::load_array(a.simd, [a[1], b[1], a[3], b[3]])]
}

#[inline(always)]
fn gather_four<S: Simd>(isa: S, rows: &[[f64; 6]], index: &[u32]) -> [f64x4<S>; 6] {
    let row = [&rows[index[0] as usize], &rows[index[1] as usize], &rows[index[2] as usize], &rows[index[3] as usize]];
    let mut columns = [Real::splat(isa, 0.); 6];
    for c in [0, 2, 4] {
        let even =
            isa.combine_f64x2(f64x2::from_slice(isa, &row[0][c..c + 2]), f64x2::from_slice(isa, &row[2][c..c + 2]));
        let odd =
            isa.combine_f64x2(f64x2::from_slice(isa, &row[1][c..c + 2]), f64x2::from_slice(isa, &row[3][c..c + 2]));
        [columns[c], columns[c + 1]] = transpose_pairs(even, odd);
    }
    columns
}

#[inline(always)]
fn scatter_four<S: Simd>(v: [f64x4<S>; 6], rows: &mut [[f64; 6]], index: &[u32]) {
    let isa = v[0].simd;
    let pairs = [transpose_pairs(v[0], v[1]), transpose_pairs(v[2], v[3]), transpose_pairs(v[4], v[5])];
    for lane in 0..4 {
        let row = &mut rows[index[lane] as usize];
        for pair in 0..3 {
            let (low, high) = isa.split_f64x4(pairs[pair][lane % 2]);
            let values = &mut row[2 * pair..][..2];
            (f64x2::from_slice(isa, values) + if lane < 2 { low } else { high }).store_slice(values);
        }
    }
}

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
