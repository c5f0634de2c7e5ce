//! A path of large motions.

use serde::{Deserialize, Serialize};

use super::findings::{cell_row, of_path};
use super::follower::{Arrival, Follower, Leg};
use crate::analysis::bending::BendingWatch;
use crate::analysis::driver::{Beginning, Driver, OwnReadings, Solved};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::Misfit;
use crate::analysis::squeezing::{contact_warning, least_stretch};
use crate::analysis::tapers::ConeCutter;
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::model::{Remarks, TimeSteps};
use crate::network::CutPoint;
use crate::system::{
    Actions, Course, Equations, FactorLag, Gauged, LoadLevel, Mover, PathGauge, Setback, State, SupportReactions,
    total_mass,
};

/// What a checkpoint keeps of it.
#[derive(Clone, Serialize, Deserialize)]
struct PathNotes {
    follower: Follower,
    lag: FactorLag,
    least_stretch: f64,
}

pub struct LargePath<'a> {
    equations: Equations<'a>,
    actions: Actions,
    steps: Option<TimeSteps>,
    cones: ConeCutter,
    gauge: PathGauge,
    mover: Mover<'a>,
    /// As of the last record.
    notes: PathNotes,
    readings: OwnReadings,
    cuts: Option<Vec<CutPoint>>,
    is_at_dead_end: bool,
    mass: Option<f64>,
}

impl<'a> LargePath<'a> {
    /// The path from a `beginning`. One that is not continued starts with this `watch`.
    pub fn new(
        beginning: Beginning<'a, '_>,
        steps: Option<TimeSteps>,
        cones: ConeCutter,
        gauge: PathGauge,
        watch: BendingWatch,
    ) -> Result<Self> {
        let equations = beginning.equations;
        let actions = &beginning.actions[0];
        let fresh = PathNotes { follower: Follower::new(watch), lag: FactorLag::default(), least_stretch: 1. };
        let notes = beginning.notes_or(fresh)?;
        let unloaded = LoadLevel { time: steps.as_ref().map_or(0., |steps| steps.start), factor: 0. };
        let course = Course::at_rest(equations, actions, unloaded, unloaded)?;
        Ok(Self {
            equations: equations.clone(),
            actions: actions.clone(),
            steps,
            cones,
            gauge,
            mover: Mover::new(equations, actions, beginning.state, &course, notes.lag)?,
            notes,
            readings: OwnReadings::default(),
            cuts: None,
            is_at_dead_end: false,
            mass: total_mass(equations)?,
        })
    }

    /// How often the run has cut its edges for how far they bend.
    pub fn rounds(&self) -> usize {
        self.notes.follower.watch.rounds
    }

    /// The leg that leads to the record `step`, if there is such a record.
    fn leg_to(&self, step: usize) -> Option<Leg> {
        if step == 0 {
            return Some(Leg {
                from: 0.,
                to: 1.,
                last: 1.,
                raises: Some(self.steps.as_ref().map_or(0., |steps| steps.start)),
            });
        }
        let steps = self.steps.as_ref()?;
        let (_, interval) = steps.locate(step)?;
        let (_, last) = steps.locate(steps.count())?;
        Some(Leg { from: interval.start, to: interval.end, last: last.end, raises: None })
    }

    /// The error for a `leg` that has a `setback` right after the time or the factor `at`.
    fn dead_end(&self, leg: Leg, at: f64, setback: Setback) -> Result<Error> {
        let beyond = match leg.raises {
            Some(time) if self.steps.is_some() => format!("{} times the loads at t = {time}", rounded(at, 4)),
            Some(_) => format!("{} times the loads", rounded(at, 4)),
            None => format!("t = {}", rounded(at, 4)),
        };
        let cause = match setback {
            Setback::Crushed(edge) => {
                format!("edge {} would be crushed to nothing", self.equations.context.setup.network.input_edge(edge)?)
            }
            Setback::TooFar(_) | Setback::Lost => {
                "no stable balance has been found, so the network may collapse or run away".to_owned()
            }
        };
        let kept = if leg.raises.is_some() {
            "analysis = \"quasistatic\" stores the path up to there"
        } else {
            "the steps up to there are kept"
        };
        Ok(Error::numerical(format!("the network cannot carry its loads beyond {beyond}: {cause}; {kept}")))
    }

    /// Reads the gauges of a `state` at a `time`, which the mover has just committed.
    fn read(&mut self, time: f64, state: &State) -> Result<()> {
        let partition = &self.equations.context.partition;
        let model = self.equations.context.setup.model;
        let exerted = self.mover.exerted_by_supports();
        let stress = model.deformation.as_ref().map(|_| self.mover.mean_stress());
        let named = model.supports.iter().zip(&exerted).filter(|(support, _)| support.name.is_some());
        self.readings = OwnReadings {
            forces: Some(
                named
                    .flat_map(|(_, exerted)| exerted.total(partition))
                    .map(|force| Gauged::derivative(0, force))
                    .collect(),
            ),
            path: self.gauge.read(&self.equations, &self.actions, time, state.nodal_values(), &exerted, stress)?,
            cell: stress
                .map(|stress| model.deformation_at(time).map(|deformation| cell_row(deformation, stress)))
                .transpose()?
                .unwrap_or_default(),
            turns: None,
        };
        Ok(())
    }

    /// Takes a `state` along a `leg`, unless the edges are to be cut.
    fn follow(&mut self, leg: Leg, state: &mut State) -> Result<Option<Solved>> {
        let mut follower = self.notes.follower.clone();
        let outcome = match follower.follow(&mut self.mover, state, leg)? {
            Arrival::Reached(outcome) => *outcome,
            Arrival::TooCoarse(points) => {
                self.cuts = Some(points);
                return Ok(None);
            }
            Arrival::DeadEnd(at, setback) => {
                self.is_at_dead_end = true;
                return Err(self.dead_end(leg, at, setback)?);
            }
        };
        let time = leg.level(leg.to).time;
        if leg.raises.is_some() && self.steps.is_some() {
            // On the way to the first record no time passes.
            follower.forget_stride();
            follower.jumps.truncate(1);
            follower.jumps.fill(time);
            follower.doubtful_from = follower.doubtful_from.map(|_| time);
        }
        self.read(time, state)?;
        let stretch = least_stretch(&self.equations.context.partition, state.nodal_values());
        self.notes = PathNotes { follower, lag: self.mover.lag, least_stretch: self.notes.least_stretch.min(stretch) };
        state.accept_trial();
        Ok(Some(Solved { time, outcome, iterations: std::mem::take(&mut self.mover.iterations) }))
    }
}

impl Driver for LargePath<'_> {
    fn advance(&mut self, step: usize, state: &mut State, _: &mut Remarks) -> Result<Option<Solved>> {
        let Some(leg) = self.leg_to(step) else { return Ok(None) };
        state.begin_trial(&self.equations.context)?;
        let solved = self.follow(leg, state);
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
        self.readings.clone()
    }

    fn own_reactions(&self) -> Option<SupportReactions> {
        Some(SupportReactions::of(
            &self.equations,
            &self.actions.supports,
            self.mover.exerted_by_supports(),
            self.mover.exerted_by_springs(),
        ))
    }

    fn notes(&self) -> serde_json::Value {
        serde_json::json!(self.notes)
    }

    fn take_cuts(&mut self) -> Option<Vec<CutPoint>> {
        self.cuts.take()
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let context = &self.equations.context;
        let mut warnings = Vec::from_iter(misfit.at_rest(context)?);
        warnings.extend(self.cones.warning(context)?);
        warnings.extend(self.gauge.idleness());
        warnings.extend(contact_warning(self.notes.least_stretch));
        if let Some(from) = self.notes.follower.doubtful_from {
            let from = if self.steps.is_some() {
                format!("t = {}", rounded(from, 3))
            } else {
                format!("{} times the loads", rounded(from, 3))
            };
            warnings.push(format!(
                "from {from} on, the balance may not be stable, and no other has been found. Moments that keep their direction have no \
                 energy that would tell"
            ));
        }
        Ok(warnings)
    }

    fn remark(&self, remarks: &mut Remarks) -> Result<()> {
        self.notes.follower.watch.remark(&self.equations.context, self.steps.is_some(), remarks)
    }

    fn take_findings(&mut self) -> Findings {
        Findings {
            total_mass: self.mass,
            ..of_path(self.steps.as_ref().map(|_| self.gauge.axes()), &self.notes.follower.jumps)
        }
    }
}
