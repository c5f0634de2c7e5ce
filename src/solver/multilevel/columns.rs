//! Collecting the columns of a region's factor, and packing them into pieces.

use std::ops::Range;

use super::substitution::{ColumnHead, Counts, PackedBlock, Pivot, RoundedBlock};
use crate::error::Result;
use crate::simd::{nearest_integer, nearest_whole};
use crate::solver::matrix::{Block, Cholesky, block};
use crate::store::Buffer;

/// The integers that a block is rounded to.
#[derive(Clone, Copy)]
pub enum BlockBits {
    Eight,
    Sixteen,
}

impl BlockBits {
    /// The largest integer.
    pub fn largest(self) -> f64 {
        match self {
            Self::Eight => i8::MAX.into(),
            Self::Sixteen => i16::MAX.into(),
        }
    }
}

/// A block in integers.
pub struct Rounded {
    bits: BlockBits,
    integers: Block,
    /// What an integer is worth in the first three rows, and in the last three.
    scales: [f32; 2],
    /// The block that it was made from, less what it stands for.
    pub error: Block,
}

/// Columns in the order of elimination. Nodes are given by their numbers in the front.
pub struct Columns {
    /// Where the vector that the factor is applied to has each node.
    places: Vec<u32>,
    heads: Vec<ColumnHead>,
    fine: Vec<RoundedBlock<i16>>,
    rough: Vec<RoundedBlock<i8>>,
}

/// A `block` in the order of a [`PackedBlock`], with each entry converted.
fn pack<T>(block: &Block, convert: impl Fn(f64) -> T) -> PackedBlock<T> {
    let entry = |vector: usize, lane: usize| {
        if vector < 6 {
            block[vector][lane]
        } else {
            let column = 2 * (vector - 6) + lane / 2;
            block[column][4 + lane % 2]
        }
    };
    std::array::from_fn(|vector| std::array::from_fn(|lane| convert(entry(vector, lane))))
}

/// The triangle W = L⁻¹ of a `pivot` L Lᵀ, in the order of a [`Pivot`].
fn pack_pivot(pivot: &Cholesky) -> Pivot {
    let transposed = pivot.divide_transposed(&block::identity());
    let mut triangle = [0.; 21];
    let mut next = 0;
    for rows in [0..4, 4..6] {
        for column in 0..6 {
            for row in rows.start.max(column)..rows.end {
                triangle[next] = transposed[row][column] as f32;
                next += 1;
            }
        }
    }
    triangle
}

/// One over the length at which the rotations of a node with this `pivot` are as stiff as its displacements.
fn per_length(pivot: &Cholesky) -> f32 {
    // The squares in a row of L add up to that row's diagonal entry of the pivot.
    let stiffness = |rows: Range<usize>| {
        let entries = pivot.lower.iter().flat_map(|column| &column[rows.clone()]);
        entries.map(|entry| entry * entry).sum::<f64>()
    };
    let ratio = stiffness(0..3) / stiffness(3..6);
    ratio.sqrt().clamp(1e-15, 1e15) as f32
}

/// What an integer is worth in three rows that have these `largest` magnitudes, so that the integers just fit their `bits`.
fn scale_for(largest: &[f64], bits: BlockBits) -> f32 {
    let most = largest[0].max(largest[1]).max(largest[2]);
    let scale = (most / bits.largest()) as f32;
    scale.max(f32::MIN_POSITIVE)
}

impl Columns {
    pub fn new(places: Vec<u32>) -> Self {
        Self { places, heads: Vec::new(), fine: Vec::new(), rough: Vec::new() }
    }

    /// Starts the column of `node`, whose diagonal block has been factored as `pivot`.
    pub fn begin(&mut self, node: usize, pivot: &Cholesky) {
        let place = self.places[node];
        self.heads.push(ColumnHead {
            node: place,
            hub: place,
            per_length: per_length(pivot),
            fine: 0,
            rough: 0,
            pivot: pack_pivot(pivot),
            of_hub: PackedBlock::default(),
        });
    }

    /// The head of the current column.
    fn head(&mut self) -> &mut ColumnHead {
        self.heads.last_mut().expect("a column is begun before its blocks")
    }

    /// What each component of the current column's node is multiplied by, to make all six lengths.
    fn units(&self) -> [f64; 6] {
        let length = match self.heads.last() {
            Some(head) => f64::from(head.per_length).recip(),
            None => 1.,
        };
        [1., 1., 1., length, length, length]
    }

    /// A block of the current column, with each of its six columns multiplied by its one of the [`Self::units`].
    fn in_lengths(&self, weight: &Block) -> Block {
        let units = self.units();
        std::array::from_fn(|c| weight[c].map(|value| value * units[c]))
    }

    /// Rounds a block of the current column to integers of so many `bits`.
    pub fn round(&self, weight: &Block, bits: BlockBits) -> Rounded {
        let mut whole = self.in_lengths(weight);
        let mut largest = [0f64; 6];
        for column in &whole {
            for row in 0..6 {
                let magnitude = column[row].abs();
                largest[row] = if magnitude > largest[row] { magnitude } else { largest[row] };
            }
        }
        let scales = [scale_for(&largest[..3], bits), scale_for(&largest[3..], bits)];
        let steps: [f64; 6] = std::array::from_fn(|row| scales[row / 3].into());
        let per_step = steps.map(f64::recip);
        let per_unit = self.units().map(f64::recip);
        let mut error = *weight;
        for c in 0..6 {
            for row in 0..6 {
                whole[c][row] = nearest_whole(whole[c][row] * per_step[row]);
                error[c][row] -= whole[c][row] * steps[row] * per_unit[c];
            }
        }
        Rounded { bits, integers: whole, scales, error }
    }

    /// Adds a `rounded` block with the rows of `node` to the current column.
    pub fn push_rounded(&mut self, node: usize, rounded: &Rounded) {
        let row = self.places[node];
        let scales = rounded.scales;
        match rounded.bits {
            BlockBits::Eight => {
                self.rough.push(RoundedBlock {
                    row,
                    scales,
                    values: pack(&rounded.integers, |value| nearest_integer(value) as i8),
                });
                self.head().rough += 1;
            }
            BlockBits::Sixteen => {
                self.fine.push(RoundedBlock {
                    row,
                    scales,
                    values: pack(&rounded.integers, |value| nearest_integer(value) as i16),
                });
                self.head().fine += 1;
            }
        }
    }

    /// Gives the current column its `hub`, and the block with the rows of that.
    pub fn set_hub(&mut self, hub: usize, weight: &Block) {
        self.head().of_hub = pack(&self.in_lengths(weight), |value| value as f32);
        self.head().hub = self.places[hub];
    }

    fn counts(&self) -> Counts {
        Counts { columns: self.heads.len() as u32, fine: self.fine.len() as u32, rough: self.rough.len() as u32 }
    }

    /// The number of columns that have not been handed over yet.
    pub fn count(&self) -> usize {
        self.heads.len()
    }

    /// The size of the piece that the columns so far would make.
    pub fn bytes(&self) -> usize {
        self.counts().bytes()
    }

    /// Hands over the columns so far, as a piece.
    pub fn take(&mut self) -> Result<Buffer<u8>> {
        let mut piece = Buffer::with_capacity(self.bytes())?;
        piece.extend(bytemuck::bytes_of(&self.counts()))?;
        piece.extend(bytemuck::cast_slice(&self.heads))?;
        piece.extend(bytemuck::cast_slice(&self.fine))?;
        piece.extend(bytemuck::cast_slice(&self.rough))?;
        self.heads.clear();
        self.fine.clear();
        self.rough.clear();
        Ok(piece)
    }
}
