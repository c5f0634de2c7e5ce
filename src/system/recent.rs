//! The increments of the last few time steps, from which the next is guessed (Fischer, 1998).
//!
//! The guess is the combination of them that is nearest to the solution in the energy of the step's matrix. The matrix times an
//! increment is the forces of its step, so their products in that energy need no sweep over the edges. Any vectors would give a
//! valid guess, so they are kept in single precision, and each at a scale of its own.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use faer::Mat;
use fearless_simd::{Level, dispatch};
use serde::{Deserialize, Serialize};

use super::context::Context;
use super::numbers::{PAGE, Shape, ShapeStore};
use crate::error::Result;
use crate::parallel;
use crate::solver::{Eigenpairs, Vector};
use crate::store::MappedArray;

/// So many are kept. Each further one gains about a tenth of a digit.
pub const RECENT_INCREMENTS: usize = 8;
/// The bytes that they take for each node.
pub const RECENT_NODE_BYTES: usize = RECENT_INCREMENTS * size_of::<[f32; 6]>();
/// A combination of them with less than this share of their energy is lost to rounding.
const LEAST_ENERGY: f64 = 1e-13;
/// Their products in the energy are off by about this share of the solver's tolerance.
const ERROR_OF_ENERGIES: f64 = 0.03;
/// A value below this share of an increment's largest is stored as zero, since subnormal numbers are slow.
const LEAST_VALUE: f64 = 1e-30;

/// What is known of the increments, beside their values. Checkpoints store it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct RecentOutline {
    pub count: usize,
    /// The σ of their steps' matrix.
    sigma: f64,
    /// For each of them, its products in the energy of that matrix with those up to itself.
    #[serde(default)]
    energies: [[f64; RECENT_INCREMENTS]; RECENT_INCREMENTS],
}

/// The increments of the last steps, which all had one matrix.
#[derive(Default)]
pub struct RecentIncrements {
    pub outline: RecentOutline,
    /// From the oldest on.
    increments: VecDeque<Shape>,
    store: Option<Arc<ShapeStore>>,
}

/// The sum of the products of two lists, in an order that neither threads nor processors change.
#[inline(always)]
fn mixed_dot(a: &[f32], b: &[f64]) -> f64 {
    let (whole_a, rest_a) = a.as_chunks::<16>();
    let (whole_b, rest_b) = b.as_chunks::<16>();
    let mut sums = [0.; 16];
    for (a, b) in whole_a.iter().zip(whole_b) {
        for lane in 0..16 {
            sums[lane] += f64::from(a[lane]) * b[lane];
        }
    }
    sums.iter().sum::<f64>() + rest_a.iter().zip(rest_b).map(|(&a, b)| f64::from(a) * b).sum::<f64>()
}

/// Adds `values` times a `factor` to `sums`.
#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, values: &[f32]) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += factor * f64::from(value);
    }
}

impl RecentOutline {
    /// The factors on the increments that come nearest to a solution, given the `work` of its forces on each. All solves have had
    /// this `tolerance`.
    fn best_factors(&self, work: &[f64], tolerance: f64) -> Vec<f64> {
        let Self { count, energies, .. } = *self;
        let scale = |i: usize| if energies[i][i] > 0. { energies[i][i].sqrt().recip() } else { 0. };
        let scaled = Mat::from_fn(count, count, |i, j| scale(i) * energies[i.max(j)][i.min(j)] * scale(j));
        let mut factors = vec![0.; count];
        let Ok(Eigenpairs { values, vectors }) = Eigenpairs::of(scaled.as_ref(), 1) else { return factors };
        let least = LEAST_ENERGY.max(ERROR_OF_ENERGIES * tolerance);
        for k in (0..count).filter(|&k| values[k] > least) {
            let share: f64 = (0..count).map(|i| vectors[(i, k)] * scale(i) * work[i]).sum();
            for i in 0..count {
                factors[i] += scale(i) * vectors[(i, k)] * share / values[k];
            }
        }
        factors
    }

    fn forget_oldest(&mut self) {
        self.count -= 1;
        self.energies.rotate_left(1);
        for row in &mut self.energies {
            row.rotate_left(1);
        }
    }
}

impl RecentIncrements {
    /// The number that it has.
    pub fn count(&self) -> usize {
        self.outline.count
    }

    /// Forgets them, unless they are those of the matrix with this `sigma`.
    pub fn keep_for(&mut self, sigma: f64) {
        if self.outline.sigma != sigma {
            self.increments.clear();
            self.outline = RecentOutline { sigma, ..RecentOutline::default() };
        }
    }

    /// Room for a further one.
    fn allocate(&mut self, context: &Context) -> Result<Shape> {
        let length = 6 * context.partition.nodes.len();
        let bytes = context.setup.arrangement.shape_bytes;
        self.store.get_or_insert_with(|| ShapeStore::new(length, true, bytes, context.scratch())).allocate()
    }

    /// Adds the `increment` of a step, unless nothing has moved. It has this `norm` in the energy, and its forces have done this
    /// `work` on the earlier ones.
    pub fn push(&mut self, context: &Context, increment: &Vector, norm: f64, work: &[f64]) -> Result<()> {
        let largest = context.partition.comm.largest(increment.largest());
        let mut energies = Vec::from_iter(work.iter().map(|work| work / largest));
        energies.push((norm / largest).powi(2));
        if !largest.is_normal() || !energies.iter().all(|energy| energy.is_finite()) {
            return Ok(());
        }
        if self.count() == RECENT_INCREMENTS {
            self.increments.pop_front();
            self.outline.forget_oldest();
            energies.remove(0);
        }
        let shape = self.allocate(context)?;
        let per_largest = largest.recip();
        let scaled = |&value: &f64| if value.abs() < LEAST_VALUE * largest { 0. } else { value * per_largest };
        let pages = increment.parts[0].as_flattened().chunks(PAGE).enumerate();
        let write =
            |(page, values): (usize, &[f64])| shape.write(page * PAGE, &Vec::from_iter(values.iter().map(scaled)));
        parallel::map(pages, write).into_iter().collect::<Result<()>>()?;
        self.increments.push_back(shape);
        self.outline.energies[self.outline.count][..energies.len()].copy_from_slice(&energies);
        self.outline.count += 1;
        Ok(())
    }

    /// The work of some `forces` on each of them, over all ranks.
    pub fn work_of(&self, context: &Context, forces: &Vector) -> Result<Vec<f64>> {
        let of_page = |(page, forces): (usize, &[f64])| {
            let mut work = vec![0.; self.count()];
            for (increment, work) in self.increments.iter().zip(&mut work) {
                increment.visit_singles(page, &mut |values| {
                    *work = dispatch!(Level::new(), _ => mixed_dot(values, forces));
                })?;
            }
            Ok(work)
        };
        let of_pages = parallel::map(forces.parts[0].as_flattened().chunks(PAGE).enumerate(), of_page);
        let mut sums = vec![0.; self.count()];
        for work in of_pages.into_iter().collect::<Result<Vec<_>>>()? {
            for (sum, work) in sums.iter_mut().zip(work) {
                *sum += work;
            }
        }
        context.partition.comm.sum(&mut sums);
        Ok(sums)
    }

    /// Sets a `solution` to the guess for forces that do this `work` on them. All solves have had this `tolerance`.
    pub fn guess(&self, work: &[f64], tolerance: f64, solution: &mut Vector) -> Result<()> {
        let factors = self.outline.best_factors(work, tolerance);
        let of_page = |(page, sums): (usize, &mut [f64])| {
            sums.fill(0.);
            for (increment, &factor) in self.increments.iter().zip(&factors) {
                increment.visit_singles(
                    page,
                    &mut |values| dispatch!(Level::new(), _ => add_multiple(sums, factor, values)),
                )?;
            }
            Ok(())
        };
        parallel::map(solution.parts[0].as_flattened_mut().chunks_mut(PAGE).enumerate(), of_page).into_iter().collect()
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

    /// Reads those with this `outline` that were saved as an `array`.
    pub fn load(context: &Context, array: &MappedArray<f32>, outline: RecentOutline) -> Result<Self> {
        let count = outline.count;
        let mut recent = Self { outline, ..Self::default() };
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
