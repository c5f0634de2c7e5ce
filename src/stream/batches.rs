//! Handing the edges of a chunk to a kernel, a SIMD batch at a time.

use super::patch::{NodalValues, Patch};
use crate::beam::{Beam, DEFAULT_DEGREE, Discretisation, Edge, EdgeGeometry, Ends, MAX_BASIS_SIZE, Polynomials};
use crate::network::Sections;
use crate::simd::{BATCH, Number, Real, Vectorized, dispatch, first_row, prefetch};

/// Work on the edges of a chunk that is written as for one edge.
pub trait EdgeKernel {
    /// Works on the edges in `lanes`, which `beam` holds. Must be `#[inline(always)]`.
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>);
}

/// Some consecutive edges of a chunk: a batch, half of one, or one edge.
#[derive(Clone, Copy)]
pub struct Lanes<'a, R: Real> {
    pub isa: R::Isa,
    pub patch: &'a Patch,
    /// The first edge, counted within the chunk.
    pub first: usize,
}

impl<R: Real> Lanes<'_, R> {
    /// Where these edges' first row starts in a chunk that has `rows` for each batch.
    #[inline(always)]
    pub fn offset(&self, rows: usize) -> usize {
        first_row(self.first, rows)
    }

    /// Asks for these edges' share of the batch after next, in a chunk that has `rows` for each.
    #[inline(always)]
    pub fn look_ahead(&self, values: &[f64], rows: usize) {
        prefetch(values, (rows * (self.first + 2 * BATCH)) as isize, rows * R::LANES);
    }

    /// One row of `values`, which start at the [`Self::offset`].
    #[inline(always)]
    pub fn load(&self, values: &[f64], row: usize) -> R {
        R::load(self.isa, &values[row * BATCH..])
    }

    /// Overwrites one row of `values`, which start at the [`Self::offset`].
    #[inline(always)]
    pub fn store(&self, values: &mut [f64], row: usize, value: R) {
        value.store(&mut values[row * BATCH..]);
    }

    /// The polynomials in the six times `basis_size` rows from `row` on.
    #[inline(always)]
    pub fn load_polynomials<const N: usize>(&self, beam: &Beam<R, N>, values: &[f64], row: usize) -> Polynomials<R, N> {
        // One check of the bounds serves all rows.
        let mut y = beam.zeros();
        let values = &values[row * BATCH..][..(6 * beam.basis_size() - 1) * BATCH + R::LANES];
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                y[c][k] = self.load(values, c * beam.basis_size() + k);
            }
        }
        y
    }

    /// The reverse of [`Self::load_polynomials`].
    #[inline(always)]
    pub fn store_polynomials<const N: usize>(
        &self,
        beam: &Beam<R, N>,
        values: &mut [f64],
        row: usize,
        y: &Polynomials<R, N>,
    ) {
        let values = &mut values[row * BATCH..][..(6 * beam.basis_size() - 1) * BATCH + R::LANES];
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                self.store(values, c * beam.basis_size() + k, y[c][k]);
            }
        }
    }

    /// The rows of these edges in a table that has six values for each.
    #[inline(always)]
    pub fn load_six(&self, rows: &[[f64; 6]]) -> [R; 6] {
        R::gather(self.isa, &rows[self.first..][..R::LANES], &[0, 1, 2, 3, 4, 5, 6, 7])
    }

    /// The nodal values of these edges, from the slots of the patch for each part of the number type.
    #[inline(always)]
    pub fn gather<T: Number<R>>(&self, geometry: &EdgeGeometry<R>, slots: &[Vec<[f64; 6]>]) -> Ends<T> {
        let mut values = [[T::zero(self.isa); 6]; 2];
        for end in 0..2 {
            let index = &self.patch.ends[end][self.first..][..R::LANES];
            let re = R::gather(self.isa, &slots[0], index);
            let im = if T::PARTS == 2 { R::gather(self.isa, &slots[1], index) } else { re };
            for c in 0..6 {
                values[end][c] = T::new(re[c], im[c]);
            }
        }
        geometry.split(&values[0], &values[1])
    }

    /// Adds `forces` to the slots of the patch.
    #[inline(always)]
    pub fn scatter<T: Number<R>>(&self, geometry: &EdgeGeometry<R>, forces: &Ends<T>, slots: &mut [Vec<[f64; 6]>]) {
        let nodal = geometry.join(forces);
        for end in 0..2 {
            for part in 0..T::PARTS {
                let mut values = [geometry.length; 6];
                for c in 0..6 {
                    values[c] = nodal[end][c].part(part);
                }
                R::scatter(values, &mut slots[part], &self.patch.ends[end][self.first..][..R::LANES]);
            }
        }
    }
}

/// The edges of one chunk, ready for a kernel.
pub struct ChunkEdges<'a> {
    pub patch: &'a Patch,
    pub sections: Sections,
    /// Of the patch's slots.
    pub positions: Vec<[f64; 3]>,
}

impl<'a> ChunkEdges<'a> {
    pub fn new(patch: &'a Patch, sections: Sections, places: &NodalValues<[f64; 3]>) -> Self {
        Self { patch, sections, positions: patch.gather(places) }
    }

    /// One edge, counted within the chunk.
    pub fn edge(&self, edge: usize) -> Edge {
        let [a, b] = self.patch.slots_of(edge);
        self.sections.edge(edge, self.positions[a], self.positions[b])
    }

    /// Runs `kernel` on every edge. Lanes that are not full, or that have a general section, go edge by edge.
    pub fn run(&self, method: Discretisation, kernel: &mut impl EdgeKernel) {
        dispatch(Batches { edges: self, method, kernel });
    }

    #[inline(never)]
    fn run_singly(&self, edges: std::ops::Range<usize>, method: Discretisation, kernel: &mut impl EdgeKernel) {
        for first in edges {
            let lanes = Lanes::<f64> { isa: (), patch: self.patch, first };
            self.edge(first).discretised(method, |beam| kernel.run(beam, lanes));
        }
    }

    #[inline(always)]
    fn beam<R: Real, const N: usize>(&self, isa: R::Isa, first: usize, method: Discretisation) -> Beam<'static, R, N> {
        for (values, width) in [(&self.sections.normal, 3), (&self.sections.stiffness, 6), (&self.sections.inertia, 6)]
        {
            prefetch(values, (width * (first + 2 * BATCH)) as isize, width * R::LANES);
        }
        let mut rows = [[0.; 6]; BATCH];
        for lane in 0..R::LANES {
            let [a, b] = self.patch.slots_of(first + lane);
            for i in 0..3 {
                rows[lane][i] = self.positions[b][i] - self.positions[a][i];
            }
            rows[lane][3..].copy_from_slice(&self.sections.normal.rows::<3>()[first + lane]);
        }
        let lanes = [0, 1, 2, 3, 4, 5, 6, 7];
        let [x, y, z, nx, ny, nz] = R::gather(isa, &rows, &lanes);
        let geometry = EdgeGeometry::along([x, y, z], [nx, ny, nz]);
        let stiffness = R::gather(isa, &self.sections.stiffness.rows()[first..][..R::LANES], &lanes);
        let stiffness = method.stiffness(geometry.length, stiffness);
        let inertia = R::gather(isa, &self.sections.inertia.rows()[first..][..R::LANES], &lanes);
        let tau = method.tau.of(geometry.length, &stiffness);
        Beam { geometry, stiffness, inertia, tau, basis_size: method.basis_size(), general: None }
    }
}

struct Batches<'a, K> {
    edges: &'a ChunkEdges<'a>,
    method: Discretisation,
    kernel: &'a mut K,
}

impl<K: EdgeKernel> Vectorized for Batches<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, isa: R::Isa) {
        let patch = self.edges.patch;
        for first in (0..patch.edges()).step_by(R::LANES) {
            let end = (first + R::LANES).min(patch.edges());
            let next_general = patch.general.get(patch.general.partition_point(|&edge| (edge as usize) < first));
            if R::LANES == 1 || end - first < R::LANES || next_general.is_some_and(|&edge| (edge as usize) < end) {
                self.edges.run_singly(first..end, self.method, self.kernel);
            } else if self.method.degree == DEFAULT_DEGREE && !cfg!(debug_assertions) {
                // As a constant, the default degree unrolls every loop. A debug build spares itself the compile time.
                let beam = self.edges.beam::<R, { DEFAULT_DEGREE + 1 }>(isa, first, self.method);
                self.kernel.run(&beam, Lanes { isa, patch, first });
            } else {
                self.kernel
                    .run(&self.edges.beam::<R, MAX_BASIS_SIZE>(isa, first, self.method), Lanes { isa, patch, first });
            }
        }
    }
}
