//! Any analysis, run as a sequence of records.

use std::path::PathBuf;
use std::rc::Rc;

use serde_json::{Value, json};

use super::checkpoint::{Checkpoint, Totals};
use super::driver::{Analysis, Beginning, Begun, Driver, OwnReadings, Solved};
use super::findings::Findings;
use super::linearity;
use super::plan::Plan;
use super::preload::Preloading;
use super::preparation::{Prepared, Start, prepare};
use super::resolution::{self, Misfit};
use crate::beam::{Energy, RigidLimit};
use crate::error::{Error, Result};
use crate::geometry::Vec3;
use crate::model::{PlacedProbe, Remarks};
use crate::network::CutPoint;
use crate::solver::History;
use crate::store::files;
use crate::system::{
    Actions, Activity, Context, EdgeData, Equations, Extremes, Field, Gauged, Gauges, Outcome, Placement, Regime,
    Setup, Sink, SolverFigures, State, SupportReactions, Symbols, Timer, emit, place_of_von_mises,
};

/// One time step, the static solution, or one mode. It is a row of `energy.csv`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Record {
    pub step: usize,
    /// For a mode, its number from 1.
    pub time: f64,
    pub energy: Energy,
    /// The work of loads and supports since the start.
    pub work: f64,
    /// What damping has dissipated since the start.
    pub dissipated: f64,
    pub iterations: usize,
}

/// What the probes and the named supports show in one record.
#[derive(Default)]
pub struct Readings {
    /// The displacement and the rotation of each probe.
    pub motions: Vec<[f64; 6]>,
    /// The further columns of the probes.
    pub further: Vec<Gauged>,
    /// The columns of the named supports.
    pub forces: Vec<Gauged>,
    /// The displacement and the rotation of each named support that moves.
    pub travels: Vec<[f64; 6]>,
    /// The travel and the force of a path.
    pub path: Vec<f64>,
    /// The mean deformation and the mean stress of a cell that is deformed.
    pub cell: Vec<f64>,
}

/// Removes the scratch folder when it is dropped, if it has its path. Only the root's does.
struct ScratchRemover(Option<PathBuf>);

impl ScratchRemover {
    /// Also removes whatever an earlier run has left there.
    fn new(context: &Context) -> Result<Self> {
        let comm = context.setup.comm;
        comm.on_root(|| files::remove(&context.scratch()))?;
        Ok(Self(comm.is_root().then(|| context.scratch())))
    }
}

impl Drop for ScratchRemover {
    fn drop(&mut self) {
        if let Some(folder) = &self.0 {
            // Only room is lost if this fails, and the next run clears the folder.
            let _ = files::remove(folder);
        }
    }
}

/// A running analysis. Under MPI every rank calls every method.
pub struct Simulation<'a> {
    driver: Box<dyn Driver + 'a>,
    regime: Regime,
    steps: usize,
    equations: Equations<'a>,
    /// One for each load case of the regime.
    actions: Vec<Actions>,
    /// What holds the preload, if there is one and the analysis reports reactions.
    preload_reactions: Option<SupportReactions>,
    gauges: Rc<Gauges<'a>>,
    state: State,
    remarks: Remarks,
    /// The number of the next record.
    next: usize,
    /// The time of the last record.
    time: f64,
    /// What led to the last record.
    outcome: Outcome,
    totals: Totals,
    /// It comes last, so that the files are closed before they are removed.
    _scratch: ScratchRemover,
}

impl<'a> Simulation<'a> {
    /// Checks the model against the network, and sets up all that the first record of an `analysis` needs.
    pub fn begin(
        setup: Setup<'a>,
        analysis: &mut dyn Analysis,
        preloading: &mut Preloading,
        start: Start,
    ) -> Result<Begun<Self>> {
        (setup.watch)(Activity::Preparing("reading the edges"));
        analysis.check(setup.model, &setup.network.header)?;
        let context = Context::new(setup)?;
        let regime = analysis.regime();
        let mut remarks = Remarks::default();
        context.report(Activity::Preparing("placing supports and loads"))?;
        let placement = Placement::new(&context, &regime, &mut remarks)?;
        let scratch = ScratchRemover::new(&context)?;
        let Prepared { equations, actions, sigmas, gauges, preload_reactions } =
            match prepare(placement, context, analysis, preloading, start, &mut remarks)? {
                Begun::Ready(prepared) => prepared,
                Begun::NeedsCutting(cutting) => return Ok(Begun::NeedsCutting(preloading.before(cutting))),
            };
        if !matches!(start, Start::Resume(_)) {
            setup.comm.on_root(|| Checkpoint::discard(setup.work))?;
        }

        let has_free_strains = regime.has_free_strains(setup.model);
        let context = &equations.context;
        let (mut state, next, time, totals) = match start {
            Start::Resume(from) => (from.resume(context)?, from.step + 1, from.time, from.totals),
            Start::Fresh | Start::From(_) => (State::at_rest(context, has_free_strains)?, 0, 0., Totals::default()),
        };
        let beginning = Beginning {
            equations: &equations,
            actions: &actions,
            gauges: &gauges,
            state: &mut state,
            remarks: &mut remarks,
            step: next,
            origin: if let Start::From(origin) = start { Some(origin) } else { None },
            sigmas,
            notes: if let Start::Resume(from) = start { &from.analysis } else { &Value::Null },
        };
        let driver = match analysis.begin(beginning)? {
            Begun::Ready(driver) => driver,
            Begun::NeedsCutting(cutting) => return Ok(Begun::NeedsCutting(preloading.before(cutting))),
        };
        Ok(Begun::Ready(Self {
            driver,
            regime,
            steps: analysis.steps(),
            equations,
            actions,
            preload_reactions,
            gauges,
            state,
            remarks,
            next,
            time,
            outcome: Outcome::default(),
            totals,
            _scratch: scratch,
        }))
    }

    pub fn setup(&self) -> Setup<'a> {
        self.equations.context.setup
    }

    /// The number of time steps, or else of records, that it will have.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Computes the next record, or returns `None` after the last.
    pub fn advance(&mut self) -> Result<Option<Record>> {
        let step = self.next;
        let Some(solved) = self.driver.advance(step, &mut self.state, &mut self.remarks)? else { return Ok(None) };
        let Solved { time, outcome, iterations } = solved;
        let energy = outcome.energy;
        let total = energy.total();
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

    /// Whether it has taken steps, and is fit for a checkpoint after them although a solve has been given up since.
    pub fn can_resume(&self) -> bool {
        self.next > 1 && self.driver.can_resume()
    }

    /// Whether it has failed on all ranks since the model can go no further, and is fit for a checkpoint.
    pub fn is_at_dead_end(&self) -> bool {
        self.next > 0 && self.driver.is_at_dead_end()
    }

    /// If its records have ended since its edges are too long: where to cut those, before it begins again.
    pub fn take_cuts(&mut self) -> Option<Vec<CutPoint>> {
        self.driver.take_cuts()
    }

    /// Commits the last record's state, with the run's `plan` and the caller's `notes`. Before the first record there
    /// is nothing to keep.
    pub fn checkpoint(&mut self, plan: &Plan, notes: Value) -> Result<()> {
        let Some(step) = self.next.checked_sub(1) else { return Ok(()) };
        let context = &self.equations.context;
        let checkpoint = Checkpoint {
            step,
            time: self.time,
            plan: plan.clone(),
            notes,
            analysis: self.driver.notes(),
            totals: self.totals,
            slot: self.state.slot(),
            edge_arrays: self.state.edges().iter().map(|array| array.declaration.name.to_owned()).collect(),
            degree: context.method.degree,
            rigid: context.method.rigid,
            has_masses: context.has_masses(),
            recent: self.state.recent_outline(),
            sizes: context.setup.network.sizes(),
            work: context.setup.work.to_owned(),
        };
        self.state.freeze(context, || checkpoint.commit())
    }

    /// What stands in for rigid stiffnesses, if the model has any.
    pub fn rigid_limit(&self) -> Option<RigidLimit> {
        self.equations.context.method.rigid
    }

    /// What the user should know about the model and the solution so far.
    pub fn remarks(&self) -> Result<Remarks> {
        let mut remarks = self.remarks.clone();
        remarks.notes.extend(self.solver_figures().notes);
        remarks.warnings.extend(self.gauges.overlaps());
        for actions in &self.actions {
            remarks.warn_once(actions.warnings());
        }
        let Totals { hybrid, energy, extremes, .. } = &self.totals;
        remarks.warnings.extend(self.driver.warnings(&Misfit::new(hybrid / energy, extremes))?);
        self.driver.remark(&mut remarks)?;
        if !self.setup().model.is_large_motion {
            let is_in_time = self.regime.time_steps().is_some();
            remarks.warnings.extend(linearity::warnings(self.setup().network, extremes, is_in_time)?);
        }
        Ok(remarks)
    }

    /// The peaks over the records so far.
    pub fn extremes(&self) -> &Extremes {
        &self.totals.extremes
    }

    /// The warning for loads that are too short for the stresses of a moving network to be right. A linear static run
    /// cuts its edges instead.
    pub fn short_loads(&self) -> Result<Option<String>> {
        if !self.regime.has_inertia && self.regime.time_steps().is_none() && !self.setup().model.is_large_motion {
            return Ok(None);
        }
        let times = self.regime.typical_times();
        for actions in &self.actions {
            let shapes = actions.lines.uneven_shapes(&self.equations.context, &times);
            let warning = resolution::short_loads_in_motion(&self.equations, &self.state, &shapes, self.extremes())?;
            if warning.is_some() {
                return Ok(warning);
            }
        }
        Ok(None)
    }

    /// What this rank's solver has made so far, and how long it has taken.
    pub fn solver_figures(&self) -> SolverFigures {
        self.equations.context.journal.figures().clone()
    }

    /// For the summary: the sizes of the preconditioner over all ranks, and where this process's time went.
    pub fn figures(&self) -> Value {
        let figures = self.solver_figures();
        let sizes = &figures.factor_sizes;
        let total = |value: u64| self.setup().comm.total(value as f64) as u64;
        json!({
            "subdomains": total(sizes.subdomains),
            "factor_bytes": total(sizes.factor_bytes),
            "spilled_factor_bytes": total(sizes.spilled_bytes),
            "coarse_factor_bytes": total(sizes.coarse_bytes),
            "halo_nodes": total(sizes.halo_nodes),
            "factor_seconds": figures.seconds(Timer::Setup),
            "edge_seconds": figures.seconds(Timer::Edges),
            "solve_seconds": figures.seconds(Timer::Solves),
        })
    }

    /// What the analysis has found beside its records, after the last.
    pub fn take_findings(&mut self) -> Findings {
        self.driver.take_findings()
    }

    /// The coefficients of the last record's solves.
    pub fn solves(&self) -> &[History] {
        &self.outcome.solves
    }

    /// The displacement and rotation of this rank's nodes.
    pub fn nodal_values(&self) -> &[[f64; 6]] {
        self.state.nodal_values()
    }

    pub fn probes(&self) -> &[PlacedProbe] {
        &self.gauges.probes
    }

    /// What the probes and the named supports show in the last record. The supports show nothing unless its state is one that the model
    /// takes.
    pub fn readings(&self) -> Result<Readings> {
        let motions = self.gauges.probe_motions(self.state.nodal_values());
        let OwnReadings { forces, turns, path, cell } = self.driver.own_readings();
        let mut for_rates = motions.clone();
        for (motion, turn) in for_rates.iter_mut().zip(turns.into_iter().flatten()) {
            motion[3..].copy_from_slice(&turn);
        }
        let mut readings = Readings {
            further: self.gauges.further(&self.state, &for_rates)?,
            motions,
            path,
            cell,
            ..Readings::default()
        };
        if self.regime.shows_preload() {
            readings.forces = match forces {
                Some(forces) => forces,
                None => self.gauges.support_forces(&self.state, Some((&self.actions[0], self.time)))?,
            };
            readings.travels = self.gauges.travels(&self.state);
        }
        Ok(readings)
    }

    /// What the supports and the springs to the ground exert, if the last record has found that.
    pub fn reactions(&self) -> SupportReactions {
        if let Some(reactions) = self.driver.own_reactions() {
            return reactions;
        }
        let Some(found) = self.outcome.reactions.first() else { return SupportReactions::default() };
        let mut reactions = SupportReactions::new(&self.equations, &self.actions[0].supports, &self.state, found);
        if let Some(of_preload) = &self.preload_reactions {
            reactions.add(of_preload);
        }
        reactions
    }

    /// Where pictures show its supports, masses and springs, if it is small enough for that.
    pub fn symbols(&self) -> Option<Symbols> {
        Symbols::of(&self.equations, &self.actions[0].supports)
    }

    /// The arrays on edges that last as long as the run.
    pub fn edge_data(&self) -> &EdgeData {
        self.equations.terms.edge_data()
    }

    /// Hands each of this rank's blocks or chunks of `field` to `sink`.
    pub fn field(&self, field: Field, sink: Sink) -> Result<()> {
        emit(&self.equations, &self.state, field, sink)
    }

    /// The largest magnitude in `field`.
    pub fn largest(&self, field: Field) -> Result<f64> {
        let mut largest = 0f64;
        self.field(field, &mut |_, values| {
            for value in values {
                // Unlike `max`, this does not wait for the one before. It too passes over what is not a number.
                if value.abs() > largest {
                    largest = value.abs();
                }
            }
            Ok(())
        })?;
        Ok(self.setup().comm.largest(largest))
    }

    /// Where the von Mises stress is greatest along the numbered `edge` of a `chunk`.
    pub fn place_of_von_mises(&self, chunk: usize, edge: usize) -> Result<Vec3> {
        place_of_von_mises(&self.equations, &self.state, chunk, edge)
    }

    /// Ends the analysis, which frees the memory of its solver, and then does other `work` with its equations.
    #[cfg(feature = "internals")]
    pub fn end_with<T>(self, work: impl FnOnce(&Equations<'a>) -> T) -> T {
        drop(self.driver);
        work(&self.equations)
    }
}
