//! A preconditioner of the nodal systems.

use std::sync::Arc;
use std::time::Instant;

use super::tied::{TiedElements, TiedPreconditioner, on_pilots};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::solver::{Elements, Preconditioner, Problem};
use crate::system::context::{Activity, Context};
use crate::system::equations::Equations;
use crate::system::journal::Timer;
use crate::system::weights::Weights;

/// An approximate inverse of one real, positive definite matrix. It serves any number of operators that are near that matrix, and
/// may outlive them all. The plan has room for one at a time.
pub struct Factor<'a> {
    pub preconditioner: Box<dyn Preconditioner + 'a>,
}

impl<'a> Factor<'a> {
    /// Factors the matrix that the terms of some `equations` make with these `weights`.
    pub fn new(equations: &Equations<'a>, weights: Weights<f64>) -> Result<Self> {
        let context = &equations.context;
        Self::of_elements(equations, equations.terms.elements(context, weights), &context.partition.positions)
    }

    /// Factors the sum of any `parts`, which has its rigid motions about these `positions` of the rank's nodes. The `equations` say
    /// which components are held or tied.
    pub fn of_elements<'b>(
        equations: &'b Equations<'a>,
        mut parts: Vec<Box<dyn Elements + 'b>>,
        positions: &[Vec3],
    ) -> Result<Self> {
        let partition = &equations.context.partition;
        let ties = &partition.ties.all;
        if !ties.is_empty() {
            parts = parts.into_iter().map(|elements| Box::new(TiedElements { elements, ties }) as _).collect();
        }
        let holding = &equations.holding;
        let parts = on_pilots(parts, holding);
        let mut factor = Self::of_copies(&equations.context, 1, &parts, positions, &holding.masks)?;
        if !ties.is_empty() || !holding.bodies.is_empty() {
            let on_leaders = factor.preconditioner;
            let tied = TiedPreconditioner { holding: holding.clone(), on_leaders, partition: partition.clone() };
            factor.preconditioner = Box::new(tied);
        }
        Ok(factor)
    }

    /// Factors the sum of some `parts` that have so many `copies` of each node. The `positions` and the masks of what is `fixed` are
    /// those of the rank's copies.
    pub(super) fn of_copies(
        context: &Context<'a>,
        copies: usize,
        parts: &[Box<dyn Elements + '_>],
        positions: &[Vec3],
        fixed: &Arc<[u8]>,
    ) -> Result<Self> {
        let began = Instant::now();
        let factoring = Activity::Preparing("factoring");
        context.report(factoring)?;
        let problem = Problem {
            partition: &context.partition,
            copies,
            parts,
            positions,
            fixed,
            scratch: &context.scratch(),
            stop: &|| context.is_stopped_at(factoring),
        };
        let arrangement = context.setup.arrangement;
        let preconditioner = if copies == arrangement.copies.max(1) {
            arrangement.preconditioner.build(&problem)?
        } else {
            arrangement.preconditioner.for_another_matrix().build(&problem)?
        };

        context.journal.count(Timer::Setup, began);
        let mut figures = context.journal.figures();
        figures.factor_sizes = preconditioner.sizes();
        figures.notes = preconditioner.notes();
        Ok(Self { preconditioner })
    }
}
