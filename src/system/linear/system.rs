//! The nodal systems of one rule, with their preconditioner.

use super::tied::{TiedElements, TiedPreconditioner};
use crate::error::Result;
use crate::solver::{Preconditioner, Problem};
use crate::system::context::{Activity, Context};
use crate::system::equations::Equations;
use crate::system::rule::Rule;
use crate::system::terms::{SumOperator, Weights};

/// What is set up once for a step size.
pub struct NodalSystems<'a> {
    /// One for each stage.
    pub operators: Vec<SumOperator<'a>>,
    pub preconditioner: Box<dyn Preconditioner + 'a>,
}

impl<'a> NodalSystems<'a> {
    pub fn new(context: &Context<'a>, Equations { terms, supports, .. }: &Equations, rule: &Rule) -> Result<Self> {
        let factoring = Activity::Preparing("factoring");
        context.report(factoring)?;
        let ties = &context.partition.ties.all;
        let mut parts = Vec::new();
        for elements in terms.iter().map(|term| term.elements(context, Weights::of_preconditioner(rule))) {
            parts.push(if ties.is_empty() { elements } else { Box::new(TiedElements { elements, ties }) });
        }
        let problem = Problem {
            partition: &context.partition,
            parts: &parts,
            fixed: &supports.masks,
            scratch: &context.scratch(),
            stop: &|| context.is_stopped_at(factoring),
        };
        // Factoring comes first, while the operators take none of the memory.
        let mut preconditioner = context.setup.arrangement.preconditioner.build(&problem)?;
        if !ties.is_empty() {
            preconditioner =
                Box::new(TiedPreconditioner { on_leaders: preconditioner, partition: context.partition.clone() });
        }

        context.report(Activity::Preparing("condensing the edges"))?;
        let context = &context.beside_factor(preconditioner.sizes().cached_bytes);
        let mut operators = Vec::new();
        for stage in 0..rule.stages.len() {
            operators.push(SumOperator::new(context, terms, supports, Weights::of_stage(rule, stage), stage)?);
        }
        Ok(Self { operators, preconditioner })
    }
}
