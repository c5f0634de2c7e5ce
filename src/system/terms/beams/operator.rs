//! The beams' part of the operator: condensed and stored edge by edge, and applied by streaming.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::condense::{condense, dense_triangles, load_geometry, load_matrix, load_triangle};
use super::hinges::hinges_in;
use super::sway::ChunkSway;
use super::weights::BeamWeights;
use crate::beam::Releases;
use crate::error::Result;
use crate::simd::{BATCH, Complex, Number, Real, Vectorized, dispatch};
use crate::solver::Product;
use crate::stream::{ChunkEdges, Lanes, NodalValues, Partition, Patch};
use crate::system::arrays::{
    AbsorberRates, Array, ChunkData, CondensedRows, DENSE_ENTRIES, DenseRows, EdgeData, HingeReleases, Query, SwayRows,
    condensed_rows,
};
use crate::system::context::Context;

/// What the edges condense to for one set of weights. That is without their hinges, which each product opens.
pub struct CondensedBeams<'a> {
    partition: Arc<Partition<'a>>,
    /// What a product reads.
    query: Query,
    /// The weight on the stiffness, and so on the sway of a preload.
    stiffness: Complex64,
    /// Off only to measure what SIMD gains.
    pub vectorized: bool,
}

impl<'a> CondensedBeams<'a> {
    /// Condenses every edge of beams with this `data` into scratch arrays, of whose chunks the fraction `kept` stays mapped.
    pub fn new(context: &Context<'a>, data: &EdgeData, weights: BeamWeights, kept: f64) -> Result<Self> {
        let partition = &context.partition;
        let mut stored = EdgeData::default();
        stored.insert(Array::create::<CondensedRows>(context, weights.parts())?);
        let own_most_general = partition.patches.iter().map(|patch| patch.general.len()).max().unwrap_or(0);
        let most_general = partition.comm.largest(own_most_general as f64) as usize;
        if most_general > 0 {
            stored.insert(Array::create_for_some::<DenseRows>(context, weights.parts(), most_general)?);
        }

        let method = context.method;
        let condense_chunk = |edges: &ChunkEdges, chunk: ChunkData| {
            let rates = chunk.get::<AbsorberRates>();
            stored.write::<CondensedRows>(edges.patch.chunk, &condense(edges, method, weights, rates))?;
            if !edges.patch.general.is_empty() {
                let triangles = dense_triangles(edges, method, weights, rates, most_general);
                stored.write::<DenseRows>(edges.patch.chunk, &triangles)?;
            }
            Ok(())
        };
        Query::of_stiffness(data).and::<AbsorberRates>(data).sweep(context, &condense_chunk, &mut Ok)?;
        for array in stored.iter().chain(data.get::<SwayRows>()) {
            array.keep_mapped(context.first_chunks(kept));
        }
        let of_operator = Query::of::<CondensedRows>(&stored).and::<DenseRows>(&stored);
        let query = of_operator.and::<HingeReleases>(data).and::<SwayRows>(data);
        Ok(Self { partition: partition.clone(), query, stiffness: weights.stiffness, vectorized: true })
    }

    /// Sets each y to the matrix times its x, and returns this rank's part of each x · y.
    pub fn apply(&self, products: &mut [Product]) -> Result<Vec<Complex64>> {
        let partition = &self.partition;
        let mut works = vec![Complex64::ZERO; products.len()];
        let mut inputs: Vec<Vec<NodalValues<[f64; 6]>>> = Vec::new();
        let mut outputs = Vec::new();
        for (x, y) in products {
            inputs.push(x.parts.iter().map(|part| partition.with_ghosts(part)).collect());
            outputs.extend(y.slices_mut());
        }
        partition.assemble(
            outputs,
            |chunk| self.query.map(chunk),
            |patch, chunk, sums| Ok(self.apply_to_chunk(patch, &chunk, &inputs, sums)),
            |of_chunk| {
                for (work, more) in works.iter_mut().zip(of_chunk) {
                    *work += more;
                }
            },
        )?;
        Ok(works)
    }

    /// Adds one chunk's forces to `sums`, which has those of each part of each of the `inputs`. Returns the work on each input.
    fn apply_to_chunk(
        &self,
        patch: &Patch,
        chunk: &ChunkData,
        inputs: &[Vec<NodalValues<[f64; 6]>>],
        sums: &mut [Vec<[f64; 6]>],
    ) -> Vec<Complex64> {
        let mut works = Vec::new();
        for (input, y) in inputs.iter().zip(sums.chunks_mut(inputs[0].len())) {
            let x: Vec<_> = input.iter().map(|part| patch.gather(part)).collect();
            let product = ChunkProduct {
                patch,
                condensed: chunk.get::<CondensedRows>(),
                dense: chunk.get::<DenseRows>(),
                releases: chunk.get::<HingeReleases>(),
                x: &x,
                y,
            };
            let mut work = if self.vectorized { dispatch(product) } else { product.run::<f64>(()) };
            if let Some(sway) = ChunkSway::of(patch, chunk) {
                work += sway.add_product(self.stiffness, &x, y);
            }
            works.push(work);
        }
        works
    }
}

/// The product for one chunk.
struct ChunkProduct<'a> {
    patch: &'a Patch,
    condensed: &'a [f64],
    dense: &'a [f64],
    releases: &'a [Releases],
    /// Each part of the vector, at the patch's slots.
    x: &'a [Vec<[f64; 6]>],
    y: &'a mut [Vec<[f64; 6]>],
}

/// The sum of a number over its lanes.
#[inline(always)]
fn sum_of_lanes<R: Real, T: Number<R>>(number: T) -> Complex64 {
    let imaginary = if T::PARTS == 2 { number.part(1).sum() } else { 0. };
    Complex64::new(number.part(0).sum(), imaginary)
}

impl ChunkProduct<'_> {
    /// Adds the forces of these `edges`, and returns the work that they do on `x`.
    #[inline(always)]
    fn add<R: Real, T: Number<R>>(&mut self, isa: R::Isa, edges: Range<usize>) -> Complex64 {
        // Without the branch for hinges, an ordinary edge's numbers stay in registers.
        if self.releases.is_empty() {
            self.add_with::<R, T, false>(isa, edges)
        } else {
            self.add_with::<R, T, true>(isa, edges)
        }
    }

    #[inline(always)]
    fn add_with<R: Real, T: Number<R>, const HINGES: bool>(&mut self, isa: R::Isa, edges: Range<usize>) -> Complex64 {
        let row_count = condensed_rows(T::PARTS);
        let mut work = T::zero(isa);
        for first in edges.step_by(R::LANES) {
            let lanes = Lanes::<R> { isa, patch: self.patch, first };
            // One check of the bounds serves all rows.
            let rows = &self.condensed[lanes.offset(row_count)..][..(row_count - 1) * BATCH + R::LANES];
            lanes.look_ahead(self.condensed, row_count);
            let geometry = load_geometry(lanes, rows);
            let matrix = load_matrix::<R, T>(lanes, rows);
            let ends = lanes.gather::<T>(&geometry, self.x);
            let mut forces = matrix.apply(&ends);
            if HINGES && let Some(hinges) = hinges_in(self.releases, lanes, geometry.length) {
                hinges.only_where(matrix.is_present()).open(&matrix, &mut forces);
            }
            work = work + ends.dot(&forces);
            lanes.scatter(&geometry, &forces, self.y);
        }
        sum_of_lanes(work)
    }

    /// Adds the forces of the edges with a general section, and of all `from` the end of the last whole batch. Returns their work.
    #[inline(never)]
    fn add_rest<T: Number<f64>>(&mut self, from: usize) -> Complex64 {
        let mut work = T::real(0.);
        for (&edge, triangle) in self.patch.general.iter().zip(self.dense.chunks_exact(DENSE_ENTRIES * T::PARTS)) {
            let lanes = Lanes::<f64> { isa: (), patch: self.patch, first: edge as usize };
            let geometry = load_geometry(lanes, &self.condensed[lanes.offset(condensed_rows(T::PARTS))..]);
            let ends = lanes.gather::<T>(&geometry, self.x);
            let releases = self.releases.get(edge as usize).copied().unwrap_or_default();
            let forces = load_triangle::<T>(triangle).apply_with_hinges(&ends, releases, geometry.length);
            work = work + ends.dot(&forces);
            lanes.scatter(&geometry, &forces, self.y);
        }
        sum_of_lanes(work) + self.add::<f64, T>((), from..self.patch.edges())
    }
}

impl Vectorized for ChunkProduct<'_> {
    type Output = Complex64;

    #[inline(always)]
    fn run<R: Real>(mut self, isa: R::Isa) -> Complex64 {
        let in_batches = self.patch.edges() / BATCH * BATCH;
        if self.x.len() == 1 {
            self.add::<R, R>(isa, 0..in_batches) + self.add_rest::<f64>(in_batches)
        } else {
            self.add::<R, Complex<R>>(isa, 0..in_batches) + self.add_rest::<Complex<f64>>(in_batches)
        }
    }
}
