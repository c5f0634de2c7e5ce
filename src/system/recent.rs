//! The increments of the last few time steps, from which the next is guessed (Fischer, 1998).
//!
//! The guess is the combination of them that is nearest to the solution in the energy of the step's matrix. Any vectors would give
//! a valid guess, so they are kept in single precision, and each at a scale of its own.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use faer::{Mat, Side};

use super::context::Context;
use super::numbers::{PAGE, Shape, ShapeStore};
use crate::error::Result;
use crate::parallel;
use crate::solver::{Operator, Vector, WorkVectors};
use crate::store::MappedArray;

/// So many are kept. Each further one gains about a tenth of a digit.
pub const RECENT_INCREMENTS: usize = 8;
/// The bytes that they take for each node.
pub const RECENT_NODE_BYTES: usize = RECENT_INCREMENTS * size_of::<[f32; 6]>();
/// A combination of them with less than this share of their energy is lost to rounding.
const LEAST_ENERGY: f64 = 1e-14;
/// A value below this share of an increment's largest is stored as zero, since subnormal numbers are slow.
const LEAST_VALUE: f64 = 1e-30;
/// So many values of each vector are worked on at a time. They stay in the processor's cache while all increments pass.
const TILE: usize = 4096;

/// The increments of the last steps, which all had one matrix.
#[derive(Default)]
pub struct RecentIncrements {
    /// The σ of that matrix.
    pub sigma: f64,
    /// From the oldest on.
    increments: VecDeque<Shape>,
    /// For each increment as far as is known, its products in the energy with those up to itself.
    energies: VecDeque<Vec<f64>>,
    store: Option<Arc<ShapeStore>>,
}

/// The sum of the products of two lists, in an order that threads do not change.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (whole_a, rest_a) = a.as_chunks::<16>();
    let (whole_b, rest_b) = b.as_chunks::<16>();
    let mut sums = [0.; 16];
    for (a, b) in whole_a.iter().zip(whole_b) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + rest_a.iter().zip(rest_b).map(|(a, b)| a * b).sum::<f64>()
}

/// The factors on some vectors that come nearest to a solution, given their `energies` with each other and the `work` of the forces on each.
fn best_factors(energies: &VecDeque<Vec<f64>>, work: &[f64]) -> Vec<f64> {
    let count = work.len();
    let scales = Vec::from_iter((0..count).map(|i| energies[i][i].sqrt().recip()));
    let scaled = Mat::from_fn(count, count, |i, j| scales[i] * energies[i.max(j)][i.min(j)] * scales[j]);
    let mut factors = vec![0.; count];
    let Ok(eigen) = scaled.self_adjoint_eigen(Side::Lower) else { return factors };
    for k in (0..count).filter(|&k| eigen.S()[k] > LEAST_ENERGY) {
        let share: f64 = (0..count).map(|i| eigen.U()[(i, k)] * scales[i] * work[i]).sum();
        for i in 0..count {
            factors[i] += scales[i] * eigen.U()[(i, k)] * share / eigen.S()[k];
        }
    }
    factors
}

impl RecentIncrements {
    /// The number that it has.
    pub fn count(&self) -> usize {
        self.increments.len()
    }

    /// Forgets them, unless they are those of the matrix with this `sigma`.
    pub fn keep_for(&mut self, sigma: f64) {
        if self.sigma != sigma {
            self.increments.clear();
            self.energies.clear();
            self.sigma = sigma;
        }
    }

    /// Room for a further one, in place of the oldest if there are enough.
    fn allocate(&mut self, context: &Context) -> Result<Shape> {
        if self.count() == RECENT_INCREMENTS {
            self.increments.pop_front();
            self.energies.pop_front();
            for energies in &mut self.energies {
                energies.remove(0);
            }
        }
        let length = 6 * context.partition.nodes.len();
        let bytes = context.setup.arrangement.shape_bytes;
        self.store.get_or_insert_with(|| ShapeStore::new(length, true, bytes, context.scratch())).allocate()
    }

    /// Adds the `increment` of a step, unless nothing has moved.
    pub fn push(&mut self, context: &Context, increment: &Vector) -> Result<()> {
        let largest = context.partition.comm.largest(increment.largest());
        if !largest.is_normal() {
            return Ok(());
        }
        let shape = self.allocate(context)?;
        let scaled = |&value: &f64| if value.abs() < LEAST_VALUE * largest { 0. } else { value / largest };
        let pages = increment.parts[0].as_flattened().chunks(PAGE).enumerate();
        let write =
            |(page, values): (usize, &[f64])| shape.write(page * PAGE, &Vec::from_iter(values.iter().map(scaled)));
        parallel::map(pages, write).into_iter().collect::<Result<()>>()?;
        self.increments.push_back(shape);
        Ok(())
    }

    /// Sets a `sum` to that of the increments with these `numbers`, each times one of the `factors`.
    fn combine(&self, numbers: Range<usize>, factors: &[f64], sum: &mut Vector) -> Result<()> {
        let of_page = |(page, sums): (usize, &mut [f64])| {
            let mut room = [0.; TILE];
            for (tile, sums) in sums.chunks_mut(TILE).enumerate() {
                let values = &mut room[..sums.len()];
                sums.fill(0.);
                for (increment, factor) in self.increments.range(numbers.clone()).zip(factors) {
                    increment.read(page * PAGE + tile * TILE, values)?;
                    for (sum, value) in sums.iter_mut().zip(&*values) {
                        *sum += factor * value;
                    }
                }
            }
            Ok(())
        };
        parallel::map(sum.parts[0].as_flattened_mut().chunks_mut(PAGE).enumerate(), of_page).into_iter().collect()
    }

    /// For each of the first so many increments, its products with two `vectors`, over all ranks.
    fn products(&self, context: &Context, count: usize, vectors: [&Vector; 2]) -> Result<Vec<[f64; 2]>> {
        let [first, second] = vectors.map(|vector| vector.parts[0].as_flattened().chunks(PAGE));
        let of_page = |(page, (first, second)): (usize, (&[f64], &[f64]))| {
            let mut room = [0.; TILE];
            let mut products = vec![0.; 2 * count];
            for (tile, (first, second)) in first.chunks(TILE).zip(second.chunks(TILE)).enumerate() {
                let values = &mut room[..first.len()];
                for (increment, [with_first, with_second]) in self.increments.iter().zip(products.as_chunks_mut().0) {
                    increment.read(page * PAGE + tile * TILE, values)?;
                    *with_first += dot(values, first);
                    *with_second += dot(values, second);
                }
            }
            Ok(products)
        };
        let mut sums = vec![0.; 2 * count];
        for products in parallel::map(first.zip(second).enumerate(), of_page).into_iter().collect::<Result<Vec<_>>>()? {
            for (sum, product) in sums.iter_mut().zip(products) {
                *sum += product;
            }
        }
        context.partition.comm.sum(&mut sums);
        Ok(sums.as_chunks().0.to_vec())
    }

    /// Sets a `solution` to the guess for these `forces` on an `operator`. It must have an increment. It uses the `work` vectors.
    pub fn guess(
        &mut self,
        context: &Context,
        operator: &dyn Operator,
        forces: &Vector,
        solution: &mut Vector,
        work: &mut WorkVectors,
    ) -> Result<()> {
        let [_, resistance] = work.lend();
        // One pass gives the newest one's energies, and the work of the forces on all. Only after a checkpoint do others lack theirs.
        self.energies.truncate(self.count() - 1);
        let mut work_done = Vec::new();
        for number in self.energies.len()..self.count() {
            self.combine(number..number + 1, &[1.], solution)?;
            operator.apply(solution, resistance)?;
            let products = self.products(context, number + 1, [resistance, forces])?;
            self.energies.push_back(products.iter().map(|[energy, _]| *energy).collect());
            work_done = products.iter().map(|[_, work]| *work).collect();
        }
        self.combine(0..self.count(), &best_factors(&self.energies, &work_done), solution)
    }

    /// Writes this rank's part of them as an array at `path`, and returns the files to be synced.
    pub fn save(&self, context: &Context, path: &Path) -> Result<Vec<PathBuf>> {
        let partition = &context.partition;
        let sizes = partition.network.sizes();
        let dimensions = [("node", sizes.nodes), ("value", 6 * self.count())];
        let array = partition.create_shaped::<f32>(path, &dimensions, sizes.block_nodes)?;
        for block in partition.blocks.clone() {
            let nodes = partition.nodes_of(block);
            let mut values = vec![0.; 6 * nodes.len()];
            let mut rows = vec![0.; self.count() * values.len()];
            for (number, increment) in self.increments.iter().enumerate() {
                increment.read(6 * nodes.start, &mut values)?;
                for (row, values) in rows.chunks_mut(6 * self.count()).zip(values.as_chunks::<6>().0) {
                    row[6 * number..][..6].copy_from_slice(&values.map(|value| value as f32));
                }
            }
            array.write(block, &rows)?;
        }
        Ok(array.paths(partition.blocks.clone()))
    }

    /// Reads so many that were saved as an `array`, for the matrix with this `sigma`.
    pub fn load(context: &Context, array: &MappedArray<f32>, count: usize, sigma: f64) -> Result<Self> {
        let mut recent = Self { sigma, ..Self::default() };
        for _ in 0..count {
            let shape = recent.allocate(context)?;
            recent.increments.push_back(shape);
        }
        for block in context.partition.blocks.clone() {
            let rows = array.read(block)?;
            for (number, increment) in recent.increments.iter().enumerate() {
                let stored = rows.chunks(6 * count).flat_map(|row| &row[6 * number..][..6]);
                let values = Vec::from_iter(stored.map(|&value| f64::from(value)));
                increment.write(6 * context.partition.nodes_of(block).start, &values)?;
            }
        }
        Ok(recent)
    }
}
