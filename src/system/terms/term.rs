//! What a term of the operator provides.

use num_complex::Complex64;

use super::change::Step;
use crate::beam::Energy;
use crate::error::Result;
use crate::model::Coefficients;
use crate::solver::{Elements, Product, Vector};
use crate::system::context::Context;
use crate::system::extremes::Extremes;
use crate::system::rule::Rule;
use crate::system::state::State;

/// The matrix k K + c C + m M, by its factors on stiffness, damping and mass.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weights<T = Complex64> {
    pub stiffness: T,
    pub damping: T,
    pub mass: T,
    /// The factor on the springs' stiffness times their own loss factors, which only a harmonic run has.
    pub loss: T,
}

impl Weights {
    /// K + σC + σ²M, or without C unless it `is_damped`.
    pub fn of_sigma(sigma: Complex64, is_damped: bool) -> Self {
        Self {
            stiffness: Complex64::ONE,
            damping: sigma * f64::from(is_damped),
            mass: sigma * sigma,
            ..Self::default()
        }
    }

    /// Those of the numbered `stage` of a `rule`.
    pub fn of_stage(rule: &Rule, stage: usize) -> Self {
        Self::of_sigma(rule.stages[stage].sigma, rule.is_damped)
    }

    /// The real ones whose preconditioner serves all stages of a `rule`.
    pub fn of_preconditioner(rule: &Rule) -> Self {
        Self::of_sigma(rule.shift().sqrt().into(), rule.is_damped)
    }

    /// The factor on each of six values that have these `coefficients`.
    pub fn factors_on(self, Coefficients { stiffness, damping, mass, loss }: &Coefficients) -> [Complex64; 6] {
        std::array::from_fn(|c| {
            self.factor_on(Weights { stiffness: stiffness[c], damping: damping[c], mass: mass[c], loss: loss[c] })
        })
    }

    /// The factor on a matrix of which K, C and M hold these `amounts`.
    pub fn factor_on(self, amounts: Weights<f64>) -> Complex64 {
        self.stiffness * amounts.stiffness
            + self.damping * amounts.damping
            + self.mass * amounts.mass
            + self.loss * amounts.loss
    }
}

/// For each product, adds a matrix times x to y, and returns this rank's part of x times what it has added.
pub type MatrixProduct<'a> = Box<dyn Fn(&mut [Product]) -> Result<Vec<Complex64>> + 'a>;

/// A factor for each stage, by its number.
pub type StageFactors<'a> = &'a dyn Fn(usize) -> Complex64;

/// Sums over a step.
#[derive(Debug, Clone, Copy, Default)]
pub struct Balance {
    /// At its end.
    pub energy: Energy,
    /// Of loads and supports, during it.
    pub work: f64,
    /// By damping, during it.
    pub dissipated: f64,
    /// At its end.
    pub extremes: Extremes,
}

impl Balance {
    pub fn add(&mut self, other: Self) {
        self.energy.add(other.energy);
        self.work += other.work;
        self.dissipated += other.dissipated;
        self.extremes.add(other.extremes);
    }

    /// Adds the strain energy of six springs, and what the dashpots beside them dissipate in a step by `rule`. They
    /// start from the values `start`. `combined` sums the real parts of their increments, times a factor for each stage.
    pub fn add_springs(
        &mut self,
        rule: &Rule,
        Coefficients { stiffness, damping, .. }: &Coefficients,
        start: [f64; 6],
        combined: impl Fn(StageFactors) -> [f64; 6],
    ) {
        let moved = combined(&|stage| rule.stages[stage].update);
        self.energy.strain += 0.5 * (0..6).map(|c| stiffness[c] * (start[c] + moved[c]).powi(2)).sum::<f64>();
        for collocation in rule.collocations.iter().filter(|_| *damping != [0.; 6]) {
            let velocity = combined(&|stage| collocation.velocity[stage]);
            self.dissipated += collocation.weight * (0..6).map(|c| damping[c] * velocity[c].powi(2)).sum::<f64>();
        }
    }
}

/// One part of the model that has stiffness, damping or mass.
pub trait Term: Send + Sync {
    /// Its part of the matrix with these `weights`. Products with different `number`s may exist side by side.
    fn product<'a>(&self, context: &Context<'a>, weights: Weights, number: usize) -> Result<MatrixProduct<'a>>;

    /// The same part for real `weights`, as a preconditioner is built from.
    fn elements<'a>(&'a self, context: &'a Context, weights: Weights) -> Box<dyn Elements + 'a>;
}

/// A term that acts on the nodal values alone, and so needs no sweep over the edges.
pub trait NodalTerm: Term {
    /// Adds to `forces` what it exerts on the nodes if they move from `state` by the `increment` of a `stage`.
    fn add_forces(&self, step: &Step, stage: usize, state: &State, increment: &Vector, forces: &mut Vector);

    /// Moves its own unknowns to the end of the step, given each stage's increment, and adds this rank's part to
    /// `balance`. The nodal values of `state` are still those of the start.
    fn finish_step(&self, step: &Step, increments: &[Vector], state: &mut State, balance: &mut Balance);
}
