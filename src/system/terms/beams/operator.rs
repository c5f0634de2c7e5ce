//! The beams' part of the operator: condensed and stored edge by edge, and applied by streaming.

use std::sync::Arc;

use num_complex::Complex64;

use super::fittings::{EdgeFittings, hinges_in};
use super::weights::BeamWeights;
use crate::beam::{Beam, DenseMatrix, Discretisation, EdgeGeometry, Releases, SPARSE_ENTRIES, SparseMatrix};
use crate::error::Result;
use crate::simd::{BATCH, Complex, Number, Real, Vectorized, dispatch};
use crate::solver::Product;
use crate::store::MappedArray;
use crate::stream::{ChunkEdges, EdgeKernel, Lanes, NodalValues, Partition, Patch};
use crate::system::context::Context;

/// An edge's rows are the tangent, n1 and the length, and then its coefficients for each part.
const TANGENT_ROW: usize = 0;
const NORMAL_ROW: usize = 3;
const LENGTH_ROW: usize = 6;
const GEOMETRY_ROWS: usize = 7;

/// The values stored for each edge, for a number of this many `parts`.
pub const fn stored_rows(parts: usize) -> usize {
    GEOMETRY_ROWS + parts * SPARSE_ENTRIES
}

/// The entries in one triangle of a general edge's 12 × 12 matrix.
pub const DENSE_ENTRIES: usize = 78;

/// What the edges condense to for one set of weights. That is without their hinges, which each product opens.
pub struct CondensedBeams<'a> {
    partition: Arc<Partition<'a>>,
    fittings: Arc<EdgeFittings>,
    /// The coefficients are zero for an edge with a general section.
    diagonal: MappedArray<f64>,
    /// The lower triangles of just those edges, each entry with its parts side by side.
    dense: Option<MappedArray<f64>>,
    /// Off only to measure what SIMD gains.
    pub vectorized: bool,
}

struct Condense<'a> {
    weights: BeamWeights,
    rates: &'a [[f64; 6]],
    rows: &'a mut [f64],
}

impl Condense<'_> {
    #[inline(always)]
    fn store<R: Real, T: Number<R>, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let out = &mut self.rows[lanes.offset(stored_rows(T::PARTS))..];
        let [tangent, normal, _] = beam.geometry.axes;
        for i in 0..3 {
            lanes.store(out, TANGENT_ROW + i, tangent[i]);
            lanes.store(out, NORMAL_ROW + i, normal[i]);
        }
        lanes.store(out, LENGTH_ROW, beam.geometry.length);
        if beam.general.is_none() {
            let SparseMatrix(entries) = beam.condense(self.weights.in_lanes::<R, T>(lanes, self.rates));
            for i in 0..T::PARTS * SPARSE_ENTRIES {
                lanes.store(out, GEOMETRY_ROWS + i, entries[i % SPARSE_ENTRIES].part(i / SPARSE_ENTRIES));
            }
        }
    }
}

impl EdgeKernel for Condense<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        if self.weights.parts() == 1 {
            self.store::<R, R, N>(beam, lanes)
        } else {
            self.store::<R, Complex<R>, N>(beam, lanes)
        }
    }
}

/// The stored rows of a chunk's edges, which have these absorbers' `rates`.
pub fn condense(edges: &ChunkEdges, method: Discretisation, weights: BeamWeights, rates: &[[f64; 6]]) -> Vec<f64> {
    let mut rows = vec![0.; edges.patch.edges().next_multiple_of(BATCH) * stored_rows(weights.parts())];
    edges.run(method, &mut Condense { weights, rates, rows: &mut rows });
    rows
}

/// The matrix in the stored rows of some edges, which start at their offset.
#[inline(always)]
pub fn load_matrix<R: Real, T: Number<R>>(lanes: Lanes<R>, values: &[f64]) -> SparseMatrix<T> {
    let mut entries = [T::zero(lanes.isa); SPARSE_ENTRIES];
    for i in 0..SPARSE_ENTRIES {
        let last_part = GEOMETRY_ROWS + (T::PARTS - 1) * SPARSE_ENTRIES;
        entries[i] = T::new(lanes.load(values, GEOMETRY_ROWS + i), lanes.load(values, last_part + i));
    }
    SparseMatrix(entries)
}

/// The lower triangles of a chunk's edges that have a general section, with room for `most` of them.
fn dense_triangles(
    edges: &ChunkEdges,
    method: Discretisation,
    weights: BeamWeights,
    rates: &[[f64; 6]],
    most: usize,
) -> Vec<f64> {
    let parts = weights.parts();
    let mut values = Vec::with_capacity(DENSE_ENTRIES * parts * most);
    for &edge in &edges.patch.general {
        let rates = rates.get(edge as usize).copied();
        let edge = edges.edge(edge as usize);
        edge.discretised(method, |beam| match parts {
            1 => push_triangle(&beam.condense_dense::<f64>(weights.with_rates((), rates)), &mut values),
            _ => push_triangle(&beam.condense_dense::<Complex<f64>>(weights.with_rates((), rates)), &mut values),
        });
    }
    values.resize(DENSE_ENTRIES * parts * most, 0.);
    values
}

fn push_triangle<T: Number<f64>>(DenseMatrix(matrix): &DenseMatrix<T>, values: &mut Vec<f64>) {
    for entry in (0..12).flat_map(|row| &matrix[row][..=row]) {
        values.extend((0..T::PARTS).map(|part| entry.part(part)));
    }
}

impl<'a> CondensedBeams<'a> {
    /// Condenses every edge, into scratch arrays with this `number`.
    pub fn new(
        context: &Context<'a>,
        fittings: &Arc<EdgeFittings>,
        weights: BeamWeights,
        number: usize,
    ) -> Result<Self> {
        let partition = &context.partition;
        let method = context.method;
        let parts = weights.parts();
        let diagonal =
            partition.create_array(&context.scratch().join(format!("operator-{number}")), stored_rows(parts))?;
        let own_most = partition.patches.iter().map(|patch| patch.general.len()).max().unwrap_or(0);
        let most = partition.comm.largest(own_most as f64) as usize;
        let shape = [("edge", most * diagonal.chunks()), ("entry", DENSE_ENTRIES), ("part", parts)];
        let create = || partition.create_shaped(&context.scratch().join(format!("dense-{number}")), &shape, most);
        let dense = (most > 0).then(create).transpose()?;
        let places = partition.places();
        let condense_chunk = |patch: &Patch, sections| {
            let edges = ChunkEdges::new(patch, sections, &places);
            let fittings = fittings.read(patch.chunk)?;
            diagonal.write(patch.chunk, &condense(&edges, method, weights, fittings.rates()))?;
            match &dense {
                Some(dense) if !patch.general.is_empty() => {
                    dense.write(patch.chunk, &dense_triangles(&edges, method, weights, fittings.rates(), most))
                }
                _ => Ok(()),
            }
        };
        partition.sweep(|chunk| partition.network.sections(chunk), condense_chunk, Ok)?;
        for array in std::iter::once(&diagonal).chain(&dense) {
            context.keep(array, context.kept_operator);
        }
        Ok(Self { partition: partition.clone(), fittings: fittings.clone(), diagonal, dense, vectorized: true })
    }

    /// Sets each y to the matrix times its x, and returns this rank's part of each x · y.
    pub fn apply<'v>(&self, products: &mut [Product<'v>]) -> Result<Vec<Complex64>> {
        let partition = &self.partition;
        let mut works = vec![Complex64::ZERO; products.len()];
        let with_ghosts =
            |&(x, _): &Product<'v>| x.parts.iter().map(|part| partition.with_ghosts(part)).collect::<Vec<_>>();
        let inputs: Vec<_> = products.iter().map(with_ghosts).collect();
        let has_dense = |chunk: usize| !partition.patches[chunk - partition.chunks.start].general.is_empty();
        let dense = |chunk: usize| self.dense.as_ref().filter(|_| has_dense(chunk)).map(|dense| dense.read(chunk));
        partition.assemble(
            products.iter_mut().flat_map(|(_, y)| y.slices_mut()).collect(),
            |chunk| Ok((self.diagonal.read(chunk)?, dense(chunk).transpose()?, self.fittings.read_hinges(chunk)?)),
            |patch, (diagonal, dense, fittings), sums| {
                let dense = dense.as_deref().unwrap_or(&[]);
                let releases = fittings.all_releases();
                let of_vector = |(x, y): (&Vec<NodalValues<[f64; 6]>>, _)| {
                    let x: Vec<_> = x.iter().map(|part| patch.gather(part)).collect();
                    let product = ChunkProduct { patch, diagonal: &diagonal, dense, releases, x: &x, y };
                    if self.vectorized { dispatch(product) } else { product.run::<f64>(()) }
                };
                Ok(inputs.iter().zip(sums.chunks_mut(inputs[0].len())).map(of_vector).collect::<Vec<_>>())
            },
            |of_chunk| works.iter_mut().zip(of_chunk).for_each(|(work, more)| *work += more),
        )?;
        Ok(works)
    }
}

/// The product for one chunk.
struct ChunkProduct<'a> {
    patch: &'a Patch,
    diagonal: &'a [f64],
    dense: &'a [f64],
    releases: &'a [Releases],
    x: &'a [Vec<[f64; 6]>],
    y: &'a mut [Vec<[f64; 6]>],
}

#[inline(always)]
fn load_geometry<R: Real>(lanes: Lanes<R>, values: &[f64]) -> EdgeGeometry<R> {
    let length = lanes.load(values, LENGTH_ROW);
    let mut tangent = [length; 3];
    let mut normal = [length; 3];
    for i in 0..3 {
        tangent[i] = lanes.load(values, TANGENT_ROW + i);
        normal[i] = lanes.load(values, NORMAL_ROW + i);
    }
    EdgeGeometry::new(tangent, normal, length)
}

impl ChunkProduct<'_> {
    /// Adds the forces of these edges, and returns the work that they do on `x`.
    #[inline(always)]
    fn add<R: Real, T: Number<R>>(&mut self, isa: R::Isa, edges: std::ops::Range<usize>) -> Complex64 {
        // Without the branch for hinges, an ordinary edge's numbers stay in registers.
        if self.releases.is_empty() {
            self.add_with::<R, T, false>(isa, edges)
        } else {
            self.add_with::<R, T, true>(isa, edges)
        }
    }

    #[inline(always)]
    fn add_with<R: Real, T: Number<R>, const HINGES: bool>(
        &mut self,
        isa: R::Isa,
        edges: std::ops::Range<usize>,
    ) -> Complex64 {
        let mut work = T::zero(isa);
        for first in edges.step_by(R::LANES) {
            let lanes = Lanes::<R> { isa, patch: self.patch, first };
            let values =
                &self.diagonal[lanes.offset(stored_rows(T::PARTS))..][..(stored_rows(T::PARTS) - 1) * BATCH + R::LANES];
            lanes.look_ahead(self.diagonal, stored_rows(T::PARTS));
            let geometry = load_geometry(lanes, values);
            let matrix = load_matrix::<R, T>(lanes, values);
            let ends = lanes.gather::<T>(&geometry, self.x);
            let mut forces = matrix.apply(&ends);
            if HINGES && let Some(hinges) = hinges_in(self.releases, lanes, geometry.length) {
                hinges.only_where(matrix.is_present()).open(&matrix, &mut forces);
            }
            work = work + ends.dot(&forces);
            lanes.scatter(&geometry, &forces, self.y);
        }
        Complex64::new(work.part(0).sum(), if T::PARTS == 2 { work.part(1).sum() } else { 0. })
    }

    /// The edges past the last whole batch, and those with a general section.
    #[inline(never)]
    fn add_rest<T: Number<f64>>(&mut self, from: usize) -> Complex64 {
        let mut work = T::real(0.);
        for (&edge, entries) in self.patch.general.iter().zip(self.dense.chunks_exact(DENSE_ENTRIES * T::PARTS)) {
            let lanes = Lanes::<f64> { isa: (), patch: self.patch, first: edge as usize };
            let geometry = load_geometry(lanes, &self.diagonal[lanes.offset(stored_rows(T::PARTS))..]);
            let entry = |i: usize, j: usize| {
                let at = T::PARTS * (i.max(j) * (i.max(j) + 1) / 2 + i.min(j));
                T::new(entries[at], entries[at + T::PARTS - 1])
            };
            let ends = lanes.gather::<T>(&geometry, self.x);
            let matrix = DenseMatrix(std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j))));
            let releases = self.releases.get(edge as usize).copied().unwrap_or_default();
            let forces = matrix.apply_with_hinges(&ends, releases, geometry.length);
            work = work + ends.dot(&forces);
            lanes.scatter(&geometry, &forces, self.y);
        }
        let work = Complex64::new(work.part(0), if T::PARTS == 2 { work.part(1) } else { 0. });
        work + self.add::<f64, T>((), from..self.patch.edges())
    }
}

impl Vectorized for ChunkProduct<'_> {
    type Output = Complex64;

    #[inline(always)]
    fn run<R: Real>(mut self, isa: R::Isa) -> Complex64 {
        let whole = self.patch.edges() / BATCH * BATCH;
        match self.x.len() {
            1 => self.add::<R, R>(isa, 0..whole) + self.add_rest::<f64>(whole),
            _ => self.add::<R, Complex<R>>(isa, 0..whole) + self.add_rest::<Complex<f64>>(whole),
        }
    }
}
