//! The start and the steps of a run in time.

use serde::{Deserialize, Serialize};

use super::description::Formulas;

/// Steps of one size.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Phase {
    pub step: f64,
    pub steps: usize,
}

/// The time integrator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    #[default]
    CrankNicolson,
    Gauss1,
    Gauss2,
    Gauss3,
}

impl Scheme {
    /// The number of its collocation points.
    pub fn stages(self) -> usize {
        match self {
            Self::CrankNicolson | Self::Gauss1 => 1,
            Self::Gauss2 => 2,
            Self::Gauss3 => 3,
        }
    }
}

/// The motion at the start.
#[derive(Debug, Clone, Default)]
pub struct InitialFields {
    /// The displacement and the rotation.
    pub displacement: Formulas,
    /// The velocity and the angular velocity.
    pub velocity: Formulas,
}

/// The times at which a step starts and ends.
#[derive(Debug, Clone, Copy)]
pub struct Interval {
    pub start: f64,
    pub end: f64,
}

impl Interval {
    pub fn length(self) -> f64 {
        self.end - self.start
    }
}

/// All steps of a run. There is at least one.
#[derive(Debug, Clone)]
pub struct TimeSteps {
    /// The time at which the first begins.
    pub start: f64,
    pub scheme: Scheme,
    pub phases: Vec<Phase>,
}

impl TimeSteps {
    /// The index of a step's phase, and the step's interval. Steps count from 1, and one past the last gives `None`.
    pub fn locate(&self, step: usize) -> Option<(usize, Interval)> {
        let mut phase_start = self.start;
        let mut step_in_phase = step - 1;
        for (index, phase) in self.phases.iter().enumerate() {
            let time_after = |steps: usize| phase_start + steps as f64 * phase.step;
            if step_in_phase < phase.steps {
                let interval = Interval { start: time_after(step_in_phase), end: time_after(step_in_phase + 1) };
                return Some((index, interval));
            }
            phase_start = time_after(phase.steps);
            step_in_phase -= phase.steps;
        }
        None
    }

    /// The number of steps in all phases.
    pub fn count(&self) -> usize {
        self.phases.iter().map(|phase| phase.steps).sum()
    }

    /// The size of the first step.
    pub fn first(&self) -> f64 {
        self.phases[0].step
    }

    /// The size of the shortest step.
    pub fn shortest(&self) -> f64 {
        self.phases.iter().map(|phase| phase.step).fold(f64::INFINITY, f64::min)
    }
}
