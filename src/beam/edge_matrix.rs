//! One condensed edge with its geometry and its hinges, as preconditioners are built from.

use super::condensed::{DenseMatrix, GAP, MEAN, MIXED, SPARSE_ENTRIES, Shifted, SparseMatrix};
use super::ends::{EdgeGeometry, Ends};
use super::hinge::{Hinges, Releases};
use super::local::Beam;

/// One condensed edge with real weights, as preconditioners are built from.
#[derive(Clone)]
pub struct EdgeMatrix {
    pub geometry: EdgeGeometry<f64>,
    matrix: Condensed,
    releases: Releases,
    /// The factor in [`Self::blocks`] on those of each end with itself, and the factor on those between the two.
    factors: [f64; 2],
}

/// A condensed edge without its hinges, in the form that its section calls for.
#[derive(Clone)]
enum Condensed {
    Sparse(SparseMatrix<f64>),
    Dense(Box<DenseMatrix<f64>>),
}

impl EdgeMatrix {
    /// Condenses a `beam` with these `weights`.
    pub fn new(beam: &Beam<f64>, weights: Shifted<f64>, releases: Releases) -> Self {
        let matrix = match beam.general {
            Some(_) => Condensed::Dense(Box::new(beam.condense_dense(weights))),
            None => Condensed::Sparse(beam.condense(weights)),
        };
        Self { geometry: beam.geometry, matrix, releases, factors: [1.; 2] }
    }

    /// A spring on each of the [`Ends`] of this `geometry`, for what is not a beam.
    pub fn diagonal(geometry: EdgeGeometry<f64>, springs: &Ends<f64>) -> Self {
        let mut entries = [0.; SPARSE_ENTRIES];
        entries[MEAN..GAP].copy_from_slice(&springs.mean);
        entries[GAP..MIXED].copy_from_slice(&springs.gap);
        Self { geometry, matrix: Condensed::Sparse(SparseMatrix(entries)), releases: [0; 2], factors: [1.; 2] }
    }

    /// What a string with this `geometry` and this `tension` resists: a sideways motion of its ends against each other.
    pub fn string(geometry: EdgeGeometry<f64>, tension: f64) -> Self {
        // With no length, the gap is half the plain difference of the ends.
        let sideways = 4. * tension / geometry.length;
        let springs = Ends { mean: [0.; 6], gap: [0., sideways, sideways, 0., 0., 0.] };
        Self::diagonal(EdgeGeometry { length: 0., ..geometry }, &springs)
    }

    /// A copy whose [`Self::blocks`] are multiplied: those of each end with itself by `own`, and the others by `between`.
    pub fn with_factors(&self, own: f64, between: f64) -> Self {
        Self { factors: [own, between], ..self.clone() }
    }

    /// The forces that hold the nodal values `x`.
    #[inline]
    pub fn apply(&self, x: &Ends<f64>) -> Ends<f64> {
        match &self.matrix {
            Condensed::Sparse(matrix) => {
                let mut forces = matrix.apply(x);
                if self.releases != [0; 2] {
                    let hinges = Hinges::new(&[self.releases], self.geometry.length);
                    hinges.open(matrix, &mut forces);
                }
                forces
            }
            Condensed::Dense(matrix) => matrix.apply_with_hinges(x, self.releases, self.geometry.length),
        }
    }

    /// The 12 × 12 matrix in global axes: `[column end][row end][column][row]`.
    pub fn blocks(&self) -> [[[[f64; 6]; 6]; 2]; 2] {
        let mut blocks = [[[[0.; 6]; 6]; 2]; 2];
        for end in 0..2 {
            for c in 0..6 {
                let mut unit = [[0.; 6]; 2];
                unit[end][c] = 1.;
                let motion = self.geometry.split(&unit[0], &unit[1]);
                let [on_first, on_second] = self.geometry.join(&self.apply(&motion));
                blocks[end][0][c] = on_first.map(|entry| entry * self.factors[end]);
                blocks[end][1][c] = on_second.map(|entry| entry * self.factors[1 - end]);
            }
        }
        blocks
    }
}
