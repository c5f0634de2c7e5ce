//! The stored form of a piece of a factor, and its application. The arithmetic is in double precision.
//!
//! The factor is L D Lᵀ, and each pivot of D is stored as the triangle W with D⁻¹ = Wᵀ W.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, dispatch, f64x2, f64x4, f64x8, prelude::*};

use crate::simd::{prefetch, prefetch_for_now};

/// The bytes by which each list is asked for ahead of its use.
const STREAM_AHEAD: usize = 5120;

/// A node's values are asked for so many entries ahead, in the list of heads and in a list of blocks. The nodes come in no
/// order, so this gains a third.
const HEADS_AHEAD: isize = 4;
const BLOCKS_AHEAD: isize = 12;

/// A pivot's triangle W: the entries of its first four rows, column by column, and then those of its last two.
pub type Pivot = [f32; 21];

/// A block in nine vectors, so that all loads are whole vectors. Six have the first four rows of one column each, and
/// three have the last two rows of two columns each.
pub type PackedBlock<T> = [[T; 4]; 9];

/// What is stored of a column, beside its rounded blocks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ColumnHead {
    /// The place of the column's node in the vector.
    pub node: u32,
    /// The place of its hub. A node without any neighbour is its own hub, with a block of zeros.
    pub hub: u32,
    /// In its blocks, the node's rotations are divided by this, so that they can share a scale with displacements.
    pub per_length: f32,
    /// The number of its blocks in 16 bits.
    pub fine: u16,
    /// The number of its blocks in 8 bits.
    pub rough: u16,
    pub pivot: Pivot,
    /// The block of L that has the hub's rows.
    pub of_hub: PackedBlock<f32>,
}

/// A block of L in integers.
#[derive(Clone, Copy, Zeroable)]
#[repr(C)]
pub struct RoundedBlock<T> {
    /// The place in the vector of the node whose rows it has.
    pub row: u32,
    /// What an integer is worth in the first three rows, and in the last three.
    pub scales: [f32; 2],
    pub values: PackedBlock<T>,
}

// SAFETY: all fields are plain numbers, and the size of each is a multiple of the alignment of four, so there is no padding.
unsafe impl Pod for RoundedBlock<i16> {}
// SAFETY: all fields are plain numbers, and the size of each is a multiple of the alignment of four, so there is no padding.
unsafe impl Pod for RoundedBlock<i8> {}

/// How a piece starts. Its heads, fine blocks and rough blocks follow.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Counts {
    pub columns: u32,
    pub fine: u32,
    pub rough: u32,
}

impl Counts {
    /// The size of a piece with these counts.
    pub fn bytes(self) -> usize {
        size_of::<Self>()
            + self.columns as usize * size_of::<ColumnHead>()
            + self.fine as usize * size_of::<RoundedBlock<i16>>()
            + self.rough as usize * size_of::<RoundedBlock<i8>>()
    }
}

/// Some consecutive columns of L D Lᵀ.
pub struct Piece<'a> {
    heads: &'a [ColumnHead],
    fine: &'a [RoundedBlock<i16>],
    rough: &'a [RoundedBlock<i8>],
}

/// Takes `count` values off the front of `bytes`.
fn take<'a, T: Pod>(bytes: &mut &'a [u8], count: u32) -> &'a [T] {
    let length = count as usize * size_of::<T>();
    let taken = bytes.split_off(..length).unwrap_or_default();
    bytemuck::cast_slice(taken)
}

impl<'a> Piece<'a> {
    /// The piece that is stored in `bytes`.
    pub fn new(mut bytes: &'a [u8]) -> Self {
        let counts: Counts = take(&mut bytes, 1)[0];
        let heads = take(&mut bytes, counts.columns);
        let fine = take(&mut bytes, counts.fine);
        let rough = take(&mut bytes, counts.rough);
        Self { heads, fine, rough }
    }

    /// Applies these columns' part of W L⁻¹ to `x`, and returns their part of its squared norm.
    pub fn forward(&self, x: &mut [[f64; 6]]) -> f64 {
        dispatch!(Level::new(), simd => self.forward_with(simd, x))
    }

    /// Applies these columns' part of L⁻ᵀ Wᵀ to `x`.
    pub fn backward(&self, x: &mut [[f64; 6]]) {
        dispatch!(Level::new(), simd => self.backward_with(simd, x));
    }

    #[inline(always)]
    fn forward_with<S: Simd>(&self, simd: S, x: &mut [[f64; 6]]) -> f64 {
        let mut first_squares = f64x4::splat(simd, 0.);
        let mut last_squares = f64x2::splat(simd, 0.);
        let mut fine = 0..0;
        let mut rough = 0..0;
        for (column, head) in self.heads.iter().enumerate() {
            stream_ahead(head, 1);
            fetch_node(x, self.heads, column, HEADS_AHEAD, |head| head.node);
            fetch_node(x, self.heads, column, HEADS_AHEAD, |head| head.hub);
            let own = &mut x[head.node as usize];
            let mut copies = ByColumn::new(simd, *own);
            let (first, last) = copies.times_triangle(simd, &head.pivot);
            first.store_slice(&mut own[..4]);
            last.store_slice(&mut own[4..]);
            first_squares = first.mul_add(first, first_squares);
            last_squares = last.mul_add(last, last_squares);

            copies.scale_rotations(simd, head.per_length.into());
            let copies = copies.in_pairs(simd);
            let (first, last) = copies.times(simd, &head.of_hub);
            subtract(simd, &mut x[head.hub as usize], first, last);
            fine = fine.end..fine.end + usize::from(head.fine);
            copies.subtract_from_rows(simd, self.fine, fine.clone(), x);
            rough = rough.end..rough.end + usize::from(head.rough);
            copies.subtract_from_rows(simd, self.rough, rough.clone(), x);
        }
        first_squares.reduce_sum() + last_squares.reduce_sum()
    }

    #[inline(always)]
    fn backward_with<S: Simd>(&self, simd: S, x: &mut [[f64; 6]]) {
        let mut fine = self.fine.len()..self.fine.len();
        let mut rough = self.rough.len()..self.rough.len();
        for (column, head) in self.heads.iter().enumerate().rev() {
            stream_ahead(head, -1);
            fetch_node(x, self.heads, column, -HEADS_AHEAD, |head| head.node);
            fetch_node(x, self.heads, column, -HEADS_AHEAD, |head| head.hub);
            let mut sums = ByColumn([f64x4::splat(simd, 0.); 9]).in_pairs(simd);
            rough = rough.start - usize::from(head.rough)..rough.start;
            sums.subtract_rows(simd, self.rough, rough.clone(), x);
            fine = fine.start - usize::from(head.fine)..fine.start;
            sums.subtract_rows(simd, self.fine, fine.clone(), x);
            let (first, last) = load(simd, &x[head.hub as usize]);
            sums.subtract_products(simd, &head.of_hub, first, last);

            let mut sums = sums.apart(simd);
            sums.scale_rotations(simd, head.per_length.into());
            let own = &mut x[head.node as usize];
            sums.add_triangle_products(simd, &head.pivot, own);
            sums.total(simd, own);
        }
    }
}

/// Asks for what comes after an `entry` of a list, or before it if the `sense` is negative.
#[inline(always)]
fn stream_ahead<T>(entry: &T, sense: isize) {
    prefetch(std::slice::from_ref(entry), sense * (STREAM_AHEAD / size_of::<T>()) as isize, 1);
}

/// Asks for the values in `x` of the `node` of a later entry of `list`: the one at `place` plus `ahead`, if there is
/// one.
#[inline(always)]
fn fetch_node<T>(x: &[[f64; 6]], list: &[T], place: usize, ahead: isize, node: fn(&T) -> u32) {
    if let Some(entry) = list.get(place.wrapping_add_signed(ahead)) {
        prefetch_for_now(x, node(entry) as usize);
    }
}

/// W in the vectors of a [`PackedBlock`]: the first four rows of four columns, and the last two rows of all. The first
/// four rows of the other two columns are zero.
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
    let corner = widen(simd, &[pivot[18], pivot[19], 0., pivot[20]]);
    let top = [vectors[0], vectors[1], vectors[2], vectors[3]];
    let bottom = [vectors[4], vectors[5], corner];
    (top, bottom)
}

/// Four stored `values` in double precision.
#[inline(always)]
fn widen<S: Simd, T: Copy + Into<f64>>(simd: S, values: &[T; 4]) -> f64x4<S> {
    f64x4::load_array(simd, [values[0].into(), values[1].into(), values[2].into(), values[3].into()])
}

/// The first four of a node's values, and the last two.
#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f64; 6]) -> (f64x4<S>, f64x2<S>) {
    (f64x4::from_slice(simd, &values[..4]), f64x2::from_slice(simd, &values[4..]))
}

/// Multiplies a node's `first` four and `last` two values by the `scales` of a [`RoundedBlock`].
#[inline(always)]
fn scale_rows<S: Simd>(simd: S, scales: [f32; 2], first: f64x4<S>, last: f64x2<S>) -> (f64x4<S>, f64x2<S>) {
    let of_displacements = f64::from(scales[0]);
    let of_rotations = f64::from(scales[1]);
    let of_first = f64x4::load_array(simd, [of_displacements, of_displacements, of_displacements, of_rotations]);
    (first * of_first, last * of_rotations)
}

/// Subtracts the `first` four and the `last` two of a node's values from `target`.
#[inline(always)]
fn subtract<S: Simd>(simd: S, target: &mut [f64; 6], first: f64x4<S>, last: f64x2<S>) {
    let (old_first, old_last) = load(simd, target);
    (old_first - first).store_slice(&mut target[..4]);
    (old_last - last).store_slice(&mut target[4..]);
}

/// A number for each entry of a [`PackedBlock`], which goes by the entry's column. Going forward, these are copies of
/// the value that multiplies the column. Going backward, they are the terms of the column's sum.
struct ByColumn<S: Simd>([f64x4<S>; 9]);

impl<S: Simd> ByColumn<S> {
    /// Copies of the six values `y`.
    #[inline(always)]
    fn new(simd: S, y: [f64; 6]) -> Self {
        let mut copies = [f64x4::splat(simd, 0.); 9];
        for c in 0..6 {
            copies[c] = f64x4::splat(simd, y[c]);
        }
        for pair in 0..3 {
            let even = y[2 * pair];
            let odd = y[2 * pair + 1];
            copies[6 + pair] = f64x4::load_array(simd, [even, even, odd, odd]);
        }
        Self(copies)
    }

    /// Multiplies the numbers of the last three columns, which are those of the rotations, by `factor`.
    #[inline(always)]
    fn scale_rotations(&mut self, simd: S, factor: f64) {
        for vector in [3, 4, 5, 8] {
            self.0[vector] *= factor;
        }
        // This vector is shared by the last displacement and the first rotation.
        self.0[7] *= f64x4::load_array(simd, [1., 1., factor, factor]);
    }

    #[inline(always)]
    fn in_pairs(self, simd: S) -> PairedColumns<S> {
        let [a, b, c, d, e, f, g, h, single] = self.0;
        let pairs =
            [simd.combine_f64x4(a, b), simd.combine_f64x4(c, d), simd.combine_f64x4(e, f), simd.combine_f64x4(g, h)];
        PairedColumns { pairs, single }
    }

    /// Adds each entry of W times the one of these `values` for its row.
    #[inline(always)]
    fn add_triangle_products(&mut self, simd: S, pivot: &Pivot, values: &[f64; 6]) {
        let (top, bottom) = unpack_triangle(simd, pivot);
        let (first, last) = load(simd, values);
        for column in 0..4 {
            self.0[column] = top[column].mul_add(first, self.0[column]);
        }
        let last_twice = simd.combine_f64x2(last, last);
        for pair in 0..3 {
            self.0[6 + pair] = bottom[pair].mul_add(last_twice, self.0[6 + pair]);
        }
    }

    /// Sets `sums` to the sum of the terms of each column.
    #[inline(always)]
    fn total(&self, simd: S, sums: &mut [f64; 6]) {
        for pair in 0..3 {
            // Two terms each of an even and an odd column: from its top, its middle and its bottom rows.
            let (even_top, even_middle) = simd.split_f64x4(self.0[2 * pair]);
            let (odd_top, odd_middle) = simd.split_f64x4(self.0[2 * pair + 1]);
            let (even_bottom, odd_bottom) = simd.split_f64x4(self.0[6 + pair]);
            let even = even_top + even_middle + even_bottom;
            let odd = odd_top + odd_middle + odd_bottom;
            let (low, high) = even.interleave(odd);
            (low + high).store_slice(&mut sums[2 * pair..][..2]);
        }
    }

    /// The product of W and these values: its first four rows, and its last two.
    #[inline(always)]
    fn times_triangle(&self, simd: S, pivot: &Pivot) -> (f64x4<S>, f64x2<S>) {
        let (top, bottom) = unpack_triangle(simd, pivot);
        let y = &self.0;
        let of_columns_0_1 = top[1].mul_add(y[1], top[0] * y[0]);
        let of_columns_2_3 = top[3].mul_add(y[3], top[2] * y[2]);
        let first = of_columns_0_1 + of_columns_2_3;
        let mut last = bottom[0] * y[6];
        last = bottom[1].mul_add(y[7], last);
        last = bottom[2].mul_add(y[8], last);
        let (even, odd) = simd.split_f64x4(last);
        (first, even + odd)
    }
}

/// The numbers of a [`ByColumn`], with its first eight vectors in pairs. A processor with eight lanes takes a pair at once.
struct PairedColumns<S: Simd> {
    pairs: [f64x8<S>; 4],
    single: f64x4<S>,
}

/// The pair with this `number` of a `block`'s vectors, in double precision.
#[inline(always)]
fn widen_pair<S: Simd, T: Copy + Into<f64>>(simd: S, block: &PackedBlock<T>, number: usize) -> f64x8<S> {
    let stored = &block.as_flattened()[8 * number..][..8];
    let mut values = [0.; 8];
    for lane in 0..8 {
        values[lane] = stored[lane].into();
    }
    f64x8::load_array(simd, values)
}

impl<S: Simd> PairedColumns<S> {
    #[inline(always)]
    fn apart(self, simd: S) -> ByColumn<S> {
        let mut vectors = [self.single; 9];
        for pair in 0..4 {
            (vectors[2 * pair], vectors[2 * pair + 1]) = simd.split_f64x8(self.pairs[pair]);
        }
        ByColumn(vectors)
    }

    /// Going forward: subtracts from the rows in `x` of the blocks at these `places` in a `list` their products with these values.
    #[inline(always)]
    fn subtract_from_rows<T: Copy + Into<f64>>(
        &self,
        simd: S,
        list: &[RoundedBlock<T>],
        places: Range<usize>,
        x: &mut [[f64; 6]],
    ) {
        for (block, place) in list[places.clone()].iter().zip(places) {
            stream_ahead(block, 1);
            fetch_node(x, list, place, BLOCKS_AHEAD, |block| block.row);
            let (first, last) = self.times(simd, &block.values);
            let (first, last) = scale_rows(simd, block.scales, first, last);
            subtract(simd, &mut x[block.row as usize], first, last);
        }
    }

    /// Going backward: subtracts from these terms each entry of the blocks at these `places` in a `list`, times its row's value in `x`.
    #[inline(always)]
    fn subtract_rows<T: Copy + Into<f64>>(
        &mut self,
        simd: S,
        list: &[RoundedBlock<T>],
        places: Range<usize>,
        x: &[[f64; 6]],
    ) {
        for (block, place) in list[places.clone()].iter().zip(places).rev() {
            stream_ahead(block, -1);
            fetch_node(x, list, place, -BLOCKS_AHEAD, |block| block.row);
            let (first, last) = load(simd, &x[block.row as usize]);
            let (first, last) = scale_rows(simd, block.scales, first, last);
            self.subtract_products(simd, &block.values, first, last);
        }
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
        let last = simd.combine_f64x2(last, last);
        let of_top = simd.combine_f64x4(first, first);
        let of_bottom = simd.combine_f64x4(last, last);
        for pair in 0..4 {
            let of_rows = if pair < 3 { of_top } else { of_bottom };
            self.pairs[pair] = widen_pair(simd, block, pair).mul_add(-of_rows, self.pairs[pair]);
        }
        self.single = widen(simd, &block[8]).mul_add(-last, self.single);
    }

    /// The product of a `block` and these values: its first four rows, and its last two.
    #[inline(always)]
    fn times<T: Copy + Into<f64>>(&self, simd: S, block: &PackedBlock<T>) -> (f64x4<S>, f64x2<S>) {
        let mut top = widen_pair(simd, block, 0) * self.pairs[0];
        for pair in 1..3 {
            top = widen_pair(simd, block, pair).mul_add(self.pairs[pair], top);
        }
        let (top_even, top_odd) = simd.split_f64x8(top);
        let (low, high) = simd.split_f64x8(widen_pair(simd, block, 3) * self.pairs[3]);
        let (even, odd) = simd.split_f64x4(widen(simd, &block[8]).mul_add(self.single, low) + high);
        (top_even + top_odd, even + odd)
    }
}
