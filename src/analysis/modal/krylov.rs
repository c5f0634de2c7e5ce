//! A block Lanczos method with thick restarts (Wu and Simon, 2000) on T = σ² (K + σ²M)⁻¹M.
//!
//! T is symmetric in the inner product of the mass, and a mode of angular frequency ω has the eigenvalue σ² / (ω² + σ²).
//! Each step applies T to the last block of the basis, and makes the responses the next block.

use std::ops::{Range, RangeInclusive};

use faer::{Mat, Side};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::system::{Computation, Coverage, Extension, Metric, Shape, ShapeLoad, ShapeSpace, SolveGroup, Weights};

/// Rounding to single precision is far within an error of this size in the solves.
const SINGLE_TOLERANCE: f64 = 2e-7;
/// A basis on fewer edges is small anyway.
const SINGLE_EDGES: usize = 10_000;
/// With the masses of the edges in this range, single precision can hold a shape of unit modal mass, and its momentum.
const SINGLE_MASSES: RangeInclusive<f64> = 1e-40..=1e40;

/// What a search starts with.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Start {
    pub sigma: f64,
    /// The number of random vectors. It finds a repeated frequency at most so often.
    pub vectors: usize,
    /// That of the first solves.
    pub tolerance: f64,
}

/// All of a search but its basis, as a checkpoint keeps it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Progress {
    pub start: Start,
    pub steps: usize,
    /// Those of the solver so far, also before it last started again.
    pub iterations: usize,
    /// That of the next solves.
    pub tolerance: f64,
    /// T in the basis without its last block: each column, down to the diagonal.
    projected: Vec<Vec<f64>>,
    /// The vectors at the end of the basis that the next responses will have a part in, but for rounding.
    recent: usize,
}

impl Start {
    pub fn space<'a>(self, computation: &Computation<'a>) -> Result<ShapeSpace<'a>> {
        let partition = &computation.context.partition;
        let mut is_single = self.tolerance >= SINGLE_TOLERANCE && partition.network.sizes().edges >= SINGLE_EDGES;
        if is_single {
            partition.for_each_edge(&mut |edge| {
                is_single &= edge
                    .inertia
                    .iter()
                    .all(|&inertia| inertia == 0. || SINGLE_MASSES.contains(&(inertia * edge.length)));
            })?;
        }
        Ok(ShapeSpace::new(computation, Coverage::Mass, !partition.comm.any(!is_single)))
    }
}

pub struct Krylov<'a> {
    pub space: ShapeSpace<'a>,
    /// Orthonormal in the inner product of the mass.
    pub basis: Vec<Shape>,
    pub progress: Progress,
    /// What the last responses have of the last block.
    coupling: Mat<f64>,
}

/// The eigenvalues of T within a subspace, from the largest down.
pub struct RitzPairs {
    pub values: Vec<f64>,
    /// The length of what T makes of each vector outside the subspace.
    pub residuals: Vec<f64>,
    /// The vectors' coordinates, as columns.
    vectors: Mat<f64>,
}

/// The load of a `shape`'s inertia, times a `factor`.
pub fn inertia_of(shape: &Shape, factor: f64) -> ShapeLoad<'_> {
    ShapeLoad { shape, weights: Weights { mass: factor, ..Weights::default() } }
}

impl<'a> Krylov<'a> {
    pub fn new(computation: &Computation<'a>, start: Start) -> Result<Self> {
        let space = start.space(computation)?;
        let noise = (0..start.vectors).map(|seed| space.random(seed)).collect::<Result<_>>()?;
        let basis = space.extend(&[], 0, noise, Metric::Mass)?.shapes;
        let tolerance = start.tolerance;
        let recent = start.vectors;
        let progress = Progress { start, steps: 0, iterations: 0, tolerance, projected: Vec::new(), recent };
        Ok(Self::resume(space, basis, progress))
    }

    /// It must take a step before it has Ritz pairs.
    pub fn resume(space: ShapeSpace<'a>, basis: Vec<Shape>, progress: Progress) -> Self {
        Self { space, basis, progress, coupling: Mat::new() }
    }

    /// The vectors of the basis that T has been applied to.
    pub fn mapped(&self) -> usize {
        self.progress.projected.len()
    }

    /// Whether T leads nowhere outside the basis.
    pub fn is_exhausted(&self) -> bool {
        self.mapped() == self.basis.len()
    }

    /// Adds a block to the basis. If that fails or is interrupted, nothing has changed.
    pub fn step(&mut self, computation: &mut Computation, group: &mut SolveGroup) -> Result<()> {
        let mapped = self.mapped();
        let loads: Vec<_> =
            self.basis[mapped..].iter().map(|shape| inertia_of(shape, self.progress.start.sigma.powi(2))).collect();
        group.tolerance = self.progress.tolerance;
        let responses = self.space.respond(computation, group, &loads)?;
        let Extension { shapes, inside, outside } =
            self.space.extend(&self.basis, self.progress.recent, responses, Metric::Mass)?;
        let columns = (0..inside.ncols()).map(|column| inside.col_as_slice(column)[..=mapped + column].to_vec());
        self.progress.projected.extend(columns);
        self.progress.recent = inside.ncols() + shapes.len();
        self.progress.steps += 1;
        self.progress.iterations = group.iterations;
        self.basis.extend(shapes);
        self.coupling = outside;
        Ok(())
    }

    pub fn ritz_pairs(&self) -> Result<RitzPairs> {
        let size = self.mapped();
        let projected = &self.progress.projected;
        let matrix = Mat::from_fn(size, size, |i, j| projected[i.max(j)][i.min(j)]);
        let failed = |cause| Error::failed(format!("the eigenproblem of the search failed: {cause:?}"));
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(failed)?;
        let values = (0..size).rev().map(|k| eigen.S()[k]).collect();
        let vectors = eigen.U().reverse_cols().to_owned();
        let outside = &self.coupling * vectors.subrows(size - self.coupling.ncols(), self.coupling.ncols());
        Ok(RitzPairs { values, residuals: outside.col_iter().map(|column| column.norm_l2()).collect(), vectors })
    }

    /// Replaces all but the last block by the Ritz vectors with these `numbers`.
    pub fn restart(&mut self, ritz: &RitzPairs, numbers: Range<usize>) -> Result<()> {
        let mapped = self.mapped();
        let kept = numbers.len();
        let vectors = ritz.vectors.subcols(numbers.start, kept);
        self.space.combine_into(&self.basis[..kept], &Vec::from_iter(&self.basis[..mapped]), vectors)?;
        self.basis.drain(kept..mapped);
        let column = |(index, &value): (usize, &f64)| std::iter::repeat_n(0., index).chain([value]).collect();
        self.progress.projected = ritz.values[numbers].iter().enumerate().map(column).collect();
        self.progress.recent = self.basis.len();
        Ok(())
    }
}
