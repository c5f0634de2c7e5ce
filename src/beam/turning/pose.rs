//! The six gaps of an edge whose ends have moved and turned, and the forces on those ends that go with forces on the gaps.

use crate::beam::local::Beam;
use crate::simd::{Differentiable, Number, Real, Triple};

/// The number of an edge's unknowns, as [`EndForces`] orders them.
pub const UNKNOWNS: usize = 12;
/// The number of those that matter without inertia.
pub const WITHOUT_MEAN: usize = 9;

/// How one end has moved from rest.
#[derive(Clone, Copy)]
pub struct EndMotion<R> {
    pub shift: Triple<R>,
    /// The Rodrigues parameters of its rotation.
    pub turn: Triple<R>,
}

/// The forces on the chord, on the rotation of each end, and on the mean displacement of the two.
pub type EndForces<T> = [Triple<T>; 4];

/// The unit vector along an `axis`.
#[inline(always)]
pub fn unit<R: Real>(isa: R::Isa, axis: usize) -> Triple<R> {
    let mut unit = [R::zero(isa); 3];
    unit[axis] = R::splat(isa, 1.);
    Triple(unit)
}

impl<R: Real> EndMotion<R> {
    /// By how much its rotation changes each of the three axes.
    #[inline(always)]
    pub fn swings(&self) -> [Triple<R>; 3] {
        let isa = self.turn.0[0].isa();
        let one = R::splat(isa, 1.);
        let square = self.turn.dot(self.turn);
        let factor = ((one + square) * (one + square)).inverse().times(4.);
        let mut swings = [self.turn; 3];
        for (axis, swing) in swings.iter_mut().enumerate() {
            let across = self.turn.cross(unit(isa, axis));
            *swing = (across * (one - square) + self.turn.cross(across + across)) * factor;
        }
        swings
    }

    /// The Cayley vector of the rotation that has led to it from an `earlier` motion.
    #[inline(always)]
    pub fn spin_since(&self, earlier: &Self) -> Triple<R> {
        let one = R::splat(self.turn.0[0].isa(), 1.);
        let now = (one - self.turn.dot(self.turn)).times(0.5);
        let before = (one - earlier.turn.dot(earlier.turn)).times(0.5);
        let vector = self.turn * before - earlier.turn * now - self.turn.cross(earlier.turn);
        vector * (now * before + self.turn.dot(earlier.turn)).inverse().times(2.)
    }
}

/// What the gaps of an edge depend on, beside the motion of its ends.
#[derive(Clone, Copy)]
pub struct Proportions<R> {
    pub length: R,
    /// For each sideways gap, the mean angle by which a unit of it turns the sections. The rest of it is shear.
    pub tilts: [R; 2],
    /// For each sideways gap, the shortening that its square causes.
    shortenings: [R; 2],
}

impl<R: Real> Proportions<R> {
    #[inline(always)]
    pub fn of<const N: usize>(beam: &Beam<R, N>) -> Self {
        let length = beam.geometry.length;
        let shares = beam.bending_shares();
        let tilts = [shares[0] / length, shares[1] / length];
        let shortenings = [tilts[0] - (tilts[0] * shares[0]).times(0.4), tilts[1] - (tilts[1] * shares[1]).times(0.4)];
        Self { length, tilts, shortenings }
    }
}

/// An edge between two ends that have moved. Its gaps are exact for a helix, and to second order for any shape without loads.
#[derive(Clone, Copy)]
pub struct Pose<T> {
    /// The turned axes of each end.
    pub axes: [[Triple<T>; 3]; 2],
    /// The mean of those, which is a little short if the edge is bent.
    pub frame: [Triple<T>; 3],
    pub chord: Triple<T>,
    /// The chord's products with the frame.
    in_frame: Triple<T>,
    /// The axis of the rotation from the first end to the second, times the sine of its angle.
    sine: Triple<T>,
    /// The cosine of half that angle.
    half_cosine: T,
    /// That angle over its sine, by Shafer's fraction.
    per_sine: T,
    /// The factor on the `bow` that makes a helix of the chord.
    per_bow: T,
    /// The inverse of the denominator of `per_bow`.
    bow_divisor: T,
    across: Triple<T>,
    bow: Triple<T>,
    /// The length times the stretch and the shear of that helix.
    offset: Triple<T>,
    /// What the stretch leaves of each sideways offset.
    leverages: [T; 2],
    angle: Triple<T>,
    /// The mean angle by which the sideways gaps turn the sections.
    pub tilt: Triple<T>,
    /// What the second end has beyond the first, which is twice the gap of [`Ends`](crate::beam::Ends).
    pub gaps: [T; 6],
}

impl<R: Real> Pose<R> {
    /// The pose of an edge with these `proportions`, between these `ends`.
    #[inline(always)]
    pub fn between(proportions: &Proportions<R>, ends: &[EndMotion<R>; 2]) -> Self {
        Self::new(proportions, &[ends[0].swings(), ends[1].swings()], ends[1].shift - ends[0].shift)
    }
}

impl<T: Copy> Pose<T> {
    /// The pose in which the axes of the ends have changed by these `swings`, and the chord by a `shift`. Working from changes keeps
    /// all digits of a small strain.
    #[inline(always)]
    pub fn new<R: Real>(proportions: &Proportions<R>, swings: &[[Triple<T>; 3]; 2], shift: Triple<T>) -> Self
    where
        T: Differentiable<R>,
    {
        let Proportions { length, tilts, shortenings } = *proportions;
        let one = T::real(R::splat(length.isa(), 1.));
        let half = one.times(0.5);
        let mut chord = shift;
        chord.0[0] = chord.0[0] + T::real(length);
        let mut axes = *swings;
        let mut frame = swings[0];
        let mut straight = shift;
        let mut trace = T::zero(length.isa());
        let mut sine = shift;
        for i in 0..3 {
            for end in 0..2 {
                axes[end][i].0[i] = axes[end][i].0[i] + one;
            }
            frame[i] = (axes[0][i] + axes[1][i]) * half;
            straight.0[i] = shift.0[i] + (swings[0][i] + swings[1][i]).dot(chord) * half;
            trace = trace + change_of_product(swings, i, i);
            let next = (i + 1) % 3;
            let last = (i + 2) % 3;
            sine.0[i] = (change_of_product(swings, last, next) - change_of_product(swings, next, last)) * half;
        }
        let mut in_frame = straight;
        in_frame.0[0] = in_frame.0[0] + T::real(length);

        let half_cosine = (one + trace.times(0.25)).root();
        let shafer = half_cosine * (one + one + half_cosine);
        let per_sine = shafer.inverse().times(3.);
        let bow_divisor = (half_cosine * half_cosine * (one + half_cosine) * shafer).times(4.).inverse();
        let per_bow = (one.times(3.) + half_cosine) * bow_divisor;
        let across = sine.cross(in_frame);
        let bow = across.cross(sine);
        let offset = straight + bow * per_bow;

        let mut gaps = offset.joined(sine);
        let mut leverages = [one; 2];
        for side in 0..2 {
            leverages[side] = (one + offset.0[0].scale(tilts[side])).inverse();
            gaps[1 + side] = offset.0[1 + side] * leverages[side];
            gaps[0] = gaps[0] + (offset.0[1 + side] * gaps[1 + side]).scale(shortenings[side]);
        }
        let angle = sine * per_sine;
        let tilt = Triple([T::zero(length.isa()), -gaps[2].scale(tilts[1]), gaps[1].scale(tilts[0])]);
        let gaps = Triple::at(&gaps, 0).joined(angle + angle.cross(tilt));
        Self {
            axes,
            frame,
            chord,
            in_frame,
            sine,
            half_cosine,
            per_sine,
            per_bow,
            bow_divisor,
            across,
            bow,
            offset,
            leverages,
            angle,
            tilt,
            gaps,
        }
    }
}

/// By how much the product of the first end's axis `i` with the second end's axis `j` has changed.
#[inline(always)]
fn change_of_product<R: Real, T: Number<R>>(swings: &[[Triple<T>; 3]; 2], i: usize, j: usize) -> T {
    swings[0][i].0[j] + swings[1][j].0[i] + swings[0][i].dot(swings[1][j])
}

/// The way from one pose to another, as far as forces depend on it: the means of the two, and the slopes of the secants between them.
///
/// The forces that it gives do exactly the work of the forces on the gaps, and are in exact balance about the mean chord. From a pose to
/// itself, they are the derivatives of the gaps.
#[derive(Clone, Copy)]
pub struct Passage<T> {
    pub mean: Pose<T>,
    /// How the two factors of a pose change with the sum of the products of its ends' axes.
    sine_slope: T,
    bow_slope: T,
    leverage_products: [T; 2],
}

impl<T: Copy> Passage<T> {
    /// The passage with this `mean` between two `poses`.
    #[inline(always)]
    fn with_mean<R: Real>(mean: Pose<T>, [start, end]: [&Pose<T>; 2]) -> Self
    where
        T: Number<R>,
    {
        let first = start.half_cosine;
        let last = end.half_cosine;
        let one = T::real(R::splat(first.part(0).isa(), 1.));
        // The slopes of the secants of the second to the fifth power.
        let square = first + last;
        let cube = first * first + last * square;
        let fourth = first * first * first + last * cube;
        let fifth = first * first * first * first + last * fourth;
        let per_trace = square.times(4.).inverse();
        let of_divisor = (cube.times(2.) + fourth.times(3.) + fifth).times(4.);
        Self {
            mean,
            sine_slope: (start.per_sine * end.per_sine * (one + one + square)).times(-1. / 3.) * per_trace,
            bow_slope: (one - start.per_bow * of_divisor) * end.bow_divisor * per_trace,
            leverage_products: [start.leverages[0] * end.leverages[0], start.leverages[1] * end.leverages[1]],
        }
    }

    /// The passage from a `pose` to itself.
    #[inline(always)]
    pub fn at<R: Real>(pose: &Pose<T>) -> Self
    where
        T: Number<R>,
    {
        Self::with_mean(*pose, [pose, pose])
    }

    #[inline(always)]
    pub fn between<R: Real>(start: &Pose<T>, end: &Pose<T>) -> Self
    where
        T: Number<R>,
    {
        let half = T::real(R::splat(start.half_cosine.part(0).isa(), 0.5));
        let mut mean = *end;
        for i in 0..3 {
            mean.axes[0][i] = (start.axes[0][i] + end.axes[0][i]) * half;
            mean.axes[1][i] = (start.axes[1][i] + end.axes[1][i]) * half;
            mean.frame[i] = (start.frame[i] + end.frame[i]) * half;
            mean.gaps[i] = (start.gaps[i] + end.gaps[i]) * half;
        }
        mean.chord = (start.chord + end.chord) * half;
        mean.in_frame = (start.in_frame + end.in_frame) * half;
        mean.sine = (start.sine + end.sine) * half;
        mean.per_sine = (start.per_sine + end.per_sine) * half;
        mean.per_bow = (start.per_bow + end.per_bow) * half;
        mean.across = (start.across + end.across) * half;
        mean.bow = (start.bow + end.bow) * half;
        mean.offset = (start.offset + end.offset) * half;
        mean.angle = (start.angle + end.angle) * half;
        mean.tilt = (start.tilt + end.tilt) * half;
        for side in 0..2 {
            mean.leverages[side] = (start.leverages[side] + end.leverages[side]) * half;
        }
        Self::with_mean(mean, [start, end])
    }

    /// The forces on the ends that amount to these `forces` on the gaps. It retraces [`Pose::new`] from its last line to its first.
    #[inline(always)]
    pub fn on_ends<R: Real>(&self, proportions: &Proportions<R>, forces: &[R; 6]) -> EndForces<T>
    where
        T: Number<R>,
    {
        let Proportions { length, tilts, shortenings } = *proportions;
        let mean = &self.mean;
        let half = T::real(R::splat(length.isa(), 0.5));
        let moment = Triple([T::real(forces[3]), T::real(forces[4]), T::real(forces[5])]);
        let on_angle = moment + mean.tilt.cross(moment);
        let on_tilt = moment.cross(mean.angle);
        let of_tilt = [on_tilt.0[2].scale(tilts[0]), -on_tilt.0[1].scale(tilts[1])];
        let mut on_offset = Triple([T::real(forces[0]); 3]);
        for side in 0..2 {
            let sideways = mean.offset.0[1 + side];
            let of_stretch = forces[0] * shortenings[side];
            let on_gap = T::real(forces[1 + side]) + of_tilt[side] + sideways.scale(of_stretch);
            on_offset.0[1 + side] = mean.gaps[1 + side].scale(of_stretch) + on_gap * mean.leverages[side];
            on_offset.0[0] = on_offset.0[0] - (on_gap * sideways * self.leverage_products[side]).scale(tilts[side]);
        }

        let on_bow = on_offset * mean.per_bow;
        let on_across = mean.sine.cross(on_bow);
        let on_sine = on_bow.cross(mean.across) + mean.in_frame.cross(on_across) + on_angle * mean.per_sine;
        let on_in_frame = on_offset + on_across.cross(mean.sine);
        let on_trace = mean.bow.dot(on_offset) * self.bow_slope + mean.sine.dot(on_angle) * self.sine_slope;

        let [first, second] = &mean.axes;
        let mut between_ends = Triple([T::zero(length.isa()); 3]);
        for i in 0..3 {
            let next = (i + 1) % 3;
            let last = (i + 2) % 3;
            let skew = first[next] * on_sine.0[last] - first[last] * on_sine.0[next];
            between_ends = between_ends + second[i].cross(first[i] * on_trace + skew * half);
        }
        let on_first = on_in_frame.of_axes(first) * half;
        let on_second = on_in_frame.of_axes(second) * half;
        [
            on_first + on_second,
            on_first.cross(mean.chord) - between_ends,
            on_second.cross(mean.chord) + between_ends,
            Triple([T::zero(length.isa()); 3]),
        ]
    }
}
