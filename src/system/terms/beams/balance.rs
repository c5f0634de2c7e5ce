//! The local solve of an update: the polynomials with which edges answer a stage's nodal increment.

use num_complex::Complex64;

use super::free::FreeRows;
use super::hinges::load_opening;
use super::weights::BeamWeights;
use crate::beam::{Beam, Derivative, Ends, Polynomials, Releases, Shifted};
use crate::simd::{BATCH, Number, Real};
use crate::stream::Lanes;
use crate::system::loads::{Combination, Contribution};
use crate::system::terms::change::StageLoads;
use crate::system::update::Stage;

/// One stage, as a chunk sees it.
pub struct StageInput<'a> {
    pub stage: &'a Stage,
    pub weights: BeamWeights,
    pub loads: &'a StageLoads,
    /// The nodal increment at the patch's slots, for each part.
    pub increment: Vec<Vec<[f64; 6]>>,
    /// How far each edge's hinges open with that increment, by batches. It is empty until that is known.
    pub openings: Vec<f64>,
    /// Its number among the update's stages.
    pub number: usize,
    /// Each part of the free shape in its equations. It is empty if there is none.
    pub free: Vec<FreeRows>,
    /// Each part of the free shape on which its forces work. It is empty if there is none.
    pub worked_on: Vec<FreeRows>,
}

/// What all stages read of a chunk, but for its state.
pub struct ChunkInput<'a> {
    /// The nodal values at the patch's slots.
    pub nodal: [Vec<[f64; 6]>; 1],
    /// The chunk of the table of loads.
    pub table: &'a [f64],
    /// The slots of that table.
    pub slots: usize,
    /// A load per length beside the table's, as polynomials. It is empty if there is none.
    pub given_load: Vec<f64>,
    /// It is empty if the chunk has no hinge.
    pub releases: &'a [Releases],
    /// It is empty if the chunk has no absorber.
    pub rates: &'a [[f64; 6]],
}

/// Edges before an update, or after it.
#[derive(Clone, Copy)]
pub struct EdgeMotion<R, const N: usize> {
    pub values: Polynomials<R, N>,
    pub velocities: Polynomials<R, N>,
    pub ends: Ends<R>,
}

impl<R: Real, const N: usize> EdgeMotion<R, N> {
    /// Adds the real part of `factor` times an increment of the values `inside` and of the `ends`.
    #[inline(always)]
    pub fn add<T: Number<R>>(&mut self, beam: &Beam<R, N>, factor: T, inside: &Polynomials<T, N>, ends: &Ends<T>) {
        for c in 0..6 {
            self.ends.mean[c] = self.ends.mean[c] + (factor * ends.mean[c]).part(0);
            self.ends.gap[c] = self.ends.gap[c] + (factor * ends.gap[c]).part(0);
            for k in 0..beam.basis_size() {
                self.values[c][k] = self.values[c][k] + (factor * inside[c][k]).part(0);
            }
        }
    }
}

/// Edges in balance with a stage's nodal increment.
pub struct Balanced<T, const N: usize> {
    /// The polynomials without their rigid motion.
    pub deformation: Polynomials<T, N>,
    pub gap: [T; 6],
    /// The increment of the polynomials.
    pub inside: Polynomials<T, N>,
    /// The increment of the nodal values.
    pub ends: Ends<T>,
    /// The factor on each component's mass, over that on the stiffness.
    pub shift: [T; 6],
}

impl ChunkInput<'_> {
    /// The edges in `lanes` as the chunk's `state` has them.
    #[inline(always)]
    pub fn start<R: Real, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        state: &[f64],
    ) -> EdgeMotion<R, N> {
        let layout = beam.state_layout();
        lanes.look_ahead(state, layout.rows());
        lanes.look_ahead(self.table, self.slots * beam.basis_size());
        let state = &state[lanes.offset(layout.rows())..];
        EdgeMotion {
            values: lanes.load_polynomials(beam, state, layout.row(Derivative::Value, 0)),
            velocities: lanes.load_polynomials(beam, state, layout.row(Derivative::Velocity, 0)),
            ends: lanes.gather(&beam.geometry, &self.nodal),
        }
    }

    /// A `sum` of the table's loads, per length and in the edges' own axes.
    #[inline(always)]
    pub fn load<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        sum: &Combination,
    ) -> Polynomials<T, N> {
        let mut load = self.sum_of_slots::<R, T, N>(beam, lanes, &sum.with_mass);
        if let Some(parts) = &sum.without_mass {
            let without_mass = self.sum_of_slots::<R, T, N>(beam, lanes, parts);
            for c in 0..6 {
                // It is 1 or 0 in each lane, and so picks one of the two loads.
                let has_mass = beam.inertia[c].positive();
                for k in 0..beam.basis_size() {
                    let on_massless = without_mass[c][k] - without_mass[c][k].scale(has_mass);
                    load[c][k] = load[c][k].scale(has_mass) + on_massless;
                }
            }
        }
        load
    }

    #[inline(always)]
    fn sum_of_slots<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        parts: &[Contribution],
    ) -> Polynomials<T, N> {
        let mut load = beam.zeros();
        let size = beam.basis_size();
        for part in parts {
            let shape = &self.table[lanes.offset(self.slots * size) + part.slot * size * BATCH..];
            let weight = T::constant(lanes.isa, part.weight);
            // A global force has a part in each of the edge's three, and a moment likewise.
            let first = part.component / 3 * 3;
            for axis in 0..3 {
                let along = weight.scale(beam.geometry.axes[axis][part.component % 3]);
                for k in 0..size {
                    load[first + axis][k] = load[first + axis][k] + along.scale(lanes.load(shape, k));
                }
            }
        }
        load
    }

    /// Adds the given load, if there is one, to a `load` on the edges in `lanes`.
    #[inline(always)]
    fn add_given_load<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        load: &mut Polynomials<T, N>,
    ) {
        if T::PARTS == 2 || self.given_load.is_empty() {
            return;
        }
        let rows = &self.given_load[lanes.offset(beam.state_layout().half_rows())..];
        let given = lanes.load_polynomials(beam, rows, 0);
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                load[c][k] = load[c][k] + T::real(given[c][k]);
            }
        }
    }

    /// Solves for the polynomials of edges that start from the `old` motion, in the stage of this `input`.
    ///
    /// With κ the weight of the stiffness, the stage's equation is K (x + κδ) + shift M κδ = f + σ M v. That is an
    /// undamped one for κδ.
    #[inline(always)]
    pub fn balance<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        old: &EdgeMotion<R, N>,
        input: &StageInput,
    ) -> Balanced<T, N> {
        let ends: Ends<T> = lanes.gather(&beam.geometry, &input.increment);
        let Shifted { stiffness, shift } = input.weights.in_lanes::<R, T>(lanes, self.rates);
        let is_weighted = input.weights.stiffness != Complex64::ONE;
        let mut moved = if is_weighted { ends.times(stiffness) } else { ends };
        if !input.openings.is_empty() {
            moved = moved.plus(&load_opening(lanes, &input.openings));
        }

        // The deformation that the edge would have if its polynomials stood still while its ends moved.
        let mut still = beam.zeros();
        let mut mean = moved.mean;
        let mut gap = moved.gap;
        for c in 0..6 {
            mean[c] = mean[c] + T::real(old.ends.mean[c]);
            gap[c] = gap[c] + T::real(old.ends.gap[c]);
            for k in 0..beam.basis_size() {
                still[c][k] = T::real(old.values[c][k]);
            }
        }
        beam.add_rigid(&mut still, &mean, -1.);

        // The mass times this is what inertia adds to the load.
        let mut acceleration = still;
        let sigma = T::constant(lanes.isa, input.stage.rate.unwrap_or_default());
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                acceleration[c][k] = shift[c] * still[c][k] + sigma.scale(old.velocities[c][k]);
            }
        }
        let mut load = self.load::<R, T, N>(beam, lanes, &input.loads.data);
        self.add_given_load(beam, lanes, &mut load);
        if !input.free.is_empty() {
            let real = input.free[0].load(beam, lanes);
            let imaginary = input.free[T::PARTS - 1].load(beam, lanes);
            for c in 0..6 {
                for k in 0..beam.basis_size() {
                    load[c][k] = load[c][k] + T::new(real[c][k], imaginary[c][k]);
                }
            }
        }
        let inertial = beam.momentum(&acceleration);
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                load[c][k] = load[c][k] + inertial[c][k];
            }
        }

        let deformation = beam.balance(&shift, &load, &gap);
        let mut inside = still;
        let per_weight = T::constant(lanes.isa, input.weights.stiffness.inv());
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                inside[c][k] = (deformation[c][k] - still[c][k]) * per_weight;
            }
        }
        Balanced { deformation, gap, inside, ends, shift }
    }
}
