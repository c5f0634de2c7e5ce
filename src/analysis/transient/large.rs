//! Large motions in time. A step that Newton's method cannot take at once is taken in halves.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::waves::wave_warnings;
use crate::analysis::bending::{BendingWatch, StrideOutlook};
use crate::analysis::driver::{Beginning, Driver, OwnReadings, Solved};
use crate::analysis::resolution::Misfit;
use crate::analysis::squeezing::{contact_warning, least_stretch};
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::{Interval, Remarks, TimeSteps, counted};
use crate::network::CutPoint;
use crate::rotation::Rotation;
use crate::system::{
    Actions, Course, Equations, FactorLag, Gauged, Gauges, Mover, Outcome, Setback, State, StrideSums,
};

/// A step is halved at most so often.
const MOST_HALVINGS: u32 = 12;
/// Edges are cut for angles that are so many times those that they have.
const LIKELY_GROWTH: f64 = 1.5;
/// After so many steps with no setback, a step is tried in half as many parts.
const CALM_STEPS: usize = 8;

/// What a checkpoint keeps of it.
#[derive(Clone, Default, Serialize, Deserialize)]
struct MotionNotes {
    watch: BendingWatch,
    lag: FactorLag,
    /// How often the next step is halved.
    halvings: u32,
    /// The steps since that has changed.
    calm_steps: usize,
    divided_steps: usize,
    /// The impulse of each named support so far. A step gives the mean of a force, so its value at a step's end is the rate of this.
    impulses: Vec<[f64; 6]>,
    /// For each probe, its rotation, and the sum of the angles by which it has turned about each axis.
    turns: Vec<[Vec3; 2]>,
    least_stretch: f64,
}

pub struct LargeMotion<'a> {
    equations: Equations<'a>,
    actions: Actions,
    gauges: Rc<Gauges<'a>>,
    steps: TimeSteps,
    mover: Mover<'a>,
    /// As of the last record.
    notes: MotionNotes,
    cuts: Option<Vec<CutPoint>>,
    is_at_dead_end: bool,
}

/// The `outcome` with a further stride, which has these `sums` and has taken this `work`.
fn followed(outcome: Outcome, sums: &StrideSums, work: f64) -> Outcome {
    let mut extremes = outcome.extremes;
    extremes.add(sums.extremes);
    outcome.followed_by(Outcome {
        energy: sums.energy(),
        work,
        dissipated: sums.dissipated,
        extremes,
        ..Outcome::default()
    })
}

impl<'a> LargeMotion<'a> {
    /// The motion from a `beginning`, whose state has its initial fields. One that is not continued starts with this `watch`.
    pub fn new(beginning: Beginning<'a, '_>, steps: TimeSteps, watch: BendingWatch) -> Result<Self> {
        let equations = beginning.equations;
        let actions = &beginning.actions[0];
        let named = equations.context.setup.model.supports.iter().filter(|support| support.name.is_some()).count();
        let notes = beginning.notes_or(MotionNotes {
            watch,
            impulses: vec![[0.; 6]; named],
            least_stretch: 1.,
            ..MotionNotes::default()
        })?;
        let last_step = beginning.step.checked_sub(1).filter(|&step| step > 0).and_then(|step| steps.locate(step));
        let course = Course::settling(
            equations,
            actions,
            last_step.map_or(steps.start, |(_, interval)| interval.end),
            steps.first(),
        )?;
        Ok(Self {
            equations: equations.clone(),
            actions: actions.clone(),
            gauges: beginning.gauges.clone(),
            mover: Mover::new(equations, actions, beginning.state, &course, notes.lag)?,
            steps,
            notes,
            cuts: None,
            is_at_dead_end: false,
        })
    }

    /// How often the run has cut its edges for how far they bend.
    pub fn rounds(&self) -> usize {
        self.notes.watch.rounds
    }

    /// The error for a motion that has a `setback` right after a `time`.
    fn dead_end(&mut self, time: f64, setback: Setback) -> Result<Error> {
        self.is_at_dead_end = true;
        let cause = match setback {
            Setback::Crushed(edge) => format!("edge {} would be crushed to nothing", self.equations.context.setup.network.input_edge(edge)?),
            Setback::TooFar(_) | Setback::Lost => {
                "no balance has been found even in far shorter steps. Edges that method.refine may not cut can be too long. Or what has no mass \
                 may have buckled, which takes mass or damping.stiffness".to_owned()
            }
        };
        Ok(Error::numerical(format!(
            "the motion cannot be followed beyond t = {}: {cause}; the steps up to there are kept",
            rounded(time, 6)
        )))
    }

    /// Brings what has no mass into balance at a `time`, beside steps of this `size`.
    fn settle(&mut self, time: f64, size: f64, state: &mut State) -> Result<StrideSums> {
        let course = Course::settling(&self.equations, &self.actions, time, size)?;
        match self.mover.step(state, &course)? {
            Ok(_) => self.mover.commit(state, &course),
            Err(setback) => Err(self.dead_end(time, setback)?),
        }
    }

    /// Takes a `state` through a step of this `size` over an `interval`, in as many parts as it needs. Returns nothing if the edges are
    /// to be cut.
    fn step(
        &mut self,
        size: f64,
        interval: Interval,
        state: &mut State,
        notes: &mut MotionNotes,
    ) -> Result<Option<Outcome>> {
        let mut outcome = Outcome::default();
        let mut done = 0u32;
        while done < 1 << notes.halvings {
            let parts = 1u32 << notes.halvings;
            let time_after = |done: u32| {
                if done == parts { interval.end } else { interval.start + size * f64::from(done) / f64::from(parts) }
            };
            let part = Interval { start: time_after(done), end: time_after(done + 1) };
            let part_size = size / f64::from(parts);
            let course = Course::in_time(&self.equations, &self.actions, self.steps.scheme, part_size, part)?;
            let work = match self.mover.step(state, &course)? {
                Ok(work) => work,
                Err(setback) if notes.halvings == MOST_HALVINGS => return Err(self.dead_end(part.start, setback)?),
                Err(_) => {
                    notes.halvings += 1;
                    notes.calm_steps = 0;
                    done *= 2;
                    continue;
                }
            };
            self.add_impulses(part_size, notes);
            if parts > 1 || course.is_unsettling {
                state.ensure_trial(&self.equations.context)?;
            }
            let sums = self.mover.commit(state, &course)?;
            outcome = followed(outcome, &sums, work);
            let may_wait = self.steps.locate(self.steps.count()).is_some_and(|(_, last)| part.end < last.end);
            self.cuts = notes.watch.note(
                &self.mover,
                &sums,
                StrideOutlook { time: part.end, growth: LIKELY_GROWTH, may_wait },
            )?;
            if self.cuts.is_some() {
                return Ok(None);
            }
            if course.is_unsettling {
                // No mass moves, so the load's work is what the rest gains.
                let settled = self.settle(part.end, part_size, state)?;
                outcome = followed(outcome, &settled, settled.energy().total() - sums.energy().total());
            }
            self.add_turns(state, notes);
            done += 1;
        }
        notes.divided_steps += usize::from(notes.halvings > 0);
        notes.calm_steps += 1;
        if notes.halvings > 0 && notes.calm_steps >= CALM_STEPS {
            notes.halvings -= 1;
            notes.calm_steps = 0;
        }
        Ok(Some(outcome))
    }

    /// Adds to the `notes` what the named supports exert in the stride of this `size` that the mover has found.
    fn add_impulses(&self, size: f64, notes: &mut MotionNotes) {
        if notes.impulses.is_empty() {
            return;
        }
        let context = &self.equations.context;
        let named = context
            .setup
            .model
            .supports
            .iter()
            .zip(self.mover.exerted_by_supports())
            .filter(|(support, _)| support.name.is_some());
        for (impulse, (_, exerted)) in notes.impulses.iter_mut().zip(named) {
            *impulse = geometry::plus(*impulse, size, exerted.total(&context.partition));
        }
    }

    /// Adds to the `notes` how far the probes have turned to get to a `state`.
    fn add_turns(&self, state: &State, notes: &mut MotionNotes) {
        let rotations =
            self.gauges.probe_motions(state.nodal_values()).into_iter().map(|motion| geometry::halves(motion)[1]);
        let turned = |(number, now): (usize, Vec3)| {
            let [before, sum] = notes.turns.get(number).copied().unwrap_or([now, [0.; 3]]);
            [now, geometry::plus(sum, 1., Rotation::about(now).since(Rotation::about(before)).vector())]
        };
        notes.turns = rotations.enumerate().map(turned).collect();
    }

    /// Takes a `state` to the record `step`, unless there is none or the edges are to be cut.
    fn take(&mut self, step: usize, state: &mut State) -> Result<Option<Solved>> {
        let mut notes = self.notes.clone();
        let mut time = self.steps.start;
        let outcome = if step == 0 {
            let sums = self.settle(time, self.steps.first(), state)?;
            self.add_turns(state, &mut notes);
            let size = self.steps.first();
            let first = Course::in_time(
                &self.equations,
                &self.actions,
                self.steps.scheme,
                size,
                Interval { start: time, end: time + size },
            )?;
            self.mover.prepare(state, &first)?;
            followed(Outcome::default(), &sums, 0.)
        } else {
            let Some((phase, interval)) = self.steps.locate(step) else { return Ok(None) };
            let Some(outcome) = self.step(self.steps.phases[phase].step, interval, state, &mut notes)? else {
                return Ok(None);
            };
            time = interval.end;
            outcome
        };
        notes.least_stretch =
            notes.least_stretch.min(least_stretch(&self.equations.context.partition, state.nodal_values()));
        self.notes = MotionNotes { lag: self.mover.lag, ..notes };
        state.accept_trial();
        Ok(Some(Solved { time, outcome, iterations: std::mem::take(&mut self.mover.iterations) }))
    }
}

impl Driver for LargeMotion<'_> {
    fn advance(&mut self, step: usize, state: &mut State, _: &mut Remarks) -> Result<Option<Solved>> {
        let solved = self.take(step, state);
        state.discard_trial(&self.equations.context);
        solved
    }

    fn can_resume(&self) -> bool {
        true
    }

    fn is_at_dead_end(&self) -> bool {
        self.is_at_dead_end
    }

    fn own_readings(&self) -> OwnReadings {
        OwnReadings {
            forces: Some(self.notes.impulses.iter().flatten().map(|&impulse| Gauged::derivative(1, impulse)).collect()),
            turns: Some(self.notes.turns.iter().map(|&[_, sum]| sum).collect()),
            ..OwnReadings::default()
        }
    }

    fn notes(&self) -> serde_json::Value {
        serde_json::json!(self.notes)
    }

    fn take_cuts(&mut self) -> Option<Vec<CutPoint>> {
        self.cuts.take()
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let mut warnings = wave_warnings(&self.equations.context, &self.steps, misfit)?;
        warnings.extend(contact_warning(self.notes.least_stretch));
        Ok(warnings)
    }

    fn remark(&self, remarks: &mut Remarks) -> Result<()> {
        if self.notes.divided_steps > 0 {
            let steps = counted(self.notes.divided_steps, "step");
            remarks
                .notes
                .push(format!("{steps} had to be taken in parts; a shorter time.step may follow the motion better"));
        }
        self.notes.watch.remark(&self.equations.context, true, remarks)
    }
}
