//! The stored form of a piece of a factor, and its application. The arithmetic is in double precision.
//!
//! The factor is L D Lᵀ, and each pivot of D is stored as the triangle W with D⁻¹ = Wᵀ W.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, dispatch, f64x2, f64x4, prelude::*};

use crate::simd::{prefetch, prefetch_for_now};

/// The bytes by which each list is asked for ahead of its use.
const STREAM_AHEAD: usize = 2560;

/// The entries of each list by which a node's values are. The nodes come in no order, so this gains a third.
const HEADS_AHEAD: isize = 4;
const PRECISE_AHEAD: isize = 5;
const ROUNDED_AHEAD: isize = 14;

/// The entries of W's first four rows, column by column, and then those of its last two.
pub type Pivot = [f32; 21];

/// The first four rows of each column of a block, and then the last two of each, so that all loads are whole vectors.
pub type PackedBlock<T> = [[T; 4]; 9];

/// What a column says of itself.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ColumnHead {
    pub node: u32,
    /// In its blocks, the node's rotations are divided by this, so that they can share a scale with displacements.
    pub per_length: f32,
    /// The numbers of its blocks of each kind.
    pub precise: u16,
    pub rounded: u16,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PreciseBlock {
    pub row: u32,
    pub values: PackedBlock<f32>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RoundedBlock {
    pub row: u32,
    /// Of the first three rows, and of the last three.
    pub scales: [f32; 2],
    pub values: PackedBlock<i8>,
}

/// How a piece starts. Its heads, pivots, precise blocks and rounded blocks follow.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Counts {
    pub columns: u32,
    pub precise: u32,
    pub rounded: u32,
}

impl Counts {
    pub fn bytes(self) -> usize {
        size_of::<Self>()
            + self.columns as usize * (size_of::<ColumnHead>() + size_of::<Pivot>())
            + self.precise as usize * size_of::<PreciseBlock>()
            + self.rounded as usize * size_of::<RoundedBlock>()
    }
}

/// Some consecutive columns of L D Lᵀ.
pub struct Piece<'a> {
    heads: &'a [ColumnHead],
    pivots: &'a [Pivot],
    precise: &'a [PreciseBlock],
    rounded: &'a [RoundedBlock],
}

fn take<'a, T: Pod>(bytes: &mut &'a [u8], count: u32) -> &'a [T] {
    bytemuck::cast_slice(bytes.split_off(..count as usize * size_of::<T>()).unwrap_or_default())
}

impl<'a> Piece<'a> {
    pub fn new(mut bytes: &'a [u8]) -> Self {
        let bytes = &mut bytes;
        let Counts { columns, precise, rounded } = take(bytes, 1)[0];
        let heads = take(bytes, columns);
        let pivots = take(bytes, columns);
        Self { heads, pivots, precise: take(bytes, precise), rounded: take(bytes, rounded) }
    }

    /// Applies these columns' part of W L⁻¹ to `x`, and returns their part of its squared norm.
    pub fn forward(&self, x: &mut [[f64; 6]]) -> f64 {
        dispatch!(Level::new(), simd => self.forward_with(simd, x))
    }

    /// Applies their part of L⁻ᵀ Wᵀ.
    pub fn backward(&self, x: &mut [[f64; 6]]) {
        dispatch!(Level::new(), simd => self.backward_with(simd, x));
    }

    #[inline(always)]
    fn forward_with<S: Simd>(&self, simd: S, x: &mut [[f64; 6]]) -> f64 {
        let mut squares = (f64x4::splat(simd, 0.), f64x2::splat(simd, 0.));
        let mut next_precise = 0;
        let mut next_rounded = 0;
        for (column, (head, pivot)) in self.heads.iter().zip(self.pivots).enumerate() {
            stream_ahead(pivot, 1);
            fetch_node(x, self.heads, column, HEADS_AHEAD, |head| head.node);
            let own = &mut x[head.node as usize];
            let mut load = ByColumn::new(simd, *own);
            let (first, last) = load.times_triangle(simd, pivot);
            first.store_slice(&mut own[..4]);
            last.store_slice(&mut own[4..]);
            squares = (first.mul_add(first, squares.0), last.mul_add(last, squares.1));

            load.scale_rotations(simd, head.per_length.into());
            for block in &self.precise[next_precise..][..head.precise as usize] {
                stream_ahead(block, 1);
                fetch_node(x, self.precise, next_precise, PRECISE_AHEAD, |block| block.row);
                let (first, last) = load.times(simd, &block.values);
                subtract(simd, &mut x[block.row as usize], first, last);
                next_precise += 1;
            }
            for block in &self.rounded[next_rounded..][..head.rounded as usize] {
                stream_ahead(block, 1);
                fetch_node(x, self.rounded, next_rounded, ROUNDED_AHEAD, |block| block.row);
                let (first, last) = load.times(simd, &block.values);
                let [low, high] = block.scales.map(f64::from);
                let scales = f64x4::load_array(simd, [low, low, low, high]);
                subtract(simd, &mut x[block.row as usize], first * scales, last * high);
                next_rounded += 1;
            }
        }
        squares.0.reduce_sum() + squares.1.reduce_sum()
    }

    #[inline(always)]
    fn backward_with<S: Simd>(&self, simd: S, x: &mut [[f64; 6]]) {
        let mut precise_left = self.precise.len();
        let mut rounded_left = self.rounded.len();
        for (column, (head, pivot)) in self.heads.iter().zip(self.pivots).enumerate().rev() {
            stream_ahead(pivot, -1);
            fetch_node(x, self.heads, column, -HEADS_AHEAD, |head| head.node);
            let mut sums = ByColumn([f64x4::splat(simd, 0.); 9]);
            for block in self.precise[precise_left - head.precise as usize..precise_left].iter().rev() {
                precise_left -= 1;
                stream_ahead(block, -1);
                fetch_node(x, self.precise, precise_left, -PRECISE_AHEAD, |block| block.row);
                let (first, last) = load(simd, &x[block.row as usize]);
                sums.subtract_products(simd, &block.values, first, last);
            }
            for block in self.rounded[rounded_left - head.rounded as usize..rounded_left].iter().rev() {
                rounded_left -= 1;
                stream_ahead(block, -1);
                fetch_node(x, self.rounded, rounded_left, -ROUNDED_AHEAD, |block| block.row);
                let (first, last) = load(simd, &x[block.row as usize]);
                let [low, high] = block.scales.map(f64::from);
                let scales = f64x4::load_array(simd, [low, low, low, high]);
                sums.subtract_products(simd, &block.values, first * scales, last * high);
            }
            sums.scale_rotations(simd, head.per_length.into());
            let own = &mut x[head.node as usize];
            sums.add_triangle_products(simd, pivot, own);
            sums.total(simd, own);
        }
    }
}

/// Asks for what comes after an `entry` of a list, or before it if the `sense` is negative.
#[inline(always)]
fn stream_ahead<T>(entry: &T, sense: isize) {
    prefetch(std::slice::from_ref(entry), sense * (STREAM_AHEAD / size_of::<T>()) as isize, 1);
}

/// Asks for the values of the node that `list` has so far `ahead` of `place`.
#[inline(always)]
fn fetch_node<T>(x: &[[f64; 6]], list: &[T], place: usize, ahead: isize, node: fn(&T) -> u32) {
    if let Some(entry) = list.get(place.wrapping_add_signed(ahead)) {
        prefetch_for_now(x, node(entry) as usize);
    }
}

/// W in the vectors of a [`PackedBlock`], but for the two that are zero.
#[inline(always)]
fn unpack_triangle<S: Simd>(simd: S, pivot: &Pivot) -> ([f64x4<S>; 4], [f64x4<S>; 3]) {
    let mut vectors = [f64x4::splat(simd, 0.); 6];
    // A short column is loaded with the end of the one before it, which is then cleared.
    for (vector, start) in vectors.iter_mut().zip([0, 3, 5, 6, 10, 14]) {
        *vector = widen(simd, &[pivot[start], pivot[start + 1], pivot[start + 2], pivot[start + 3]]);
    }
    for column in 1..4 {
        let mask = [0., f64::from(column <= 1), f64::from(column <= 2), 1.];
        vectors[column] *= f64x4::load_array(simd, mask);
    }
    let [a, b, c, d, e, f] = vectors;
    ([a, b, c, d], [e, f, widen(simd, &[pivot[18], pivot[19], 0., pivot[20]])])
}

#[inline(always)]
fn widen<S: Simd, T: Copy + Into<f64>>(simd: S, values: &[T; 4]) -> f64x4<S> {
    f64x4::load_array(simd, [values[0].into(), values[1].into(), values[2].into(), values[3].into()])
}

/// The first four of a node's values, and the last two.
#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f64; 6]) -> (f64x4<S>, f64x2<S>) {
    (f64x4::from_slice(simd, &values[..4]), f64x2::from_slice(simd, &values[4..]))
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, target: &mut [f64; 6], first: f64x4<S>, last: f64x2<S>) {
    let old = load(simd, target);
    (old.0 - first).store_slice(&mut target[..4]);
    (old.1 - last).store_slice(&mut target[4..]);
}

/// Numbers for six columns, wherever a [`PackedBlock`] has them: copies of six values, or the terms of six sums.
struct ByColumn<S: Simd>([f64x4<S>; 9]);

impl<S: Simd> ByColumn<S> {
    #[inline(always)]
    fn new(simd: S, y: [f64; 6]) -> Self {
        let mut spread = [f64x4::splat(simd, 0.); 9];
        for c in 0..6 {
            spread[c] = f64x4::splat(simd, y[c]);
        }
        for p in 0..3 {
            spread[6 + p] = f64x4::load_array(simd, [y[2 * p], y[2 * p], y[2 * p + 1], y[2 * p + 1]]);
        }
        Self(spread)
    }

    #[inline(always)]
    fn scale_rotations(&mut self, simd: S, factor: f64) {
        for vector in [3, 4, 5, 8] {
            self.0[vector] *= factor;
        }
        self.0[7] *= f64x4::load_array(simd, [1., 1., factor, factor]);
    }

    /// Subtracts each entry of `block` times the value of its row.
    #[inline(always)]
    fn subtract_products<T: Copy + Into<f64>>(
        &mut self,
        simd: S,
        block: &PackedBlock<T>,
        first: f64x4<S>,
        last: f64x2<S>,
    ) {
        let first = -first;
        let last = -simd.combine_f64x2(last, last);
        for i in 0..9 {
            self.0[i] = widen(simd, &block[i]).mul_add(if i < 6 { first } else { last }, self.0[i]);
        }
    }

    /// Adds each entry of W times the one of these `values` for its row.
    #[inline(always)]
    fn add_triangle_products(&mut self, simd: S, pivot: &Pivot, values: &[f64; 6]) {
        let (top, bottom) = unpack_triangle(simd, pivot);
        let (first, last) = load(simd, values);
        for column in 0..4 {
            self.0[column] = top[column].mul_add(first, self.0[column]);
        }
        for pair in 0..3 {
            self.0[6 + pair] = bottom[pair].mul_add(simd.combine_f64x2(last, last), self.0[6 + pair]);
        }
    }

    /// Sums the terms of each column.
    #[inline(always)]
    fn total(&self, simd: S, sums: &mut [f64; 6]) {
        for pair in 0..3 {
            let (a, b) = simd.split_f64x4(self.0[2 * pair]);
            let (c, d) = simd.split_f64x4(self.0[2 * pair + 1]);
            let (e, f) = simd.split_f64x4(self.0[6 + pair]);
            let (low, high) = (a + b + e).interleave(c + d + f);
            (low + high).store_slice(&mut sums[2 * pair..][..2]);
        }
    }

    /// The product of W and these values: its first four rows, and its last two.
    #[inline(always)]
    fn times_triangle(&self, simd: S, pivot: &Pivot) -> (f64x4<S>, f64x2<S>) {
        let (top, bottom) = unpack_triangle(simd, pivot);
        let y = &self.0;
        let first = top[1].mul_add(y[1], top[0] * y[0]) + top[3].mul_add(y[3], top[2] * y[2]);
        let (even, odd) = simd.split_f64x4(bottom[2].mul_add(y[8], bottom[1].mul_add(y[7], bottom[0] * y[6])));
        (first, even + odd)
    }

    /// The same for a `block`.
    #[inline(always)]
    fn times<T: Copy + Into<f64>>(&self, simd: S, block: &PackedBlock<T>) -> (f64x4<S>, f64x2<S>) {
        // Three sums, so that none waits long for the one before.
        let mut sums = [f64x4::splat(simd, 0.); 3];
        for (sum, first) in sums.iter_mut().zip([0, 3, 6]) {
            *sum = widen(simd, &block[first]) * self.0[first];
            for i in first + 1..first + 3 {
                *sum = widen(simd, &block[i]).mul_add(self.0[i], *sum);
            }
        }
        let (even, odd) = simd.split_f64x4(sums[2]);
        (sums[0] + sums[1], even + odd)
    }
}
