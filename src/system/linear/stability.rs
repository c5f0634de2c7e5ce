//! Whether a matrix with a preload in it is still positive definite.
//!
//! While conjugate gradients meet only positive curvature, they cannot lessen the residual's part in a mode of negative stiffness. So
//! if they converge on random forces, there is no such mode. That takes one solve, where finding the least stiffness would take many.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::group::SolveGroup;
use super::system::LinearSystem;
use crate::error::Result;
use crate::model::select;
use crate::solver::{Stop, Vector};
use crate::stream::Partition;
use crate::system::context::Activity;
use crate::system::equations::Equations;
use crate::system::weights::Weights;

/// The share of random forces that falls on any one mode is far more than this.
const TOLERANCE: f64 = 1e-7;

/// Sets `forces` to random ones, which are the same each time and on any number of ranks.
pub fn set_random_forces(partition: &Partition, forces: &mut Vector) {
    let arm = select::size(partition.network);
    for block in partition.blocks.clone() {
        let mut random = ChaCha8Rng::seed_from_u64(block as u64);
        for forces in &mut forces.parts[0][partition.nodes_of(block)] {
            *forces = [1., 1., 1., arm, arm, arm].map(|size| size * random.random_range(-1.0..1.0));
        }
    }
}

/// Whether every motion of the nodes raises the energy of some `equations`, with the matrix of these `weights`.
pub fn is_stable(equations: &Equations, weights: Weights<f64>) -> Result<bool> {
    let context = &equations.context;
    let partition = &context.partition;
    let system = LinearSystem::new(equations, weights)?;
    context.report(Activity::Preparing("checking that the preload is stable"))?;
    let mut group = SolveGroup::new(context, &[1])?;
    group.stopping.tolerance = TOLERANCE;
    group.stopping.doubts_curvature = true;
    set_random_forces(partition, &mut group.forces[0]);
    system.operator.keep_on_unknowns(&mut group.forces[0]);
    let end = system.try_solve(&mut group, 0..1)?.remove(0);
    if end.stop == Stop::NegativeCurvature {
        return Ok(false);
    }
    end.converged(TOLERANCE)?;
    Ok(true)
}
