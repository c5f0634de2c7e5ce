//! The direct solver.

use super::dissection::Dissection;
use super::factor::{Threads, factor_completely};
use super::supernodes::CompleteFactor;
use crate::error::Result;
use crate::solver::matrix::assemble;
use crate::solver::preconditioner::{Correction, FactorSizes, Preconditioner, Problem};
use crate::solver::vector::copy;
use crate::stream::NodeMap;

/// A complete factor of the whole matrix, which gives its inverse up to rounding.
/// Conjugate gradients then need one iteration, or a few where rounding is large.
pub struct Direct(CompleteFactor);

impl Direct {
    /// Factors the whole `problem`, which must be in one process.
    pub fn new(problem: &Problem, ordering: Option<&Dissection>) -> Result<Self> {
        let nodes: NodeMap = (0..problem.own_nodes().len() as u32).collect();
        let matrix = assemble(problem, &nodes, &mut |_, _| Ok(()))?;
        drop(nodes);
        let factor = factor_completely(matrix, ordering, 0., Threads::All)?;
        Ok(Self(factor))
    }
}

impl Preconditioner for Direct {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        let mut vectors = Vec::new();
        let mut negligible = Vec::new();
        for correction in corrections {
            copy(correction.values, correction.residual);
            vectors.push(&mut *correction.values);
            negligible.push(correction.negligible);
        }
        Ok(self.0.solve_all(vectors, &negligible))
    }

    fn sizes(&self) -> FactorSizes {
        FactorSizes { subdomains: 1, factor_bytes: self.0.bytes(), ..FactorSizes::default() }
    }
}
