//! What the polynomials leave out of the loads on an edge, and where to cut the edge so that this does not matter.
//!
//! The remainder has no resultant and no moment, so it changes neither the end forces nor any other edge. But within
//! the edge its integrals are missing from the forces, and under a short load that is much of their peak.

use std::collections::BTreeMap;

use super::integrand::{Density, Integrand, LegendreCoefficients};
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
/// The error is looked for at the borders of so many equal cells, and at those of the pieces on which a formula is
/// easy.
const CELLS: usize = 16;
/// The Gauss points between two such borders.
const POINTS_A_CELL: usize = 4;
/// No piece is shorter than this share of its edge.
const SHORTEST_PIECE: f64 = 1e-5;
/// No edge gets more cuts than this.
const MOST_CUTS: usize = 256;

/// What multiplies a formula on the numbered edge of a chunk, unless that edge gets none of it.
type DensityOfEdge<'a> = Box<dyn Fn(&ChunkEdges, usize) -> Option<Density> + 'a>;

/// One global component of a load that is not the same everywhere.
pub struct UnevenShape<'a> {
    pub integrand: Integrand<'a>,
    pub component: usize,
    /// A factor on the integrand, on all edges.
    pub weight: f64,
    pub marks: &'a EdgeMarks,
    pub density: DensityOfEdge<'a>,
}

/// Some uneven shapes, each with its floor: the value below which it is not followed.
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
    /// The index of the edge within its chunk.
    pub index: usize,
    length: f64,
    basis_size: usize,
    shapes: Vec<ShapeOnEdge<'a>>,
    /// The fractions of the edge between which all formulas are easy.
    borders: Vec<f64>,
    /// The fractions of the edge at which a formula jumps.
    jumps: Vec<f64>,
}

impl UnevenShape<'_> {
    /// The value below which it is not followed, in a network with these `bounds`.
    fn floor(&self, bounds: [Vec3; 2]) -> f64 {
        let Integrand { formula, time } = self.integrand;
        let largest = formula.surveyor().over(&Domain::any_tangent(bounds, time)).largest();
        if largest.is_finite() { NEGLIGIBLE * largest } else { 0. }
    }

    /// What a unit of its formula gives in each component of an edge that has these `axes`.
    fn direction(&self, axes: &[Vec3; 3]) -> [f64; 6] {
        // A force stays among the first three components, and a moment among the last three.
        let first = self.component / 3 * 3;
        let global_axis = self.component % 3;
        let mut direction = [0.; 6];
        for (index, axis) in axes.iter().enumerate() {
            direction[first + index] = self.weight * axis[global_axis];
        }
        direction
    }
}

impl<'a> UnevenShapes<'a> {
    /// The `shapes` on a network with these `bounds`.
    pub fn new(shapes: Vec<UnevenShape<'a>>, bounds: [Vec3; 2]) -> Self {
        let mut with_floors = Vec::with_capacity(shapes.len());
        for shape in shapes {
            let floor = shape.floor(bounds);
            with_floors.push((shape, floor));
        }
        Self(with_floors)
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
            let mut loaded = Vec::new();
            for edge in shape.marks.edges_in(chunk) {
                if let Some(density) = (shape.density)(&edges, edge) {
                    loaded.push(Stretch::new(&edges, edge, density));
                }
            }
            let groups = stretches::groups(&loaded);
            for (stretch, _) in quadrature.hard_stretches(&groups, shape.integrand, *floor) {
                let direction = shape.direction(&edges.edge(stretch.edge).axes);
                let edge = hard.entry(stretch.edge).or_insert_with(|| LoadedEdge::new(stretch, basis_size));
                edge.add(ShapeOnEdge { integrand: shape.integrand, stretch: *stretch, direction }, *floor);
            }
        }
        Ok(hard.into_values().collect())
    }
}

/// A Gauss point on a piece of an edge.
struct LoadSample {
    /// The fraction of the piece at which the point is.
    xi: f64,
    /// The share of the piece that the point stands for.
    weight: f64,
    /// The load per length, in the edge's own components.
    load: [f64; 6],
}

impl<'a> LoadedEdge<'a> {
    /// The edge of a `stretch`, with no load yet.
    fn new(stretch: &Stretch, basis_size: usize) -> Self {
        Self {
            index: stretch.edge,
            length: stretch.length,
            basis_size,
            shapes: Vec::new(),
            borders: Vec::new(),
            jumps: Vec::new(),
        }
    }

    /// Adds a `shape`, and the borders and jumps that it has where it is above `floor`.
    fn add(&mut self, shape: ShapeOnEdge<'a>, floor: f64) {
        let Integrand { formula, time } = shape.integrand;
        let pieces = formula.surveyor().pieces(&shape.stretch.segment(time), floor);
        self.borders.extend(pieces.stretches.as_flattened());
        self.jumps.extend(pieces.jumps.iter().map(|[from, to]| 0.5 * (from + to)));
        self.shapes.push(shape);
    }

    /// The fractions at which to cut it so that no force is off by more than is `allowed`, and whether they achieve
    /// that.
    pub fn cuts(&self, allowed: [f64; 6]) -> (Vec<f64>, bool) {
        let mut cuts = Vec::new();
        let mut is_complete = true;
        let mut pieces = vec![[0., 1.]];
        while let Some([from, to]) = pieces.pop() {
            let errors = self.errors([from, to]);
            if (0..6).all(|c| errors[c] <= allowed[c]) {
                continue;
            }
            if to - from < 2. * SHORTEST_PIECE || cuts.len() == MOST_CUTS {
                is_complete = false;
                continue;
            }
            let cut = self.best_cut([from, to]);
            cuts.push(cut);
            pieces.extend([[from, cut], [cut, to]]);
        }
        (cuts, is_complete)
    }

    /// Where to cut the piece between two fractions: at the jump that is nearest to its middle, or else at the middle.
    /// A cut at a jump makes both new pieces smooth there.
    fn best_cut(&self, [from, to]: [f64; 2]) -> f64 {
        let middle = 0.5 * (from + to);
        let is_inside = |&at: &f64| at > from + SHORTEST_PIECE && at < to - SHORTEST_PIECE;
        let from_middle = |at: f64| (at - middle).abs();
        let jumps_inside = self.jumps.iter().copied().filter(is_inside);
        jumps_inside.min_by(|&a, &b| from_middle(a).total_cmp(&from_middle(b))).unwrap_or(middle)
    }

    /// The borders of the cells in the piece between two fractions, as fractions of that piece, ascending.
    fn cell_borders(&self, [from, to]: [f64; 2]) -> Vec<f64> {
        let mut borders: Vec<f64> = (0..=CELLS).map(|cell| cell as f64 / CELLS as f64).collect();
        for &at in &self.borders {
            if at > from && at < to {
                borders.push((at - from) / (to - from));
            }
        }
        borders.sort_by(f64::total_cmp);
        borders.dedup();
        borders
    }

    /// The polynomial that stands for each component of the load in these `samples`.
    fn polynomials(&self, samples: &[LoadSample]) -> [LegendreCoefficients; 6] {
        let mut coefficients = [[0.; MAX_BASIS_SIZE]; 6];
        for sample in samples {
            let phi = basis::values(sample.xi);
            for c in 0..6 {
                for k in 0..self.basis_size {
                    coefficients[c][k] += sample.weight * sample.load[c] * phi[k];
                }
            }
        }
        coefficients
    }

    /// The greatest error of each section force, if the piece between two fractions were an edge of its own.
    fn errors(&self, [from, to]: [f64; 2]) -> [f64; 6] {
        let borders = self.cell_borders([from, to]);
        let samples = self.samples([from, to], &borders);
        let coefficients = self.polynomials(&samples);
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
            // A missing shear force also bends the edge, by its arm to this border.
            for c in 1..3 {
                here[PARTNER[c]] += length * (border * sums[c] - first_moments[c]).abs();
            }
            errors = std::array::from_fn(|c| errors[c].max(here[c]));
        }
        errors
    }

    /// The load at the Gauss points between these `borders` of the piece between two fractions.
    fn samples(&self, [from, to]: [f64; 2], borders: &[f64]) -> Vec<LoadSample> {
        let gauss = basis::gauss(POINTS_A_CELL);
        let mut samples = Vec::new();
        for cell in borders.windows(2) {
            let width = cell[1] - cell[0];
            for (at, weight) in &gauss {
                samples.push(LoadSample { xi: cell[0] + at * width, weight: weight * width, load: [0.; 6] });
            }
        }
        let fractions: Vec<f64> = samples.iter().map(|sample| from + sample.xi * (to - from)).collect();
        for ShapeOnEdge { integrand, stretch, direction } in &self.shapes {
            let segment = stretch.segment(integrand.time);
            let values = integrand.formula.at_points(fractions.iter().map(|&at| between(&segment, at)));
            for ((sample, &at), value) in samples.iter_mut().zip(&fractions).zip(values) {
                // A point may fall on a singularity that the projection has stepped around.
                let value = if value.is_finite() { value * stretch.density_at(at) } else { 0. };
                for c in 0..6 {
                    sample.load[c] += value * direction[c];
                }
            }
        }
        samples
    }
}
