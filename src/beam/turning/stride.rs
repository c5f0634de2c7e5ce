//! What an edge does while its ends go from one pose to another: its interior comes into balance, and it exerts forces on the ends.
//!
//! Its axis is the chord plus a *bulge*, which turns with the frame. The bulge is its deformation, less the part that is linear in the gaps.

use serde::{Deserialize, Serialize};

use super::pose::{EndForces, EndMotion, Passage, Pose, Proportions};
use crate::beam::basis::{END, Polynomials};
use crate::beam::ends::Ends;
use crate::beam::local::{Beam, Energy, FreeShape};
use crate::simd::{Number, Real, Triple};

/// The coefficient of φ₁ in ξ − ½.
pub(super) const RAMP: f64 = 0.5 / END[1];
/// The interior is corrected until this share of its increment may be left.
const INTERIOR_TOLERANCE: f64 = 1e-12;
const MOST_CORRECTIONS: usize = 40;

/// How a stride weighs stiffness, damping and mass.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Striding {
    /// The inverse of the time that it takes. If that is zero, forces balance at its end, and else in its middle.
    pub rate: f64,
    /// The force with which a unit mass resists a unit increment.
    pub inertia: f64,
    /// Rayleigh's factor on the mass.
    pub mass_damping: f64,
    /// Rayleigh's factor on the stiffness.
    pub stiffness_damping: f64,
}

impl Striding {
    pub const AT_REST: Self = Self { rate: 0., inertia: 0., mass_damping: 0., stiffness_damping: 0. };

    pub fn is_in_time(self) -> bool {
        self.rate > 0.
    }

    /// The share of the stride after which its forces balance.
    pub fn share(self) -> f64 {
        if self.is_in_time() { 0.5 } else { 1. }
    }

    /// The factor on the stiffness, with its damping.
    pub(super) fn on_stiffness(self) -> f64 {
        self.share() + self.stiffness_damping * self.rate
    }
}

/// What an edge starts a stride with.
pub struct EdgeStart<R, const N: usize> {
    pub deformation: Polynomials<R, N>,
    /// Its velocity, and its angular velocity in its own turned axes.
    pub velocity: Polynomials<R, N>,
}

/// What acts on an edge during a stride.
pub struct EdgeCourse<R, const N: usize> {
    pub striding: Striding,
    /// The load per length, and another whose work is wanted too.
    pub loads: Option<[Polynomials<R, N>; 2]>,
    /// The shape of its free strain, before and after.
    pub free: Option<[FreeShape<R, N>; 2]>,
    /// The rates at which absorbers damp it.
    pub absorption: Option<[R; 6]>,
}

/// One stride of an edge.
pub struct EdgeStride<R, const N: usize> {
    pub(super) proportions: Proportions<R>,
    pub(super) poses: [Pose<R>; 2],
    pub(super) passage: Passage<R>,
    pub(super) ends: [EndMotion<R>; 2],
    /// The Cayley vector of each end's rotation during the stride.
    pub(super) spins: [Triple<R>; 2],
    /// What it ends with.
    pub end: EdgeStart<R, N>,
    /// The forces on its gaps.
    pub(super) on_gaps: [R; 6],
    /// The mean force per length that its interior carries, of loads and inertia.
    pub(super) carried: Triple<R>,
    /// The forces with which it resists its ends.
    pub resistance: EndForces<R>,
    pub energy: Energy<R>,
    /// The work of each of the two loads.
    pub load_work: [R; 2],
    /// The work of the free strain against the forces of the stride, and against those at its start.
    pub strain_work: [R; 2],
    pub dissipated: R,
}

/// The coefficient `k` of three polynomials, from the component `first` on.
#[inline(always)]
pub(super) fn coefficient<R: Real, const N: usize>(
    polynomials: &Polynomials<R, N>,
    first: usize,
    k: usize,
) -> Triple<R> {
    Triple([polynomials[first][k], polynomials[first + 1][k], polynomials[first + 2][k]])
}

#[inline(always)]
pub(super) fn set_coefficient<R: Real, const N: usize>(
    polynomials: &mut Polynomials<R, N>,
    first: usize,
    k: usize,
    value: Triple<R>,
) {
    for i in 0..3 {
        polynomials[first + i][k] = value.0[i];
    }
}

/// A deformation with its gap, or the forces on those.
#[derive(Clone, Copy)]
struct Deformed<R, const N: usize> {
    inside: Polynomials<R, N>,
    gap: [R; 6],
}

impl<R: Real, const N: usize> Deformed<R, N> {
    #[inline(always)]
    fn plus(mut self, beam: &Beam<R, N>, factor: f64, other: &Self) -> Self {
        for c in 0..6 {
            self.gap[c] = self.gap[c] + other.gap[c].times(factor);
            for k in 0..beam.basis_size() {
                self.inside[c][k] = self.inside[c][k] + other.inside[c][k].times(factor);
            }
        }
        self
    }

    #[inline(always)]
    fn dot(&self, beam: &Beam<R, N>, other: &Self) -> R {
        let mut sum = beam.inner(&self.inside, &other.inside);
        for c in 0..6 {
            sum = sum + self.gap[c] * other.gap[c];
        }
        sum
    }

    #[inline(always)]
    fn forces(&self, beam: &Beam<R, N>) -> Self {
        let (inside, on_ends) = beam.forces(&self.inside, &self.gap);
        Self { inside, gap: on_ends.gap }
    }
}

/// The interior of an edge during a stride, for some increment of its deformation.
struct Interior<R, const N: usize> {
    /// The increment of the deformation.
    step: Deformed<R, N>,
    /// How far its points move, and how far its sections turn about their own axes.
    moved: Polynomials<R, N>,
    /// The force per length with which inertia and the damping of the mass resist that.
    drag: Polynomials<R, N>,
    /// The part of the drag that is damping, if there is any.
    friction: Option<Polynomials<R, N>>,
    /// The forces with which the material resists.
    elastic: Deformed<R, N>,
}

/// The bulge of a `deformation` with these `gaps`, in its first three components.
#[inline(always)]
pub(super) fn bulge<R: Real, const N: usize>(deformation: &Polynomials<R, N>, gaps: &[R; 6]) -> Polynomials<R, N> {
    let mut bulge = *deformation;
    for c in 0..3 {
        bulge[c][1] = bulge[c][1] - gaps[c].times(RAMP);
    }
    bulge
}

impl<R: Real, const N: usize> EdgeCourse<R, N> {
    /// For each component, the factor on the mass in the matrix of the stride, over that on the stiffness.
    #[inline(always)]
    pub(super) fn shifts(&self, isa: R::Isa) -> [R; 6] {
        let Striding { rate, inertia, mass_damping, .. } = self.striding;
        let per_stiffness = self.striding.on_stiffness().recip();
        let mut shifts = [R::splat(isa, (inertia + mass_damping * rate) * per_stiffness); 6];
        if let Some(absorption) = &self.absorption {
            for c in 0..6 {
                shifts[c] = shifts[c] + absorption[c].times(rate * per_stiffness);
            }
        }
        shifts
    }

    /// Finds the drag of an `interior` from how far it has moved. The edge has this mean `frame`, and started with this `velocity`.
    #[inline(always)]
    fn find_drag(
        &self,
        beam: &Beam<R, N>,
        frame: &[Triple<R>; 3],
        velocity: &Polynomials<R, N>,
        interior: &mut Interior<R, N>,
    ) {
        let Striding { rate, inertia, mass_damping, .. } = self.striding;
        let moved = &interior.moved;
        let mut gain = *moved;
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                gain[c][k] = moved[c][k].times(inertia) - velocity[c][k].times(2. * rate);
            }
        }
        interior.drag = beam.momentum(&gain);
        if mass_damping == 0. && self.absorption.is_none() {
            return;
        }
        let mut slowed = *moved;
        for k in 0..beam.basis_size() {
            let mut absorbed = [R::zero(beam.isa()); 6];
            if let Some(absorption) = &self.absorption {
                absorbed = coefficient(moved, 0, k).along(frame).joined(coefficient(moved, 3, k));
                for c in 0..6 {
                    absorbed[c] = absorbed[c] * absorption[c];
                }
                absorbed = Triple::at(&absorbed, 0).of_axes(frame).joined(Triple::at(&absorbed, 3));
            }
            for c in 0..6 {
                slowed[c][k] = (moved[c][k].times(mass_damping) + absorbed[c]).times(rate);
            }
        }
        let friction = beam.momentum(&slowed);
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                interior.drag[c][k] = interior.drag[c][k] + friction[c][k];
            }
        }
        interior.friction = Some(friction);
    }
}

impl<R: Real, const N: usize> EdgeStride<R, N> {
    /// The stride of a `beam` from this `start` on this `course`. Its ends have the first of these `motions` before it, and the second after.
    #[inline(always)]
    pub fn new(
        beam: &Beam<R, N>,
        start: &EdgeStart<R, N>,
        course: &EdgeCourse<R, N>,
        motions: &[[EndMotion<R>; 2]; 2],
    ) -> Self {
        let [before, after] = motions;
        let zero = R::zero(beam.isa());
        let proportions = Proportions::of(beam);
        let poses = [Pose::between(&proportions, before), Pose::between(&proportions, after)];
        let first_balanced = if course.striding.is_in_time() { &poses[0] } else { &poses[1] };
        let mut stride = Self {
            proportions,
            passage: Passage::between(first_balanced, &poses[1]),
            poses,
            ends: *after,
            spins: [after[0].spin_since(&before[0]), after[1].spin_since(&before[1])],
            end: EdgeStart { deformation: start.deformation, velocity: start.velocity },
            on_gaps: [zero; 6],
            carried: Triple([zero; 3]),
            resistance: [Triple([zero; 3]); 4],
            energy: Energy { strain: zero, kinetic: zero, hybrid: zero },
            load_work: [zero; 2],
            strain_work: [zero; 2],
            dissipated: zero,
        };
        let shifts = [after[0].shift - before[0].shift, after[1].shift - before[1].shift];
        let mut interior = stride.follow_ends(beam, start, shifts);
        let [strained, free_step] = stride.strained_and_freed(beam, start, course);
        stride.balance(
            beam,
            start,
            course,
            &strained.plus(beam, -course.striding.on_stiffness(), &free_step),
            &mut interior,
        );
        stride.find_resistance(beam, start, course, &interior);
        stride.find_work(beam, course, &interior, [&strained, &free_step]);
        stride.finish(beam, course, &interior);
        stride
    }

    /// The deformation beyond the free one at the `start`, and the increment of the free one.
    #[inline(always)]
    fn strained_and_freed(
        &self,
        beam: &Beam<R, N>,
        start: &EdgeStart<R, N>,
        course: &EdgeCourse<R, N>,
    ) -> [Deformed<R, N>; 2] {
        let mut strained = Deformed { inside: start.deformation, gap: self.poses[0].gaps };
        for gap in &mut strained.gap {
            *gap = gap.times(0.5);
        }
        let Some([before, after]) = &course.free else {
            return [strained, Deformed { inside: beam.zeros(), gap: [R::zero(beam.isa()); 6] }];
        };
        let before = Deformed { inside: before.deformation, gap: before.gap };
        let after = Deformed { inside: after.deformation, gap: after.gap };
        [strained.plus(beam, -1., &before), after.plus(beam, -1., &before)]
    }

    /// The interior if its bulge stays as it is, while the ends move by these `shifts`.
    #[inline(always)]
    fn follow_ends(&self, beam: &Beam<R, N>, start: &EdgeStart<R, N>, shifts: [Triple<R>; 2]) -> Interior<R, N> {
        let [before, after] = &self.poses;
        let half = R::splat(beam.isa(), 0.5);
        let mut step = Deformed { inside: beam.zeros(), gap: before.gaps };
        let mut moved = beam.zeros();
        for c in 0..6 {
            step.gap[c] = (after.gaps[c] - before.gaps[c]) * half;
            step.inside[c][1] = step.gap[c].times(2. * RAMP);
        }
        set_coefficient(&mut moved, 0, 0, (shifts[0] + shifts[1]) * half);
        set_coefficient(&mut moved, 0, 1, (shifts[1] - shifts[0]) * R::splat(beam.isa(), RAMP));
        let mean_turn = (self.spins[0].along(&before.axes[0]) + self.spins[1].along(&before.axes[1])) * half;
        set_coefficient(&mut moved, 3, 0, mean_turn);
        set_coefficient(&mut moved, 3, 1, coefficient(&step.inside, 3, 1));

        let bulge = bulge(&start.deformation, &before.gaps);
        let swings =
            [after.frame[0] - before.frame[0], after.frame[1] - before.frame[1], after.frame[2] - before.frame[2]];
        for k in 0..beam.basis_size() {
            let swung = coefficient(&moved, 0, k) + coefficient(&bulge, 0, k).of_axes(&swings);
            set_coefficient(&mut moved, 0, k, swung);
        }
        Interior { step, moved, drag: beam.zeros(), friction: None, elastic: step }
    }

    /// The corrections that the interior needs. One is exact without inertia. With it, the local solver takes the frame for fixed, and
    /// each correction leaves a share that is about the angle by which that turns.
    #[inline(always)]
    fn corrections(&self, striding: Striding) -> usize {
        if striding.inertia == 0. {
            return 1;
        }
        let [first, second] = self.spins;
        let bend = Triple::at(&self.poses[1].gaps, 3);
        let left = (first.dot(first) + second.dot(second)).sum().sqrt() * 0.5 + bend.dot(bend).sum() * 0.25;
        let count = INTERIOR_TOLERANCE.ln() / left.clamp(INTERIOR_TOLERANCE, 0.5).ln();
        (count.ceil() as usize).clamp(1, MOST_CORRECTIONS)
    }

    /// Brings the `interior` into balance. Its material resists its increment, and what is `strained` apart from that.
    #[inline(always)]
    fn balance(
        &self,
        beam: &Beam<R, N>,
        start: &EdgeStart<R, N>,
        course: &EdgeCourse<R, N>,
        strained: &Deformed<R, N>,
        interior: &mut Interior<R, N>,
    ) {
        let frame = &self.passage.mean.frame;
        let on_stiffness = course.striding.on_stiffness();
        let per_length = beam.geometry.length.inverse();
        let per_stiffness = R::splat(beam.isa(), on_stiffness.recip());
        let shifts = course.shifts(beam.isa());
        let mut corrections = self.corrections(course.striding);
        loop {
            if course.striding.inertia > 0. {
                course.find_drag(beam, frame, &start.velocity, interior);
            }
            interior.elastic = strained.plus(beam, on_stiffness, &interior.step).forces(beam);
            if corrections == 0 {
                return;
            }
            corrections -= 1;

            let mut left = beam.zeros();
            for k in 0..beam.basis_size() {
                let mut force = -coefficient(&interior.drag, 0, k);
                let mut moment = -coefficient(&interior.drag, 3, k);
                if let Some([load, _]) = &course.loads {
                    force = force + coefficient(load, 0, k);
                    moment = moment + coefficient(load, 3, k).along(frame);
                }
                let force = force.along(frame) - coefficient(&interior.elastic.inside, 0, k) * per_length;
                let moment = moment - coefficient(&interior.elastic.inside, 3, k) * per_length;
                set_coefficient(&mut left, 0, k, force * per_stiffness);
                set_coefficient(&mut left, 3, k, moment * per_stiffness);
            }
            let no_gap = [R::zero(beam.isa()); 6];
            let correction = Deformed { inside: beam.balance(&shifts, &left, &no_gap), gap: no_gap };
            interior.step = interior.step.plus(beam, 1., &correction);
            for k in 0..beam.basis_size() {
                let bulged = coefficient(&correction.inside, 0, k).of_axes(&self.poses[1].frame);
                let moved = coefficient(&interior.moved, 0, k) + bulged;
                let turned = coefficient(&interior.moved, 3, k) + coefficient(&correction.inside, 3, k);
                set_coefficient(&mut interior.moved, 0, k, moved);
                set_coefficient(&mut interior.moved, 3, k, turned);
            }
        }
    }

    /// Finds the forces on the ends, once the `interior` is in balance.
    #[inline(always)]
    fn find_resistance(
        &mut self,
        beam: &Beam<R, N>,
        start: &EdgeStart<R, N>,
        course: &EdgeCourse<R, N>,
        interior: &Interior<R, N>,
    ) {
        let length = beam.geometry.length;
        let half = R::splat(beam.isa(), 0.5);
        let mut carried = beam.zeros();
        let mut moment = Triple([R::zero(beam.isa()); 3]);
        let mut bulge = bulge(&start.deformation, &self.poses[0].gaps);
        for c in 0..3 {
            bulge[c][1] = bulge[c][1] - interior.step.gap[c].times(2. * RAMP * course.striding.share());
            for k in 0..beam.basis_size() {
                carried[c][k] = -interior.drag[c][k];
                if let Some([load, _]) = &course.loads {
                    carried[c][k] = carried[c][k] + load[c][k];
                }
                bulge[c][k] = bulge[c][k] + interior.step.inside[c][k].times(course.striding.share());
            }
        }
        if let Some([load, _]) = &course.loads {
            moment = coefficient(load, 3, 0);
        }
        self.carried = coefficient(&carried, 0, 0);
        self.on_gaps = forces_on_gaps(&interior.elastic.inside, &interior.elastic.gap);
        self.resistance = self.passage.on_ends(&self.proportions, &self.on_gaps);
        take_carried(beam, &self.passage.mean, &carried, &bulge, &mut self.resistance);

        // Each end takes half of the sections' angular momentum, and turns it along.
        let mut momentum = Triple([R::zero(beam.isa()); 3]);
        if course.striding.is_in_time() {
            momentum =
                coefficient(&beam.momentum(&interior.moved), 3, 0) * R::splat(beam.isa(), course.striding.rate.powi(2));
        }
        for end in 0..2 {
            let axes = &self.passage.mean.axes[end];
            let resisted =
                coefficient(&interior.drag, 3, 0).of_axes(axes) + self.spins[end].cross(momentum.of_axes(axes));
            self.resistance[1 + end] = self.resistance[1 + end] + (resisted - moment) * (half * length);
        }
    }

    /// Finds the work of the loads and of the free strain, and what damping dissipates.
    #[inline(always)]
    fn find_work(
        &mut self,
        beam: &Beam<R, N>,
        course: &EdgeCourse<R, N>,
        interior: &Interior<R, N>,
        [strained, free_step]: [&Deformed<R, N>; 2],
    ) {
        let length = beam.geometry.length;
        if let Some(loads) = &course.loads {
            let mut moved = interior.moved;
            for k in 0..beam.basis_size() {
                let mut turned = coefficient(&interior.step.inside, 3, k).of_axes(&self.passage.mean.frame);
                if k == 0 {
                    turned = turned + (self.spins[0] + self.spins[1]) * R::splat(beam.isa(), 0.5);
                }
                set_coefficient(&mut moved, 3, k, turned);
            }
            self.load_work = [beam.inner(&loads[0], &moved) * length, beam.inner(&loads[1], &moved) * length];
        }
        if course.free.is_some() {
            self.strain_work = [-interior.elastic.dot(beam, free_step), -strained.forces(beam).dot(beam, free_step)];
        }
        if let Some(friction) = &interior.friction {
            self.dissipated = beam.inner(friction, &interior.moved) * length;
        }
        let viscosity = course.striding.stiffness_damping * course.striding.rate;
        if viscosity > 0. {
            let straining = interior.step.plus(beam, -1., free_step);
            self.dissipated = self.dissipated + straining.forces(beam).dot(beam, &straining).times(viscosity);
        }
    }

    /// Moves the polynomials to the end of the stride, and finds their energy.
    #[inline(always)]
    fn finish(&mut self, beam: &Beam<R, N>, course: &EdgeCourse<R, N>, interior: &Interior<R, N>) {
        let EdgeStart { deformation, velocity } = &mut self.end;
        let mut ends = Ends::filled(R::zero(beam.isa()));
        for c in 0..6 {
            ends.gap[c] = self.poses[1].gaps[c].times(0.5);
            let has_mass = beam.inertia[c].positive();
            for k in 0..beam.basis_size() {
                deformation[c][k] = deformation[c][k] + interior.step.inside[c][k];
                if course.striding.is_in_time() {
                    velocity[c][k] =
                        (interior.moved[c][k].times(2. * course.striding.rate) - velocity[c][k]) * has_mass;
                }
            }
        }
        let free = course.free.as_ref().map(|[_, after]| after);
        self.energy = beam.energy(deformation, velocity, &ends, free);
    }

    /// The energy that the rounding of its ends' values may be worth.
    #[inline(always)]
    pub fn rounding(&self, beam: &Beam<R, N>, striding: Striding) -> R {
        let length = beam.geometry.length;
        let mut sum = R::zero(beam.isa());
        for EndMotion { shift, turn } in self.ends {
            let angle = turn.dot(turn).times(16.);
            let sliding = beam.tau[0] + beam.tau[1] + beam.tau[2];
            let turning = beam.tau[3] + beam.tau[4] + beam.tau[5];
            // No mass moves while the rest settles, so only a time step counts it.
            let inertia = (beam.inertia[0] * length).times(striding.rate.powi(2));
            sum = sum + (sliding + inertia) * (shift.dot(shift) + angle * length * length) + turning * angle;
        }
        sum.times(f64::EPSILON * f64::EPSILON)
    }

    /// 1 where the edge has lost nearly all its length, and else 0. One that is thicker than it is long may do so with no harm.
    #[inline(always)]
    pub fn is_crushed(&self, beam: &Beam<R, N>) -> R {
        const LEAST_LENGTH: f64 = 0.05;
        let length = beam.geometry.length;
        let is_slender = (beam.stiffness[0] * length * length - beam.stiffness[4].min(beam.stiffness[5])).positive();
        let left = self.poses[1].chord.dot(self.poses[1].frame[0]).min(length + self.poses[1].gaps[0]);
        is_slender * (length.times(LEAST_LENGTH) - left).positive()
    }
}

/// The forces on the six gaps while the bulge stays as it is, given those `inside` and on the `gap` of the linear edge.
#[inline(always)]
pub(super) fn forces_on_gaps<R: Real, const N: usize>(inside: &Polynomials<R, N>, gap: &[R; 6]) -> [R; 6] {
    let mut forces = *gap;
    for c in 0..6 {
        forces[c] = gap[c].times(0.5);
        if c < 3 {
            forces[c] = forces[c] + inside[c][1].times(RAMP);
        }
    }
    forces
}

/// Takes from a `resistance` the force per length that is `carried` by a `beam` with this `pose` and this `bulge`.
#[inline(always)]
pub(super) fn take_carried<R: Real, const N: usize>(
    beam: &Beam<R, N>,
    pose: &Pose<R>,
    carried: &Polynomials<R, N>,
    bulge: &Polynomials<R, N>,
    resistance: &mut EndForces<R>,
) {
    let length = beam.geometry.length;
    resistance[0] = resistance[0] - coefficient(carried, 0, 1) * length.times(RAMP);
    resistance[3] = resistance[3] - coefficient(carried, 0, 0) * length;
    for k in 0..beam.basis_size() {
        let force = coefficient(carried, 0, k) * length.times(0.5);
        for end in 0..2 {
            let arm = coefficient(bulge, 0, k).of_axes(&pose.axes[end]);
            resistance[1 + end] = resistance[1 + end] - arm.cross(force);
        }
    }
}
