//! A dropped block LDLᵀ factor in single precision, and its application in double.

use fearless_simd::{Level, dispatch, f64x2, f64x4, prelude::*};

use super::block::{self, Block, Cholesky};
use crate::error::Result;
use crate::store::Buffer;

/// The lower triangle of the inverse of a pivot's Cholesky factor, by rows.
type Pivot = [f32; 21];

/// The first four rows of each column of a block, and then the last two of each, so that all loads are whole vectors.
type Packed = [[f32; 4]; 9];

/// The bytes of a factor for each node and for each off-diagonal block.
pub const BYTES: [usize; 2] = [8 + size_of::<Pivot>(), 4 + size_of::<Packed>()];

/// The columns of a factor, in the order of elimination.
pub struct Columns {
    /// Each column's node and its first block.
    heads: Buffer<[u32; 2]>,
    pivots: Buffer<Pivot>,
    rows: Buffer<u32>,
    blocks: Buffer<Packed>,
    nodes: usize,
}

impl Columns {
    pub fn new(nodes: usize, blocks: usize) -> Result<Self> {
        let (heads, pivots) = (Buffer::with_capacity(nodes)?, Buffer::with_capacity(nodes)?);
        Ok(Self {
            heads,
            pivots,
            rows: Buffer::with_capacity(2 * blocks)?,
            blocks: Buffer::with_capacity(2 * blocks)?,
            nodes,
        })
    }

    /// Appends the column of `node`: its pivot, and the blocks of the unit triangular factor.
    pub fn push(&mut self, node: usize, pivot: &Cholesky, blocks: impl Iterator<Item = (usize, Block)>) -> Result<()> {
        let inverse = pivot.divide_transposed(&block::identity());
        let mut triangle = (0..6).flat_map(|row| (0..=row).map(move |column| inverse[row][column] as f32));
        self.heads.push([node as u32, self.rows.len() as u32])?;
        self.pivots.push(std::array::from_fn(|_| triangle.next().unwrap_or_default()))?;
        for (row, b) in blocks {
            let entry =
                |i: usize, lane: usize| if i < 6 { b[i][lane] } else { b[2 * (i - 6) + lane / 2][4 + lane % 2] };
            self.rows.push(row as u32)?;
            self.blocks.push(std::array::from_fn(|i| std::array::from_fn(|lane| entry(i, lane) as f32)))?;
        }
        Ok(())
    }

    fn blocks_of(&self, column: usize) -> std::ops::Range<usize> {
        self.heads[column][1] as usize..self.heads.get(column + 1).map_or(self.rows.len(), |head| head[1] as usize)
    }

    /// An order of the columns that gives the same factor but stays in one place for longer, which the order of
    /// least degree never does: each node as soon as its turn in space has come and all that it waits for are done.
    fn local_order(&self) -> Vec<u32> {
        let mut column_of = vec![u32::MAX; self.nodes];
        let mut waiting = vec![0u32; self.nodes];
        self.heads.iter().enumerate().for_each(|(column, head)| column_of[head[0] as usize] = column as u32);
        self.rows.iter().for_each(|&row| waiting[row as usize] += 1);
        let mut order = Vec::with_capacity(self.heads.len());
        for node in 0..self.nodes {
            let mut next = order.len();
            if waiting[node] == 0 && column_of[node] != u32::MAX {
                order.push(column_of[node]);
            }
            while let Some(&column) = order.get(next) {
                next += 1;
                for &row in &self.rows[self.blocks_of(column as usize)] {
                    waiting[row as usize] -= 1;
                    if waiting[row as usize] == 0 && (row as usize) < node {
                        order.push(column_of[row as usize]);
                    }
                }
            }
        }
        order
    }

    /// The factor as one run of words: the two counts, the heads, the pivots, the rows and the blocks.
    pub fn finish(self) -> Result<Buffer<u32>> {
        let (order, counts) = (self.local_order(), [self.heads.len(), self.rows.len()]);
        let mut words = Buffer::with_capacity(2 + (counts[0] * BYTES[0] + counts[1] * BYTES[1]) / 4)?;
        words.extend(&counts.map(|count| count as u32))?;
        let columns = || order.iter().map(|&column| column as usize);
        columns().try_for_each(|c| words.extend(&[self.heads[c][0], self.blocks_of(c).len() as u32]))?;
        columns().try_for_each(|c| words.extend(bytemuck::cast_slice(&self.pivots[c])))?;
        columns().try_for_each(|c| words.extend(&self.rows[self.blocks_of(c)]))?;
        columns().try_for_each(|c| words.extend(bytemuck::cast_slice(&self.blocks[self.blocks_of(c)])))?;
        Ok(words)
    }
}

/// A view of the words that [`Columns::finish`] made.
pub struct Dropped<'a> {
    /// Each column's node and its number of blocks.
    heads: &'a [[u32; 2]],
    pivots: &'a [Pivot],
    rows: &'a [u32],
    blocks: &'a [Packed],
}

#[inline(always)]
fn widen<S: Simd>(simd: S, values: &[f32; 4]) -> f64x4<S> {
    f64x4::load_array(simd, [values[0].into(), values[1].into(), values[2].into(), values[3].into()])
}

impl<'a> Dropped<'a> {
    pub fn new(words: &'a [u32]) -> Self {
        let (columns, blocks) = (words[0] as usize, words[1] as usize);
        let (heads, rest) = words[2..].split_at(2 * columns);
        let (pivots, rest) = rest.split_at(21 * columns);
        let (rows, blocks) = rest.split_at(blocks);
        Self {
            heads: heads.as_chunks().0,
            pivots: bytemuck::cast_slice(pivots),
            rows,
            blocks: bytemuck::cast_slice(blocks),
        }
    }

    /// Replaces `x` by the solution, and returns the product of the two.
    pub fn solve(&self, x: &mut [[f64; 6]]) -> f64 {
        let product = dispatch!(Level::new(), simd => self.forward(simd, x));
        dispatch!(Level::new(), simd => self.backward(simd, x));
        product
    }

    #[inline(always)]
    fn forward<S: Simd>(&self, simd: S, x: &mut [[f64; 6]]) -> f64 {
        let (mut product, mut entries) = (0., self.rows.iter().zip(self.blocks));
        for (&[node, count], pivot) in self.heads.iter().zip(self.pivots) {
            let y = x[node as usize];
            let mut pairs = [f64x4::splat(simd, 0.); 3];
            for p in 0..3 {
                pairs[p] = f64x4::load_array(simd, [y[2 * p], y[2 * p], y[2 * p + 1], y[2 * p + 1]]);
            }
            for (&row, block) in entries.by_ref().take(count as usize) {
                let (mut head, mut tail) = (widen(simd, &block[0]) * y[0], widen(simd, &block[6]) * pairs[0]);
                for c in 1..6 {
                    head = widen(simd, &block[c]).mul_add(y[c], head);
                }
                for p in 1..3 {
                    tail = widen(simd, &block[6 + p]).mul_add(pairs[p], tail);
                }
                let (target, (even, odd)) = (&mut x[row as usize], simd.split_f64x4(tail));
                (f64x4::from_slice(simd, &target[..4]) - head).store_slice(&mut target[..4]);
                (f64x2::from_slice(simd, &target[4..]) - (even + odd)).store_slice(&mut target[4..]);
            }
            let (mut z, mut square) = ([0.; 6], 0.);
            for row in 0..6 {
                let (entries, mut w) = (&pivot[row * (row + 1) / 2..][..=row], 0.);
                for c in 0..=row {
                    w += f64::from(entries[c]) * y[c];
                }
                for c in 0..=row {
                    z[c] += f64::from(entries[c]) * w;
                }
                square += w * w;
            }
            product += square;
            x[node as usize] = z;
        }
        product
    }

    #[inline(always)]
    fn backward<S: Simd>(&self, simd: S, x: &mut [[f64; 6]]) {
        let mut entries = self.rows.iter().zip(self.blocks).rev();
        for &[node, count] in self.heads.iter().rev() {
            let mut sums = [f64x4::splat(simd, 0.); 9];
            for (&row, block) in entries.by_ref().take(count as usize) {
                let source = &x[row as usize];
                let (head, tail) = (f64x4::from_slice(simd, &source[..4]), f64x2::from_slice(simd, &source[4..]));
                let tail = simd.combine_f64x2(tail, tail);
                for i in 0..9 {
                    sums[i] = widen(simd, &block[i]).mul_add(if i < 6 { head } else { tail }, sums[i]);
                }
            }
            let target = &mut x[node as usize];
            for p in 0..3 {
                // Halves of the two columns' sums, in the order in which the last rows hold them.
                let ((a, b), (c, d)) = (simd.split_f64x4(sums[2 * p]), simd.split_f64x4(sums[2 * p + 1]));
                let (e, f) = simd.split_f64x4(sums[6 + p]);
                let (low, high) = (a + b + e).interleave(c + d + f);
                (f64x2::from_slice(simd, &target[2 * p..][..2]) - (low + high)).store_slice(&mut target[2 * p..][..2]);
            }
        }
    }
}
