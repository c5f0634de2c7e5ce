//! The equations of one model on one rank, and the parts of a step that need no solver.

use std::sync::Arc;

use super::context::Context;
use super::loads::{LineLoads, PointLoads, Samples, TimeCourse, Timetable};
use super::rule::Rule;
use super::state::State;
use super::terms::{Balance, NextStep, Step, Terms};
use crate::beam::Energy;
use crate::error::Result;
use crate::model::{Attachments, Interval, Supports};
use crate::solver::Vector;

/// The terms of the operator, and all that acts on them.
pub struct Equations {
    pub terms: Terms,
    pub supports: Supports,
    pub attachments: Arc<Attachments>,
    pub points: PointLoads,
    pub lines: LineLoads,
    /// What each load does in time.
    pub time_courses: Vec<TimeCourse>,
}

impl Equations {
    /// The same with the supports at rest, and no load.
    pub fn unloaded(&self) -> Self {
        Self {
            terms: self.terms.clone(),
            supports: self.supports.at_rest(),
            attachments: self.attachments.clone(),
            points: PointLoads::default(),
            lines: LineLoads::default(),
            time_courses: Vec::new(),
        }
    }

    /// Evaluates the loads for a step by `rule` over `interval`.
    pub fn begin_step<'a>(&'a self, context: &'a Context, rule: &'a Rule, interval: Interval) -> Result<Step<'a>> {
        Step::new(context, rule, Timetable::new(rule, interval, &self.time_courses), &self.lines)
    }

    /// Whether a load jumps within `step` while it acts on something that has no mass.
    pub fn jumps_without_mass(&self, step: &Step) -> bool {
        (0..self.time_courses.len()).any(|load| step.timetable.jump(load).is_some() && !self.lines.is_all_on_mass(load))
    }

    /// Sets the fixed components of a stage's `increment` to what the supports prescribe, from these values of the `nodes`.
    pub fn prescribe(&self, step: &Step, stage: usize, nodes: &[[f64; 6]], increment: &mut Vector) -> Result<()> {
        let Samples { times, data, .. } = &step.timetable.without_mass;
        let prescribed = self.supports.prescribe(&step.context.partition, times, &data[stage], nodes, increment);
        // Even after a fault, since other ranks wait for this.
        increment.slices_mut().for_each(|part| step.context.partition.ties.spread(part));
        prescribed
    }

    /// Sets `forces` to what is left over at each node, if the nodes move by the `increment` of a `stage`.
    pub fn imbalance(
        &self,
        step: &Step,
        stage: usize,
        state: &State,
        increment: &Vector,
        forces: &mut Vector,
    ) -> Result<()> {
        self.terms.beams.set_forces(step, stage, state, increment, forces)?;
        self.complete_imbalance(step, stage, state, increment, forces)
    }

    /// The same where `forces` has those of the beams already.
    pub fn complete_imbalance(
        &self,
        step: &Step,
        stage: usize,
        state: &State,
        increment: &Vector,
        forces: &mut Vector,
    ) -> Result<()> {
        self.terms.nodal.iter().for_each(|term| term.add_forces(step, stage, state, increment, forces));
        forces.slices_mut().for_each(|part| step.context.partition.ties.collect(part));
        self.points.add(&step.context.partition, &step.timetable, stage, forces)
    }

    /// Moves the terms' own unknowns to the end of the step, given each stage's increment and this rank's
    /// `nodal_work`, and finds the beams' forces in the `next`. Returns the sums over all ranks.
    pub fn finish_step(
        &self,
        step: &Step,
        increments: &[Vector],
        nodal_work: f64,
        state: &mut State,
        next: Option<NextStep>,
    ) -> Result<Balance> {
        let mut own = Balance { work: nodal_work, ..Balance::default() };
        self.terms.beams.finish_step(step, increments, state, &mut own, next)?;
        self.terms.nodal.iter().for_each(|term| term.finish_step(step, increments, state, &mut own));
        let mut sums = [own.energy.strain, own.energy.kinetic, own.energy.hybrid, own.work, own.dissipated];
        step.context.partition.comm.sum(&mut sums);
        let [strain, kinetic, hybrid, work, dissipated] = sums;
        let extremes = own.extremes.of_all_ranks(step.context.partition.comm);
        Ok(Balance { energy: Energy { strain, kinetic, hybrid }, work, dissipated, extremes })
    }
}
