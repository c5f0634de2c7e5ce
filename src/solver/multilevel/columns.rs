//! Collecting the columns of a region's factor, and packing them into pieces.

use super::substitution::{ColumnHead, Counts, PackedBlock, Pivot, PreciseBlock, RoundedBlock};
use crate::error::Result;
use crate::solver::matrix::{Block, Cholesky, block};
use crate::store::Buffer;

/// A sum with this has no bits left for a fraction, which rounds without a call.
const NO_FRACTION: f64 = 1.5 * (1u64 << 52) as f64;

/// A block in small integers.
pub struct Rounded {
    values: PackedBlock<i8>,
    scales: [f32; 2],
    /// The block that it was made from, less what it stands for.
    pub error: Block,
}

/// Columns in the order of elimination. Nodes are given by their numbers in the front.
pub struct Columns {
    /// Where the vector that the factor is applied to has each node.
    places: Vec<u32>,
    heads: Vec<ColumnHead>,
    pivots: Vec<Pivot>,
    precise: Vec<PreciseBlock>,
    rounded: Vec<RoundedBlock>,
}

fn pack<T>(block: &Block, convert: impl Fn(f64) -> T) -> PackedBlock<T> {
    let entry =
        |i: usize, lane: usize| if i < 6 { block[i][lane] } else { block[2 * (i - 6) + lane / 2][4 + lane % 2] };
    std::array::from_fn(|i| std::array::from_fn(|lane| convert(entry(i, lane))))
}

impl Columns {
    pub fn new(places: Vec<u32>) -> Self {
        Self { places, heads: Vec::new(), pivots: Vec::new(), precise: Vec::new(), rounded: Vec::new() }
    }

    /// Starts the column of `node`.
    pub fn begin(&mut self, node: usize, pivot: &Cholesky) {
        let inverse = pivot.divide_transposed(&block::identity());
        let mut triangle = [0.; 21];
        let mut next = 0;
        for rows in [0..4, 4..6] {
            for column in 0..6 {
                for row in rows.start.max(column)..rows.end {
                    triangle[next] = inverse[row][column] as f32;
                    next += 1;
                }
            }
        }
        self.pivots.push(triangle);
        let stiffness = |rows: std::ops::Range<usize>| {
            pivot.lower.iter().flat_map(|column| &column[rows.clone()]).map(|l| l * l).sum::<f64>()
        };
        let per_length = (stiffness(0..3) / stiffness(3..6)).sqrt().clamp(1e-15, 1e15) as f32;
        self.heads.push(ColumnHead { node: self.places[node], per_length, precise: 0, rounded: 0 });
    }

    fn head(&mut self) -> &mut ColumnHead {
        self.heads.last_mut().expect("a column is begun before its blocks")
    }

    /// What each component of the current column's node is multiplied by, to make all six lengths.
    fn units(&self) -> [f64; 6] {
        let length = self.heads.last().map_or(1., |head| f64::from(head.per_length).recip());
        [1., 1., 1., length, length, length]
    }

    fn in_lengths(&self, weight: &Block) -> Block {
        let units = self.units();
        std::array::from_fn(|c| weight[c].map(|value| value * units[c]))
    }

    pub fn round(&self, weight: &Block) -> Rounded {
        let mut whole = self.in_lengths(weight);
        let mut error = *weight;
        let mut largest = [0f64; 6];
        for column in &whole {
            (0..6).for_each(|row| {
                largest[row] = if column[row].abs() > largest[row] { column[row].abs() } else { largest[row] }
            });
        }
        let scale =
            |rows: &[f64]| ((rows[0].max(rows[1]).max(rows[2]) / f64::from(i8::MAX)) as f32).max(f32::MIN_POSITIVE);
        let scales = [scale(&largest[..3]), scale(&largest[3..])];
        let steps: [f64; 6] = std::array::from_fn(|row| scales[row / 3].into());
        let per_step = steps.map(f64::recip);
        let per_unit = self.units().map(f64::recip);
        for c in 0..6 {
            for row in 0..6 {
                whole[c][row] = (whole[c][row] * per_step[row] + NO_FRACTION) - NO_FRACTION;
                error[c][row] -= whole[c][row] * steps[row] * per_unit[c];
            }
        }
        Rounded { values: pack(&whole, |value| value as i8), scales, error }
    }

    pub fn push_rounded(&mut self, node: usize, rounded: &Rounded) {
        self.rounded.push(RoundedBlock { row: self.places[node], scales: rounded.scales, values: rounded.values });
        self.head().rounded += 1;
    }

    pub fn push_precise(&mut self, node: usize, weight: &Block) {
        let values = pack(&self.in_lengths(weight), |value| value as f32);
        self.precise.push(PreciseBlock { row: self.places[node], values });
        self.head().precise += 1;
    }

    fn counts(&self) -> Counts {
        let [columns, precise, rounded] =
            [self.heads.len(), self.precise.len(), self.rounded.len()].map(|count| count as u32);
        Counts { columns, precise, rounded }
    }

    pub fn count(&self) -> usize {
        self.heads.len()
    }

    /// Of the piece that they would make.
    pub fn bytes(&self) -> usize {
        self.counts().bytes()
    }

    /// Hands over the columns so far, as a piece.
    pub fn take(&mut self) -> Result<Buffer<u8>> {
        let mut piece = Buffer::with_capacity(self.bytes())?;
        piece.extend(bytemuck::bytes_of(&self.counts()))?;
        piece.extend(bytemuck::cast_slice(&self.heads))?;
        piece.extend(bytemuck::cast_slice(&self.pivots))?;
        piece.extend(bytemuck::cast_slice(&self.precise))?;
        piece.extend(bytemuck::cast_slice(&self.rounded))?;
        self.heads.clear();
        self.pivots.clear();
        self.precise.clear();
        self.rounded.clear();
        Ok(piece)
    }
}
