//! How the supports and loads act in an analysis.

use crate::model::{Load, LoadCase, Model, Scheme, TimeSteps};

/// About so many times stand for a long run.
const TYPICAL_TIMES: usize = 256;

/// All that the equations need to know of the analysis that they serve.
#[derive(Debug, Clone)]
pub struct Regime {
    pub loading: Loading,
    /// Mass resists a motion, so the supports need not hold all.
    pub has_inertia: bool,
}

/// What the loads and the values of the supports mean.
#[derive(Debug, Clone)]
pub enum Loading {
    /// They follow their formulas through these steps.
    InTime(TimeSteps),
    /// They keep their values at t = 0.
    Constant,
    /// They keep their values at t = 0, but the analysis finds by what factor they act.
    Scaled,
    /// Nothing is loaded, and the supports hold at zero.
    Absent,
    /// Only free strains act, and the analysis imposes motions. No force acts on what these leave free, so it can be held.
    Imposed,
    /// They are amplitudes, each with its phase.
    Harmonic,
}

impl Regime {
    /// The regime of a static solve.
    pub const AT_REST: Self = Self { loading: Loading::Constant, has_inertia: false };

    pub fn time_steps(&self) -> Option<&TimeSteps> {
        match &self.loading {
            Loading::InTime(steps) => Some(steps),
            _ => None,
        }
    }

    /// Whether it follows a motion with inertia through time.
    pub fn is_transient(&self) -> bool {
        self.has_inertia && self.time_steps().is_some()
    }

    /// The load cases that the analysis gets, in their order.
    pub fn load_cases(&self) -> &'static [LoadCase] {
        match self.loading {
            Loading::InTime(_) | Loading::Constant | Loading::Scaled => &[LoadCase::AsGiven],
            Loading::Absent => &[LoadCase::Nothing],
            Loading::Imposed => &[LoadCase::FreeStrains],
            Loading::Harmonic => &[LoadCase::RealPart, LoadCase::ImaginaryPart],
        }
    }

    /// Whether the loads decide the size of the motion. The size of a mode or of a unit deformation is arbitrary.
    pub fn has_true_size(&self) -> bool {
        !matches!(self.loading, Loading::Scaled | Loading::Absent | Loading::Imposed)
    }

    /// Whether its states are those that the model takes, so that their forces include those of a preload.
    pub fn shows_preload(&self) -> bool {
        matches!(self.loading, Loading::InTime(_) | Loading::Constant)
    }

    /// Whether a `load` acts in one of its load cases, or as a preload.
    pub fn uses(&self, load: &Load) -> bool {
        load.is_preload || self.load_cases().iter().any(|case| case.uses(load))
    }

    /// Whether its states have a free strain, in a `model`.
    pub fn has_free_strains(&self, model: &Model) -> bool {
        let has_strain_loads = model.loads.iter().any(|load| load.is_strain() && !load.is_preload);
        has_strain_loads && self.has_true_size()
    }

    /// Times from all of the run, at which its loads and supports take all their values, or near enough.
    pub fn typical_times(&self) -> Vec<f64> {
        let mut times = vec![self.time_steps().map_or(0., |steps| steps.start)];
        if let Some(steps) = self.time_steps() {
            // An odd stride keeps them from all falling on a sine's zeros.
            let stride = (steps.count() / TYPICAL_TIMES) | 1;
            for number in (1..=steps.count()).step_by(stride).chain([steps.count()]) {
                if let Some((_, interval)) = steps.locate(number) {
                    times.push(interval.end);
                }
            }
        }
        times
    }

    /// The most times at which one step looks at a load.
    pub fn samples_per_step(&self) -> usize {
        match self.time_steps().map(|steps| steps.scheme) {
            None => 1,
            Some(Scheme::CrankNicolson) => 2,
            // The Gauss points for what has mass, and the Lobatto points for what has none.
            Some(gauss) => 2 * gauss.stages() + 1,
        }
    }
}
