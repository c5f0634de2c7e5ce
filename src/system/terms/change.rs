//! One step, as the terms see it.

use crate::error::Result;
use crate::solver::Vector;
use crate::system::context::Context;
use crate::system::loads::{Combination, LineLoads, Timetable};
use crate::system::rule::Rule;

/// The loads along edges in one stage.
pub struct StageLoads {
    /// Those of its equations.
    pub data: Combination,
    /// Those whose product with the increment is the stage's work.
    pub work: Combination,
}

/// A step by some rule, with the loads at its times.
pub struct Step<'a> {
    pub context: &'a Context<'a>,
    pub rule: &'a Rule,
    pub timetable: Timetable,
    pub lines: &'a LineLoads,
    /// By stage, in terms of the table of `lines`.
    pub line_loads: Vec<StageLoads>,
}

/// The step after the one that is being finished, as far as it is known by then.
pub struct NextStep<'a> {
    pub step: &'a Step<'a>,
    /// The nodal values that it starts from.
    pub nodes: &'a [[f64; 6]],
    /// By stage: what the supports prescribe, and the forces that are to be found.
    pub increments: Vec<&'a Vector>,
    pub forces: Vec<&'a mut Vector>,
}

impl<'a> Step<'a> {
    pub fn new(context: &'a Context<'a>, rule: &'a Rule, timetable: Timetable, lines: &'a LineLoads) -> Result<Self> {
        lines.sample(context, &timetable)?;
        let of_stage = |stage: usize| {
            let data = lines.combine(&timetable, &|samples| &samples.data[stage])?;
            Ok(StageLoads { data, work: lines.combine(&timetable, &|samples| &samples.work[stage])? })
        };
        let line_loads = (0..rule.stages.len()).map(of_stage).collect::<Result<_>>()?;
        Ok(Self { context, rule, timetable, lines, line_loads })
    }
}
