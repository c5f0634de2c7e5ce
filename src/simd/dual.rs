//! Numbers that carry their own derivative through a calculation.

use std::ops::{Add, Mul, Neg, Sub};

use super::number::{Number, Real};

/// A value, and the rate at which it changes.
#[derive(Debug, Clone, Copy)]
pub struct Dual<R> {
    pub value: R,
    pub rate: R,
}

/// A [`Real`], or a [`Dual`] of them.
pub trait Differentiable<R: Real>: Number<R> {
    /// The square root.
    fn root(self) -> Self;
}

impl<R: Real> Differentiable<R> for R {
    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
}

impl<R: Real> Differentiable<R> for Dual<R> {
    #[inline(always)]
    fn root(self) -> Self {
        let value = self.value.sqrt();
        Self { value, rate: self.rate * (value + value).inverse() }
    }
}

impl<R: Real> Add for Dual<R> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, rate: self.rate + other.rate }
    }
}

impl<R: Real> Sub for Dual<R> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, rate: self.rate - other.rate }
    }
}

impl<R: Real> Mul for Dual<R> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, rate: self.rate * other.value + self.value * other.rate }
    }
}

impl<R: Real> Neg for Dual<R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, rate: -self.rate }
    }
}

impl<R: Real> Number<R> for Dual<R> {
    const PARTS: usize = 2;

    #[inline(always)]
    fn new(value: R, rate: R) -> Self {
        Self { value, rate }
    }

    #[inline(always)]
    fn part(self, index: usize) -> R {
        if index == 0 { self.value } else { self.rate }
    }

    #[inline(always)]
    fn scale(self, factor: R) -> Self {
        Self { value: self.value * factor, rate: self.rate * factor }
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let value = self.value.inverse();
        Self { value, rate: -(self.rate * (value * value)) }
    }
}
