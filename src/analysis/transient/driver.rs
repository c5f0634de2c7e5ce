//! Motion from t = 0, by implicit steps that keep the balance of energy.

use crate::analysis::driver::{Analysis, Beginning, Solved, Workload};
use crate::analysis::resolution::{self, Misfit};
use crate::beam::waves;
use crate::error::Result;
use crate::formula::Formula;
use crate::model::{Attachments, InitialFields, Scheme, TimeSteps};
use crate::system::{
    Activity, Computation, Context, Loading, Outcome, Regime, Rule, Sigmas, add_initial_fields, copy_state,
};

/// A step follows a wave well up to this share of its period.
const STEP_PER_PERIOD: f64 = 0.125;
/// The advice on cutting the edges is for at least this many times the frequency that they resolve now.
const LEAST_GAIN: f64 = 4.;

/// Record 0 is the start, and each further one the end of a time step.
pub struct Transient {
    steps: TimeSteps,
    initial: InitialFields,
    /// How the start was settled, until it is recorded.
    start: Outcome,
    /// The phase whose rule was last set.
    phase: usize,
}

impl Transient {
    pub fn new(steps: TimeSteps, initial: InitialFields) -> Self {
        Self { steps, initial, start: Outcome::default(), phase: 0 }
    }

    /// Makes the rule that of `phase`, unless it is already.
    fn enter_phase(&mut self, computation: &mut Computation, phase: usize) -> Result<()> {
        if computation.stepper().is_none() || self.phase != phase {
            computation.set_rule(Rule::of(self.steps.scheme, self.steps.phases[phase].step))?;
            self.phase = phase;
        }
        Ok(())
    }

    /// The warning for a `misfit` of the whole model or of one edge.
    fn too_long_edges(&self, context: &Context, misfit: &Misfit) -> Result<Option<String>> {
        if !misfit.is_bad() {
            return Ok(None);
        }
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

/// Whether steps of this `size` can follow how the damping of the stiffness delays what has no mass. Longer ones would
/// make that ring, so it then comes into balance at once.
fn follows_creep(computation: &Computation, size: f64) -> bool {
    2. * computation.equations.terms.beams.damping.stiffness >= size
}

impl Analysis for Transient {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::InTime(self.steps.clone()), has_inertia: true }
    }

    fn steps(&self) -> usize {
        self.steps.count()
    }

    fn workload(&self) -> Workload {
        let stage_parts: &[usize] = match self.steps.scheme {
            Scheme::CrankNicolson | Scheme::Gauss1 => &[1],
            Scheme::Gauss2 => &[2],
            Scheme::Gauss3 => &[1, 2],
        };
        let solves = |parts: usize| if stage_parts.contains(&parts) { self.steps.count() as f64 } else { 0. };
        Workload {
            setups: self.steps.phases.len(),
            real_solves: solves(1),
            complex_solves: solves(2),
            stage_parts,
            iterations: 8.,
            has_short_steps: true,
            ..Workload::ONE_SOLVE
        }
    }

    fn sigmas(&self, _: &Context, _: &Attachments, _: bool) -> Result<Sigmas> {
        Ok(Sigmas { first: 2. / self.steps.first(), fastest: 2. / self.steps.shortest() })
    }

    fn begin(&mut self, computation: &mut Computation, beginning: Beginning) -> Result<()> {
        if beginning.step == 0 {
            let Computation { context, equations, state, remarks, .. } = computation;
            if let Some(origin) = beginning.origin {
                copy_state(context, &equations.attachments, origin, state)?;
            }
            add_initial_fields(context, &equations.attachments, &self.initial, state, remarks)?;
            context.partition.ties.spread(state.nodal_values_mut());
            // Fields say nothing of the nodes, so those follow from balance however slowly they would get there.
            let creeps = follows_creep(computation, self.steps.first())
                && self.initial.displacement.iter().all(Formula::is_zero);
            self.start = Outcome { work: 0., ..computation.settle(self.steps.first(), 0., creeps, true)? };
        }
        match self.steps.locate(beginning.step.max(1)) {
            Some((phase, _)) => self.enter_phase(computation, phase),
            None => Ok(()),
        }
    }

    fn advance(&mut self, computation: &mut Computation, step: usize) -> Result<Option<Solved>> {
        if step == 0 {
            return Ok(Some(Solved::at(0., std::mem::take(&mut self.start))));
        }
        let Some((phase, interval)) = self.steps.locate(step) else { return Ok(None) };
        computation.context.report(Activity::Iteration(0))?;
        self.enter_phase(computation, phase)?;
        let next = self.steps.locate(step + 1).filter(|&(next_phase, _)| next_phase == phase);
        let mut outcome = computation.step_before(interval, next.map(|(_, interval)| interval))?;
        if outcome.is_unsettled {
            // The state is not fit for a checkpoint until this is done, so it cannot be interrupted.
            let size = self.steps.phases[phase].step;
            let settled = computation.settle(size, interval.end, follows_creep(computation, size), false)?;
            // No mass moves, so the load's work is what the rest gains.
            let work = settled.energy.total() - outcome.energy.total();
            outcome = outcome.followed_by(Outcome { work, ..settled });
        }
        Ok(Some(Solved::at(interval.end, outcome)))
    }

    fn warnings(&self, context: &Context, misfit: &Misfit) -> Result<Vec<String>> {
        let too_long = self.too_long_edges(context, misfit)?;
        Ok(too_long.into_iter().chain(resolution::steep_tapers(context)?).collect())
    }
}
