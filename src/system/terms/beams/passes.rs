//! The two passes of a step over the edges: the nodal imbalance before the solve, and the recovery after it.
//! One step's recovery and the next one's imbalance usually share a sweep.

use num_complex::Complex64;

use super::fittings::hinges_in;
use super::operator::{load_matrix, stored_rows};
use super::weights::BeamWeights;
use crate::beam::{Beam, Derivative, Ends, Energy, Polynomials, Releases, Shifted};
use crate::model::Damping;
use crate::simd::{BATCH, Complex, Number, Real};
use crate::stream::{EdgeKernel, Lanes};
use crate::system::extremes::MOST_HYBRID_SHARE;
use crate::system::loads::{Combination, Contribution};
use crate::system::rule::{Collocation, MOST_COLLOCATIONS, Stage};
use crate::system::terms::change::StageLoads;
use crate::system::terms::term::Balance;

/// The rows of an edge's opening, for each part: its means, and then its gaps.
pub const OPENING_ROWS: usize = 12;

/// One stage, as a chunk sees it.
pub struct StageInput<'a> {
    pub stage: &'a Stage,
    pub weights: BeamWeights,
    pub loads: &'a StageLoads,
    /// The nodal increment at the patch's slots, for each part.
    pub increment: Vec<Vec<[f64; 6]>>,
    /// How far each edge's hinges open with that increment, by batches. It is empty until that is known.
    pub openings: Vec<f64>,
}

/// What both passes read of a chunk, but for its state.
pub struct ChunkInput<'a> {
    /// The nodal values at the patch's slots.
    pub nodal: [Vec<[f64; 6]>; 1],
    /// The chunk of the table of loads, which has so many slots.
    pub table: &'a [f64],
    pub slots: usize,
    /// These two are empty if the chunk has no hinge, or no absorber.
    pub releases: &'a [Releases],
    pub rates: &'a [[f64; 6]],
    pub settles: bool,
}

/// Edges at the start of the step, or at its end.
#[derive(Clone, Copy)]
struct Motion<R, const N: usize> {
    values: Polynomials<R, N>,
    velocities: Polynomials<R, N>,
    ends: Ends<R>,
}

impl<R: Real, const N: usize> Motion<R, N> {
    /// Adds the real part of `factor` times an increment of the values `inside` and of the `ends`.
    #[inline(always)]
    fn add<T: Number<R>>(&mut self, beam: &Beam<R, N>, factor: T, inside: &Polynomials<T, N>, ends: &Ends<T>) {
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
struct Balanced<T, const N: usize> {
    deformation: Polynomials<T, N>,
    gap: [T; 6],
    /// The increments of the polynomials and of the nodal values.
    inside: Polynomials<T, N>,
    ends: Ends<T>,
    shift: [T; 6],
}

#[inline(always)]
fn load_opening<R: Real, T: Number<R>>(lanes: Lanes<R>, openings: &[f64]) -> Ends<T> {
    let rows = &openings[lanes.offset(T::PARTS * OPENING_ROWS)..];
    let last_part = (T::PARTS - 1) * OPENING_ROWS;
    let mut opening = Ends::filled(T::zero(lanes.isa));
    for c in 0..6 {
        opening.mean[c] = T::new(lanes.load(rows, c), lanes.load(rows, last_part + c));
        opening.gap[c] = T::new(lanes.load(rows, 6 + c), lanes.load(rows, last_part + 6 + c));
    }
    opening
}

#[inline(always)]
fn store_opening<R: Real, T: Number<R>>(lanes: Lanes<R>, openings: &mut [f64], opening: &Ends<T>) {
    let rows = &mut openings[lanes.offset(T::PARTS * OPENING_ROWS)..];
    for part in 0..T::PARTS {
        for c in 0..6 {
            lanes.store(rows, part * OPENING_ROWS + c, opening.mean[c].part(part));
            lanes.store(rows, part * OPENING_ROWS + 6 + c, opening.gap[c].part(part));
        }
    }
}

impl ChunkInput<'_> {
    #[inline(always)]
    fn start<R: Real, const N: usize>(&self, beam: &Beam<R, N>, lanes: Lanes<R>, state: &[f64]) -> Motion<R, N> {
        let layout = beam.state_layout();
        lanes.look_ahead(state, layout.rows());
        lanes.look_ahead(self.table, self.slots * beam.basis_size());
        let state = &state[lanes.offset(layout.rows())..];
        Motion {
            values: lanes.load_polynomials(beam, state, layout.row(Derivative::Value, 0)),
            velocities: lanes.load_polynomials(beam, state, layout.row(Derivative::Velocity, 0)),
            ends: lanes.gather(&beam.geometry, &self.nodal),
        }
    }

    /// A load per length, in the edges' frames.
    #[inline(always)]
    fn load<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        sum: &Combination,
    ) -> Polynomials<T, N> {
        let mut load = self.sum_of_slots::<R, T, N>(beam, lanes, &sum.with_mass);
        if let Some(parts) = &sum.without_mass {
            let without_mass = self.sum_of_slots::<R, T, N>(beam, lanes, parts);
            for c in 0..6 {
                let has_mass = beam.inertia[c].positive();
                for k in 0..beam.basis_size() {
                    load[c][k] = load[c][k].scale(has_mass) + (without_mass[c][k] - without_mass[c][k].scale(has_mass));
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

    /// With κ the weight of the stiffness, the stage's equation is K (x + κδ) + shift M κδ = f + σ M v. That is an
    /// undamped one for κδ.
    #[inline(always)]
    fn balance<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        old: &Motion<R, N>,
        input: &StageInput,
    ) -> Balanced<T, N> {
        let sigma = T::constant(lanes.isa, input.stage.sigma);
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
        let mut rate = still;
        let per_velocity = sigma.times(f64::from(!self.settles));
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                rate[c][k] = shift[c] * still[c][k] + per_velocity.scale(old.velocities[c][k]);
            }
        }
        let mut load = self.load::<R, T, N>(beam, lanes, &input.loads.data);
        let inertial = beam.momentum(&rate);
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

/// What is wanted of the edges' forces.
pub enum Wanted<'a> {
    /// Their sums at the patch's slots, for each part.
    Sums(&'a mut [Vec<[f64; 6]>]),
    /// Only how far they open the hinges, for [`StageInput::openings`].
    Openings(&'a mut [f64]),
}

/// Finds what the edges exert on the nodes, given a stage's nodal increment.
pub struct Imbalance<'a> {
    pub input: &'a ChunkInput<'a>,
    pub stage: &'a StageInput<'a>,
    pub state: &'a [f64],
    /// The stage's condensed edges, if the chunk has hinges.
    pub condensed: &'a [f64],
    pub wanted: Wanted<'a>,
}

impl Imbalance<'_> {
    #[inline(always)]
    fn add<R: Real, T: Number<R>, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let hinges = hinges_in(self.input.releases, lanes, beam.geometry.length);
        if hinges.is_none() && matches!(self.wanted, Wanted::Openings(_)) {
            return;
        }
        let balanced =
            self.input.balance::<R, T, N>(beam, lanes, &self.input.start(beam, lanes, self.state), self.stage);
        let mut forces = beam.forces(&balanced.deformation, &balanced.gap).1;
        if let Some(hinges) = hinges {
            let opening = if R::LANES == 1 && beam.general.is_some() {
                hinges.open_any(&beam.responder(&balanced.shift), &mut forces)
            } else {
                // The stored matrix has the weight of the stiffness in it.
                let matrix = load_matrix::<R, T>(lanes, &self.condensed[lanes.offset(stored_rows(T::PARTS))..]);
                hinges.open(&matrix, &mut forces).times(T::constant(lanes.isa, self.stage.weights.stiffness))
            };
            if let Wanted::Openings(openings) = &mut self.wanted {
                store_opening(lanes, openings, &opening);
            }
        }
        if let Wanted::Sums(sums) = &mut self.wanted {
            for c in 0..6 {
                forces.mean[c] = -forces.mean[c];
                forces.gap[c] = -forces.gap[c];
            }
            lanes.scatter(&beam.geometry, &forces, sums);
        }
    }
}

impl EdgeKernel for Imbalance<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        match self.stage.stage.parts() {
            1 => self.add::<R, R, N>(beam, lanes),
            _ => self.add::<R, Complex<R>, N>(beam, lanes),
        }
    }
}

/// Moves the edges' state to the end of the step, and sums their energies, the work of their loads and what they dissipate.
pub struct Recovery<'a> {
    pub input: &'a ChunkInput<'a>,
    pub stages: &'a [StageInput<'a>],
    pub state: &'a mut [f64],
    pub damping: Damping,
    /// None if nothing damps the chunk.
    pub collocations: &'a [Collocation],
    /// The chunk's [`Beams::per_euler_load`](super::Beams::per_euler_load), if the motion has a true size.
    pub per_euler_load: Option<&'a [f64]>,
    /// The index in the network of the chunk's first edge.
    pub first_edge: usize,
    pub balance: Balance,
}

impl Recovery<'_> {
    /// Adds the share of the numbered stage to `new` and to the `velocities` at the collocation times. Returns its work.
    #[inline(always)]
    fn add<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        stage: usize,
        old: &Motion<R, N>,
        new: &mut Motion<R, N>,
        velocities: &mut [Motion<R, N>],
    ) -> R {
        let input = &self.stages[stage];
        let Balanced { inside, ends, .. } = self.input.balance::<R, T, N>(beam, lanes, old, input);
        for (velocity, collocation) in velocities.iter_mut().zip(self.collocations) {
            velocity.add(beam, T::constant(lanes.isa, collocation.velocity[stage]), &inside, &ends);
        }
        let sigma = T::constant(lanes.isa, input.stage.sigma);
        let update = T::constant(lanes.isa, input.stage.update);
        new.add(beam, update, &inside, &ends);
        for c in 0..6 {
            // What has no mass has no velocity of its own, and the formula would only make noise grow.
            let moving = beam.inertia[c].positive().times(f64::from(!self.input.settles));
            for k in 0..beam.basis_size() {
                new.velocities[c][k] = new.velocities[c][k]
                    + moving * (update * (sigma * inside[c][k] - T::real(old.velocities[c][k]))).part(0);
            }
        }
        beam.geometry.length * beam.inner(&self.input.load::<R, T, N>(beam, lanes, &input.loads.work), &inside).part(0)
    }
}

impl Recovery<'_> {
    /// Gives a velocity, which stands in the place of the values, the velocities whose kinetic energy is half of what
    /// the damping of the mass dissipates.
    #[inline(always)]
    fn weigh_by_rates<R: Real, const N: usize>(&self, beam: &Beam<R, N>, lanes: Lanes<R>, motion: &mut Motion<R, N>) {
        let rates =
            if self.input.rates.is_empty() { [R::zero(lanes.isa); 6] } else { lanes.load_six(self.input.rates) };
        for c in 0..6 {
            let root = (rates[c] + R::splat(lanes.isa, self.damping.mass)).sqrt();
            for k in 0..beam.basis_size() {
                motion.velocities[c][k] = root * motion.values[c][k];
            }
        }
    }
}

impl Recovery<'_> {
    /// Notes how near edges with this `motion` and `energy` come to their limits.
    #[inline(always)]
    fn note_extremes<R: Real, const N: usize>(
        &mut self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        motion: &Motion<R, N>,
        energy: &Energy<R>,
    ) {
        let first = self.first_edge + lanes.first;
        let extremes = &mut self.balance.extremes;
        let total = energy.strain + energy.kinetic + energy.hybrid;
        let scale = (beam.stiffness[0] * beam.geometry.length).inverse();
        let fits_badly = (energy.hybrid - total.times(MOST_HYBRID_SHARE)).positive();
        extremes.energy.note(total * scale, first);
        extremes.misfit.note(fits_badly * energy.hybrid * scale, first);
        if let Some(per_euler_load) = self.per_euler_load {
            let per_euler_load = R::load(lanes.isa, &per_euler_load[lanes.first..]);
            extremes.rotation.note(beam.greatest_rotation(&motion.values, &motion.ends), first);
            extremes.compression.note(beam.compression(&motion.ends) * per_euler_load, first);
        }
    }
}

impl EdgeKernel for Recovery<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let old = self.input.start(beam, lanes, self.state);
        let mut new = old;
        let mut work = R::zero(lanes.isa);
        let mut at_collocations = None;
        let mut velocities: &mut [Motion<R, N>] = &mut [];
        if !self.collocations.is_empty() {
            let rest = Motion { values: beam.zeros(), velocities: beam.zeros(), ends: Ends::filled(work) };
            velocities = &mut at_collocations.insert([rest; MOST_COLLOCATIONS])[..self.collocations.len()];
        }
        for stage in 0..self.stages.len() {
            work = work
                + match self.stages[stage].stage.parts() {
                    1 => self.add::<R, R, N>(beam, lanes, stage, &old, &mut new, velocities),
                    _ => self.add::<R, Complex<R>, N>(beam, lanes, stage, &old, &mut new, velocities),
                };
        }
        self.balance.work += work.sum();
        let layout = beam.state_layout();
        let state = &mut self.state[lanes.offset(layout.rows())..];
        lanes.store_polynomials(beam, state, layout.row(Derivative::Value, 0), &new.values);
        lanes.store_polynomials(beam, state, layout.row(Derivative::Velocity, 0), &new.velocities);

        // The damping's quadratic form is made of the energies', so one loop finds both.
        let hinges = hinges_in(self.input.releases, lanes, beam.geometry.length);
        for index in 0..=velocities.len() {
            let motion = match velocities.get_mut(index) {
                Some(velocity) => {
                    self.weigh_by_rates(beam, lanes, velocity);
                    velocity
                }
                None => &mut new,
            };
            if let Some(hinges) = &hinges {
                motion.ends = beam.own_ends(hinges, &motion.values, &motion.ends);
            }
            let energy = beam.energy(&motion.values, &motion.velocities, &motion.ends);
            if index == self.collocations.len() {
                self.note_extremes(beam, lanes, motion, &energy);
            }
            let energy =
                Energy { strain: energy.strain.sum(), kinetic: energy.kinetic.sum(), hybrid: energy.hybrid.sum() };
            match self.collocations.get(index) {
                Some(collocation) => {
                    let power = 2. * (energy.kinetic + self.damping.stiffness * (energy.strain + energy.hybrid));
                    self.balance.dissipated += collocation.weight * power;
                }
                None => self.balance.energy.add(energy),
            }
        }
    }
}
