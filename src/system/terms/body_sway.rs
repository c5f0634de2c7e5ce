//! The geometric stiffness of rigid bodies.
//!
//! A body that turns by θ moves a point at the arm a by θ × a + ½ θ × (θ × a). A force f there does work on the second part, so the
//! energy gains ½ θ·Gθ, with G the sum of (f·a) I − (f aᵀ + a fᵀ)/2 over all forces on the body.

use std::sync::Arc;

use faer::{Mat, Side};
use num_complex::Complex64;

use super::change::{Change, ChangeSums};
use super::nodal::{NodalProduct, NodalTerm, combined};
use crate::beam::{EdgeGeometry, EdgeMatrix, Ends};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::solver::{ElementVisitor, Elements, Vector};
use crate::stream::{NodeMap, Partition};
use crate::system::state::State;
use crate::system::weights::Weights;

/// The matrix G of one body.
pub type Turning = [Vec3; 3];

/// Adds to the matrix G of a body what a `force` at this `arm` gives it.
pub fn add_turning(matrix: &mut Turning, force: Vec3, arm: Vec3) {
    for i in 0..3 {
        matrix[i][i] += geometry::dot(force, arm);
        for j in 0..3 {
            matrix[i][j] -= 0.5 * (force[i] * arm[j] + arm[i] * force[j]);
        }
    }
}

/// The matrix G of each of the rank's bodies, with the local index of its pilot.
#[derive(Clone, Default)]
pub struct BodySway(pub Arc<[(usize, Turning)]>);

impl BodySway {
    /// The sum with `factor` times an `other`, which has the same bodies unless this has none.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sums = Vec::new();
        for (index, &(pilot, more)) in other.0.iter().enumerate() {
            let own = self.0.get(index).map_or([[0.; 3]; 3], |&(_, matrix)| matrix);
            sums.push((pilot, [0, 1, 2].map(|row| geometry::plus(own[row], factor, more[row]))));
        }
        Self(sums.into())
    }

    /// Adds `factor` times its matrix times `x` to `y`, and returns `x` times what it has added.
    pub fn add_product(&self, factor: Complex64, x: &Vector, y: &mut Vector) -> Complex64 {
        let mut work = Complex64::ZERO;
        for &(pilot, matrix) in self.0.iter() {
            for i in 0..3 {
                let moment = factor * (0..3).map(|j| matrix[i][j] * x.at(pilot, 3 + j)).sum::<Complex64>();
                y.add_at(pilot, 3 + i, moment);
                work += moment * x.at(pilot, 3 + i);
            }
        }
        work
    }
}

/// The moment with which a `matrix` resists the rotation among these `values`.
fn moment_of(matrix: &Turning, values: [f64; 6]) -> Vec3 {
    let [_, rotation] = geometry::halves(values);
    matrix.map(|row| geometry::dot(row, rotation))
}

impl NodalTerm for BodySway {
    fn product<'a>(&self, _: &Arc<Partition<'a>>, weights: Weights) -> NodalProduct<'a> {
        let sway = self.clone();
        Box::new(move |x, y| sway.add_product(weights.stiffness, x, y))
    }

    fn elements<'a>(&'a self, partition: &'a Partition, weights: Weights) -> Box<dyn Elements + 'a> {
        Box::new(SwayElements { sway: self, first: partition.nodes.start, factor: weights.stiffness.re })
    }

    fn add_forces(&self, change: &Change, stage: usize, state: &State, increment: &Vector, forces: &mut Vector) {
        self.add_product(-change.update.stages[stage].weights.stiffness, increment, forces);
        self.add_product(-Complex64::ONE, &state.nodes, forces);
    }

    fn finish(&self, change: &Change, increments: &[Vector], state: &mut State, sums: &mut ChangeSums) {
        for (pilot, matrix) in self.0.iter() {
            let moved = combined(increments, *pilot, &|stage| change.update.stages[stage].share);
            let values = geometry::plus(state.nodal_values()[*pilot], 1., moved);
            let [_, rotation] = geometry::halves(values);
            sums.energy.strain += 0.5 * geometry::dot(rotation, moment_of(matrix, values));
        }
    }
}

/// The positive part of each matrix, as a factor needs.
struct SwayElements<'a> {
    sway: &'a BodySway,
    /// The index in the network of the rank's first node.
    first: usize,
    factor: f64,
}

impl Elements for SwayElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        for (pilot, matrix) in self.sway.0.iter() {
            let pilot = (self.first + pilot) as u32;
            if nodes.get(pilot).is_some()
                && let Ok(eigen) = Mat::from_fn(3, 3, |i, j| matrix[i][j]).self_adjoint_eigen(Side::Lower)
            {
                let axes = [0, 1, 2].map(|axis| [0, 1, 2].map(|i| eigen.U()[(i, axis)]));
                let mean = geometry::joined([0.; 3], [0, 1, 2].map(|axis| self.factor * eigen.S()[axis].max(0.)));
                let frame = EdgeGeometry { axes, ..EdgeGeometry::GLOBAL };
                visit([pilot; 2], &EdgeMatrix::diagonal(frame, &Ends { mean, gap: [0.; 6] }))?;
            }
        }
        Ok(())
    }
}
