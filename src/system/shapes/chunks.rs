//! The polynomials of a shape, a chunk of edges at a time.

use super::store::Shape;
use crate::beam::{Derivative, StateLayout};
use crate::error::Result;
use crate::simd::{BATCH, first_row};
use crate::stream::Patch;

/// What a shape holds of a motion.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    /// That of what has mass, and zeros for the rest. Only a model with masses on its nodes has nodal values then.
    Mass,
    All,
}

/// Where shapes have the rank's chunks.
#[derive(Clone, Copy)]
pub struct ShapeChunks {
    pub layout: StateLayout,
    pub coverage: Coverage,
    /// The rank's first chunk, and the edges of a full one.
    pub first: usize,
    pub edges: usize,
}

impl ShapeChunks {
    fn start_of(self, patch: &Patch) -> usize {
        (patch.chunk - self.first) * self.edges * self.layout.half_rows()
    }

    pub fn zeros(self, patch: &Patch) -> Vec<f64> {
        vec![0.; patch.edges().next_multiple_of(BATCH) * self.layout.half_rows()]
    }

    pub fn read(self, shape: &Shape, patch: &Patch) -> Result<Vec<f64>> {
        let mut values = self.zeros(patch);
        shape.read(self.start_of(patch), &mut values).map(|()| values)
    }

    pub fn write(self, shape: &Shape, patch: &Patch, values: &[f64]) -> Result<()> {
        shape.write(self.start_of(patch), values)
    }

    /// Where each coefficient of an `edge`'s component `c` is in its chunk.
    #[inline]
    pub fn places(self, edge: usize, c: usize) -> impl Iterator<Item = usize> {
        let first = first_row(edge, self.layout.half_rows()) + self.layout.row(Derivative::Value, c) * BATCH;
        (0..self.layout.basis_size).map(move |k| first + k * BATCH)
    }

    /// Writes the values in a chunk's `state` to a `shape`.
    pub fn take(self, shape: &Shape, patch: &Patch, inertia: &[[f64; 6]], state: &[f64]) -> Result<()> {
        let half = self.layout.half_rows() * BATCH;
        let mut values = Vec::with_capacity(state.len() / 2);
        state.chunks_exact(2 * half).for_each(|batch| values.extend_from_slice(&batch[..half]));
        for (edge, inertia) in inertia.iter().enumerate().filter(|_| self.coverage == Coverage::Mass) {
            (0..6).filter(|&c| inertia[c] == 0.).for_each(|c| self.places(edge, c).for_each(|at| values[at] = 0.));
        }
        self.write(shape, patch, &values)
    }

    /// Sets one `derivative` in a chunk's `state` to `scale` times these `values`, or to zero if there are none.
    pub fn put(self, state: &mut [f64], derivative: Derivative, values: &[f64], scale: f64) {
        let half = self.layout.half_rows() * BATCH;
        let first = self.layout.row(derivative, 0) * BATCH;
        for (index, batch) in state.chunks_exact_mut(2 * half).enumerate() {
            match values.get(index * half..(index + 1) * half) {
                Some(values) => batch[first..].iter_mut().zip(values).for_each(|(to, value)| *to = scale * value),
                None => batch[first..first + half].fill(0.),
            }
        }
    }
}
