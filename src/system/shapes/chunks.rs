//! The polynomials of a shape, a chunk of edges at a time.

use crate::beam::{Derivative, Discretisation, StateLayout};
use crate::error::Result;
use crate::geometry;
use crate::simd::{BATCH, first_row};
use crate::stream::{ChunkEdges, Patch};
use crate::system::numbers::Shape;

/// What a shape holds of a motion.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    /// The motion of what has mass, and zeros for the rest. Only a model with masses on its nodes has nodal values then.
    Mass,
    All,
}

/// Where shapes have the rank's chunks.
#[derive(Clone, Copy)]
pub struct ShapeChunks {
    pub method: Discretisation,
    pub coverage: Coverage,
    /// The rank's first chunk.
    pub first: usize,
    /// The edges of a full chunk.
    pub edges: usize,
}

impl ShapeChunks {
    #[inline]
    pub fn layout(self) -> StateLayout {
        self.method.state_layout()
    }

    fn start_of(self, patch: &Patch) -> usize {
        (patch.chunk - self.first) * self.edges * self.layout().half_rows()
    }

    /// Room for a shape's values on the chunk of a `patch`.
    pub fn zeros(self, patch: &Patch) -> Vec<f64> {
        vec![0.; patch.edges().next_multiple_of(BATCH) * self.layout().half_rows()]
    }

    pub fn read(self, shape: &Shape, patch: &Patch) -> Result<Vec<f64>> {
        let mut values = self.zeros(patch);
        shape.read(self.start_of(patch), &mut values)?;
        Ok(values)
    }

    pub fn write(self, shape: &Shape, patch: &Patch, values: &[f64]) -> Result<()> {
        shape.write(self.start_of(patch), values)
    }

    /// Where each coefficient of an `edge`'s component `c` is in its chunk.
    #[inline]
    pub fn places(self, edge: usize, c: usize) -> impl Iterator<Item = usize> {
        let layout = self.layout();
        let first = first_row(edge, layout.half_rows()) + layout.row(Derivative::Value, c) * BATCH;
        (0..layout.basis_size).map(move |k| first + k * BATCH)
    }

    /// Multiplies the `rows` of one batch by the `factors` for each component and lane.
    #[inline]
    pub fn scale_batch(self, rows: &mut [f64], factors: &[[f64; BATCH]; 6]) {
        let polynomials = rows.chunks_exact_mut(self.layout().basis_size * BATCH);
        for (polynomial, factors) in polynomials.zip(factors) {
            for row in polynomial.as_chunks_mut::<BATCH>().0 {
                for lane in 0..BATCH {
                    row[lane] *= factors[lane];
                }
            }
        }
    }

    /// Divides the `values` of each of a chunk's `edges` by its length.
    pub fn divide_by_length(self, values: &mut [f64], edges: &ChunkEdges) {
        for (batch, rows) in values.chunks_exact_mut(self.layout().half_rows() * BATCH).enumerate() {
            let mut factors = [0.; BATCH];
            for (factor, edge) in factors.iter_mut().zip(batch * BATCH..edges.patch.edges()) {
                let [from, to] = edges.patch.slots_of(edge).map(|slot| edges.positions[slot]);
                *factor = geometry::distance(from, to).recip();
            }
            self.scale_batch(rows, &[factors; 6]);
        }
    }

    /// Multiplies one `edge`'s polynomials, among the `values` of a chunk's `edges`, by its mass per length.
    pub fn multiply_by_mass(self, values: &mut [f64], edges: &ChunkEdges, edge: usize) {
        edges.edge(edge).discretised(self.method, |beam| {
            let mut motion = beam.zeros::<f64>();
            for c in 0..6 {
                for (k, at) in self.places(edge, c).enumerate() {
                    motion[c][k] = values[at];
                }
            }
            let momentum = beam.momentum(&motion);
            for c in 0..6 {
                for (k, at) in self.places(edge, c).enumerate() {
                    values[at] = momentum[c][k];
                }
            }
        });
    }

    /// Writes the values in the `state` of a chunk's `edges` to a `shape`.
    pub fn take(self, shape: &Shape, edges: &ChunkEdges, state: &[f64]) -> Result<()> {
        let half = self.layout().half_rows() * BATCH;
        let mut values = Vec::with_capacity(state.len() / 2);
        for batch in state.chunks_exact(2 * half) {
            values.extend_from_slice(&batch[..half]);
        }
        if self.coverage == Coverage::Mass {
            for (edge, inertia) in edges.sections.inertia.rows::<6>().iter().enumerate() {
                for c in (0..6).filter(|&c| inertia[c] == 0.) {
                    for at in self.places(edge, c) {
                        values[at] = 0.;
                    }
                }
            }
        }
        self.write(shape, edges.patch, &values)
    }

    /// Sets one `derivative` in a chunk's `state` to these `values`, or to zero if there are none.
    pub fn put(self, state: &mut [f64], derivative: Derivative, values: Option<&[f64]>) {
        let half = self.layout().half_rows() * BATCH;
        let first = self.layout().row(derivative, 0) * BATCH;
        for (index, batch) in state.chunks_exact_mut(2 * half).enumerate() {
            let rows = &mut batch[first..][..half];
            match values {
                Some(values) => rows.copy_from_slice(&values[index * half..][..half]),
                None => rows.fill(0.),
            }
        }
    }
}
