//! BiCGStab (van der Vorst, 1992), for a real matrix that is not symmetric. Residuals are measured by the preconditioner, as in conjugate
//! gradients, so that no unit matters.

use super::cg::{ConjugateGradients, Solve};
use super::preconditioner::Correction;
use super::stopping::{SolveEnd, Stop};
use super::vector::{Vector, copy};
use crate::error::Result;

/// The vectors that it needs beside those of a [`Solve`].
pub const BICGSTAB_VECTORS: usize = 4;
/// Sleijpen and van der Vorst's bound (1995) on the cosine in the second half of an iteration. It keeps that from stalling.
const LEAST_COSINE: f64 = 0.7;

impl ConjugateGradients<'_> {
    /// Sets `values` to the preconditioner times some `forces`, and returns the product of the two.
    pub fn correct(&self, forces: &Vector, values: &mut Vector) -> Result<f64> {
        let correction = Correction { residual: &forces.parts[0], values: &mut values.parts[0], negligible: 0. };
        Ok(self.preconditioner.apply_all(&mut [correction])?[0])
    }

    /// Does a `solve` although the operator is not symmetric. Each of its iterations counts as two.
    pub fn solve_unsymmetric(&self, solve: Solve) -> Result<SolveEnd> {
        let Solve { forces: residual, solution, work } = solve;
        let dot = |a: &Vector, b: &Vector| self.comm.total(a.dot(b).re);
        let zeros = || Vector::zeros(residual.parts[0].len(), 1);
        let [mut shadow, mut corrected, mut of_direction, mut of_rest]: [Vector; BICGSTAB_VECTORS] =
            [zeros()?, zeros()?, zeros()?, zeros()?];
        let [direction, product] = work.lend();
        solution.clear();
        let first = self.correct(residual, &mut corrected)?;
        copy(&mut shadow.parts[0], &corrected.parts[0]);
        copy(&mut direction.parts[0], &corrected.parts[0]);
        let mut rho = first;
        let mut end = SolveEnd { residual: 1., ..SolveEnd::default() };
        while end.history.iterations() < self.stopping.max_iterations && end.residual.is_finite() {
            self.operator.apply(direction, product)?;
            let alpha = rho / dot(&shadow, product);
            self.correct(product, &mut of_direction)?;
            solution.add(alpha.into(), direction);
            residual.add((-alpha).into(), product);
            corrected.add((-alpha).into(), &of_direction);
            let square = dot(residual, &corrected).abs();
            end.history.record(alpha, square / first);
            if square <= first * self.stopping.tolerance.powi(2) {
                return Ok(SolveEnd { residual: (square / first).sqrt(), ..end });
            }

            self.operator.apply(&corrected, product)?;
            let product_square = self.correct(product, &mut of_rest)?;
            let cosine = dot(product, &corrected) / (product_square * square).sqrt();
            let omega = cosine.abs().max(LEAST_COSINE).copysign(cosine) * (square / product_square).sqrt();
            solution.add(omega.into(), &corrected);
            residual.add((-omega).into(), product);
            corrected.add((-omega).into(), &of_rest);
            end.residual = (dot(residual, &corrected).abs() / first).sqrt();
            end.history.record(omega, end.residual.powi(2));
            (self.watch)(end.history.iterations())?;
            if end.residual <= self.stopping.tolerance {
                return Ok(end);
            }

            let next_rho = dot(&shadow, residual);
            direction.add((-omega).into(), &of_direction);
            direction.scale((next_rho / rho * alpha / omega).into());
            direction.add(1f64.into(), &corrected);
            rho = next_rho;
        }
        Ok(SolveEnd { stop: Stop::Stalled, ..end })
    }
}
