//! How a state is changed by the solutions of one or more linear systems.
//!
//! A state has the values x and the velocities v. Each *stage* of an update solves
//!
//! ```text
//! (k K + c C + m M) δ = f + σ M v − K x
//! ```
//!
//! for an increment δ. Then x gains Re Σ w δ, and v gains Re Σ w (σδ − v). Outside of time steps there is one stage with w = 1
//! and no σ, and v stays as it is.

use num_complex::Complex64;

use super::weights::Weights;
use crate::solver::Vector;

/// The most points at which an update integrates powers. It has no more stages than that.
pub const MOST_COLLOCATIONS: usize = 3;

/// One linear system of an update. A complex one stands for its conjugate too.
#[derive(Debug, Clone)]
pub struct Stage {
    pub weights: Weights,
    /// w, the share of its increment in the update.
    pub share: Complex64,
    /// σ, which turns its increment into a velocity. Only a time step has it.
    pub rate: Option<Complex64>,
}

/// One of the points at which an update integrates powers. In a time step, the equations hold at these times.
#[derive(Debug, Clone)]
pub struct Collocation {
    pub weight: f64,
    /// By stage: a force at this point is the sum of the real parts of these times the stages' forces.
    pub force: Vec<Complex64>,
    /// By stage: the velocity at this point is the sum of the real parts of these times the stages' increments.
    pub velocity: Vec<Complex64>,
}

fn real_sum(factors: &[Complex64], values: &[Complex64]) -> f64 {
    factors.iter().zip(values).map(|(factor, value)| (factor * value).re).sum()
}

impl Collocation {
    /// The force at this point, given that of each stage.
    pub fn force_of(&self, forces: &[Complex64]) -> f64 {
        real_sum(&self.force, forces)
    }

    /// The velocity at this point, given the increment of each stage.
    pub fn velocity_of(&self, increments: &[Complex64]) -> f64 {
        real_sum(&self.velocity, increments)
    }
}

/// The linear systems that change a state, and the quadrature of the work that is done meanwhile.
#[derive(Debug, Clone)]
pub struct Update {
    pub stages: Vec<Stage>,
    pub collocations: Vec<Collocation>,
}

impl Update {
    /// One solve with the matrix of these `weights`, in which no time passes. The forces f grow with the increment δ, and so
    /// do the work ½ f·δ.
    pub fn at_rest(weights: Weights) -> Self {
        let stage = Stage { weights, share: Complex64::ONE, rate: None };
        let halfway = Collocation { weight: 0.5, force: vec![Complex64::ONE], velocity: vec![Complex64::ONE] };
        Self { stages: vec![stage], collocations: vec![halfway] }
    }

    /// Moves nodal `values` by the `increments` of all stages.
    pub fn move_nodes(&self, values: &mut Vector, increments: &[Vector]) {
        for (stage, increment) in self.stages.iter().zip(increments) {
            values.add(stage.share, increment);
        }
    }
}
