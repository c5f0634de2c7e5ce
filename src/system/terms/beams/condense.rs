//! Condensing a chunk's edges to their nodes, and the rows in which the result is stored.

use super::weights::BeamWeights;
use crate::beam::{Beam, DenseMatrix, Discretisation, EdgeGeometry, SPARSE_ENTRIES, SparseMatrix};
use crate::simd::{BATCH, Complex, Number, Real};
use crate::stream::{ChunkEdges, EdgeKernel, Lanes};
use crate::system::arrays::{DENSE_ENTRIES, GEOMETRY_ROWS, condensed_rows};

/// Where the geometry is among an edge's condensed rows.
const TANGENT_ROW: usize = 0;
const NORMAL_ROW: usize = 3;
const LENGTH_ROW: usize = 6;

struct Condense<'a> {
    weights: BeamWeights,
    rates: &'a [[f64; 6]],
    rows: &'a mut [f64],
}

impl Condense<'_> {
    #[inline(always)]
    fn store<R: Real, T: Number<R>, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let out = &mut self.rows[lanes.offset(condensed_rows(T::PARTS))..];
        store_geometry(lanes, out, &beam.geometry);
        if beam.general.is_none() {
            let SparseMatrix(entries) = beam.condense(self.weights.in_lanes::<R, T>(lanes, self.rates));
            for part in 0..T::PARTS {
                for i in 0..SPARSE_ENTRIES {
                    lanes.store(out, GEOMETRY_ROWS + part * SPARSE_ENTRIES + i, entries[i].part(part));
                }
            }
        }
    }
}

impl EdgeKernel for Condense<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        if self.weights.parts() == 1 {
            self.store::<R, R, N>(beam, lanes);
        } else {
            self.store::<R, Complex<R>, N>(beam, lanes);
        }
    }
}

/// The [`CondensedRows`](crate::system::CondensedRows) of a chunk's `edges`, whose absorbers have these `rates`.
pub fn condense(edges: &ChunkEdges, method: Discretisation, weights: BeamWeights, rates: &[[f64; 6]]) -> Vec<f64> {
    let mut rows = vec![0.; edges.patch.edges().next_multiple_of(BATCH) * condensed_rows(weights.parts())];
    edges.run(method, &mut Condense { weights, rates, rows: &mut rows });
    rows
}

/// Writes the `geometry` of the edges in `lanes` into their first `rows`. The rows start at the offset of those edges.
#[inline(always)]
pub fn store_geometry<R: Real>(lanes: Lanes<R>, rows: &mut [f64], geometry: &EdgeGeometry<R>) {
    let [tangent, normal, _] = geometry.axes;
    for i in 0..3 {
        lanes.store(rows, TANGENT_ROW + i, tangent[i]);
        lanes.store(rows, NORMAL_ROW + i, normal[i]);
    }
    lanes.store(rows, LENGTH_ROW, geometry.length);
}

/// The geometry in the first `rows` of the edges in `lanes`. The rows start at the offset of those.
#[inline(always)]
pub fn load_geometry<R: Real>(lanes: Lanes<R>, rows: &[f64]) -> EdgeGeometry<R> {
    let length = lanes.load(rows, LENGTH_ROW);
    let mut tangent = [length; 3];
    let mut normal = [length; 3];
    for i in 0..3 {
        tangent[i] = lanes.load(rows, TANGENT_ROW + i);
        normal[i] = lanes.load(rows, NORMAL_ROW + i);
    }
    EdgeGeometry::new(tangent, normal, length)
}

/// The matrix in the condensed `rows` of the edges in `lanes`. The rows start at the offset of those.
#[inline(always)]
pub fn load_matrix<R: Real, T: Number<R>>(lanes: Lanes<R>, rows: &[f64]) -> SparseMatrix<T> {
    let last_part = GEOMETRY_ROWS + (T::PARTS - 1) * SPARSE_ENTRIES;
    let mut entries = [T::zero(lanes.isa); SPARSE_ENTRIES];
    for i in 0..SPARSE_ENTRIES {
        entries[i] = T::new(lanes.load(rows, GEOMETRY_ROWS + i), lanes.load(rows, last_part + i));
    }
    SparseMatrix(entries)
}

/// The [`DenseRows`](crate::system::DenseRows) of those of a chunk's `edges` that have a general section, with room for `most` of them.
pub fn dense_triangles(
    edges: &ChunkEdges,
    method: Discretisation,
    weights: BeamWeights,
    rates: &[[f64; 6]],
    most: usize,
) -> Vec<f64> {
    let parts = weights.parts();
    let mut values = Vec::with_capacity(DENSE_ENTRIES * parts * most);
    for &index in &edges.patch.general {
        let rates = rates.get(index as usize).copied();
        edges.edge(index as usize).discretised(method, |beam| {
            if parts == 1 {
                push_triangle(&beam.condense_dense::<f64>(weights.with_rates((), rates)), &mut values);
            } else {
                push_triangle(&beam.condense_dense::<Complex<f64>>(weights.with_rates((), rates)), &mut values);
            }
        });
    }
    values.resize(DENSE_ENTRIES * parts * most, 0.);
    values
}

fn push_triangle<T: Number<f64>>(DenseMatrix(matrix): &DenseMatrix<T>, values: &mut Vec<f64>) {
    for row in 0..12 {
        for entry in &matrix[row][..=row] {
            for part in 0..T::PARTS {
                values.push(entry.part(part));
            }
        }
    }
}

/// The symmetric matrix of one edge, from the lower `triangle` that [`dense_triangles`] has stored.
#[inline]
pub fn load_triangle<T: Number<f64>>(triangle: &[f64]) -> DenseMatrix<T> {
    let entry = |i: usize, j: usize| {
        let row = i.max(j);
        let column = i.min(j);
        let at = T::PARTS * (row * (row + 1) / 2 + column);
        T::new(triangle[at], triangle[at + T::PARTS - 1])
    };
    DenseMatrix(std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j))))
}
