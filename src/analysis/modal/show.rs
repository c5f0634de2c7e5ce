//! Putting the modes that a search has found into the state, one by one.

use std::f64::consts::TAU;

use super::findings::Vibration;
use super::krylov::inertia_of;
use super::search::{FoundModes, angular_frequency};
use crate::analysis::driver::Solved;
use crate::beam::Derivative;
use crate::error::Result;
use crate::system::{Computation, Coverage, Metric, Shape, ShapeSpace, SolveGroup};

/// A mode of a floating model whose frequency is below this share of σ is a rigid motion.
const RIGID: f64 = 1e-2;
/// If the frequency of a mode's shape differs from the search's by more than this share, rounding has spoilt it.
const AGREEMENT: f64 = 1e-3;

/// A mode that is in the state.
pub struct ShownMode {
    pub solved: Solved,
    pub vibration: Vibration,
    /// Zero for a rigid motion, whose energy is only rounding.
    pub hybrid_share: f64,
    pub is_spoilt: bool,
}

/// Modes that are ready to be shown.
pub struct Showing {
    pub found: FoundModes,
    group: SolveGroup,
    translations: Vec<Shape>,
    total_mass: f64,
}

impl Showing {
    pub fn new(computation: &Computation, found: FoundModes, mut group: SolveGroup) -> Result<Self> {
        // It holds the translations, and later one mode and its momentum.
        let space = ShapeSpace::precise_beside(computation, Coverage::Mass, &found.shapes[0]);
        let translations = (0..3).map(|axis| space.translation(axis)).collect::<Result<Vec<_>>>()?;
        let total_mass =
            space.dots(&[&translations[0]], &[&space.weigh(&translations[..1], Metric::Mass)?[0]])?[(0, 0)];
        group.tolerance = found.accuracy;
        Ok(Self { found, group, translations, total_mass })
    }

    /// Puts the numbered mode into the state, after those before it. That takes one more solve, which improves the mode and
    /// gives it its nodal values.
    pub fn show(&mut self, computation: &mut Computation, number: usize) -> Result<ShownMode> {
        let FoundModes { shapes, values, sigma, .. } = &self.found;
        let group = &mut self.group;
        let space = ShapeSpace::beside(computation, Coverage::Mass, &self.translations[0]);
        if number.is_multiple_of(group.size()) {
            let next = shapes.iter().zip(values).skip(number).take(group.size());
            space.solve(
                computation,
                group,
                &Vec::from_iter(next.map(|(shape, value)| inertia_of(shape, sigma * sigma / value))),
            )?;
        }
        space.put(&mut computation.state, Derivative::Value, None)?;
        let speed = sigma / values[number];
        space.put(&mut computation.state, Derivative::Velocity, Some((speed, &shapes[number])))?;
        let mut outcome = computation.move_by(&group.solutions[number % group.size()])?;
        space.put(&mut computation.state, Derivative::Velocity, None)?;
        outcome.energy.kinetic = 0.;

        let shape = [space.take(&computation.state)?];
        let with_momentum = Vec::from_iter(self.translations.iter().chain(&shape));
        let products = space.dots(&with_momentum, &[&space.weigh(&shape, Metric::Mass)?[0]])?;
        let mass = products[(3, 0)];
        let rayleigh_quotient = 2. * (outcome.energy.strain + outcome.energy.hybrid) / mass;
        let frequency = rayleigh_quotient.sqrt() / TAU;
        let searched = angular_frequency(values[number], *sigma);
        let is_rigid = computation.is_floating && searched < RIGID * sigma;
        let hybrid_share = if is_rigid { 0. } else { outcome.energy.hybrid / outcome.energy.total() };
        let agrees = (frequency - searched / TAU).abs() <= AGREEMENT * (searched / TAU);
        // That is ½ φ·Cφ, and nothing is dissipated in fact.
        let half_damping = std::mem::take(&mut outcome.dissipated);
        let vibration = Vibration {
            frequency,
            damping_ratio: (!is_rigid).then(|| half_damping / (mass * TAU * frequency)),
            effective_mass: [0, 1, 2].map(|axis| products[(axis, 0)].powi(2) / mass),
            total_mass: self.total_mass,
        };
        let iterations = std::mem::take(&mut group.iterations);
        let solved = Solved { time: (number + 1) as f64, outcome, iterations };
        Ok(ShownMode { solved, vibration, hybrid_share, is_spoilt: hybrid_share > 0. && !agrees })
    }
}
