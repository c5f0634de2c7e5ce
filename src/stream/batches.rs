//! Handing the edges of a chunk to a kernel, a SIMD batch at a time.

use std::ops::Range;

use super::patch::{NodalValues, Patch};
use crate::beam::{
    Beam, DEFAULT_DEGREE, Discretisation, Edge, EdgeGeometry, Ends, MAX_BASIS_SIZE, Polynomials, Tension,
};
use crate::network::Sections;
use crate::simd::{BATCH, Number, Real, Vectorized, dispatch, first_row, prefetch};

/// The edges' values are asked for so many batches ahead of their use.
const BATCHES_AHEAD: usize = 6;

/// The index with which [`Real::gather`] gives each lane the row of its own number.
const IN_ORDER: [u32; BATCH] = [0, 1, 2, 3, 4, 5, 6, 7];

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

    /// Asks the cache for the `values` of the edges some batches on, in a chunk that has `rows` values for each edge.
    #[inline(always)]
    pub fn look_ahead(&self, values: &[f64], rows: usize) {
        let ahead = self.first + BATCHES_AHEAD * BATCH;
        prefetch(values, (rows * ahead) as isize, rows * R::LANES);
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

    /// How many values there are from these edges' first in one row to their last in the last of so many `rows`.
    #[inline(always)]
    fn extent(rows: usize) -> usize {
        (rows - 1) * BATCH + R::LANES
    }

    /// The polynomials in the six times `basis_size` rows from `row` on.
    #[inline(always)]
    pub fn load_polynomials<const N: usize>(&self, beam: &Beam<R, N>, values: &[f64], row: usize) -> Polynomials<R, N> {
        // One check of the bounds serves all rows.
        let values = &values[row * BATCH..][..Self::extent(6 * beam.basis_size())];
        let mut y = beam.zeros();
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                y[c][k] = self.load(values, c * beam.basis_size() + k);
            }
        }
        y
    }

    /// Overwrites the six times `basis_size` rows from `row` on with the polynomials `y`.
    #[inline(always)]
    pub fn store_polynomials<const N: usize>(
        &self,
        beam: &Beam<R, N>,
        values: &mut [f64],
        row: usize,
        y: &Polynomials<R, N>,
    ) {
        let values = &mut values[row * BATCH..][..Self::extent(6 * beam.basis_size())];
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                self.store(values, c * beam.basis_size() + k, y[c][k]);
            }
        }
    }

    /// The rows of these edges in a table that has six values for each.
    #[inline(always)]
    pub fn load_six(&self, rows: &[[f64; 6]]) -> [R; 6] {
        R::gather(self.isa, &rows[self.first..][..R::LANES], &IN_ORDER)
    }

    /// The nodal values of these edges. `slots` has the values at the patch's slots, once for each part of `T`.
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

    /// Adds the `forces` of these edges to their nodes. `slots` has the sums at the patch's slots, for each part of
    /// `T`.
    #[inline(always)]
    pub fn scatter<T: Number<R>>(&self, geometry: &EdgeGeometry<R>, forces: &Ends<T>, slots: &mut [Vec<[f64; 6]>]) {
        let nodal = geometry.join(forces);
        for end in 0..2 {
            for part in 0..T::PARTS {
                let mut values = [geometry.length; 6];
                for c in 0..6 {
                    values[c] = nodal[end][c].part(part);
                }
                let index = &self.patch.ends[end][self.first..][..R::LANES];
                R::scatter(values, &mut slots[part], index);
            }
        }
    }
}

/// The edges of one chunk, ready for a kernel.
pub struct ChunkEdges<'a> {
    pub patch: &'a Patch,
    pub sections: Sections,
    /// The position of the node in each of the patch's slots.
    pub positions: Vec<[f64; 3]>,
    /// The mean axial force that a preload gives each edge. It is empty if there is none, or if the sweep has no use for it.
    pub tensions: Vec<f64>,
}

impl<'a> ChunkEdges<'a> {
    pub fn new(patch: &'a Patch, sections: Sections, places: &NodalValues<[f64; 3]>) -> Self {
        Self { patch, sections, positions: patch.gather(places), tensions: Vec::new() }
    }

    /// One edge, counted within the chunk.
    pub fn edge(&self, edge: usize) -> Edge {
        let [a, b] = self.patch.slots_of(edge);
        let tension = self.tensions.get(edge).copied();
        Edge { tension, ..self.sections.edge(edge, self.positions[a], self.positions[b]) }
    }

    /// Runs `kernel` on every edge. Lanes that are not full, or that have a general section, go edge by edge.
    pub fn run(&self, method: Discretisation, kernel: &mut impl EdgeKernel) {
        dispatch(Batches { edges: self, method, kernel });
    }

    /// Runs `kernel` on some `edges` one by one. It is not inlined, so that all instruction sets share one copy.
    #[inline(never)]
    fn run_singly(&self, edges: Range<usize>, method: Discretisation, kernel: &mut impl EdgeKernel) {
        for first in edges {
            let lanes = Lanes::<f64> { isa: (), patch: self.patch, first };
            self.edge(first).discretised(method, |beam| kernel.run(beam, lanes));
        }
    }

    /// The edges in `lanes` as `method` discretises them. None of them may have a general section.
    #[inline(always)]
    fn beam<R: Real, const N: usize>(&self, lanes: Lanes<R>, method: Discretisation) -> Beam<'static, R, N> {
        let sections = &self.sections;
        lanes.look_ahead(&sections.normal, 3);
        lanes.look_ahead(&sections.stiffness, 6);
        lanes.look_ahead(&sections.inertia, 6);

        // Each edge's chord and normal make one row of six, so that a single gather turns both into lanes.
        let mut rows = [[0.; 6]; BATCH];
        for lane in 0..R::LANES {
            let edge = lanes.first + lane;
            let [a, b] = self.patch.slots_of(edge);
            for i in 0..3 {
                rows[lane][i] = self.positions[b][i] - self.positions[a][i];
            }
            rows[lane][3..].copy_from_slice(&sections.normal.rows::<3>()[edge]);
        }
        let [x, y, z, nx, ny, nz] = R::gather(lanes.isa, &rows, &IN_ORDER);
        let geometry = EdgeGeometry::along([x, y, z], [nx, ny, nz]);

        let given_stiffness = lanes.load_six(sections.stiffness.rows());
        let mut axial_force = None;
        let mut tension = None;
        if !self.tensions.is_empty() {
            let force = R::load(lanes.isa, &self.tensions[lanes.first..]);
            axial_force = Some(force);
            tension = Some(Tension::new(force, geometry.length));
        }
        let stiffness = method.stiffness(geometry.length, given_stiffness, axial_force);
        let inertia = lanes.load_six(sections.inertia.rows());
        let tau = method.tau.of(geometry.length, &stiffness);
        Beam { geometry, stiffness, inertia, tau, basis_size: method.basis_size(), general: None, tension }
    }
}

/// A kernel with the edges that it is to run on, for [`dispatch`] to choose the lanes.
struct Batches<'a, K> {
    edges: &'a ChunkEdges<'a>,
    method: Discretisation,
    kernel: &'a mut K,
}

impl<K: EdgeKernel> Vectorized for Batches<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, isa: R::Isa) {
        let Self { edges, method, kernel } = self;
        let patch = edges.patch;
        // As a constant, this spares the compiler two more copies of each kernel.
        if const { R::LANES == 1 } {
            return edges.run_singly(0..patch.edges(), method, kernel);
        }
        for first in (0..patch.edges()).step_by(R::LANES) {
            let end = (first + R::LANES).min(patch.edges());
            let lanes = Lanes { isa, patch, first };
            if end - first < R::LANES || patch.has_general(first..end) {
                edges.run_singly(first..end, method, kernel);
            } else if method.degree == DEFAULT_DEGREE {
                // As a constant, the default degree unrolls every loop.
                let beam = edges.beam::<R, { DEFAULT_DEGREE + 1 }>(lanes, method);
                kernel.run(&beam, lanes);
            } else {
                let beam = edges.beam::<R, MAX_BASIS_SIZE>(lanes, method);
                kernel.run(&beam, lanes);
            }
        }
    }
}
