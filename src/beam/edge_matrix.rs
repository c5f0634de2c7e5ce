//! One condensed edge with its geometry and its hinges, as preconditioners are built from.

use super::condensed::{DenseMatrix, GAP, MEAN, MIXED, SPARSE_ENTRIES, Shifted, SparseMatrix};
use super::ends::{EdgeGeometry, Ends};
use super::hinge::{Hinges, Releases};
use super::local::Beam;
use crate::geometry;

/// One condensed edge with real weights, as preconditioners are built from.
#[derive(Clone)]
pub struct EdgeMatrix {
    pub geometry: EdgeGeometry<f64>,
    matrix: Condensed,
    releases: Releases,
    /// The factor in [`Self::blocks`] on those of each end with itself, and the factor on those between the two.
    factors: [f64; 2],
    /// How its two ends follow the nodes that it couples, unless they are those nodes.
    carriers: Option<Box<[Carrier; 2]>>,
}

/// The values of an element's end, for each value of the node that carries it which is 1 in turn.
pub type Carrier = [[f64; 6]; 6];

/// The values of the end that has this `carrier`, if its node has these `values`.
fn carry(carrier: &Carrier, values: [f64; 6]) -> [f64; 6] {
    (0..6).fold([0.; 6], |sum, c| geometry::plus(sum, values[c], carrier[c]))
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
        Self { geometry: beam.geometry, matrix, releases, factors: [1.; 2], carriers: None }
    }

    /// A spring on each of the [`Ends`] of this `geometry`, for what is not a beam.
    pub fn diagonal(geometry: EdgeGeometry<f64>, springs: &Ends<f64>) -> Self {
        let mut entries = [0.; SPARSE_ENTRIES];
        entries[MEAN..GAP].copy_from_slice(&springs.mean);
        entries[GAP..MIXED].copy_from_slice(&springs.gap);
        Self {
            geometry,
            matrix: Condensed::Sparse(SparseMatrix(entries)),
            releases: [0; 2],
            factors: [1.; 2],
            carriers: None,
        }
    }

    /// The symmetric matrix that has this `entry` between each two of the means and then the gaps of [`EdgeGeometry::GLOBAL`].
    pub fn dense(entry: impl Fn(usize, usize) -> f64) -> Self {
        let matrix = DenseMatrix(std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column))));
        Self { matrix: Condensed::Dense(Box::new(matrix)), ..Self::diagonal(EdgeGeometry::GLOBAL, &Ends::filled(0.)) }
    }

    /// The symmetric matrix that has this `entry` between each two unknowns of an edge that turns: the chord, the rotation of each end, and
    /// the mean displacement.
    pub fn on_chord_and_turns(entry: impl Fn(usize, usize) -> f64) -> Self {
        // For the mean displacement, the mean rotation and their gaps, the first of the two unknowns that each moves, and by how much.
        const PARTS: [[(usize, f64); 2]; 4] =
            [[(9, 1.), (9, 0.)], [(3, 1.), (6, 1.)], [(0, 2.), (0, 0.)], [(3, -1.), (6, 1.)]];
        Self::dense(|row, column| {
            let mut sum = 0.;
            for (top, of_row) in PARTS[row / 3] {
                for (left, of_column) in PARTS[column / 3] {
                    sum += of_row * of_column * entry(top + row % 3, left + column % 3);
                }
            }
            sum
        })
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

    /// A copy whose ends follow two other nodes through these `carriers`.
    pub fn carried_by(&self, carriers: [Carrier; 2]) -> Self {
        let carriers = match &self.carriers {
            Some(own) => [0, 1].map(|end| carriers[end].map(|values| carry(&own[end], values))),
            None => carriers,
        };
        Self { carriers: Some(Box::new(carriers)), ..self.clone() }
    }

    /// How its ends move if the two nodes that it couples have these `values`.
    #[inline]
    pub fn motion(&self, mut values: [[f64; 6]; 2]) -> Ends<f64> {
        if let Some(carriers) = &self.carriers {
            for (values, carrier) in values.iter_mut().zip(carriers.iter()) {
                *values = carry(carrier, *values);
            }
        }
        self.geometry.split(&values[0], &values[1])
    }

    /// The forces on the two nodes that it couples which amount to these `forces` on its ends.
    #[inline]
    fn on_nodes(&self, forces: &Ends<f64>) -> [[f64; 6]; 2] {
        let on_ends = self.geometry.join(forces);
        match &self.carriers {
            Some(carriers) => [0, 1].map(|end| carriers[end].map(|motion| geometry::dot_six(motion, on_ends[end]))),
            None => on_ends,
        }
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
                let [on_first, on_second] = self.on_nodes(&self.apply(&self.motion(unit)));
                blocks[end][0][c] = on_first.map(|entry| entry * self.factors[end]);
                blocks[end][1][c] = on_second.map(|entry| entry * self.factors[1 - end]);
            }
        }
        blocks
    }
}
