//! The number types that the physics is written over.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_complex::Complex64;

/// A real number for each of [`Self::LANES`] edges.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// The number of edges.
    const LANES: usize;
    /// Proof that the processor has the instructions.
    type Isa: Copy;

    fn isa(self) -> Self::Isa;
    /// `value` in every lane.
    fn splat(isa: Self::Isa, value: f64) -> Self;
    /// The first `LANES` of `values`.
    fn load(isa: Self::Isa, values: &[f64]) -> Self;
    /// Overwrites the first `LANES` of `values`.
    fn store(self, values: &mut [f64]);
    /// Turns the row `rows[index[lane]]` of each lane into six numbers.
    fn gather(isa: Self::Isa, rows: &[[f64; 6]], index: &[u32]) -> [Self; 6];
    /// Adds each lane's six numbers to its row `rows[index[lane]]`.
    fn scatter(values: [Self; 6], rows: &mut [[f64; 6]], index: &[u32]);
    fn sqrt(self) -> Self;
    fn min(self, other: Self) -> Self;
    /// The sum over the lanes.
    fn sum(self) -> f64;
    /// 1 where the number is positive, and 0 elsewhere.
    fn positive(self) -> Self;
}

impl Real for f64 {
    const LANES: usize = 1;
    type Isa = ();

    fn isa(self) {}
    #[inline(always)]
    fn splat((): (), value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn load((): (), values: &[f64]) -> Self {
        values[0]
    }
    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self;
    }
    #[inline(always)]
    fn gather((): (), rows: &[[f64; 6]], index: &[u32]) -> [Self; 6] {
        rows[index[0] as usize]
    }
    #[inline(always)]
    fn scatter(values: [Self; 6], rows: &mut [[f64; 6]], index: &[u32]) {
        let row = &mut rows[index[0] as usize];
        for c in 0..6 {
            row[c] += values[c];
        }
    }
    fn sqrt(self) -> Self {
        self.sqrt()
    }
    fn min(self, other: Self) -> Self {
        self.min(other)
    }
    fn sum(self) -> f64 {
        self
    }
    fn positive(self) -> Self {
        f64::from(self > 0.)
    }
}

/// A [`Real`], or a [`Complex`] of them.
pub trait Number<R: Real>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    /// 1 for a real number and 2 for a complex one.
    const PARTS: usize;

    /// The number `re` + i `im`. A real type ignores `im`.
    fn new(re: R, im: R) -> Self;
    /// The real part for 0, and the imaginary part for 1.
    fn part(self, index: usize) -> R;
    /// The product with a real `factor` for each lane.
    fn scale(self, factor: R) -> Self;
    fn inverse(self) -> Self;

    #[inline(always)]
    fn real(re: R) -> Self {
        Self::new(re, R::splat(re.isa(), 0.))
    }
    /// `value` in every lane. A real type takes its real part.
    #[inline(always)]
    fn constant(isa: R::Isa, value: Complex64) -> Self {
        Self::new(R::splat(isa, value.re), R::splat(isa, value.im))
    }
    #[inline(always)]
    fn zero(isa: R::Isa) -> Self {
        Self::real(R::splat(isa, 0.))
    }
    /// The product with one `factor` for all lanes.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self.scale(R::splat(self.part(0).isa(), factor))
    }
}

impl<R: Real> Number<R> for R {
    const PARTS: usize = 1;

    #[inline(always)]
    fn new(re: R, _: R) -> Self {
        re
    }
    #[inline(always)]
    fn part(self, _: usize) -> R {
        self
    }
    #[inline(always)]
    fn scale(self, factor: R) -> Self {
        self * factor
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        R::splat(self.isa(), 1.) / self
    }
}

/// A complex number. `num_complex` cannot serve: it makes zeros from nothing, and lanes need their `Isa` for that.
#[derive(Debug, Clone, Copy)]
pub struct Complex<R> {
    re: R,
    im: R,
}

impl<R: Real> Add for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<R: Real> Sub for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<R: Real> Mul for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let re = self.re * other.re - self.im * other.im;
        let im = self.re * other.im + self.im * other.re;
        Self { re, im }
    }
}

impl<R: Real> Neg for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl<R: Real> Number<R> for Complex<R> {
    const PARTS: usize = 2;

    #[inline(always)]
    fn new(re: R, im: R) -> Self {
        Self { re, im }
    }
    #[inline(always)]
    fn part(self, index: usize) -> R {
        if index == 0 { self.re } else { self.im }
    }
    #[inline(always)]
    fn scale(self, factor: R) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        let conjugate = Self { re: self.re, im: -self.im };
        let norm_squared = self.re * self.re + self.im * self.im;
        conjugate.scale(norm_squared.inverse())
    }
}
