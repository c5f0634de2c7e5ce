//! What a preload does to the nodes directly: the [`Sway`] of a chunk's edges.
//!
//! It is a pass of its own over each chunk, so that the kernels of a model without a preload carry none of it.

use std::ops::Range;

use num_complex::Complex64;

use super::condense::{load_geometry, store_geometry};
use super::hinges::hinges_in;
use crate::beam::{Discretisation, FORCE_TERMS, Releases, SectionForces, Sway};
use crate::simd::{BATCH, Number, Real, Vectorized, dispatch};
use crate::stream::{ChunkEdges, Lanes, Patch};
use crate::system::arrays::{ChunkData, ForceTerms, GEOMETRY_ROWS, HingeReleases, SWAY_ROWS, SwayRows};

/// Where an edge's [`SwayRows`] have its shares of bending, and its forces.
const SHARES_ROW: usize = GEOMETRY_ROWS;
const FORCES_ROW: usize = SHARES_ROW + 2;

/// The [`SwayRows`] of a chunk's `edges` under these `forces`.
pub fn sway_rows(edges: &ChunkEdges, method: Discretisation, forces: &[ForceTerms]) -> Vec<f64> {
    let mut all_rows = vec![0.; edges.patch.edges().next_multiple_of(BATCH) * SWAY_ROWS];
    for (first, terms) in forces.iter().enumerate().take(edges.patch.edges()) {
        let lanes = Lanes::<f64> { isa: (), patch: edges.patch, first };
        let rows = &mut all_rows[lanes.offset(SWAY_ROWS)..];
        let mut edge = edges.edge(first);
        edge.tension = Some(SectionForces(*terms).mean_tension());
        store_geometry(lanes, rows, &edge.geometry());
        for (plane, share) in edge.discretised(method, |beam| beam.bending_shares()).into_iter().enumerate() {
            lanes.store(rows, SHARES_ROW + plane, share);
        }
        for (index, &term) in terms.as_flattened().iter().enumerate() {
            lanes.store(rows, FORCES_ROW + index, term);
        }
    }
    all_rows
}

/// The sway of one chunk.
#[derive(Clone, Copy)]
pub struct ChunkSway<'a> {
    patch: &'a Patch,
    rows: &'a [f64],
    releases: &'a [Releases],
}

impl<'a> ChunkSway<'a> {
    /// The sway of the chunk with this `patch` and this `data`, if the model has a preload.
    pub fn of(patch: &'a Patch, data: &'a ChunkData) -> Option<Self> {
        let rows = data.get::<SwayRows>();
        if rows.is_empty() { None } else { Some(Self { patch, rows, releases: data.get::<HingeReleases>() }) }
    }

    /// Adds `factor` times its matrix G times the `values` to the `sums`. Both are at the patch's slots. Returns the product of the
    /// values with G times them.
    pub fn add(self, factor: f64, values: &Vec<[f64; 6]>, sums: &mut Vec<[f64; 6]>) -> f64 {
        let values = std::slice::from_ref(values);
        dispatch(SwayProduct { sway: self, factor, values, sums: std::slice::from_mut(sums) })
    }

    /// The product of some `values` at the patch's slots with its matrix times them.
    pub fn twice_energy(self, values: &Vec<[f64; 6]>) -> f64 {
        dispatch(SwayProduct { sway: self, factor: 0., values: std::slice::from_ref(values), sums: &mut [] })
    }

    /// Adds `factor` times G x to y. Each has one part if it is real, and two if it is complex. Returns x times what it has added.
    pub fn add_product(self, factor: Complex64, x: &[Vec<[f64; 6]>], y: &mut [Vec<[f64; 6]>]) -> Complex64 {
        if let ([x], [y]) = (x, &mut *y) {
            return factor * self.add(factor.re, x, y);
        }
        let mut added = [vec![[0.; 6]; x[0].len()], vec![[0.; 6]; x[0].len()]];
        for (part, added) in x.iter().zip(&mut added) {
            self.add(1., part, added);
        }
        let mut work = Complex64::ZERO;
        for slot in 0..x[0].len() {
            for c in 0..6 {
                let force = factor * Complex64::new(added[0][slot][c], added[1][slot][c]);
                y[0][slot][c] += force.re;
                y[1][slot][c] += force.im;
                work += force * Complex64::new(x[0][slot][c], x[1][slot][c]);
            }
        }
        work
    }
}

struct SwayProduct<'a> {
    sway: ChunkSway<'a>,
    factor: f64,
    values: &'a [Vec<[f64; 6]>],
    /// It is empty if only the energy is wanted.
    sums: &'a mut [Vec<[f64; 6]>],
}

impl SwayProduct<'_> {
    /// Adds the forces of these `edges`, and returns the work that they do without the factor.
    #[inline(always)]
    fn add<R: Real>(&mut self, isa: R::Isa, edges: Range<usize>) -> f64 {
        let ChunkSway { patch, rows: all_rows, releases } = self.sway;
        let mut work = R::zero(isa);
        for first in edges.step_by(R::LANES) {
            let lanes = Lanes::<R> { isa, patch, first };
            // One check of the bounds serves all rows.
            let rows = &all_rows[lanes.offset(SWAY_ROWS)..][..(SWAY_ROWS - 1) * BATCH + R::LANES];
            lanes.look_ahead(all_rows, SWAY_ROWS);
            let geometry = load_geometry(lanes, rows);
            let mut forces = SectionForces([[geometry.length; FORCE_TERMS]; 6]);
            for c in 0..6 {
                for k in 0..FORCE_TERMS {
                    forces.0[c][k] = lanes.load(rows, FORCES_ROW + c * FORCE_TERMS + k);
                }
            }
            let bending_shares = [lanes.load(rows, SHARES_ROW), lanes.load(rows, SHARES_ROW + 1)];
            let sway = Sway { geometry, bending_shares, forces };
            let ends = lanes.gather::<R>(&geometry, self.values);
            let on_ends = match hinges_in(releases, lanes, geometry.length) {
                Some(hinges) => sway.apply_with_hinges(&hinges, &ends),
                None => sway.apply(&ends),
            };
            work = work + ends.dot(&on_ends);
            if !self.sums.is_empty() {
                lanes.scatter(&geometry, &on_ends.times(R::splat(isa, self.factor)), self.sums);
            }
        }
        work.sum()
    }

    /// Does [`Self::add`] one by one for the edges `from` the end of the last whole batch.
    #[inline(never)]
    fn add_rest(&mut self, from: usize) -> f64 {
        self.add::<f64>((), from..self.sway.patch.edges())
    }
}

impl Vectorized for SwayProduct<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Real>(mut self, isa: R::Isa) -> f64 {
        if const { R::LANES == 1 } {
            return self.add_rest(0);
        }
        let in_batches = self.sway.patch.edges() / BATCH * BATCH;
        self.add::<R>(isa, 0..in_batches) + self.add_rest(in_batches)
    }
}
