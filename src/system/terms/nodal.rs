//! What a term provides that acts on the nodal values alone, and so needs no sweep over the edges.

use std::sync::Arc;

use num_complex::Complex64;

use super::change::{Change, ChangeSums};
use crate::model::Coefficients;
use crate::solver::{Elements, Vector};
use crate::stream::Partition;
use crate::system::state::State;
use crate::system::update::Update;
use crate::system::weights::Weights;

/// Given x and y, adds a matrix times x to y, and returns this rank's part of x times what it has added.
pub type NodalProduct<'a> = Box<dyn Fn(&Vector, &mut Vector) -> Complex64 + 'a>;

/// A factor for each stage, by its number.
pub type StageFactors<'a> = &'a dyn Fn(usize) -> Complex64;

/// One part of the model that has stiffness, damping or mass on nodes.
pub trait NodalTerm: Send + Sync {
    /// Its part of the matrix with these `weights`.
    fn product<'a>(&self, partition: &Arc<Partition<'a>>, weights: Weights) -> NodalProduct<'a>;

    /// Its part of the matrix with these real `weights`, as a preconditioner is built from.
    fn elements<'a>(&'a self, partition: &'a Partition, weights: Weights) -> Box<dyn Elements + 'a>;

    /// Adds to `forces` what it exerts on the nodes if they move from `state` by the `increment` of a `stage`.
    fn add_forces(&self, change: &Change, stage: usize, state: &State, increment: &Vector, forces: &mut Vector);

    /// Moves its own unknowns, given each stage's increment, and adds this rank's part to `sums`. The nodal values of
    /// `state` are still the old ones.
    fn finish(&self, change: &Change, increments: &[Vector], state: &mut State, sums: &mut ChangeSums);
}

/// Adds to `sums` the strain energy of six springs after an `update`, and the power of the dashpots beside them. The springs
/// `start` from these values. `combined` sums the real parts of their increments, each times a factor for its stage.
pub fn add_springs(
    sums: &mut ChangeSums,
    update: &Update,
    coefficients: &Coefficients,
    start: [f64; 6],
    combined: impl Fn(StageFactors) -> [f64; 6],
) {
    let Coefficients { stiffness, damping, .. } = coefficients;
    let moved = combined(&|stage| update.stages[stage].share);
    let twice_energy: f64 = (0..6).map(|c| stiffness[c] * (start[c] + moved[c]).powi(2)).sum();
    sums.energy.strain += 0.5 * twice_energy;
    if *damping == [0.; 6] {
        return;
    }
    for collocation in &update.collocations {
        let velocity = combined(&|stage| collocation.velocity[stage]);
        let power: f64 = (0..6).map(|c| damping[c] * velocity[c].powi(2)).sum();
        sums.damping += collocation.weight * power;
    }
}

/// The sum over the stages of the real part of a `factor` times a `node`'s increment.
#[inline(always)]
pub fn combined(increments: &[Vector], node: usize, factor: StageFactors) -> [f64; 6] {
    let mut sum = [0.; 6];
    for (stage, increment) in increments.iter().enumerate() {
        let factor = factor(stage);
        for (part, factor) in increment.parts.iter().zip([factor.re, -factor.im]) {
            let values = part[node];
            for c in 0..6 {
                sum[c] += factor * values[c];
            }
        }
    }
    sum
}
