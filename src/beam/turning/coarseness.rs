//! How much an edge's energy may be off because it is too long for how far it bends, or for the forces in it.

use super::stride::EdgeStride;
use crate::beam::local::Beam;
use crate::simd::{Number, Real, Triple};

/// A straight edge is too long beyond this phase of its compression. Its buckling load is then off by 2%.
const MOST_PHASE: f64 = 2.;
/// An edge is too long if its ends turn against each other by more than this angle.
const MOST_BEND: f64 = 0.8;
/// The relative error of the energy of bending, over the square of the angles. It is fitted to the elastica.
const BENDING_ERROR: f64 = 0.1;

/// An edge's errors, in units of energy.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coarseness<R = f64> {
    /// The part that falls as the square of the number of pieces.
    pub slow: R,
    /// The part that falls as the fourth power, or faster.
    pub fast: R,
    /// The energy that these are measured against.
    pub energy: R,
    /// How many times too long it is by itself, however little energy it has.
    pub excess: R,
}

#[inline(always)]
fn magnitude<R: Real>(value: R) -> R {
    -value.min(-value)
}

#[inline(always)]
fn greater<R: Real>(a: R, b: R) -> R {
    -(-a).min(-b)
}

impl<R: Real> Coarseness<R> {
    /// Its whole error. However long an edge is, it cannot be off by more energy than it has.
    #[inline(always)]
    pub fn error(&self) -> R {
        let sum = self.slow + self.fast;
        sum * self.energy / (sum + self.energy + R::splat(sum.isa(), f64::MIN_POSITIVE))
    }
}

impl<R: Real, const N: usize> EdgeStride<R, N> {
    /// The errors of a `beam` at the end of the stride.
    #[inline(always)]
    pub fn coarseness(&self, beam: &Beam<R, N>) -> Coarseness<R> {
        let length = beam.geometry.length;
        let one = R::splat(beam.isa(), 1.);
        let [axial, shear_1, shear_2, torsion, bending_1, bending_2] = beam.stiffness;
        let bend = Triple::at(&self.poses[1].gaps, 3);
        let tilt = self.poses[1].tilt;
        let mut of_bending = torsion * bend.0[0] * bend.0[0];
        let mut missed = R::zero(beam.isa());
        let mut tipping = R::zero(beam.isa());
        for (axis, own, other) in [(1, bending_1, bending_2), (2, bending_2, bending_1)] {
            let uniform = bend.0[axis] * bend.0[axis];
            let varying = tilt.0[axis] * tilt.0[axis];
            of_bending = of_bending + own * (uniform + varying.times(12.));
            // The shortening is that of an edge without loads, and the polynomials tell the true one.
            missed = missed - uniform.times(1. / 12.) - varying.times(1.2);
            for k in 0..beam.basis_size() {
                missed = missed + self.end.deformation[3 + axis][k] * self.end.deformation[3 + axis][k];
            }
            // A moment about the stiffer axis tips the edge sideways.
            let surplus = greater(own - other, R::zero(beam.isa()));
            tipping = tipping + surplus * surplus * (uniform + varying.times(12.)) / (torsion * other);
        }
        let of_bending = of_bending / length.times(2.);
        let missed = magnitude(missed) * length.times(0.5);

        let force = magnitude(self.on_gaps[0]);
        let is_pushed = (-self.on_gaps[0]).positive();
        let phase_squared = length * length * force / bending_1.min(bending_2);
        let of_stretch = force * force * length / axial.times(2.);
        let pushed = is_pushed * (of_bending + of_stretch) * phase_squared;
        let taut = (one - is_pushed) * phase_squared * phase_squared / (one.times(720.) + phase_squared.times(30.));
        let bend = bend.dot(bend).sqrt();
        let tilt = tilt.dot(tilt).sqrt();
        let shares = (tilt * (bend + tilt)).times(BENDING_ERROR) + tipping.times(1. / 12.) + taut;
        let angle = greater(greater(bend, tilt.times(2.)), tipping.sqrt().times(0.5));
        Coarseness {
            slow: of_bending * shares + (pushed * force / shear_1.min(shear_2)).times(1. / 12.) + force * missed,
            fast: (pushed * phase_squared).times(1. / 720.) + axial * missed * missed / length.times(2.),
            energy: greater(self.energy.strain, of_bending),
            excess: greater((is_pushed * phase_squared).sqrt().times(1. / MOST_PHASE), angle.times(1. / MOST_BEND)),
        }
    }
}
