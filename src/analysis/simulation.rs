//! Any analysis, run as a sequence of records.

use serde_json::{Value, json};

use super::checkpoint::{Checkpoint, Totals};
use super::driver::{Analysis, Beginning, Solved};
use super::findings::Findings;
use super::linearity;
use super::plan::Plan;
use super::resolution::{self, Misfit};
use crate::beam::{Energy, Releases, RigidLimit};
use crate::error::{Error, Result};
use crate::model::Remarks;
use crate::network::Cutting;
use crate::solver::History;
use crate::store::files;
use crate::stream::Partition;
use crate::system::{
    Activity, Computation, Context, Extremes, Field, Outcome, Placement, Setup, Sink, State, StateSource,
    SupportReactions, Symbols, choose_rigid_limit, emit, rigid_note,
};

/// Where a simulation starts.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// From the model's initial fields.
    Fresh,
    /// From another run's state, plus those fields.
    From(&'a dyn StateSource),
    /// After the step of its own checkpoint.
    Resume(&'a Checkpoint),
}

/// One time step, the static solution, or one mode. It is a row of `energy.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Record {
    pub step: usize,
    /// For a mode, its number from 1.
    pub time: f64,
    pub energy: Energy,
    /// Of loads and supports, since the start.
    pub work: f64,
    /// By damping, since the start.
    pub dissipated: f64,
    pub iterations: usize,
}

/// A running analysis. Under MPI every rank calls every method.
pub struct Simulation<'a> {
    analysis: &'a mut dyn Analysis,
    pub computation: Computation<'a>,
    /// The number of the next record, and the time of the last.
    next: usize,
    time: f64,
    totals: Totals,
    /// Of the last record.
    outcome: Outcome,
}

impl<'a> Simulation<'a> {
    /// Checks the model against the network, and sets up all that the first record needs.
    pub fn new(setup: Setup<'a>, analysis: &'a mut dyn Analysis, start: Start) -> Result<Self> {
        (setup.watch)(Activity::Preparing("reading the edges"));
        let context = Context::new(setup)?;
        let regime = analysis.regime();
        let mut remarks = Remarks::default();
        context.report(Activity::Preparing("placing supports and loads"))?;
        let placement = Placement::new(&context, &regime, &mut remarks)?;
        let is_floating = placement.is_floating;
        setup.comm.on_root(|| files::remove(&context.scratch()))?;
        let equations = placement.into_equations(&context, &regime)?;
        let sigmas = analysis.sigmas(&context, &equations.attachments, is_floating)?;

        let (checkpoint, origin) = match start {
            Start::Fresh => (None, None),
            Start::From(origin) => (None, Some(origin)),
            Start::Resume(checkpoint) => (Some(checkpoint), None),
        };
        if checkpoint.is_none() {
            setup.comm.on_root(|| Checkpoint::discard(setup.work))?;
        }
        let limit = match start {
            Start::Fresh => choose_rigid_limit(&context, &equations, sigmas, &mut remarks)?,
            Start::From(origin) => origin.rigid_limit(),
            Start::Resume(checkpoint) => checkpoint.rigid_limit(),
        };
        remarks.notes.extend(limit.map(rigid_note));
        let context = context.with_limit(limit);
        let (state, next, time, totals) = match checkpoint {
            Some(from) => (State::resume(&context, from.slot())?, from.step + 1, from.time, from.totals),
            None => (State::at_rest(&context)?, 0, 0., Totals::default()),
        };

        let computation = Computation::new(context, equations, state, is_floating, remarks);
        let mut simulation = Self { analysis, computation, next, time, totals, outcome: Outcome::default() };
        simulation.analysis.begin(&mut simulation.computation, Beginning { step: next, origin, sigmas })?;
        Ok(simulation)
    }

    /// How the edges must be cut, if they must. The analysis then needs a new simulation on that network.
    pub fn finer_edges(&mut self) -> Result<Option<Cutting>> {
        self.analysis.finer_edges(&mut self.computation)
    }

    /// The time steps, or else the records, that it will have.
    pub fn steps(&self) -> usize {
        self.analysis.steps()
    }

    /// Computes the next record, or returns `None` after the last.
    pub fn advance(&mut self) -> Result<Option<Record>> {
        let step = self.next;
        let Some(solved) = self.analysis.advance(&mut self.computation, step)? else { return Ok(None) };
        let Solved { time, outcome, iterations } = solved;
        let energy = outcome.energy;
        let total = outcome.energy.total();
        if !total.is_finite() {
            return Err(Error::failed(format!(
                "the energy of step {step} is {total}; check the loads and their units"
            )));
        }
        self.totals.work += outcome.work;
        self.totals.dissipated += outcome.dissipated;
        self.totals.hybrid += energy.hybrid;
        self.totals.energy += total;
        self.totals.extremes.add(outcome.extremes.at_time(time));
        self.next = step + 1;
        self.time = time;
        self.outcome = outcome;
        let Totals { work, dissipated, .. } = self.totals;
        Ok(Some(Record { step, time, energy, work, dissipated, iterations }))
    }

    /// Commits the last record's state, with the run's `plan` and the caller's `notes`. Before the first record there
    /// is nothing to keep.
    pub fn checkpoint(&mut self, plan: &Plan, notes: Value) -> Result<()> {
        let Some(step) = self.next.checked_sub(1) else { return Ok(()) };
        let Computation { context, state, .. } = &mut self.computation;
        let checkpoint = Checkpoint {
            step,
            time: self.time,
            plan: plan.clone(),
            notes,
            totals: self.totals,
            slot: state.slot,
            degree: context.method.degree,
            rigid: context.method.rigid,
            has_masses: context.has_masses(),
            sizes: context.setup.network.sizes(),
            work: context.setup.work.to_owned(),
        };
        state.freeze(context, || checkpoint.commit())
    }

    /// What stands in for rigid stiffnesses, if the model has any.
    pub fn rigid_limit(&self) -> Option<RigidLimit> {
        self.computation.context.method.rigid
    }

    /// What the user should know about the model and the solution so far.
    pub fn remarks(&self) -> Result<Remarks> {
        let Computation { context, equations, remarks, solver_notes, .. } = &self.computation;
        let mut remarks = remarks.clone();
        remarks.notes.extend_from_slice(solver_notes);
        remarks.warnings.extend(equations.lines.warnings());
        let Totals { hybrid, energy, extremes, .. } = &self.totals;
        remarks.warnings.extend(self.analysis.warnings(context, &Misfit::new(hybrid / energy, extremes))?);
        let is_in_time = self.analysis.regime().time_steps().is_some();
        remarks.warnings.extend(linearity::warnings(context.setup.network, extremes, is_in_time)?);
        Ok(remarks)
    }

    /// The peaks over the records so far.
    pub fn extremes(&self) -> &Extremes {
        &self.totals.extremes
    }

    /// The warning for loads that are too short for the stresses of a moving network to be right. A static run cuts its edges instead.
    pub fn short_loads(&self) -> Result<Option<String>> {
        let regime = self.analysis.regime();
        if !regime.has_inertia {
            return Ok(None);
        }
        resolution::short_loads_in_motion(&self.computation, &regime.typical_times(), self.extremes())
    }

    /// The sizes of the preconditioner over all ranks, and where this process's time went.
    pub fn figures(&self) -> Value {
        let Computation { factor_sizes: sizes, timing, .. } = &self.computation;
        let total = |value: u64| self.partition().comm.total(value as f64) as u64;
        json!({
            "subdomains": total(sizes.subdomains),
            "factor_bytes": total(sizes.factor_bytes),
            "spilled_factor_bytes": total(sizes.spilled_bytes),
            "coarse_factor_bytes": total(sizes.coarse_bytes),
            "halo_nodes": total(sizes.halo_nodes),
            "factor_seconds": timing.setup,
            "edge_seconds": timing.edges,
            "solve_seconds": timing.solves,
        })
    }

    /// What the analysis has found beside its records, after the last. `probe_names` are in the order of the probes.
    pub fn take_findings(&mut self, probe_names: &[&str]) -> Findings {
        self.analysis.take_findings(self.computation.context.setup.model, probe_names)
    }

    /// The coefficients of the last record's solves.
    pub fn solves(&self) -> &[History] {
        &self.outcome.solves
    }

    /// The displacement and rotation of these nodes.
    pub fn values_at(&self, nodes: &[usize]) -> Vec<[f64; 6]> {
        let own = &self.partition().nodes;
        let nodal = self.computation.state.nodal_values();
        let value = |node: &usize| if own.contains(node) { nodal[node - own.start] } else { [0.; 6] };
        let mut values: Vec<_> = nodes.iter().map(value).collect();
        self.partition().comm.sum(values.as_flattened_mut());
        values
    }

    /// What the supports and the springs to the ground exert, if the last record found that.
    pub fn reactions(&mut self) -> SupportReactions {
        // They may be many, and take the solver's room.
        self.computation.release_solver();
        let Computation { equations, state, .. } = &self.computation;
        let found = self.outcome.reactions.first();
        found.map_or_else(Default::default, |reactions| {
            SupportReactions::new(self.partition(), equations, state, reactions)
        })
    }

    /// Where pictures show its supports, masses and springs, if it is small enough for that.
    pub fn symbols(&self) -> Option<Symbols> {
        Symbols::of(self.partition(), &self.computation.equations)
    }

    /// What each edge of any rank's chunk releases at its ends, or nothing if the chunk has no hinge.
    pub fn releases(&self, chunk: usize) -> Result<Vec<Releases>> {
        Ok(self.computation.equations.terms.beams.fittings.read_hinges(chunk)?.all_releases().to_vec())
    }

    /// Hands each of this rank's blocks or chunks of `field` to `sink`.
    pub fn field(&self, field: Field, sink: Sink) -> Result<()> {
        let Computation { context, equations, state, .. } = &self.computation;
        emit(context, equations, state, field, sink)
    }

    /// The largest magnitude in `field`.
    pub fn largest(&self, field: Field) -> Result<f64> {
        let mut largest = 0f64;
        self.field(field, &mut |_, values| {
            largest = values.iter().fold(largest, |most, value| most.max(value.abs()));
            Ok(())
        })?;
        Ok(self.partition().comm.largest(largest))
    }

    fn partition(&self) -> &Partition<'a> {
        &self.computation.context.partition
    }
}

impl Drop for Simulation<'_> {
    fn drop(&mut self) {
        if self.partition().comm.is_root() {
            // Only room is lost if this fails, and the next run clears the folder.
            let _ = files::remove(&self.computation.context.scratch());
        }
    }
}
