//! Vectors in space, over any of the number types.

use std::ops::{Add, Mul, Neg, Sub};

/// What the components of a [`Triple`] must be able to do.
pub trait Ring: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self> {}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Neg<Output = T>> Ring for T {}

/// A vector in space, for each lane.
#[derive(Debug, Clone, Copy)]
pub struct Triple<T>(pub [T; 3]);

impl<T: Ring> Triple<T> {
    /// The three of some `values` from the `first` on.
    #[inline(always)]
    pub fn at(values: &[T], first: usize) -> Self {
        Self([values[first], values[first + 1], values[first + 2]])
    }

    #[inline(always)]
    pub fn dot(self, Self(b): Self) -> T {
        self.0[0] * b[0] + self.0[1] * b[1] + self.0[2] * b[2]
    }

    #[inline(always)]
    pub fn cross(self, Self(b): Self) -> Self {
        let a = self.0;
        Self([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
    }

    /// Its products with three `axes`.
    #[inline(always)]
    pub fn along(self, axes: &[Self; 3]) -> Self {
        Self([self.dot(axes[0]), self.dot(axes[1]), self.dot(axes[2])])
    }

    /// The sum of three `axes`, each times one of its components.
    #[inline(always)]
    pub fn of_axes(self, axes: &[Self; 3]) -> Self {
        axes[0] * self.0[0] + axes[1] * self.0[1] + axes[2] * self.0[2]
    }

    /// Its components, and then those of a `second`.
    #[inline(always)]
    pub fn joined(self, Self(second): Self) -> [T; 6] {
        [self.0[0], self.0[1], self.0[2], second[0], second[1], second[2]]
    }
}

impl<T: Ring> Add for Triple<T> {
    type Output = Self;

    #[inline(always)]
    fn add(self, Self(b): Self) -> Self {
        Self([self.0[0] + b[0], self.0[1] + b[1], self.0[2] + b[2]])
    }
}

impl<T: Ring> Sub for Triple<T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, Self(b): Self) -> Self {
        Self([self.0[0] - b[0], self.0[1] - b[1], self.0[2] - b[2]])
    }
}

impl<T: Ring> Neg for Triple<T> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self.0[0], -self.0[1], -self.0[2]])
    }
}

impl<T: Ring> Mul<T> for Triple<T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
