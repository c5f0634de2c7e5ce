//! Motion in time, by implicit steps that keep the balance of energy.

use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::tapers;
use crate::analysis::workload::Workload;
use crate::beam::waves;
use crate::error::Result;
use crate::formula::Formula;
use crate::model::{InitialFields, Remarks, Scheme, TimeSteps};
use crate::system::{
    Actions, Activity, Creep, Equations, Loading, Outcome, Regime, Rule, Sigmas, State, Stepper, add_free_strains,
    add_initial_fields, copy_state, join_nodes, settle, start_held_masses,
};

/// A step follows a wave well up to this share of its period.
const STEP_PER_PERIOD: f64 = 0.125;
/// The advice on cutting the edges is for at least this many times the frequency that they resolve now.
const LEAST_GAIN: f64 = 4.;

/// The analysis in time. Record 0 is the start, and each further one the end of a time step.
pub struct Transient {
    steps: TimeSteps,
    initial: InitialFields,
}

impl Transient {
    pub fn new(steps: TimeSteps, initial: InitialFields) -> Self {
        Self { steps, initial }
    }

    /// Makes the first state, in which all that has no mass is in balance.
    fn start(&self, beginning: Beginning) -> Result<Outcome> {
        let Beginning { equations, actions, state, remarks, origin, .. } = beginning;
        let time = self.steps.start;
        if let Some(origin) = origin {
            copy_state(equations, origin, state)?;
            // That state has taken its free strain already, so nothing creeps for it.
            add_free_strains(equations, &actions[0], time, 1., state)?;
        }
        add_initial_fields(equations, &self.initial, time, state, remarks)?;
        join_nodes(equations, state, remarks);

        let size = self.steps.first();
        if origin.is_none() {
            start_held_masses(equations, &actions[0], time, size, state)?;
        }
        // Fields say nothing of the nodes, so those follow from balance however slowly they would get there.
        let is_displaced = !self.initial.displacement.iter().all(Formula::is_zero);
        let creep = if is_displaced { Creep::Skipped } else { Creep::for_steps(equations, size) };
        let settled = settle(equations, &actions[0], state, time, size, creep)?;
        Ok(Outcome { work: 0., ..settled })
    }
}

impl Analysis for Transient {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::InTime(self.steps.clone()), has_inertia: true }
    }

    fn steps(&self) -> usize {
        self.steps.count()
    }

    fn workload(&self) -> Workload {
        let operator_parts: &[usize] = match self.steps.scheme {
            Scheme::CrankNicolson | Scheme::Gauss1 => &[1],
            Scheme::Gauss2 => &[2],
            Scheme::Gauss3 => &[1, 2],
        };
        let solves = |parts: usize| if operator_parts.contains(&parts) { self.steps.count() as f64 } else { 0. };
        Workload {
            setups: self.steps.phases.len(),
            real_solves: solves(1),
            complex_solves: solves(2),
            operator_parts,
            iterations: 8.,
            has_short_steps: true,
            keeps_increments: operator_parts == [1],
            ..Workload::ONE_SOLVE
        }
    }

    fn sigmas(&self, _: &Equations) -> Result<Sigmas> {
        Ok(Sigmas { first: 2. / self.steps.first(), fastest: 2. / self.steps.shortest() })
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let mut driver = TransientDriver {
            equations: beginning.equations.clone(),
            actions: beginning.actions[0].clone(),
            steps: self.steps.clone(),
            start: Outcome::default(),
            stepper: None,
            phase: 0,
            is_unsettled: false,
        };
        let first_step = beginning.step.max(1);
        if beginning.step == 0 {
            driver.start = self.start(beginning)?;
        }
        if let Some((phase, _)) = self.steps.locate(first_step) {
            driver.stepper_for(phase)?;
        }
        Ok(Begun::Ready(Box::new(driver)))
    }
}

struct TransientDriver<'a> {
    equations: Equations<'a>,
    actions: Actions,
    steps: TimeSteps,
    /// How the start was settled, until it is recorded.
    start: Outcome,
    stepper: Option<Stepper<'a>>,
    /// The phase that the stepper is for.
    phase: usize,
    /// The state has been moved by a step, and is not settled yet.
    is_unsettled: bool,
}

impl<'a> TransientDriver<'a> {
    /// The stepper for the numbered `phase`. It is made if it is not at hand.
    fn stepper_for(&mut self, phase: usize) -> Result<&mut Stepper<'a>> {
        if self.phase != phase {
            // The plan has room for one factor.
            self.stepper = None;
            self.phase = phase;
        }
        let rule = || Rule::of(self.steps.scheme, self.steps.phases[phase].step);
        let stepper = match self.stepper.take() {
            Some(stepper) => stepper,
            None => Stepper::new(&self.equations, &self.actions, rule())?,
        };
        Ok(self.stepper.insert(stepper))
    }

    /// Brings what has no mass into balance at a `time`, after a step in which a load has jumped. Returns the step's
    /// `outcome` with that included.
    fn settle_after(&mut self, outcome: Outcome, time: f64, state: &mut State) -> Result<Outcome> {
        // Settling makes a factor of its own.
        self.stepper = None;
        // The state is not fit for a checkpoint until this is done.
        let equations = self.equations.in_context(self.equations.context.uninterrupted());
        let size = self.steps.phases[self.phase].step;
        let settled = settle(&equations, &self.actions, state, time, size, Creep::for_steps(&equations, size))?;
        // No mass moves, so the load's work is what the rest gains.
        let work = settled.energy.total() - outcome.energy.total();
        Ok(outcome.followed_by(Outcome { work, ..settled }))
    }

    /// The warning for a `misfit` of the whole model or of one edge.
    fn too_long_edges(&self, misfit: &Misfit) -> Result<Option<String>> {
        if !misfit.is_bad() {
            return Ok(None);
        }
        let context = &self.equations.context;
        let resolved = resolution::resolved_frequency(context, waves::radians_per_edge(context.method.degree))?;
        if !resolved.is_finite() {
            return misfit.at_rest(context);
        }
        let frequency = (STEP_PER_PERIOD / self.steps.shortest()).max(LEAST_GAIN * resolved);
        if resolution::is_too_coarse(misfit.share) {
            return Ok(Some(resolution::too_long_for_waves(misfit.share, frequency)));
        }
        misfit.of_worst_edge(context, true, &resolution::cut_for_waves(frequency))
    }
}

impl Driver for TransientDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, _: &mut Remarks) -> Result<Option<Solved>> {
        if step == 0 {
            return Ok(Some(Solved::at(self.steps.start, std::mem::take(&mut self.start))));
        }
        let Some((phase, interval)) = self.steps.locate(step) else { return Ok(None) };
        self.equations.context.report(Activity::Iteration(0))?;
        let next_in_phase = match self.steps.locate(step + 1) {
            Some((next_phase, next)) if next_phase == phase => Some(next),
            _ => None,
        };
        let stepped = self.stepper_for(phase)?.step(state, interval, next_in_phase)?;
        let mut outcome = stepped.outcome;
        if stepped.is_unsettled {
            self.is_unsettled = true;
            outcome = self.settle_after(outcome, interval.end, state)?;
            self.is_unsettled = false;
        }
        Ok(Some(Solved::at(interval.end, outcome)))
    }

    fn can_resume(&self) -> bool {
        !self.is_unsettled
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        warnings.extend(self.too_long_edges(misfit)?);
        warnings.extend(tapers::steep_tapers(&self.equations.context)?);
        Ok(warnings)
    }
}
