//! The direct solver.

use super::dissection::Dissection;
use super::factor::CompleteFactor;
use super::factoring::{FactorRoom, factor_completely};
use crate::error::Result;
use crate::solver::matrix::assemble;
use crate::solver::preconditioner::{Correction, FactorSizes, Preconditioner, Problem};
use crate::solver::vector::copy;
use crate::stream::NodeMap;

/// A complete factor of the whole matrix, which gives its inverse up to rounding.
/// Conjugate gradients then need one iteration, or a few where rounding is large.
pub struct Direct(CompleteFactor);

impl Direct {
    /// Factors the whole `problem`, which must be in one process. With a `room`, all beyond so many bytes goes to disk.
    pub fn new(problem: &Problem, ordering: Option<&Dissection>, room: Option<u64>) -> Result<Self> {
        let nodes: NodeMap = (0..problem.own_nodes().len() as u32).collect();
        let matrix = assemble(problem, &nodes, &mut |_, _| Ok(()))?;
        drop(nodes);
        let room = room.map(|bytes| FactorRoom { bytes, path: problem.scratch.join("factor-0") });
        let factor = factor_completely(matrix, ordering, 0., room, problem.stop)?;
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
        self.0.solve_all(vectors, &negligible)
    }

    fn sizes(&self) -> FactorSizes {
        let spilled_bytes = self.0.spilled_bytes();
        FactorSizes { subdomains: 1, factor_bytes: self.0.bytes(), spilled_bytes, ..FactorSizes::default() }
    }
}
