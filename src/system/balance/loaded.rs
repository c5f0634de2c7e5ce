//! One update under the loads and support values of its times, in the parts that need no solver.

use std::time::Instant;

use super::reactions::{Reactions, reactions_to, support_work};
use super::resultants::NodalForces;
use crate::error::Result;
use crate::solver::Vector;
use crate::system::equations::Equations;
use crate::system::journal::Timer;
use crate::system::linear::SolveGroup;
use crate::system::loads::{Actions, Timetable};
use crate::system::state::State;
use crate::system::terms::{Change, ChangeSums, NextChange};
use crate::system::update::Update;

/// An [`Update`] of some equations under some actions.
///
/// Its methods work in a [`SolveGroup`] that has the forces and the increment of each stage under that stage's number.
pub struct LoadedChange<'a> {
    equations: &'a Equations<'a>,
    actions: &'a Actions,
    timetable: Timetable,
    pub change: Change<'a>,
}

impl<'a> LoadedChange<'a> {
    /// Evaluates the loads along edges at the times of a `timetable`.
    pub fn new(
        equations: &'a Equations<'a>,
        actions: &'a Actions,
        update: &'a Update,
        timetable: Timetable,
    ) -> Result<Self> {
        let began = Instant::now();
        let change = Change::new(&equations.context, update, actions, &timetable)?;
        equations.context.journal.count(Timer::Edges, began);
        Ok(Self { equations, actions, timetable, change })
    }

    /// Whether a load jumps within its times while it acts on something that has no mass.
    pub fn jumps_without_mass(&self) -> bool {
        let mut loads = 0..self.actions.time_courses.len();
        loads.any(|load| self.timetable.jump(load).is_some() && !self.actions.lines.is_all_on_mass(load))
    }

    /// Sets the fixed components of a `stage`'s `increment` to what takes these values of the `nodes` to those of the supports.
    pub fn prescribe(&self, stage: usize, nodes: &[[f64; 6]], increment: &mut Vector) -> Result<()> {
        let partition = &self.equations.context.partition;
        let samples = &self.timetable.without_mass;
        self.actions.supports.prescribe(partition, &samples.times, &samples.data[stage], nodes, increment)
    }

    /// Sets a `stage`'s increment to zero, but for what the supports prescribe.
    pub fn start_increment(&self, stage: usize, state: &State, group: &mut SolveGroup) -> Result<()> {
        group.solutions[stage].clear();
        self.prescribe(stage, state.nodal_values(), &mut group.solutions[stage])
    }

    /// Sets a `stage`'s forces to what is left over at each node, if the nodes move from `state` by its increment.
    pub fn find_imbalance(&self, stage: usize, state: &State, group: &mut SolveGroup) -> Result<()> {
        let began = Instant::now();
        self.equations.terms.set_beam_forces(
            &self.change,
            stage,
            state,
            &group.solutions[stage],
            &mut group.forces[stage],
        )?;
        self.equations.context.journal.count(Timer::Edges, began);
        self.complete_imbalance(stage, state, group)
    }

    /// Does the rest of [`Self::find_imbalance`], where the `stage`'s forces are those of the beams already.
    pub fn complete_imbalance(&self, stage: usize, state: &State, group: &mut SolveGroup) -> Result<()> {
        let partition = &self.equations.context.partition;
        let forces = &mut group.forces[stage];
        self.equations.terms.add_nodal_forces(&self.change, stage, state, &group.solutions[stage], forces);
        let added = self.actions.points.add(partition, &self.timetable, stage, forces);
        // Even after a fault, since other ranks wait for this.
        self.equations.collect(forces);
        added
    }

    /// Sums the imbalance that was last found for a real `stage`.
    pub fn sum_imbalance(&self, stage: usize, state: &State, group: &mut SolveGroup) -> NodalForces {
        let [of_springs, _] = group.work[stage].lend();
        of_springs.clear();
        self.equations.terms.add_nodal_forces(&self.change, stage, state, &group.solutions[stage], of_springs);
        self.equations.collect(of_springs);
        let of_springs = NodalForces::of(self.equations, of_springs).total();
        NodalForces { of_springs, ..NodalForces::of(self.equations, &group.forces[stage]) }
    }

    /// The reactions that take up the imbalance which was last found for a `stage`.
    pub fn reactions(&self, stage: usize, group: &SolveGroup) -> Reactions {
        reactions_to(self.equations, &group.forces[stage])
    }

    /// Moves the `state` by the `increments` of all stages, and finds the beams' forces in the `next` change. The supports do work
    /// if there are `reactions`.
    pub fn finish(
        &self,
        increments: &[Vector],
        reactions: &[Reactions],
        state: &mut State,
        next: Option<NextChange>,
    ) -> Result<ChangeSums> {
        let began = Instant::now();
        let context = &self.equations.context;
        let mut nodal_work = 0.;
        for (stage, increment) in increments.iter().enumerate() {
            nodal_work += self.actions.points.work(&context.partition, &self.timetable, stage, increment)?;
        }
        nodal_work += support_work(self.change.update, &self.equations.holding.fixed, reactions, increments);
        let sums = self.equations.terms.finish(&self.change, increments, nodal_work, state, next)?;
        context.journal.count(Timer::Edges, began);
        Ok(sums)
    }
}
