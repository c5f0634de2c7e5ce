//! Motion in time, by implicit steps that keep the balance of energy.

use super::large::LargeMotion;
use super::waves::wave_warnings;
use crate::analysis::bending::BendingWatch;
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::resolution::Misfit;
use crate::analysis::stressed::likely_cuts_for_forces;
use crate::analysis::workload::Workload;
use crate::error::Result;
use crate::formula::Formula;
use crate::model::{InitialFields, Model, Remarks, Scheme, TimeSteps};
use crate::system::{
    Actions, Activity, Context, Creep, Equations, Loading, Outcome, Regime, Rule, Sigmas, State, Stepper,
    add_free_strains, add_initial_fields, copy_state, join_nodes, require_even_mass, settle, start_held_masses,
    take_small_state,
};

/// The analysis in time. Record 0 is the start, and each further one the end of a time step.
pub struct Transient {
    steps: TimeSteps,
    initial: InitialFields,
    /// If its motion is large: whether it may cut the edges for how far they bend.
    large: Option<bool>,
    /// How often it has done so.
    rounds: usize,
    /// The edges of the network that it last began on.
    edges: Option<usize>,
}

impl Transient {
    pub fn new(steps: TimeSteps, initial: InitialFields) -> Self {
        Self { steps, initial, large: None, rounds: 0, edges: None }
    }

    /// This analysis for large motions. It may cut edges if it `refines`.
    pub fn of_large_motions(self, refines: bool) -> Self {
        Self { large: Some(refines), ..self }
    }

    /// Gives the state of a `beginning` the initial fields, and the state that it starts from.
    fn fill(&self, beginning: &mut Beginning) -> Result<()> {
        let Beginning { equations, actions, state, remarks, origin, .. } = beginning;
        let time = self.steps.start;
        if let Some(origin) = origin {
            copy_state(equations, *origin, state)?;
            // That state has taken its free strain already, so nothing creeps for it.
            add_free_strains(equations, &actions[0], time, 1., state)?;
        }
        add_initial_fields(equations, &self.initial, time, state, remarks)?;
        if self.large.is_none() {
            join_nodes(equations, state, remarks);
        } else if !origin.is_some_and(|origin| origin.is_large()) {
            take_small_state(equations, state)?;
        }
        if origin.is_none() {
            start_held_masses(equations, &actions[0], time, self.steps.first(), state)?;
        }
        Ok(())
    }

    /// Begins a large motion, which may cut edges if it `refines`.
    fn begin_large<'a>(&mut self, mut beginning: Beginning<'a, '_>, refines: bool) -> Result<LargeMotion<'a>> {
        let equations = beginning.equations;
        require_even_mass(equations)?;
        equations.holding.bodies.require_inside_cell(&equations.context.partition, "large motions")?;
        if beginning.step == 0 {
            self.fill(&mut beginning)?;
        }
        let edges = equations.context.setup.network.sizes().edges;
        self.rounds += usize::from(self.edges.replace(edges).is_some_and(|earlier| earlier != edges));
        // Another run's state fits only the edges that it was found on.
        let watch = BendingWatch::new(refines && beginning.origin.is_none(), self.rounds);
        let driver = LargeMotion::new(beginning, self.steps.clone(), watch)?;
        self.rounds = driver.rounds();
        Ok(driver)
    }

    /// Makes the first state, in which all that has no mass is in balance.
    fn start(&self, mut beginning: Beginning) -> Result<Outcome> {
        self.fill(&mut beginning)?;
        let Beginning { equations, actions, state, .. } = beginning;
        let time = self.steps.start;
        let size = self.steps.first();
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
        if self.large.is_some() {
            let real_solves = 2. * self.steps.count() as f64;
            let setups = self.steps.phases.len() + self.steps.count() / 50;
            return Workload { setups, real_solves, iterations: 8., has_short_steps: true, ..Workload::LARGE_MOTIONS };
        }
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

    fn may_cut_edges(&self, _: &Model, _: bool) -> bool {
        self.large == Some(true)
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        Ok(if self.large == Some(true) { likely_cuts_for_forces(context.setup.network.sizes().edges, 0) } else { 0. })
    }

    fn sigmas(&self, _: &Equations) -> Result<Sigmas> {
        Ok(Sigmas { first: 2. / self.steps.first(), fastest: 2. / self.steps.shortest() })
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        if let Some(refines) = self.large {
            return Ok(Begun::Ready(Box::new(self.begin_large(beginning, refines)?)));
        }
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
        wave_warnings(&self.equations.context, &self.steps, misfit)
    }
}
