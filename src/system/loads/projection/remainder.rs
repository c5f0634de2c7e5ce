//! What the polynomials leave out of the loads on an edge, and where to cut the edge so that this does not matter.
//!
//! The remainder has no resultant and no moment, so it changes neither the end forces nor any other edge. But within the edge
//! its integrals are missing from the forces, and under a short load that is much of their peak.

use std::collections::BTreeMap;

use super::integrand::{Density, Integrand};
use super::stretches::{self, Quadrature, Stretch};
use crate::beam::{MAX_BASIS_SIZE, PARTNER, basis};
use crate::error::Result;
use crate::formula::{Domain, between};
use crate::geometry::Vec3;
use crate::model::EdgeMarks;
use crate::stream::ChunkEdges;
use crate::system::context::Context;

/// Where a shape is under this share of its largest value, it is not followed.
const NEGLIGIBLE: f64 = 1e-6;
/// The error is looked for at the ends of so many equal cells, and of those between which a formula is easy.
const CELLS: usize = 16;
const POINTS_A_CELL: usize = 4;
/// No piece is shorter than this share of its edge, and no edge gets more cuts than this.
const SHORTEST_PIECE: f64 = 1e-5;
const MOST_CUTS: usize = 256;

/// What multiplies a formula on the numbered edge of a chunk, unless that edge gets none of it.
type DensityOfEdge<'a> = Box<dyn Fn(&ChunkEdges, usize) -> Option<Density> + 'a>;

/// One global component of a load that is not the same everywhere.
pub struct UnevenShape<'a> {
    pub integrand: Integrand<'a>,
    pub component: usize,
    pub weight: f64,
    pub marks: &'a EdgeMarks,
    pub density: DensityOfEdge<'a>,
}

/// Such shapes, each with the value below which it is not followed.
pub struct UnevenShapes<'a>(Vec<(UnevenShape<'a>, f64)>);

/// One shape on one edge.
struct ShapeOnEdge<'a> {
    integrand: Integrand<'a>,
    stretch: Stretch,
    /// What a unit of the formula gives in each of the edge's own components.
    direction: [f64; 6],
}

/// An edge with the loads that are hard to integrate on it.
pub struct LoadedEdge<'a> {
    /// Counted within its chunk.
    pub index: usize,
    length: f64,
    basis_size: usize,
    terms: Vec<ShapeOnEdge<'a>>,
    /// The fractions between which all formulas are easy, and those at which one jumps.
    borders: Vec<f64>,
    jumps: Vec<f64>,
}

impl<'a> UnevenShapes<'a> {
    /// For a network with these `bounds`.
    pub fn new(shapes: Vec<UnevenShape<'a>>, bounds: [Vec3; 2]) -> Self {
        let with_floor = |shape: UnevenShape<'a>| {
            let Integrand { formula, time } = shape.integrand;
            let corner = |[x, y, z]: Vec3, tangent: f64| [x, y, z, time, tangent, tangent, tangent];
            let largest =
                formula.surveyor().over(&Domain::Box([corner(bounds[0], -1.), corner(bounds[1], 1.)])).largest();
            (shape, if largest.is_finite() { NEGLIGIBLE * largest } else { 0. })
        };
        Self(shapes.into_iter().map(with_floor).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The edges of one of the rank's chunks on which some shape is not smooth, or changes much.
    pub fn hard_edges(&self, context: &Context, chunk: usize) -> Result<Vec<LoadedEdge<'a>>> {
        let partition = &context.partition;
        let patch = &partition.patches[chunk - partition.chunks.start];
        let edges = ChunkEdges::new(patch, partition.network.sections(chunk)?, &partition.places());
        let basis_size = context.method.basis_size();
        let quadrature = Quadrature::new(basis_size);
        let mut hard = BTreeMap::new();
        for (shape, floor) in &self.0 {
            let stretch = |edge: usize| Some(Stretch::new(&edges, edge, (shape.density)(&edges, edge)?));
            let loaded: Vec<Stretch> = shape.marks.edges_in(chunk).filter_map(stretch).collect();
            for (stretch, _) in quadrature.hard_stretches(&stretches::groups(&loaded), shape.integrand, *floor) {
                let mut direction = [0.; 6];
                for (axis, along) in edges.edge(stretch.edge).axes.iter().enumerate() {
                    direction[shape.component / 3 * 3 + axis] = shape.weight * along[shape.component % 3];
                }
                let edge = hard.entry(stretch.edge).or_insert_with(|| LoadedEdge {
                    index: stretch.edge,
                    length: stretch.length,
                    basis_size,
                    terms: Vec::new(),
                    borders: Vec::new(),
                    jumps: Vec::new(),
                });
                edge.add(ShapeOnEdge { integrand: shape.integrand, stretch: *stretch, direction }, *floor);
            }
        }
        Ok(hard.into_values().collect())
    }
}

/// A Gauss point on a piece of an edge.
struct LoadSample {
    /// The fraction of the piece, and the share of it that the point stands for.
    xi: f64,
    weight: f64,
    load: [f64; 6],
}

impl<'a> LoadedEdge<'a> {
    fn add(&mut self, term: ShapeOnEdge<'a>, floor: f64) {
        let pieces = term.integrand.formula.surveyor().pieces(&term.stretch.segment(term.integrand.time), floor);
        self.borders.extend(pieces.stretches.as_flattened());
        self.jumps.extend(pieces.jumps.iter().map(|[from, to]| 0.5 * (from + to)));
        self.terms.push(term);
    }

    /// The fractions at which to cut it so that no force is off by more than is `allowed`, and whether they achieve that.
    pub fn cuts(&self, allowed: [f64; 6]) -> (Vec<f64>, bool) {
        let mut cuts = Vec::new();
        let mut is_complete = true;
        let mut pieces = vec![[0., 1.]];
        while let Some([from, to]) = pieces.pop() {
            if self.errors([from, to]).iter().zip(allowed).all(|(&error, allowed)| error <= allowed) {
                continue;
            }
            if to - from < 2. * SHORTEST_PIECE || cuts.len() == MOST_CUTS {
                is_complete = false;
                continue;
            }
            // A cut at a jump makes both pieces smooth there.
            let middle = 0.5 * (from + to);
            let inside =
                self.jumps.iter().copied().filter(|&at| at > from + SHORTEST_PIECE && at < to - SHORTEST_PIECE);
            let cut = inside.min_by(|a, b| (a - middle).abs().total_cmp(&(b - middle).abs())).unwrap_or(middle);
            cuts.push(cut);
            pieces.extend([[from, cut], [cut, to]]);
        }
        (cuts, is_complete)
    }

    /// The greatest error of each section force, if the stretch between two fractions were an edge of its own.
    fn errors(&self, [from, to]: [f64; 2]) -> [f64; 6] {
        let mut borders: Vec<f64> = (0..=CELLS).map(|cell| cell as f64 / CELLS as f64).collect();
        borders.extend(self.borders.iter().filter(|&&at| at > from && at < to).map(|at| (at - from) / (to - from)));
        borders.sort_by(f64::total_cmp);
        borders.dedup();
        let samples = self.samples([from, to], &borders);

        let mut coefficients = [[0.; MAX_BASIS_SIZE]; 6];
        for sample in &samples {
            let phi = basis::values(sample.xi);
            for c in 0..6 {
                (0..self.basis_size).for_each(|k| coefficients[c][k] += sample.weight * sample.load[c] * phi[k]);
            }
        }

        let length = self.length * (to - from);
        // The integrals of the remainder and of ξ times it, up to the border at hand.
        let mut sums = [0.; 6];
        let mut first_moments = [0.; 6];
        let mut errors = [0f64; 6];
        for (cell, border) in samples.chunks(POINTS_A_CELL).zip(&borders[1..]) {
            for sample in cell {
                let phi = basis::values(sample.xi);
                for c in 0..6 {
                    let polynomial: f64 = coefficients[c].iter().zip(phi).map(|(a, b)| a * b).sum();
                    let remainder = length * sample.weight * (sample.load[c] - polynomial);
                    sums[c] += remainder;
                    first_moments[c] += remainder * sample.xi;
                }
            }
            let mut here = sums.map(f64::abs);
            for c in 1..3 {
                here[PARTNER[c]] += length * (border * sums[c] - first_moments[c]).abs();
            }
            errors = std::array::from_fn(|c| errors[c].max(here[c]));
        }
        errors
    }

    /// The load at the Gauss points between these `borders` of the stretch between two fractions.
    fn samples(&self, [from, to]: [f64; 2], borders: &[f64]) -> Vec<LoadSample> {
        let gauss = basis::gauss(POINTS_A_CELL);
        let mut samples = Vec::new();
        for cell in borders.windows(2) {
            let width = cell[1] - cell[0];
            let sample = |(at, weight): &(f64, f64)| LoadSample {
                xi: cell[0] + at * width,
                weight: weight * width,
                load: [0.; 6],
            };
            samples.extend(gauss.iter().map(sample));
        }
        let fractions: Vec<f64> = samples.iter().map(|sample| from + sample.xi * (to - from)).collect();
        for ShapeOnEdge { integrand, stretch, direction } in &self.terms {
            let segment = stretch.segment(integrand.time);
            let values = integrand.formula.at_points(fractions.iter().map(|&at| between(&segment, at)));
            for ((sample, &at), value) in samples.iter_mut().zip(&fractions).zip(values) {
                // A point may fall on a singularity that the projection has stepped around.
                let value = if value.is_finite() { value * stretch.density_at(at) } else { 0. };
                (0..6).for_each(|c| sample.load[c] += value * direction[c]);
            }
        }
        samples
    }
}
