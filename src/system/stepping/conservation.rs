//! Keeping the energy of a step with a complex stage, whatever its solves have left over.
//!
//! The residuals are forces, and over the step they do the work Σ w V·R, with V and R at the collocation times. Conjugate
//! gradients make that zero only for a single real stage. Here the complex stage's increment is multiplied by the 1 + ε
//! that does, with ε as small as possible. It is about the size of the solver's own error, or smaller.

use num_complex::Complex64;

use crate::comm::Communicator;
use crate::error::Result;
use crate::solver::{ConjugateGradients, Operator, Vector, dot};
use crate::system::rule::Rule;
use crate::system::terms::SumOperator;

/// Newton's steps on a quadratic that is nearly linear around its root.
const NEWTON_STEPS: usize = 4;

/// The factors on the parts of a vector that give the real part of `factor` times it.
fn on_parts(factor: Complex64, parts: usize) -> impl Iterator<Item = f64> {
    [factor.re, -factor.im].into_iter().take(parts)
}

/// Scales the complex one of the `increments`. The `solvers` must hold the residuals, and none may have a fixed component.
pub fn keep_energy(
    comm: &dyn Communicator,
    rule: &Rule,
    operators: &[SumOperator],
    solvers: &mut [ConjugateGradients],
    increments: &mut [Vector],
) -> Result<()> {
    let Some(complex) = rule.stages.iter().position(|stage| stage.parts() == 2) else { return Ok(()) };
    // Its residual will lose ε times this product.
    operators[complex].apply(&increments[complex], &mut solvers[complex].product)?;
    let forces = || solvers.iter().map(|solver| &solver.residual).chain([&solvers[complex].product]);
    let mut products = Vec::new();
    for motion in increments.iter().flat_map(|increment| &increment.parts) {
        products.extend(forces().flat_map(|force| &force.parts).map(|force| dot(motion, force)));
    }
    comm.sum(&mut products);

    let work = |epsilon: Complex64| {
        let mut work = 0.;
        for at in &rule.collocations {
            let mut on_motions = Vec::new();
            let mut on_forces = Vec::new();
            for (index, stage) in rule.stages.iter().enumerate() {
                let scale = if index == complex { 1. + epsilon } else { Complex64::ONE };
                on_motions.extend(on_parts(scale * at.velocity[index], stage.parts()));
                on_forces.extend(on_parts(at.force[index], stage.parts()));
            }
            on_forces.extend(on_parts(-epsilon * at.force[complex], 2));
            let factors = on_motions.iter().flat_map(|motion| on_forces.iter().map(move |force| motion * force));
            work += at.weight * factors.zip(&products).map(|(factor, product)| factor * product).sum::<f64>();
        }
        work
    };
    let mut epsilon = Complex64::ZERO;
    for _ in 0..NEWTON_STEPS {
        // A central difference of any size is exact for a quadratic.
        let slope = |direction: Complex64| 0.5 * (work(epsilon + direction) - work(epsilon - direction));
        let gradient = Complex64::new(slope(Complex64::ONE), slope(Complex64::I));
        epsilon -= gradient / gradient.norm() * (work(epsilon) / gradient.norm());
    }
    // Nothing moves if it is not.
    if epsilon.is_finite() {
        increments[complex].scale(1. + epsilon);
    }
    Ok(())
}
