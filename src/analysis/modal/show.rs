//! Putting the modes that a search has found into the state, one by one.

use std::f64::consts::TAU;

use super::findings::Vibration;
use super::krylov::angular_frequency;
use super::search::FoundModes;
use crate::analysis::driver::Solved;
use crate::analysis::preload::unstable_motion;
use crate::error::Result;
use crate::system::{Equations, Metric, Outcome, Shape, ShapeLoad, ShapeSpace, SolveGroup, State};

/// A mode of a floating model whose frequency is below this share of σ is a rigid motion.
const RIGID: f64 = 1e-2;
/// If the frequency of a mode's shape differs from the search's by more than this share, rounding has spoilt it.
const AGREEMENT: f64 = 1e-3;
/// A mode is unstable if the square of its frequency is below minus this share of σ². That of a rigid motion is only rounding.
const UNSTABLE: f64 = 1e-9;

/// A mode that is in the state.
pub struct ShownMode {
    pub solved: Solved,
    pub vibration: Vibration,
    /// The share of its energy that is hybrid. It is zero for a rigid motion, whose energy is only rounding.
    pub hybrid_share: f64,
    /// Rounding has changed its frequency noticeably.
    pub is_spoilt: bool,
}

/// Modes that are ready to be shown.
pub struct Showing<'a> {
    pub found: Box<FoundModes<'a>>,
    group: SolveGroup,
    /// It holds the translations, and one mode and its momentum, in double precision.
    space: ShapeSpace<'a>,
    /// The unit translation along each axis.
    translations: Vec<Shape>,
    total_mass: f64,
    is_floating: bool,
    has_preload: bool,
}

impl<'a> Showing<'a> {
    /// For the modes of some `equations` that were `found` with the solves of this `group`.
    pub fn new(equations: &Equations, found: Box<FoundModes<'a>>, mut group: SolveGroup) -> Result<Self> {
        let space = found.space.precise();
        let translations = (0..3).map(|axis| space.translation(axis)).collect::<Result<Vec<_>>>()?;
        let momentum = space.weigh(&translations[..1], Metric::Mass)?;
        let total_mass = space.dots(&[&translations[0]], &[&momentum[0]])?[(0, 0)];
        group.stopping.tolerance = found.accuracy;
        Ok(Self {
            found,
            group,
            space,
            translations,
            total_mass,
            is_floating: equations.is_floating,
            has_preload: equations.has_preload(),
        })
    }

    /// Puts the mode with this `number` into the `state`, after those before it. That takes one more solve, which
    /// improves the mode and gives it its nodal values.
    pub fn show(&mut self, number: usize, state: &mut State) -> Result<ShownMode> {
        let FoundModes { shapes, values, sigma, system, .. } = &*self.found;
        let inertia_of = |mode: usize| ShapeLoad::inertia(&shapes[mode], sigma * sigma / values[mode]);
        let together = self.group.size();
        if number.is_multiple_of(together) {
            let loads: Vec<_> = (number..shapes.len()).take(together).map(inertia_of).collect();
            self.space.solve_nodes(system, &mut self.group, &loads)?;
        }
        let solution = &self.group.solutions[number % together];
        let sums = self.space.put_response(system, inertia_of(number), solution, state)?;
        let energy = sums.energy;

        let shape = [self.space.take(state)?];
        let momentum = self.space.weigh(&shape, Metric::Mass)?;
        let translations_and_mode: Vec<&Shape> = self.translations.iter().chain(&shape).collect();
        let products = self.space.dots(&translations_and_mode, &[&momentum[0]])?;
        let mass = products[(3, 0)];

        let rayleigh_quotient = 2. * (energy.strain + energy.hybrid) / mass;
        if self.has_preload && rayleigh_quotient < -UNSTABLE * sigma * sigma {
            return Err(unstable_motion());
        }
        let frequency = rayleigh_quotient.max(0.).sqrt() / TAU;
        let searched = angular_frequency(values[number], *sigma);
        let agrees = (frequency - searched / TAU).abs() <= AGREEMENT * (searched / TAU);
        let is_rigid = self.is_floating && searched < RIGID * sigma;
        let hybrid_share = if is_rigid { 0. } else { energy.hybrid / energy.total() };
        let vibration = Vibration {
            frequency,
            // The sum for damping is ½ φ·Cφ.
            damping_ratio: if is_rigid { None } else { Some(sums.damping / (mass * TAU * frequency)) },
            effective_mass: [0, 1, 2].map(|axis| products[(axis, 0)].powi(2) / mass),
            total_mass: self.total_mass,
        };
        let iterations = std::mem::take(&mut self.group.iterations);
        let solved = Solved::numbered(number, Outcome::at_rest(sums), iterations);
        Ok(ShownMode { solved, vibration, hybrid_share, is_spoilt: hybrid_share > 0. && !agrees })
    }

    /// The greatest hybrid share of any mode. Each is put into the `state` to find that.
    pub fn largest_hybrid_share(&mut self, state: &mut State) -> Result<f64> {
        let mut largest = 0f64;
        for number in 0..self.found.shapes.len() {
            largest = largest.max(self.show(number, state)?.hybrid_share);
        }
        Ok(largest)
    }
}
