//! Keeping the energy of a step with a complex stage, whatever its solves have left over.
//!
//! The residuals are forces, and over the step they do the work Σ w V·R, with V and R at the collocation times. Conjugate
//! gradients make that zero only for a single real stage. Here the complex stage's increment is multiplied by the 1 + ε
//! that does, with ε as small as possible. It is about the size of the solver's own error, or smaller.

use num_complex::Complex64;

use crate::comm::Communicator;
use crate::error::Result;
use crate::solver::{Operator, dot};
use crate::system::linear::{LinearSystem, SolveGroup};
use crate::system::update::Update;

/// Newton's steps on a quadratic that is nearly linear around its root.
const NEWTON_STEPS: usize = 4;

/// The factors on the parts of a vector that give the real part of `factor` times it.
fn on_parts(factor: Complex64, parts: usize) -> impl Iterator<Item = f64> {
    [factor.re, -factor.im].into_iter().take(parts)
}

/// The work of the residuals as a function of ε.
struct ResidualWork<'a> {
    update: &'a Update,
    /// The number of the complex stage.
    complex: usize,
    /// For each part of each increment, its products with each part of each residual, and then with each part of the complex
    /// stage's matrix times its increment. That stage's residual loses ε times this last vector.
    products: Vec<f64>,
}

impl ResidualWork<'_> {
    fn at(&self, epsilon: Complex64) -> f64 {
        let mut work = 0.;
        for collocation in &self.update.collocations {
            let mut on_motions = Vec::new();
            let mut on_forces = Vec::new();
            for (number, stage) in self.update.stages.iter().enumerate() {
                let scale = if number == self.complex { 1. + epsilon } else { Complex64::ONE };
                on_motions.extend(on_parts(scale * collocation.velocity[number], stage.weights.parts()));
                on_forces.extend(on_parts(collocation.force[number], stage.weights.parts()));
            }
            on_forces.extend(on_parts(-epsilon * collocation.force[self.complex], 2));

            let mut power = 0.;
            for (on_motion, products) in on_motions.iter().zip(self.products.chunks(on_forces.len())) {
                for (on_force, product) in on_forces.iter().zip(products) {
                    power += on_motion * on_force * product;
                }
            }
            work += collocation.weight * power;
        }
        work
    }

    /// The smallest ε at which the work is zero. It is not finite if nothing moves.
    fn root(&self) -> Complex64 {
        let mut epsilon = Complex64::ZERO;
        for _ in 0..NEWTON_STEPS {
            // A central difference of any size is exact for a quadratic.
            let slope = |direction: Complex64| 0.5 * (self.at(epsilon + direction) - self.at(epsilon - direction));
            let gradient = Complex64::new(slope(Complex64::ONE), slope(Complex64::I));
            epsilon -= gradient / gradient.norm() * (self.at(epsilon) / gradient.norm());
        }
        epsilon
    }
}

/// Scales the increment of the complex stage, if the `update` has one. The `group` must hold the residual and the increment of
/// each of the `systems`, all without their fixed components.
pub fn keep_energy(
    comm: &dyn Communicator,
    update: &Update,
    systems: &[LinearSystem],
    group: &mut SolveGroup,
) -> Result<()> {
    let Some(complex) = update.stages.iter().position(|stage| stage.weights.parts() == 2) else { return Ok(()) };
    let SolveGroup { forces: residuals, solutions: increments, work, .. } = group;
    let [resistance, _] = work[complex].lend();
    systems[complex].operator.apply(&increments[complex], resistance)?;

    let mut products = Vec::new();
    for motion in increments.iter().flat_map(|increment| &increment.parts) {
        for force in residuals.iter().chain([&*resistance]) {
            products.extend(force.parts.iter().map(|part| dot(motion, part)));
        }
    }
    comm.sum(&mut products);

    let epsilon = ResidualWork { update, complex, products }.root();
    if epsilon.is_finite() {
        increments[complex].scale(1. + epsilon);
    }
    Ok(())
}
