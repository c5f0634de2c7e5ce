//! An edge's frame, and its two nodal values as a rigid motion and a deformation.

use std::ops::{Add, Mul};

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
    /// From a unit tangent and a unit n1 that is orthogonal to it.
    #[inline(always)]
    pub fn new(t: [R; 3], n: [R; 3], length: R) -> Self {
        let n2 = [t[1] * n[2] - t[2] * n[1], t[2] * n[0] - t[0] * n[2], t[0] * n[1] - t[1] * n[0]];
        Self { axes: [t, n, n2], length }
    }

    /// From the vector between the ends, and n1.
    #[inline(always)]
    pub fn along(chord: [R; 3], normal: [R; 3]) -> Self {
        let length = (chord[0] * chord[0] + chord[1] * chord[1] + chord[2] * chord[2]).sqrt();
        Self::new([chord[0] / length, chord[1] / length, chord[2] / length], normal, length)
    }

    /// Turns two vectors from global axes into the frame.
    #[inline(always)]
    pub fn to_local<T: Number<R>>(self, v: &[T; 6]) -> [T; 6] {
        let mut local = *v;
        for c in 0..6 {
            let row = &self.axes[c % 3];
            let v = &v[c / 3 * 3..];
            local[c] = v[0].scale(row[0]) + v[1].scale(row[1]) + v[2].scale(row[2]);
        }
        local
    }

    /// Turns two vectors from the frame into global axes.
    #[inline(always)]
    pub fn to_global<T: Number<R>>(self, v: &[T; 6]) -> [T; 6] {
        let mut global = *v;
        for c in 0..6 {
            let f = &self.axes;
            let v = &v[c / 3 * 3..];
            global[c] = v[0].scale(f[0][c % 3]) + v[1].scale(f[1][c % 3]) + v[2].scale(f[2][c % 3]);
        }
        global
    }

    /// Splits the nodal values `a` and `b`, which are in global axes.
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
        let half = self.length.times(0.5);
        gap[1] = gap[1] - mean[5].scale(half);
        gap[2] = gap[2] + mean[4].scale(half);
        Ends { mean, gap }
    }

    /// The reverse of [`Self::split`].
    pub fn nodal_values(&self, ends: &Ends<R>) -> [[R; 6]; 2] {
        let half = self.length.times(0.5);
        let mut difference = ends.gap;
        difference[1] = difference[1] + ends.mean[5] * half;
        difference[2] = difference[2] - ends.mean[4] * half;
        [-1., 1.].map(|side| self.to_global(&std::array::from_fn(|c| ends.mean[c] + difference[c].times(side))))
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
