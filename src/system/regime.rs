//! How the supports and loads act in an analysis.

use crate::model::{Scheme, TimeSteps};

/// About so many times stand for a long run.
const TYPICAL_TIMES: usize = 256;

/// All that the equations need to know of the analysis that they serve.
#[derive(Debug, Clone)]
pub struct Regime {
    pub loading: Loading,
    /// Mass resists a motion, so the supports need not hold all.
    pub has_inertia: bool,
}

#[derive(Debug, Clone)]
pub enum Loading {
    /// Loads and support values follow their formulas through these steps.
    InTime(TimeSteps),
    /// They keep their values at t = 0.
    Constant,
    /// Nothing is loaded, and the supports hold at zero.
    Absent,
    /// The same, but the analysis imposes motions. No force acts on what these leave free, so it can be held.
    Imposed,
    /// They are amplitudes, whose real parts are their values at t = 0, and whose imaginary parts are those at t = 1.
    Harmonic,
}

impl Regime {
    pub fn time_steps(&self) -> Option<&TimeSteps> {
        match &self.loading {
            Loading::InTime(steps) => Some(steps),
            _ => None,
        }
    }

    /// Whether the loads decide the size of the motion, which that of a mode or of a unit deformation they do not.
    pub fn has_true_size(&self) -> bool {
        !matches!(self.loading, Loading::Absent | Loading::Imposed)
    }

    /// Times from all of the run, at which its loads and supports take all their values, or near enough.
    pub fn typical_times(&self) -> Vec<f64> {
        match &self.loading {
            Loading::InTime(steps) => {
                // An odd stride keeps them from all falling on a sine's zeros.
                let numbers = (1..=steps.count()).step_by((steps.count() / TYPICAL_TIMES) | 1).chain([steps.count()]);
                let ends = numbers.filter_map(|number| steps.locate(number)).map(|(_, interval)| interval.end);
                [0.].into_iter().chain(ends).collect()
            }
            Loading::Harmonic => vec![0., 1.],
            Loading::Constant | Loading::Absent | Loading::Imposed => vec![0.],
        }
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
