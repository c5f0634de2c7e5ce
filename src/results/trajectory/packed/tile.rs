//! The codec for one tile of rows in one window of frames.
//!
//! Values come in units of their allowed error, as a matrix with a column for each frame. Its rows are the histories: those of the
//! first component in each of the tile's rows, then those of the second, and so on. They are written as weights on a few basic
//! histories, the *patterns*. A correction then brings each value to within 1.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::integers;
use super::parents::ParentTree;
use crate::error::Result;
use crate::solver::Eigenpairs;

/// Weights and corrections are multiples of this. Rounding to it errs by at most 1.
const STEP: f64 = 2.;
/// A pattern is kept if the mean square of its weights is over this. Below it, corrections are cheaper.
const LEAST_SQUARE: f64 = 0.15;
/// A pattern is rounded so finely that a typical history's error from that is about one part in so many.
const PATTERN_FINENESS: f64 = 16.;
/// The binary digits of a pattern's entries. With fewer, the rounded patterns might not be independent.
const PATTERN_BITS: Range<i32> = 7..31;
/// The correction of a value that is not a number.
pub const UNKNOWN: i32 = i32::MIN;
/// Fewer weights than this do not pay for a code of their own.
const LEAST_STRETCH: usize = 400;
/// So many patterns at a time are turned back into values.
const PATTERN_GROUP: usize = 16;

/// The size of a tile in a window.
#[derive(Debug, Clone, Copy)]
pub struct TileShape {
    pub frames: usize,
    pub components: usize,
    pub rows: usize,
}

/// The compressed chunks of the arrays `patterns`, `weights` and `corrections`.
pub type EncodedTile = [Vec<u8>; 3];

/// The product of two matrices, on this thread.
fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(&mut product, Accum::Replace, left, right, 1., Par::Seq);
    product
}

/// The nearest whole number to a `value`. The method `round` would be a call on each.
fn nearest(value: f64) -> i32 {
    (value + 0.5f64.copysign(value)) as i32
}

/// About the bits that some `numbers` take.
fn cost(numbers: &[i32]) -> u32 {
    numbers.iter().map(|number| u32::BITS - number.unsigned_abs().leading_zeros()).sum()
}

impl TileShape {
    /// The number of histories.
    pub fn histories(self) -> usize {
        self.components * self.rows
    }

    /// The numbers that describe a pattern: its entry in each frame, its binary digits, and a flag for each component. That says
    /// whether the weights are differences from the parents'.
    pub fn pattern_length(self) -> usize {
        self.frames + 1 + self.components
    }

    /// The rounded principal components of some `values`, from the strongest down. The flags are still zero, and so are unused patterns.
    fn find_patterns(self, values: MatRef<f64>) -> Result<Vec<i32>> {
        let mut table = vec![0; self.frames * self.pattern_length()];
        let least_sum = LEAST_SQUARE * self.histories() as f64;
        // A region that the wave has not reached has none.
        if values.squared_norm_l2() <= least_sum {
            return Ok(table);
        }
        let Eigenpairs { values: sums, vectors } = Eigenpairs::of(product(values.transpose(), values).as_ref(), 1)?;
        let kept = (0..self.frames).rev().take_while(|&number| sums[number] > least_sum);
        for (row, number) in table.chunks_mut(self.pattern_length()).zip(kept) {
            let typical_weight = (sums[number] / self.histories() as f64).sqrt();
            let bits =
                nearest((PATTERN_FINENESS * typical_weight).log2()).clamp(PATTERN_BITS.start, PATTERN_BITS.end - 1);
            for frame in 0..self.frames {
                row[frame] = nearest(vectors[(frame, number)] * 2f64.powi(bits));
            }
            row[self.frames] = bits;
        }
        Ok(table)
    }

    /// The patterns in a `table`, as the rows of a matrix.
    fn patterns(self, table: &[i32]) -> Mat<f64> {
        let rows = Vec::from_iter(table.chunks(self.pattern_length()).take_while(|row| row[self.frames] > 0));
        Mat::from_fn(rows.len(), self.frames, |number, frame| {
            f64::from(rows[number][frame]) / 2f64.powi(rows[number][self.frames])
        })
    }

    /// The rounded weights with which some `patterns` fit the `values` best, pattern by pattern.
    fn find_weights(self, values: MatRef<f64>, patterns: MatRef<f64>) -> Result<Vec<i32>> {
        let mut weights = vec![0; self.frames * self.histories()];
        if patterns.nrows() == 0 {
            return Ok(weights);
        }
        // The rounded patterns are not quite orthonormal.
        let Eigenpairs { values: squares, vectors } =
            Eigenpairs::of(product(patterns, patterns.transpose()).as_ref(), 1)?;
        let scaled = Mat::from_fn(squares.len(), squares.len(), |i, j| vectors[(j, i)] / (STEP * squares[i]));
        let fitting = product(patterns.transpose(), product(vectors.as_ref(), scaled.as_ref()).as_ref());
        let exact = product(values, fitting.as_ref());
        for (number, rounded) in weights.chunks_mut(self.histories()).take(exact.ncols()).enumerate() {
            for (rounded, &weight) in rounded.iter_mut().zip(exact.col_as_slice(number)) {
                *rounded = nearest(weight);
            }
        }
        Ok(weights)
    }

    /// The sum of some `patterns` times their `weights`, in each frame that the patterns have.
    fn weighted_sum(self, patterns: MatRef<f64>, weights: &[i32]) -> Mat<f64> {
        let mut sum = Mat::zeros(self.histories(), patterns.ncols());
        let mut widened = Vec::new();
        let groups = weights[..patterns.nrows() * self.histories()].chunks(PATTERN_GROUP * self.histories());
        for (first, group) in (0..).step_by(PATTERN_GROUP).zip(groups) {
            let count = group.len() / self.histories();
            widened.clear();
            widened.extend(group.iter().map(|&weight| f64::from(weight)));
            let weights = MatRef::from_column_major_slice(&widened, self.histories(), count);
            matmul(&mut sum, Accum::Add, weights, patterns.subrows(first, count), STEP, Par::Seq);
        }
        sum
    }

    /// The lengths of the stretches of weights that each get a code, if so many patterns are `used`.
    fn stretches(self, used: usize) -> Vec<usize> {
        let length = self.rows * LEAST_STRETCH.div_ceil(self.rows);
        let count = used * self.histories() / length;
        let rest = self.frames * self.histories() - count * length;
        let mut stretches = vec![length; count];
        if rest > 0 {
            stretches.push(rest);
        }
        stretches
    }

    /// Compresses some `values`, column by column. Each must be NaN or at most 1e8.
    pub fn encode(self, values: &mut [f64], parents: &ParentTree) -> Result<EncodedTile> {
        let mut corrections = vec![0; values.len()];
        for (value, correction) in values.iter_mut().zip(&mut corrections).filter(|(value, _)| value.is_nan()) {
            *value = 0.;
            *correction = UNKNOWN;
        }
        let matrix = MatRef::from_column_major_slice(values, self.histories(), self.frames);
        let mut table = self.find_patterns(matrix)?;
        let patterns = self.patterns(&table);
        let mut weights = self.find_weights(matrix, patterns.as_ref())?;

        let sum = self.weighted_sum(patterns.as_ref(), &weights);
        let by_frame = corrections.chunks_mut(self.histories()).zip(values.chunks(self.histories()));
        for (frame, (corrections, values)) in by_frame.enumerate() {
            for ((correction, value), sum) in corrections.iter_mut().zip(values).zip(sum.col_as_slice(frame)) {
                *correction = if *correction == UNKNOWN { UNKNOWN } else { nearest((value - sum) / STEP) };
            }
        }
        drop(sum);

        for (index, of_component) in weights.chunks_mut(self.rows).take(patterns.nrows() * self.components).enumerate()
        {
            let own_cost = cost(of_component);
            parents.subtract(of_component);
            if cost(of_component) < own_cost {
                table[self.flag(index)] = 1;
            } else {
                parents.accumulate(of_component);
            }
        }
        Ok([
            integers::encode(&table, vec![table.len()])?,
            integers::encode(&weights, self.stretches(patterns.nrows()))?,
            integers::encode(&corrections, vec![corrections.len()])?,
        ])
    }

    /// Where the table of patterns has the flag for a row of weights. Its `index` counts the components of each pattern in turn.
    fn flag(self, index: usize) -> usize {
        index / self.components * self.pattern_length() + self.frames + 1 + index % self.components
    }

    /// The values in some of the window's `frames`, with a column for each. An error gives its cause.
    pub fn decode(self, encoded: &EncodedTile, parents: &ParentTree, frames: Range<usize>) -> Result<Mat<f64>, String> {
        let [table, weights, corrections] = encoded;
        let table = integers::decode(table, self.frames * self.pattern_length())?;
        let patterns = self.patterns(&table);
        let mut weights = integers::decode(weights, patterns.nrows() * self.histories())?;
        for (index, of_component) in weights.chunks_mut(self.rows).enumerate() {
            if table[self.flag(index)] != 0 {
                parents.accumulate(of_component);
            }
        }
        let mut values = self.weighted_sum(patterns.subcols(frames.start, frames.len()), &weights);
        drop(weights);

        let corrections = integers::decode(corrections, frames.end * self.histories())?;
        for (column, corrections) in corrections.chunks(self.histories()).skip(frames.start).enumerate() {
            for (value, &correction) in values.col_as_slice_mut(column).iter_mut().zip(corrections) {
                *value = if correction == UNKNOWN { f64::NAN } else { *value + STEP * f64::from(correction) };
            }
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn waves_noise_spikes_and_holes_come_back_to_within_one(
            frames in 1..40usize,
            components in 1..4usize,
            rows in 1..60usize,
            digits in prop::array::uniform3(-2.0..7.5f64),
            seed: u64,
        ) {
            let shape = TileShape { frames, components, rows };
            let [wave, noise, spike] = digits.map(|digits| 10f64.powf(digits));
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let mut value = |index: usize| match random.random_range(0..100) {
                0 => f64::NAN,
                1 => spike,
                _ => wave * (0.3 * (index / shape.histories()) as f64 + 0.1 * index as f64).sin() + noise * random.random_range(-1.0..1.0),
            };
            let exact: Vec<f64> = (0..frames * shape.histories()).map(&mut value).collect();
            let chain = Vec::from_iter((0..rows).map(|row| row.min(1) as i32));
            let parents = ParentTree::new(&chain).unwrap();

            let encoded = shape.encode(&mut exact.clone(), &parents).unwrap();
            let first = frames / 2;
            let decoded = shape.decode(&encoded, &parents, first..frames).unwrap();
            for (index, exact) in exact[first * shape.histories()..].iter().enumerate() {
                let found = decoded[(index % shape.histories(), index / shape.histories())];
                prop_assert!((found - exact).abs() <= 1. + 1e-6 || (found.is_nan() && exact.is_nan()), "{found} {exact}");
            }
        }
    }
}
