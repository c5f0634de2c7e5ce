//! The largest eigenvalues of an operator on shapes, by a block Lanczos method with thick restarts (Wu and Simon, 2000).
//!
//! The operator T must be symmetric, or Hermitian, in the inner product of a metric. Each step applies it to the last block of a basis that is
//! orthonormal in that metric, and makes the images the next block. The caller decides when to look, to restart and to stop.

use std::ops::Range;

use faer::Mat;

use super::algebra::Extension;
use super::metric::Metric;
use super::space::ShapeSpace;
use crate::error::Result;
use crate::solver::Eigenpairs;
use crate::system::numbers::Shape;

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

    /// The number of the basis' vectors. A complex one is two shapes.
    pub fn size(&self) -> usize {
        self.basis.len() / self.space.parts
    }

    /// The number of the basis' vectors that T has been applied to.
    pub fn mapped(&self) -> usize {
        self.projection.columns.len() / self.space.parts
    }

    /// Whether T leads nowhere outside the basis.
    pub fn is_exhausted(&self) -> bool {
        self.mapped() == self.size()
    }

    /// Adds a block to the basis, by one use of the `operator`. If that fails or is interrupted, nothing has changed.
    pub fn step(&mut self, operator: ShapeOperator) -> Result<()> {
        let mapped = self.projection.columns.len();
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
        let parts = self.space.parts;
        let columns = &self.projection.columns;
        let size = columns.len();
        let matrix = Mat::from_fn(size, size, |i, j| columns[i.max(j)][i.min(j)]);
        let ascending = Eigenpairs::of(matrix.as_ref(), parts)?;
        let values = ascending.values.iter().rev().step_by(parts).copied().collect();
        // The vectors are reversed, but not the parts of each.
        let vectors =
            Mat::from_fn(size, size, |i, j| ascending.vectors[(i, size - (j / parts + 1) * parts + j % parts)]);

        // Only the last block that was mapped leads outside.
        let block = self.coupling.ncols();
        let outside = &self.coupling * vectors.subrows(size - block, block);
        let residuals = outside.col_iter().step_by(parts).map(|column| column.norm_l2()).collect();
        Ok(RitzPairs { values, residuals, vectors })
    }

    /// The shapes of the Ritz vectors with these `numbers`, and their space.
    pub fn into_vectors(mut self, ritz: &RitzPairs, numbers: Range<usize>) -> Result<(ShapeSpace<'a>, Vec<Shape>)> {
        self.restart(ritz, numbers.clone())?;
        self.basis.truncate(self.space.parts * numbers.len());
        Ok((self.space, self.basis))
    }

    /// Replaces all but the last block by the Ritz vectors with these `numbers`.
    pub fn restart(&mut self, ritz: &RitzPairs, numbers: Range<usize>) -> Result<()> {
        let parts = self.space.parts;
        let mapped = self.projection.columns.len();
        let kept = parts * numbers.len();
        let sources: Vec<&Shape> = self.basis[..mapped].iter().collect();
        self.space.combine_into(&self.basis[..kept], &sources, ritz.vectors.subcols(parts * numbers.start, kept))?;
        self.basis.drain(kept..mapped);

        // Among the Ritz vectors, T is diagonal.
        self.projection.columns.clear();
        for index in 0..kept {
            let value = ritz.values[numbers.start + index / parts];
            let mut column = vec![0.; index + 1];
            column[index] = value;
            self.projection.columns.push(column);
        }
        self.projection.recent = self.basis.len();
        Ok(())
    }
}
