//! An edge's frame, and its two nodal values as a rigid motion and a deformation.

use std::ops::{Add, Mul, Sub};

use crate::simd::{Number, Real};

/// For each component, the one that it bends with: u₁ with r₂, and u₂ with r₁. Stretch and twist are paired only so
/// that all six can share one loop.
pub const PARTNER: [usize; 6] = [3, 5, 4, 0, 2, 1];

/// The sign with which a displacement's partner enters its strain, which is −i × r.
pub const SHEAR_SIGN: [f64; 3] = [0., 1., -1.];

/// Where an edge points, and how long it is.
#[derive(Debug, Clone, Copy)]
pub struct EdgeGeometry<R> {
    /// The tangent, n1 and n2.
    pub axes: [[R; 3]; 3],
    pub length: R,
}

/// The nodal values of an edge in its frame, or the forces conjugate to them.
///
/// A stiff short edge resists a tiny `gap` hugely and its `mean` hardly at all. Kept apart, neither is lost to the
/// rounding of the other.
#[derive(Debug, Clone, Copy)]
pub struct Ends<T> {
    /// The mean of the two ends, which defines a rigid motion about the middle.
    pub mean: [T; 6],
    /// What the second end has beyond that rigid motion. The first end has the opposite.
    pub gap: [T; 6],
}

impl EdgeGeometry<f64> {
    /// The global axes with no length, in which the gap is half the plain difference of two nodes' values.
    pub const GLOBAL: Self = Self { axes: [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]], length: 0. };
}

impl<R: Real> EdgeGeometry<R> {
    /// The geometry of an edge with the unit tangent `t`, and the unit n1 `n` that is orthogonal to it.
    #[inline(always)]
    pub fn new(t: [R; 3], n: [R; 3], length: R) -> Self {
        let n2 = [t[1] * n[2] - t[2] * n[1], t[2] * n[0] - t[0] * n[2], t[0] * n[1] - t[1] * n[0]];
        Self { axes: [t, n, n2], length }
    }

    /// The geometry of an edge whose `chord` leads from its first node to its second, and whose n1 is `normal`.
    #[inline(always)]
    pub fn along(chord: [R; 3], normal: [R; 3]) -> Self {
        let length = (chord[0] * chord[0] + chord[1] * chord[1] + chord[2] * chord[2]).sqrt();
        let tangent = [chord[0] / length, chord[1] / length, chord[2] / length];
        Self::new(tangent, normal, length)
    }

    /// Turns two vectors from global axes into the frame.
    #[inline(always)]
    pub fn to_local<T: Number<R>>(self, v: &[T; 6]) -> [T; 6] {
        let mut local = *v;
        for c in 0..6 {
            let axis = &self.axes[c % 3];
            let vector = &v[c / 3 * 3..];
            local[c] = vector[0].scale(axis[0]) + vector[1].scale(axis[1]) + vector[2].scale(axis[2]);
        }
        local
    }

    /// Turns two vectors from the frame into global axes.
    #[inline(always)]
    pub fn to_global<T: Number<R>>(self, v: &[T; 6]) -> [T; 6] {
        let mut global = *v;
        let [tangent, n1, n2] = &self.axes;
        for c in 0..6 {
            let i = c % 3;
            let vector = &v[c / 3 * 3..];
            global[c] = vector[0].scale(tangent[i]) + vector[1].scale(n1[i]) + vector[2].scale(n2[i]);
        }
        global
    }

    /// The mean and the gap of the first node's values `a` and the second's `b`, which are in global axes.
    #[inline(always)]
    pub fn split<T: Number<R>>(&self, a: &[T; 6], b: &[T; 6]) -> Ends<T> {
        let mut mean = *a;
        let mut gap = *a;
        for c in 0..6 {
            mean[c] = (b[c] + a[c]).times(0.5);
            gap[c] = (b[c] - a[c]).times(0.5);
        }
        let mean = self.to_local(&mean);
        let mut gap = self.to_local(&gap);
        // The mean rotation swings the ends sideways, and that is no deformation.
        let half = self.length.times(0.5);
        gap[1] = gap[1] - mean[5].scale(half);
        gap[2] = gap[2] + mean[4].scale(half);
        Ends { mean, gap }
    }

    /// The values of the two nodes in global axes, which is the reverse of [`Self::split`].
    pub fn nodal_values(&self, ends: &Ends<R>) -> [[R; 6]; 2] {
        let half = self.length.times(0.5);
        let mut difference = ends.gap;
        difference[1] = difference[1] + ends.mean[5] * half;
        difference[2] = difference[2] - ends.mean[4] * half;
        [-1., 1.].map(|side| {
            let local = std::array::from_fn(|c| ends.mean[c] + difference[c].times(side));
            self.to_global(&local)
        })
    }

    /// The transpose of [`Self::split`]: the force on each node, in global axes.
    #[inline(always)]
    pub fn join<T: Number<R>>(&self, forces: &Ends<T>) -> [[T; 6]; 2] {
        let half = self.length.times(0.5);
        let mut mean = forces.mean;
        mean[5] = mean[5] - forces.gap[1].scale(half);
        mean[4] = mean[4] + forces.gap[2].scale(half);
        let mean = self.to_global(&mean);
        let gap = self.to_global(&forces.gap);
        let mut nodal = [mean; 2];
        for c in 0..6 {
            nodal[0][c] = (mean[c] - gap[c]).times(0.5);
            nodal[1][c] = (mean[c] + gap[c]).times(0.5);
        }
        nodal
    }
}

impl<T: Copy> Ends<T> {
    #[inline(always)]
    pub fn filled(value: T) -> Self {
        Self { mean: [value; 6], gap: [value; 6] }
    }

    #[inline(always)]
    pub fn plus(&self, other: &Self) -> Self
    where
        T: Add<Output = T>,
    {
        let mut sum = *self;
        for c in 0..6 {
            sum.mean[c] = self.mean[c] + other.mean[c];
            sum.gap[c] = self.gap[c] + other.gap[c];
        }
        sum
    }

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self
    where
        T: Sub<Output = T>,
    {
        let mut difference = *self;
        for c in 0..6 {
            difference.mean[c] = self.mean[c] - other.mean[c];
            difference.gap[c] = self.gap[c] - other.gap[c];
        }
        difference
    }

    #[inline(always)]
    pub fn times(&self, factor: T) -> Self
    where
        T: Mul<Output = T>,
    {
        let mut product = *self;
        for c in 0..6 {
            product.mean[c] = self.mean[c] * factor;
            product.gap[c] = self.gap[c] * factor;
        }
        product
    }

    /// The sum of products, with no conjugation.
    #[inline(always)]
    pub fn dot<R: Real>(&self, other: &Self) -> T
    where
        T: Number<R>,
    {
        let mut sum = self.mean[0] * other.mean[0] + self.gap[0] * other.gap[0];
        for c in 1..6 {
            sum = sum + (self.mean[c] * other.mean[c] + self.gap[c] * other.gap[c]);
        }
        sum
    }
}

impl<R: Real> Ends<R> {
    /// The values at one end of an edge of this `length`, in its frame. `side` is −1 for the start and 1 for the end.
    #[inline(always)]
    pub(super) fn at_end(&self, side: f64, length: R) -> [R; 6] {
        let mut values = self.mean;
        for c in 0..6 {
            values[c] = values[c] + self.gap[c].times(side);
        }
        for u in 1..3 {
            values[u] = values[u] + self.mean[PARTNER[u]] * length.times(0.5 * side * SHEAR_SIGN[u]);
        }
        values
    }

    /// Adds a `force` on one end to these forces. It is the transpose of [`Self::at_end`].
    #[inline(always)]
    pub(super) fn add_force_at_end(&mut self, side: f64, length: R, force: &[R; 6]) {
        for c in 0..6 {
            self.mean[c] = self.mean[c] + force[c];
            self.gap[c] = self.gap[c] + force[c].times(side);
        }
        for u in 1..3 {
            let r = PARTNER[u];
            self.mean[r] = self.mean[r] + force[u] * length.times(0.5 * side * SHEAR_SIGN[u]);
        }
    }
}
