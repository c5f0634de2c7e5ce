//! The largest eigenvalues of an operator on shapes, by a block Lanczos method with thick restarts (Wu and Simon, 2000).
//!
//! The operator T must be symmetric in the inner product of a metric. Each step applies it to the last block of a basis that is
//! orthonormal in that metric, and makes the images the next block. The caller decides when to look, to restart and to stop.

use std::ops::Range;

use faer::{Mat, Side};

use super::algebra::Extension;
use super::metric::Metric;
use super::space::ShapeSpace;
use super::store::Shape;
use crate::error::{Error, Result};

/// Applies an operator to some shapes of a space, and returns their images in that space.
pub type ShapeOperator<'a> = &'a mut dyn FnMut(&ShapeSpace, &[Shape]) -> Result<Vec<Shape>>;

/// What the method knows of its operator. With the basis, that is all that it needs to go on.
#[derive(Debug, Clone)]
pub struct LanczosProjection {
    /// T in the basis without its last block: each column, down to the diagonal.
    pub columns: Vec<Vec<f64>>,
    /// The vectors at the end of the basis that the next images will have a part in, but for rounding.
    pub recent: usize,
}

/// The method, under way.
pub struct Lanczos<'a> {
    pub space: ShapeSpace<'a>,
    metric: Metric,
    /// It is orthonormal in the metric.
    pub basis: Vec<Shape>,
    pub projection: LanczosProjection,
    /// What the last images have of the last block.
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

impl<'a> Lanczos<'a> {
    /// Starts from this first `block` of shapes. It is sure to find as many copies of a repeated eigenvalue as there are of those.
    pub fn new(space: ShapeSpace<'a>, metric: Metric, block: Vec<Shape>) -> Result<Self> {
        let projection = LanczosProjection { columns: Vec::new(), recent: block.len() };
        let basis = space.extend(&[], 0, block, metric)?.shapes;
        Ok(Self::resume(space, metric, basis, projection))
    }

    /// Goes on from an earlier `basis` and `projection`. It must take a step before it has Ritz pairs.
    pub fn resume(space: ShapeSpace<'a>, metric: Metric, basis: Vec<Shape>, projection: LanczosProjection) -> Self {
        Self { space, metric, basis, projection, coupling: Mat::new() }
    }

    /// The number of the basis' vectors that T has been applied to.
    pub fn mapped(&self) -> usize {
        self.projection.columns.len()
    }

    /// Whether T leads nowhere outside the basis.
    pub fn is_exhausted(&self) -> bool {
        self.mapped() == self.basis.len()
    }

    /// Adds a block to the basis, by one use of the `operator`. If that fails or is interrupted, nothing has changed.
    pub fn step(&mut self, operator: ShapeOperator) -> Result<()> {
        let mapped = self.mapped();
        let images = operator(&self.space, &self.basis[mapped..])?;
        let Extension { shapes, inside, outside } =
            self.space.extend(&self.basis, self.projection.recent, images, self.metric)?;
        for column in 0..inside.ncols() {
            self.projection.columns.push(inside.col_as_slice(column)[..=mapped + column].to_vec());
        }
        self.projection.recent = inside.ncols() + shapes.len();
        self.basis.extend(shapes);
        self.coupling = outside;
        Ok(())
    }

    /// The eigenpairs within the part of the basis that T has been applied to.
    pub fn ritz_pairs(&self) -> Result<RitzPairs> {
        let size = self.mapped();
        let columns = &self.projection.columns;
        let matrix = Mat::from_fn(size, size, |i, j| columns[i.max(j)][i.min(j)]);
        let failed = |cause| Error::failed(format!("the eigenproblem of the search failed: {cause:?}"));
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(failed)?;
        let values = (0..size).rev().map(|k| eigen.S()[k]).collect();
        let vectors = eigen.U().reverse_cols().to_owned();

        // Only the last block that was mapped leads outside.
        let block = self.coupling.ncols();
        let outside = &self.coupling * vectors.subrows(size - block, block);
        let residuals = outside.col_iter().map(|column| column.norm_l2()).collect();
        Ok(RitzPairs { values, residuals, vectors })
    }

    /// Replaces all but the last block by the Ritz vectors with these `numbers`.
    pub fn restart(&mut self, ritz: &RitzPairs, numbers: Range<usize>) -> Result<()> {
        let mapped = self.mapped();
        let kept = numbers.len();
        let sources: Vec<&Shape> = self.basis[..mapped].iter().collect();
        self.space.combine_into(&self.basis[..kept], &sources, ritz.vectors.subcols(numbers.start, kept))?;
        self.basis.drain(kept..mapped);

        // Among the Ritz vectors, T is diagonal.
        self.projection.columns.clear();
        for (index, &value) in ritz.values[numbers].iter().enumerate() {
            let mut column = vec![0.; index + 1];
            column[index] = value;
            self.projection.columns.push(column);
        }
        self.projection.recent = self.basis.len();
        Ok(())
    }
}
