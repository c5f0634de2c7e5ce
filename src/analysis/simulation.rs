//! An analysis as a sequence of records, whatever its kind.

use serde_json::{Value, json};

use super::checkpoint::Totals;
use super::context::{Activity, Context, Setup};
use super::line_loads::LineLoads;
use super::model::{Analysis, Phase, Transient};
use super::modes::{self, Modes};
use super::nodal_data::{PointLoads, Supports};
use super::rule::Rule;
use super::state::State;
use super::stepper::{Forcing, Outcome, Stepper};
use super::{Checkpoint, Field, StateSource, frames, initial, stability};
use crate::error::{Error, Result};
use crate::solver::History;
use crate::store::files;

/// Past this share of the energy in the stabilisation, the edges are too long for the waves.
const HYBRID_LIMIT: f64 = 0.02;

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

/// One time step, the static solution, or one mode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Record {
    pub step: usize,
    /// For a mode, its number from 1.
    pub time: f64,
    pub strain: f64,
    pub kinetic: f64,
    pub hybrid: f64,
    /// Of loads and supports, since the start.
    pub work: f64,
    pub iterations: usize,
    /// Of a mode, in cycles per unit time.
    pub frequency: Option<f64>,
}

/// A running analysis. Under MPI every rank calls every method.
pub struct Simulation<'a> {
    pub(super) context: Context<'a>,
    pub(super) forcing: Forcing,
    state: State,
    /// That of the current phase.
    pub(super) stepper: Option<(usize, Stepper<'a>)>,
    modes: Option<Modes>,
    /// The number of the next record, and the time of the last.
    next: usize,
    time: f64,
    totals: Totals,
    floating: Option<String>,
    last: Outcome,
    seconds: [f64; 3],
}

/// The phase of the step that ends at record `step`, and the times of its start and its end.
fn locate(phases: &[Phase], step: usize) -> Option<(usize, [f64; 2])> {
    let (mut start, mut within) = (0., step - 1);
    for (index, phase) in phases.iter().enumerate() {
        if within < phase.steps {
            return Some((index, [within, within + 1].map(|steps| start + steps as f64 * phase.step)));
        }
        (start, within) = (start + phase.steps as f64 * phase.step, within - phase.steps);
    }
    None
}

impl<'a> Simulation<'a> {
    /// Checks the model against the network, and sets up all that the first step needs.
    pub fn new(setup: Setup<'a>, start: Start) -> Result<Self> {
        (setup.watch)(Activity::Preparing("reading the edges"));
        let (context, model) = (Context::new(setup)?, setup.model);
        context.report(Activity::Preparing("placing supports and loads"))?;
        let supports = Supports::new(&context.share, &model.supports)?;
        let floating = stability::check(&context, &supports, !matches!(model.analysis, Analysis::Static))?;
        setup.comm.on_root(|| files::remove(&context.scratch()))?;
        let forcing = match model.analysis {
            Analysis::Modes { .. } => {
                Forcing { supports: supports.at_rest(), points: PointLoads::default(), lines: LineLoads::default() }
            }
            _ => Forcing {
                supports,
                points: PointLoads::new(&context.share, &model.loads)?,
                lines: LineLoads::new(&context, &model.loads)?,
            },
        };
        let (mut state, next, time, totals) = if let Start::Resume(checkpoint) = start {
            (State::resume(&context, checkpoint)?, checkpoint.step + 1, checkpoint.time, checkpoint.totals)
        } else {
            setup.comm.on_root(|| Checkpoint::discard(setup.work))?;
            (State::at_rest(&context)?, 0, 0., Totals::default())
        };
        if let (Analysis::Transient(transient), 0) = (&model.analysis, next) {
            if let Start::From(source) = start {
                initial::copy(&context, source, &mut state)?;
            }
            initial::project(&context, transient, &mut state)?;
        }
        let (last, seconds) = Default::default();
        let mut this =
            Self { context, forcing, state, stepper: None, modes: None, next, time, totals, floating, last, seconds };
        match &model.analysis {
            Analysis::Transient(transient) => this.begin(transient)?,
            Analysis::Static if next == 0 => this.use_rule(0, || Ok(Rule::single(0.)))?,
            Analysis::Static => {}
            Analysis::Modes { .. } => {
                let rule = modes::rule(&this.context, this.floating.is_some());
                this.use_rule(0, || rule)?;
            }
        }
        Ok(this)
    }

    /// Settles the start, and then sets up the first step, so that two preconditioners never exist at once.
    fn begin(&mut self, transient: &Transient) -> Result<()> {
        if self.next == 0 {
            let step = transient.phases.first().map_or(1., |phase| phase.step);
            self.last = Stepper::new(&self.context, Rule::settling(step))?.step(&self.forcing, &mut self.state, 0.)?;
            self.last.work = 0.;
        }
        match locate(&transient.phases, self.next.max(1)) {
            Some((phase, _)) => self.use_rule(phase, || Ok(Rule::of(transient.scheme, transient.phases[phase].step))),
            None => Ok(()),
        }
    }

    /// Makes the stepper that of `phase`, unless it is already.
    fn use_rule(&mut self, phase: usize, rule: impl FnOnce() -> Result<Rule>) -> Result<()> {
        if self.stepper.as_ref().is_none_or(|(current, _)| *current != phase) {
            self.stepper = None;
            let mut stepper = Stepper::new(&self.context, rule()?)?;
            self.seconds[0] += stepper.prepare(&self.forcing)?;
            self.stepper = Some((phase, stepper));
        }
        Ok(())
    }

    /// Computes the next record, or returns `None` after the last.
    pub fn advance(&mut self) -> Result<Option<Record>> {
        let (analysis, mut record) =
            (&self.context.setup.model.analysis, Record { step: self.next, ..Record::default() });
        let mut start = 0.;
        match analysis {
            Analysis::Transient(transient) if self.next > 0 => {
                let Some((phase, times)) = locate(&transient.phases, self.next) else { return Ok(None) };
                self.context.report(Activity::Iteration(0))?;
                self.use_rule(phase, || Ok(Rule::of(transient.scheme, transient.phases[phase].step)))?;
                [start, record.time] = times;
            }
            Analysis::Static if self.next > 0 => return Ok(None),
            Analysis::Modes { count } if self.next >= *count => return Ok(None),
            _ => {}
        }
        let Self { context, forcing, state, .. } = self;
        match (analysis, &mut self.stepper) {
            (&Analysis::Modes { count }, Some((_, stepper))) => {
                let modes = match &mut self.modes {
                    Some(modes) => modes,
                    none => none.insert(Modes::find(context, stepper, forcing, state, count)?),
                };
                let (outcome, iterations, frequency) = modes.show(context, stepper, forcing, state, self.next)?;
                (self.last, record.iterations, record.frequency) = (outcome, iterations, Some(frequency));
                record.time = (self.next + 1) as f64;
            }
            (Analysis::Transient(_), _) if self.next == 0 => record.iterations = self.last.iterations(),
            (_, Some((_, stepper))) => {
                stepper.finds_reactions = matches!(analysis, Analysis::Static);
                self.last = stepper.step(forcing, state, start)?;
                record.iterations = self.last.iterations();
            }
            (_, None) => return Ok(None),
        }
        let energy = self.last.energy;
        let total = energy.strain + energy.kinetic + energy.hybrid;
        if !total.is_finite() {
            return Err(Error::failed(format!(
                "the energy of step {} is {total}; check the loads and their units",
                self.next
            )));
        }
        self.totals.work += self.last.work;
        self.totals.hybrid += energy.hybrid;
        self.totals.energy += total;
        (0..3).for_each(|part| self.seconds[part] += self.last.seconds[part]);
        (self.next, self.time) = (self.next + 1, record.time);
        Ok(Some(Record {
            strain: energy.strain,
            kinetic: energy.kinetic,
            hybrid: energy.hybrid,
            work: self.totals.work,
            ..record
        }))
    }

    /// Commits the last record's state with the caller's `notes`. Before the first record there is nothing to keep.
    pub fn checkpoint(&mut self, notes: Value) -> Result<()> {
        let (Some(step), setup) = (self.next.checked_sub(1), self.context.setup) else { return Ok(()) };
        let checkpoint = Checkpoint {
            step,
            time: self.time,
            plan: setup.plan.clone(),
            notes,
            totals: self.totals,
            slot: self.state.slot,
            degree: setup.model.degree,
            sizes: setup.network.sizes(),
            work: setup.work.to_owned(),
        };
        self.state.freeze(&self.context, || checkpoint.commit())
    }

    /// What the user should know about the model and the solution so far.
    pub fn warnings(&self) -> Vec<String> {
        let share = self.totals.hybrid / self.totals.energy;
        let is_modal = matches!(self.context.setup.model.analysis, Analysis::Modes { .. });
        // Rigid modes have no energy but rounding, of which any share can be hybrid.
        let coarse = (share > HYBRID_LIMIT && !(is_modal && self.floating.is_some() && self.next <= 6)).then(|| {
            format!(
                "{:.1}% of the energy is hybrid, so the edges are too long for the waves: subdivide them \
                 (network.subdivide or network.max_edge_length) or raise method.degree",
                100. * share
            )
        });
        self.floating.iter().cloned().chain(coarse).collect()
    }

    /// The sizes of the preconditioner over all ranks, and where this process's time went.
    pub fn figures(&self) -> Value {
        let system = self.stepper.as_ref().and_then(|(_, stepper)| stepper.system.as_ref());
        let [subdomains, factors, spilled, ghosts, coarse] =
            system.map_or([0; 5], |system| system.preconditioner.sizes());
        let total = |value: u64| self.context.setup.comm.total(value as f64) as u64;
        json!({
            "subdomains": total(subdomains),
            "factor_bytes": total(factors),
            "spilled_factor_bytes": total(spilled),
            "coarse_factor_bytes": coarse,
            "halo_nodes": total(ghosts),
            "factor_seconds": self.seconds[0],
            "edge_seconds": self.seconds[1],
            "solve_seconds": self.seconds[2],
        })
    }

    /// The coefficients of the last record's solves.
    pub fn solves(&self) -> &[History] {
        &self.last.solves
    }

    /// The displacement and rotation of these nodes.
    pub fn values_at(&self, nodes: &[usize]) -> Vec<[f64; 6]> {
        let own = &self.context.share.nodes;
        let value =
            |node: &usize| if own.contains(node) { self.state.nodes.parts[0][node - own.start] } else { [0.; 6] };
        let mut values: Vec<_> = nodes.iter().map(value).collect();
        self.context.setup.comm.sum(values.as_flattened_mut());
        values
    }

    /// After a static solve: each supported node, with the force and moment that its support exerts.
    pub fn reactions(&self) -> Vec<(usize, [f64; 6])> {
        let (share, reactions) = (&self.context.share, self.last.reactions.first().map_or(&[][..], |stage| stage));
        let nodes =
            self.forcing.supports.fixed[..reactions.len()].iter().map(|(node, _)| share.nodes.start + *node as usize);
        let values: Vec<[f64; 6]> = reactions.iter().map(|reaction| reaction.map(|value| value.re + 0.)).collect();
        let nodes = share.comm.gather_values(&nodes.collect::<Vec<_>>()).concat();
        nodes.into_iter().zip(share.comm.gather_values(&values).concat()).collect()
    }

    /// Hands each of this rank's blocks or chunks of `field` to `sink`.
    pub fn field(&self, field: Field, sink: &mut dyn FnMut(usize, Vec<f64>) -> Result<()>) -> Result<()> {
        frames::emit(&self.context, &self.state, field, sink)
    }

    /// The largest magnitude in `field`.
    pub fn largest(&self, field: Field) -> Result<f64> {
        let mut largest = 0f64;
        self.field(field, &mut |_, values| {
            largest = values.iter().fold(largest, |most, value| most.max(value.abs()));
            Ok(())
        })?;
        Ok(self.context.setup.comm.largest(largest))
    }
}

impl Drop for Simulation<'_> {
    fn drop(&mut self) {
        if self.context.setup.comm.is_root() {
            // Only room is lost if this fails, and the next run clears the folder.
            let _ = files::remove(&self.context.scratch());
        }
    }
}
