//! The kernel after a solve: the edges' new state, and their sums.

use super::balance::{Balanced, ChunkInput, EdgeMotion, StageInput};
use super::free::FreeRows;
use super::hinges::hinges_in;
use crate::beam::{Beam, Derivative, Ends, Energy, FreeShape};
use crate::model::Damping;
use crate::simd::{Complex, Number, Real};
use crate::stream::{EdgeKernel, Lanes};
use crate::system::extremes::MOST_HYBRID_SHARE;
use crate::system::terms::change::ChangeSums;
use crate::system::update::{Collocation, MOST_COLLOCATIONS};

/// Beside the energy that would hold an edge against its free strain, a hybrid energy under this share is only rounding.
const ROUNDING: f64 = 1e-22;

/// Moves the edges' state by an update, and sums their energies, the work of their loads and the power of their damping.
pub struct Recovery<'a> {
    pub input: &'a ChunkInput<'a>,
    pub stages: &'a [StageInput<'a>],
    pub state: &'a mut [f64],
    pub damping: Damping,
    /// It is empty if nothing damps the chunk.
    pub collocations: &'a [Collocation],
    /// The rate of the free shape at each of the `collocations`, and then the free shape after the update. It is empty if there is none.
    pub free: &'a [FreeRows],
    /// The chunk's [`EulerLoads`](crate::system::arrays::EulerLoads). It is empty unless the motion has a true size.
    pub per_euler_load: &'a [f64],
    /// The index in the network of the chunk's first edge.
    pub first_edge: usize,
    pub sums: ChangeSums,
}

impl Recovery<'_> {
    /// Adds the share of the numbered `stage` to `new` and to the `velocities` at the collocation points. Returns its work.
    #[inline(always)]
    fn add<R: Real, T: Number<R>, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        stage: usize,
        old: &EdgeMotion<R, N>,
        new: &mut EdgeMotion<R, N>,
        velocities: &mut [EdgeMotion<R, N>],
    ) -> R {
        let input = &self.stages[stage];
        let Balanced { inside, ends, deformation, gap, .. } = self.input.balance::<R, T, N>(beam, lanes, old, input);
        for (velocity, collocation) in velocities.iter_mut().zip(self.collocations) {
            velocity.add(beam, T::constant(lanes.isa, collocation.velocity[stage]), &inside, &ends);
        }
        let share = T::constant(lanes.isa, input.stage.share);
        new.add(beam, share, &inside, &ends);
        if let Some(rate) = input.stage.rate {
            let sigma = T::constant(lanes.isa, rate);
            for c in 0..6 {
                // What has no mass has no velocity of its own, and the formula would only make noise grow.
                let has_mass = beam.inertia[c].positive();
                for k in 0..beam.basis_size() {
                    let gain = share * (sigma * inside[c][k] - T::real(old.velocities[c][k]));
                    new.velocities[c][k] = new.velocities[c][k] + has_mass * gain.part(0);
                }
            }
        }
        let load = self.input.load::<R, T, N>(beam, lanes, &input.loads.work);
        let mut work = beam.geometry.length * beam.inner(&load, &inside).part(0);
        // The material's forces come from the deformation beyond the free shape, and resist that shape's motion.
        for (part, worked_on) in input.worked_on.iter().enumerate() {
            let mut beyond = input.free[part].shape(beam, lanes);
            for c in 0..6 {
                beyond.gap[c] = gap[c].part(part) - beyond.gap[c];
                for k in 0..beam.basis_size() {
                    beyond.deformation[c][k] = deformation[c][k].part(part) - beyond.deformation[c][k];
                }
            }
            work = work - worked_on.work_on(beam, lanes, &beyond.deformation, &beyond.gap);
        }
        work
    }

    /// Readies a `motion` whose values are a velocity v for its energy to be taken. Its strain energy is ½ v·Kv already. It gets
    /// the velocities whose kinetic energy is half the power of the damping of the mass.
    #[inline(always)]
    fn weigh_by_rates<R: Real, const N: usize>(
        &self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        motion: &mut EdgeMotion<R, N>,
    ) {
        let rates =
            if self.input.rates.is_empty() { [R::zero(lanes.isa); 6] } else { lanes.load_six(self.input.rates) };
        for c in 0..6 {
            let root = (rates[c] + R::splat(lanes.isa, self.damping.mass)).sqrt();
            for k in 0..beam.basis_size() {
                motion.velocities[c][k] = root * motion.values[c][k];
            }
        }
    }

    /// Notes how near edges with this `motion`, `free` shape and `energy` come to their limits.
    #[inline(always)]
    fn note_extremes<R: Real, const N: usize>(
        &mut self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        motion: &EdgeMotion<R, N>,
        free: Option<&FreeShape<R, N>>,
        energy: &Energy<R>,
    ) {
        let first = self.first_edge + lanes.first;
        let extremes = &mut self.sums.extremes;
        let total = energy.strain + energy.kinetic + energy.hybrid;
        let scale = (beam.stiffness[0] * beam.geometry.length).inverse();
        let fits_badly = (energy.hybrid - total.times(MOST_HYBRID_SHARE)).positive();
        extremes.energy.note(total * scale, first);
        extremes.misfit.note(fits_badly * energy.hybrid * scale, first);
        if !self.per_euler_load.is_empty() {
            let per_euler_load = R::load(lanes.isa, &self.per_euler_load[lanes.first..]);
            extremes.rotation.note(beam.greatest_rotation(&motion.values, &motion.ends), first);
            let mut compression = beam.compression(&motion.ends, free);
            if let Some(tension) = beam.tension {
                compression = compression - tension.force;
            }
            extremes.compression.note(compression * per_euler_load, first);
        }
    }

    /// Adds the damping's power at the `velocities` of the collocation points, and then the energy of the `new` motion.
    ///
    /// The damping's quadratic form is made of the energies'. One loop finds both, so that the energy's code is there only once.
    #[inline(always)]
    fn add_sums<R: Real, const N: usize>(
        &mut self,
        beam: &Beam<R, N>,
        lanes: Lanes<R>,
        velocities: &mut [EdgeMotion<R, N>],
        new: &mut EdgeMotion<R, N>,
    ) {
        let hinges = hinges_in(self.input.releases, lanes, beam.geometry.length);
        for index in 0..=velocities.len() {
            let motion = match velocities.get_mut(index) {
                Some(velocity) => {
                    self.weigh_by_rates(beam, lanes, velocity);
                    velocity
                }
                None => &mut *new,
            };
            let shape;
            let mut free = None;
            if let Some(rows) = self.free.get(index) {
                shape = rows.shape(beam, lanes);
                free = Some(&shape);
            }
            if let Some(hinges) = &hinges {
                motion.ends = beam.own_ends(hinges, &motion.values, &motion.ends, free);
            }
            let mut by_lane = beam.energy(&motion.values, &motion.velocities, &motion.ends, free);
            if let Some(free) = free {
                // An edge that has taken its free shape has no energy beside which rounding would look small.
                let if_held = self.free[index].work_on(beam, lanes, &free.deformation, &free.gap);
                by_lane.hybrid = by_lane.hybrid * (by_lane.hybrid - if_held.times(ROUNDING)).positive();
            }
            let energy =
                Energy { strain: by_lane.strain.sum(), kinetic: by_lane.kinetic.sum(), hybrid: by_lane.hybrid.sum() };
            match self.collocations.get(index) {
                Some(collocation) => {
                    let power = 2. * (energy.kinetic + self.damping.stiffness * (energy.strain + energy.hybrid));
                    self.sums.damping += collocation.weight * power;
                }
                None => {
                    self.note_extremes(beam, lanes, motion, free, &by_lane);
                    self.sums.energy.add(energy);
                }
            }
        }
    }
}

impl EdgeKernel for Recovery<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let old = self.input.start(beam, lanes, self.state);
        let mut new = old;
        // Only a damped chunk pays for setting these to zero.
        let mut room_for_velocities;
        let mut velocities: &mut [EdgeMotion<R, N>] = &mut [];
        if !self.collocations.is_empty() {
            let rest =
                EdgeMotion { values: beam.zeros(), velocities: beam.zeros(), ends: Ends::filled(R::zero(lanes.isa)) };
            room_for_velocities = [rest; MOST_COLLOCATIONS];
            velocities = &mut room_for_velocities[..self.collocations.len()];
        }

        let mut work = R::zero(lanes.isa);
        for stage in 0..self.stages.len() {
            let of_stage = if self.stages[stage].increment.len() == 1 {
                self.add::<R, R, N>(beam, lanes, stage, &old, &mut new, velocities)
            } else {
                self.add::<R, Complex<R>, N>(beam, lanes, stage, &old, &mut new, velocities)
            };
            work = work + of_stage;
        }
        self.sums.work += work.sum();

        let layout = beam.state_layout();
        let state = &mut self.state[lanes.offset(layout.rows())..];
        lanes.store_polynomials(beam, state, layout.row(Derivative::Value, 0), &new.values);
        lanes.store_polynomials(beam, state, layout.row(Derivative::Velocity, 0), &new.velocities);
        self.add_sums(beam, lanes, velocities, &mut new);
    }
}
