//! The vectors of several solves.

use std::ops::Range;

use crate::error::Result;
use crate::solver::{Solve, Stopping, Vector, WorkVectors};
use crate::system::context::Context;

/// The right-hand sides, the solutions and the working vectors of some solves, by their numbers.
pub struct SolveGroup {
    /// A solve turns its right-hand side into its residual.
    pub forces: Vec<Vector>,
    pub solutions: Vec<Vector>,
    pub work: Vec<WorkVectors>,
    /// It starts as the user has set it.
    pub stopping: Stopping,
    /// The iterations of all solves, until the caller takes them.
    pub iterations: usize,
}

impl SolveGroup {
    /// Real vectors for as many solves side by side as the plan has room for.
    pub fn as_planned(context: &Context) -> Result<Self> {
        let arrangement = context.setup.arrangement;
        Self::new(context, &vec![1; arrangement.solves_together.max(1) * arrangement.copies.max(1)])
    }

    /// Vectors for one solve for each of `parts`, which is 1 for a real solve and 2 for a complex one.
    pub fn new(context: &Context, parts: &[usize]) -> Result<Self> {
        let stopping =
            Stopping { patience: context.setup.arrangement.patience, ..Stopping::new(context.setup.model.solver) };
        Self::on_nodes(context.partition.nodes.len(), parts, stopping)
    }

    /// Does [`Self::new`] for vectors of so many `nodes`.
    pub(super) fn on_nodes(nodes: usize, parts: &[usize], stopping: Stopping) -> Result<Self> {
        let mut group = Self { forces: Vec::new(), solutions: Vec::new(), work: Vec::new(), stopping, iterations: 0 };
        for &parts in parts {
            group.forces.push(Vector::zeros(nodes, parts)?);
            group.solutions.push(Vector::zeros(nodes, parts)?);
            group.work.push(WorkVectors::new(nodes, parts)?);
        }
        Ok(group)
    }

    /// The number of solves that it has vectors for.
    pub fn size(&self) -> usize {
        self.forces.len()
    }

    /// The vectors of the solves with these `numbers`.
    pub(super) fn solves(&mut self, numbers: Range<usize>) -> Vec<Solve<'_>> {
        let vectors = self.forces.iter_mut().zip(&mut self.solutions).zip(&mut self.work);
        let wanted = vectors.take(numbers.end).skip(numbers.start);
        wanted.map(|((forces, solution), work)| Solve { forces, solution, work }).collect()
    }
}
