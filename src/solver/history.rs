//! What the coefficients of conjugate gradients tell about a real solve.

use faer::{Mat, Side};

/// The estimate of the condition number takes at most this many iterations, which keeps its dense matrix small.
const MOST_LANCZOS_STEPS: usize = 1000;

#[derive(Debug, Clone, Copy)]
struct Iteration {
    /// The step length.
    alpha: f64,
    /// r · Br before the step.
    rho: f64,
}

/// The iterations of one solve.
#[derive(Debug, Clone, Default)]
pub struct History(Vec<Iteration>);

impl History {
    pub fn record(&mut self, alpha: f64, rho: f64) {
        self.0.push(Iteration { alpha, rho });
    }

    pub fn iterations(&self) -> usize {
        self.0.len()
    }

    /// The error in the energy norm after 0, 1, … iterations, relative to the first, taking the last iterate as
    /// exact. Each iteration lowers its square by α r · Br (Hestenes and Stiefel).
    pub fn errors(&self) -> Vec<f64> {
        let mut squares: Vec<f64> = self.0.iter().map(|step| step.alpha * step.rho).collect();
        for i in (1..squares.len()).rev() {
            squares[i - 1] += squares[i];
        }
        squares.iter().map(|square| (square / squares[0]).sqrt()).collect()
    }

    /// The Lanczos estimate of the preconditioned system's condition number, which is a lower bound.
    pub fn condition(&self) -> Option<f64> {
        let steps = &self.0[..self.0.len().min(MOST_LANCZOS_STEPS)];
        let beta = |i: usize| steps[i].rho / steps[i - 1].rho;
        let lanczos = Mat::from_fn(steps.len(), steps.len(), |i, j| match i.checked_sub(j) {
            Some(0) if i == 0 => 1. / steps[0].alpha,
            Some(0) => 1. / steps[i].alpha + beta(i) / steps[i - 1].alpha,
            Some(1) => beta(i).sqrt() / steps[j].alpha,
            _ => 0.,
        });
        let values = lanczos.self_adjoint_eigenvalues(Side::Lower).ok()?;
        Some(values.last()? / values.first()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficients_of_a_diagonal_system_give_its_condition_and_errors() {
        // Conjugate gradients by hand on diag(1, 3) x = (1, 1): x₁ = (½, ½), and the solution is (1, ⅓).
        let history = History(vec![Iteration { alpha: 0.5, rho: 2. }, Iteration { alpha: 2. / 3., rho: 0.5 }]);
        assert!((history.condition().unwrap() - 3.).abs() < 1e-12);
        assert!((history.errors()[1] - 0.5).abs() < 1e-12);
    }
}
