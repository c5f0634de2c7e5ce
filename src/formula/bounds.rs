//! What a formula can do on a whole segment or box, by interval arithmetic. Unlike samples, this misses nothing.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::program::{Binary, Unary};
use super::signal::Signal;

/// Values that differ by no more than this share of their size differ only by rounding.
pub const ROUNDING: f64 = 8. * f64::EPSILON;

/// How smooth a function is at worst on a domain, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Continuity {
    Smooth,
    Kink,
    Jump,
}

/// What is certain about a formula on a domain.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    /// No value is lower than this or higher than `high`. If all are NaN, `low` is above `high`.
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) may_be_nan: bool,
    /// A comparison or a choice may have made a number of NaN.
    hides_nan: bool,
    /// How much it changes, as the radians of a sine or the e-folds of an exponential that is as hard to integrate.
    pub variation: f64,
    pub continuity: Continuity,
    /// The values at the ends of a segment along which it is linear, so that `x - y` is seen to be 0 on a diagonal.
    line: Option<[f64; 2]>,
}

impl Bounds {
    /// The bounds of a variable that takes any value from `low` to `high`, whatever the other variables do.
    pub(super) fn range(low: f64, high: f64) -> Self {
        let bounds = Self::line(low, high);
        if low == high { bounds } else { Self { line: None, ..bounds } }
    }

    /// The bounds of what changes linearly between two values.
    pub(super) fn line(from: f64, to: f64) -> Self {
        let low = from.min(to);
        let high = from.max(to);
        let size = from.abs().max(to.abs());
        let variation = if low < high { (high - low) / size } else { 0. };
        let continuity = Continuity::Smooth;
        let line = Some([from, to]);
        Self { low, high, may_be_nan: false, hides_nan: false, variation, continuity, line }
    }

    pub(super) fn constant(value: f64) -> Self {
        if value.is_nan() { Self::line(0., 0.).undefined() } else { Self::line(value, value) }
    }

    /// These bounds, for a function that is NaN everywhere.
    fn undefined(self) -> Self {
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY, may_be_nan: true, line: None, ..self }
    }

    /// Whether every value is NaN.
    fn is_undefined(&self) -> bool {
        self.low > self.high
    }

    /// No value is lower than the first of these, or higher than the second.
    pub fn limits(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// The largest magnitude.
    pub fn largest(&self) -> f64 {
        if self.is_undefined() { f64::INFINITY } else { self.low.abs().max(self.high.abs()) }
    }

    /// Whether the formula may be true somewhere, as a selector sees it.
    pub fn may_hold(&self) -> bool {
        self.low < 0. || self.high > 0.
    }

    /// Whether NaN may be its value somewhere, or may decide its value.
    pub fn meets_nan(&self) -> bool {
        self.may_be_nan || self.hides_nan
    }

    /// The smallest magnitude.
    fn smallest(&self) -> f64 {
        self.low.max(-self.high).max(0.)
    }

    fn width(&self) -> f64 {
        if self.low < self.high { self.high - self.low } else { 0. }
    }

    /// The value, if it is the same number everywhere.
    fn value(&self) -> Option<f64> {
        (self.low == self.high && !self.may_be_nan).then_some(self.low)
    }

    /// The bounds of a function of this operand, whose extremes are among `values`.
    fn ranging(self, values: impl IntoIterator<Item = f64>, variation: f64) -> Self {
        if self.is_undefined() {
            return self;
        }
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in values {
            low = low.min(value);
            high = high.max(value);
        }
        let result = Self { low, high, variation: variation.min(f64::MAX), line: None, ..self };
        let is_flat = result.varies_by_rounding() && !self.may_be_nan;
        if is_flat { Self { variation: 0., continuity: Continuity::Smooth, ..result } } else { result }
    }

    /// Whether the values differ by no more than rounding.
    fn varies_by_rounding(&self) -> bool {
        self.width() <= ROUNDING * self.smallest()
    }

    /// These bounds, with the NaNs, kinks and jumps that a function inherits from an `other` operand.
    fn with(self, other: Self) -> Self {
        let both = Self {
            may_be_nan: self.may_be_nan || other.may_be_nan,
            hides_nan: self.hides_nan || other.hides_nan,
            continuity: self.continuity.max(other.continuity),
            ..self
        };
        if other.is_undefined() { both.undefined() } else { both }
    }

    /// These bounds, but no smoother than `continuity`.
    fn breaking(self, continuity: Continuity) -> Self {
        Self { continuity: self.continuity.max(continuity), ..self }
    }

    /// The part of these bounds from `low` to `high`, for a function that gives NaN outside that.
    fn within(self, low: f64, high: f64) -> Self {
        let may_be_nan = self.may_be_nan || self.low < low || self.high > high;
        let part = Self { low: self.low.max(low), high: self.high.min(high), may_be_nan, ..self };
        if part.is_undefined() { part.undefined() } else { part }
    }

    /// The variation of a function that changes with each unit of its argument, as sine and exponential do.
    fn by_units(&self) -> f64 {
        self.width() + self.variation * self.largest().min(1.)
    }

    /// The variation of a function that is singular at `distance` from its argument, as roots and logarithms are.
    fn by_distance(&self, distance: f64) -> f64 {
        (self.width() / distance).max(self.variation)
    }

    /// The bounds of a `function` that only rises or only falls within these bounds.
    fn monotone(self, function: Unary, variation: f64) -> Self {
        let mut ends = [self.low, self.high];
        function.over(&mut ends);
        self.ranging(ends, variation)
    }

    /// The range of the absolute value, without the kink that it may have.
    fn magnitude(self) -> Self {
        Self { low: self.smallest(), high: self.largest(), ..self }
    }

    /// Whether `phase` plus some multiple of `period` is within the bounds.
    fn passes(&self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() * period + phase <= self.high
    }

    /// The bounds of a sine or a cosine, which is 1 at `peak`.
    fn wave(self, function: Unary, peak: f64) -> Self {
        let ends = self.monotone(function, 0.);
        let low = if self.passes(peak + PI, TAU) { -1. } else { ends.low };
        let high = if self.passes(peak, TAU) { 1. } else { ends.high };
        self.ranging([low, high], self.by_units())
    }

    /// The bounds of a rising `function` that is constant but for its jumps.
    fn stairs(self, function: Unary) -> Self {
        let continuity = if self.varies_by_rounding() { Continuity::Smooth } else { Continuity::Jump };
        self.breaking(continuity).monotone(function, 0.)
    }

    fn negated(self) -> Self {
        self.unary(Unary::Negate)
    }

    /// The bounds of a `function` of this operand.
    pub(super) fn unary(self, function: Unary) -> Self {
        let hides_nan = matches!(function, Unary::Not | Unary::Step);
        if self.is_undefined() && !hides_nan {
            return self;
        }
        let from_zero = self.by_distance(self.smallest());
        match function {
            Unary::Negate => self.multiply(Self::constant(-1.)),
            Unary::Not => self.compare(Binary::Equal, Self::constant(0.)),
            Unary::Step => self.compare(Binary::AtLeast, Self::constant(0.)),
            Unary::Square => self.magnitude().monotone(function, 2. * self.variation),
            Unary::Abs => Self { low: self.smallest(), ..self.extreme(Binary::Max, self.negated()) },
            Unary::Sin => self.wave(function, FRAC_PI_2),
            Unary::Cos => self.wave(function, 0.),
            Unary::Tan if self.passes(FRAC_PI_2, PI) => self.ranging([f64::NEG_INFINITY, f64::INFINITY], f64::MAX),
            Unary::Tan => {
                let largest = self.monotone(function, 0.).largest();
                self.monotone(function, self.by_units() * (1. + largest))
            }
            Unary::Asin | Unary::Acos => {
                let from_one = (1. - self.largest()).max(0.);
                self.within(-1., 1.).monotone(function, self.by_distance(from_one))
            }
            Unary::Atan => self.monotone(function, self.by_distance(self.smallest().hypot(1.))),
            Unary::Sinh | Unary::Tanh | Unary::Exp => self.monotone(function, self.by_units()),
            Unary::Cosh => self.magnitude().monotone(function, self.by_units()),
            Unary::Log | Unary::Log2 | Unary::Log10 | Unary::Sqrt => {
                self.within(0., f64::INFINITY).monotone(function, from_zero)
            }
            Unary::Cbrt => self.monotone(function, from_zero),
            Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round => self.stairs(function),
        }
    }

    /// The bounds of a `signal` of this operand.
    pub(super) fn signal(self, signal: &Signal) -> Self {
        if self.is_undefined() {
            return self;
        }
        let stretch = signal.between(self.low, self.high);
        let continuity = if stretch.has_kink { Continuity::Kink } else { Continuity::Smooth };
        // Between two rows it is a line, and so no harder to integrate than its argument.
        self.breaking(continuity).ranging([stretch.low, stretch.high], self.variation)
    }

    fn add(self, other: Self) -> Self {
        let both = self.with(other);
        match (self.line, other.line) {
            (Some(a), Some(b)) => Self::line(a[0] + b[0], a[1] + b[1]).with(both),
            _ => both.ranging([self.low + other.low, self.high + other.high], self.variation.max(other.variation)),
        }
    }

    fn multiply(self, other: Self) -> Self {
        // A factor of zero switches off all that the other does, short of being NaN.
        for factor in [self, other] {
            if factor.value() == Some(0.) && !factor.hides_nan {
                return Self { may_be_nan: self.may_be_nan || other.may_be_nan, ..factor };
            }
        }
        let both = self.with(other);
        // A line times a constant is a line.
        for [linear, constant] in [[self, other], [other, self]] {
            if let Some([from, to]) = linear.line
                && let Some(factor) = constant.value()
            {
                return Self::line(factor * from, factor * to).with(both);
            }
        }
        let corners = [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        // Zero times an infinite bound counts as zero.
        let products = corners.map(|product| if product.is_nan() { 0. } else { product });
        both.ranging(products, self.variation + other.variation)
    }

    fn divide(self, other: Self) -> Self {
        if let Some([from, to]) = self.line
            && let Some(divisor) = other.value()
            && divisor != 0.
        {
            return Self::line(from / divisor, to / divisor).with(self).with(other);
        }
        if other.smallest() > 0. {
            let variation = other.by_distance(other.smallest());
            let reciprocal = other.ranging([other.low.recip(), other.high.recip()], variation);
            return self.multiply(reciprocal);
        }
        // The divisor may be zero, and 0 / 0 is NaN.
        let quotient = self.with(other).ranging([f64::NEG_INFINITY, f64::INFINITY], f64::MAX);
        Self { may_be_nan: quotient.may_be_nan || self.smallest() == 0., ..quotient }
    }

    fn power(self, exponent: Self) -> Self {
        let Some(n) = exponent.value() else { return self.unary(Unary::Log).multiply(exponent).unary(Unary::Exp) };
        let is_whole = n.fract() == 0.;
        if is_whole && n < 0. {
            return Self::constant(1.).divide(self.power(exponent.negated()));
        }
        let base = if !is_whole {
            self.within(0., f64::INFINITY)
        } else if n % 2. == 0. {
            self.magnitude()
        } else {
            self
        };
        let variation = if is_whole { self.variation } else { self.by_distance(self.smallest()) };
        let ends = [base.low.powf(n), base.high.powf(n)];
        self.with(exponent).with(base).ranging(ends, variation * n.abs().max(1.))
    }

    fn minus(self, other: Self) -> Self {
        self.add(other.negated())
    }

    /// The bounds of the larger or the smaller of two operands. As in [`f64::max`], NaN loses to a number.
    fn extreme(self, operator: Binary, other: Self) -> Self {
        // This operand wins where its lead is positive.
        let lead = if operator == Binary::Max { self.minus(other) } else { other.minus(self) };
        let always_wins = other.is_undefined() || (lead.low >= 0. && !self.may_be_nan);
        let always_loses = self.is_undefined() || (lead.high <= 0. && !other.may_be_nan);
        let result = if always_wins {
            self
        } else if always_loses {
            other
        } else {
            self.contested_extreme(operator, other)
        };
        let may_be_nan = self.may_be_nan && other.may_be_nan;
        let hides_nan = self.meets_nan() || other.meets_nan();
        Self { may_be_nan, hides_nan, ..result }
    }

    /// The bounds of the larger or the smaller of two operands, each of which may win somewhere.
    fn contested_extreme(self, operator: Binary, other: Self) -> Self {
        let mut ends = [self.low, self.high];
        operator.over(&mut ends, &[other.low, other.high]);
        // Where one operand is NaN, any value of its rival wins.
        let of_self = other.may_be_nan.then_some([self.low, self.high]);
        let of_other = self.may_be_nan.then_some([other.low, other.high]);
        let ranges = [Some(ends), of_self, of_other].into_iter().flatten();
        let continuity = self.switch(other, Continuity::Kink);
        self.with(other).breaking(continuity).ranging(ranges.flatten(), self.variation.max(other.variation))
    }

    /// The `continuity` of a function that switches where this operand passes the `other`. If only rounding decides
    /// that, the switch cannot be located, and the function counts as smooth.
    fn switch(self, other: Self, continuity: Continuity) -> Continuity {
        let difference = self.minus(other);
        let size = self.largest().max(other.largest());
        let is_rounding = difference.width() <= ROUNDING * size && size.is_finite() && !difference.may_be_nan;
        if is_rounding { Continuity::Smooth } else { continuity }
    }

    /// The bounds of a comparison, which is 1 where it holds and 0 elsewhere.
    fn compare(self, operator: Binary, other: Self) -> Self {
        let Self { low, high, may_be_nan, .. } = self.minus(other);
        // Each sign that the difference may have is compared with zero.
        let signs = [(low < 0., -1.), (low <= 0. && high >= 0., 0.), (high > 0., 1.), (may_be_nan, f64::NAN)];
        let possible_signs = signs.into_iter().filter(|&(is_possible, _)| is_possible);
        let outcomes = possible_signs.map(|(_, sign)| operator.of(sign, 0.));
        let truth = Self { hides_nan: self.meets_nan() || other.meets_nan(), ..Self::constant(0.) };
        truth.breaking(self.switch(other, Continuity::Jump)).ranging(outcomes, 0.)
    }

    /// The bounds of what is 1 where this operand is not zero, and 0 elsewhere.
    fn truth(self) -> Self {
        self.compare(Binary::Unequal, Self::constant(0.))
    }

    /// The bounds of atan2(y, x), which jumps across the negative x axis.
    fn angle(y: Self, x: Self) -> Self {
        if x.low > 0. {
            y.divide(x).unary(Unary::Atan)
        } else if y.smallest() > 0. {
            let right_angle = Self::constant(FRAC_PI_2.copysign(y.low));
            right_angle.minus(x.divide(y).unary(Unary::Atan))
        } else if x.high < 0.
            && let Some(zero) = y.value()
        {
            Self::constant(PI.copysign(zero)).with(x).with(y)
        } else {
            y.with(x).breaking(Continuity::Jump).ranging([-PI, PI], 0.)
        }
    }

    /// The bounds of an `operator` between this operand and the `other`.
    pub(super) fn binary(self, operator: Binary, other: Self) -> Self {
        match operator {
            Binary::Add => self.add(other),
            Binary::Subtract => self.minus(other),
            Binary::Multiply => self.multiply(other),
            Binary::Divide => self.divide(other),
            Binary::Power => self.power(other),
            Binary::Modulo => {
                let whole_times = self.divide(other).unary(Unary::Floor);
                self.minus(other.multiply(whole_times))
            }
            Binary::Min | Binary::Max => self.extreme(operator, other),
            Binary::Atan2 => Self::angle(self, other),
            Binary::Hypot => self.unary(Unary::Square).add(other.unary(Unary::Square)).unary(Unary::Sqrt),
            Binary::And => self.truth().multiply(other.truth()),
            Binary::Or => {
                let neither = self.unary(Unary::Not).multiply(other.unary(Unary::Not));
                neither.unary(Unary::Not)
            }
            Binary::Less | Binary::AtMost | Binary::Greater | Binary::AtLeast | Binary::Equal | Binary::Unequal => {
                self.compare(operator, other)
            }
        }
    }

    /// The bounds of `if(self, then, otherwise)`.
    pub(super) fn choose(self, then: Self, otherwise: Self) -> Self {
        let condition = self.truth();
        let chosen = match condition.value() {
            Some(0.) => otherwise,
            Some(_) => then,
            None => {
                let low = then.low.min(otherwise.low);
                let high = then.high.max(otherwise.high);
                let variation = then.variation.max(otherwise.variation);
                let either = then.with(otherwise).breaking(condition.continuity);
                Self { low, high, variation, line: None, ..either }
            }
        };
        Self { hides_nan: chosen.hides_nan || condition.hides_nan, ..chosen }
    }
}
