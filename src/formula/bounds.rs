//! What a formula can do on a whole segment or box, by interval arithmetic. Unlike samples, this misses nothing.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::program::{Binary, Unary};

/// Values that differ by no more than this share of their size differ only by rounding.
pub const ROUNDING: f64 = 8. * f64::EPSILON;

/// The worst that may happen to a function.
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
    pub(super) hides_nan: bool,
    /// How much it changes, as the radians of a sine or the e-folds of an exponential that is as hard to integrate.
    pub variation: f64,
    pub continuity: Continuity,
    /// The values at the ends of a segment along which it is linear, so that `x - y` is seen to be 0 on a diagonal.
    pub(super) line: Option<[f64; 2]>,
}

impl Bounds {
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

    fn undefined(self) -> Self {
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY, may_be_nan: true, line: None, ..self }
    }

    /// The largest magnitude.
    pub fn largest(&self) -> f64 {
        if self.low > self.high { f64::INFINITY } else { self.low.abs().max(self.high.abs()) }
    }

    /// Whether the formula may be true somewhere, as a selector sees it.
    pub fn may_hold(&self) -> bool {
        self.low < 0. || self.high > 0.
    }

    /// Whether NaN may be its value somewhere, or may decide its value.
    pub fn meets_nan(&self) -> bool {
        self.may_be_nan || self.hides_nan
    }

    fn smallest(&self) -> f64 {
        self.low.max(-self.high).max(0.)
    }

    fn width(&self) -> f64 {
        if self.low < self.high { self.high - self.low } else { 0. }
    }

    fn value(&self) -> Option<f64> {
        (self.low == self.high && !self.may_be_nan).then_some(self.low)
    }

    /// A function of this, whose extremes are among `values`.
    fn ranging(self, values: impl IntoIterator<Item = f64>, variation: f64) -> Self {
        if self.low > self.high {
            return self;
        }
        let extend = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [low, high] = values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], extend);
        let result = Self { low, high, variation: variation.min(f64::MAX), line: None, ..self };
        let is_flat = result.width() <= ROUNDING * result.smallest() && !self.may_be_nan;
        if is_flat { Self { variation: 0., continuity: Continuity::Smooth, ..result } } else { result }
    }

    /// What a function of both inherits from them.
    fn with(self, other: Self) -> Self {
        let both = Self {
            may_be_nan: self.may_be_nan || other.may_be_nan,
            hides_nan: self.hides_nan || other.hides_nan,
            continuity: self.continuity.max(other.continuity),
            ..self
        };
        if other.low > other.high { both.undefined() } else { both }
    }

    fn breaking(self, continuity: Continuity) -> Self {
        Self { continuity: self.continuity.max(continuity), ..self }
    }

    /// The part from `low` to `high`, beyond which a function gives NaN.
    fn within(self, low: f64, high: f64) -> Self {
        let may_be_nan = self.may_be_nan || self.low < low || self.high > high;
        let part = Self { low: self.low.max(low), high: self.high.min(high), may_be_nan, ..self };
        if part.low > part.high { part.undefined() } else { part }
    }

    /// The variation of a function that changes with each unit of its argument, as sine and exponential do.
    fn by_units(&self) -> f64 {
        self.width() + self.variation * self.largest().min(1.)
    }

    /// The variation of a function that is singular at `distance` from its argument, as roots and logarithms are.
    fn by_distance(&self, distance: f64) -> f64 {
        (self.width() / distance).max(self.variation)
    }

    fn monotone(self, function: Unary, variation: f64) -> Self {
        let mut ends = [self.low, self.high];
        function.over(&mut ends);
        self.ranging(ends, variation)
    }

    fn magnitude(self) -> Self {
        Self { low: self.smallest(), high: self.largest(), ..self }
    }

    /// Whether `phase` plus some multiple of `period` is within the bounds.
    fn passes(&self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() * period + phase <= self.high
    }

    /// A sine or a cosine, which peaks at `peak`.
    fn wave(self, function: Unary, peak: f64) -> Self {
        let ends = self.monotone(function, 0.);
        let high = if self.passes(peak, TAU) { 1. } else { ends.high };
        self.ranging([if self.passes(peak + PI, TAU) { -1. } else { ends.low }, high], self.by_units())
    }

    /// A function that is constant but for its jumps.
    fn stairs(self, function: Unary) -> Self {
        let is_rounding = self.width() <= ROUNDING * self.smallest();
        self.breaking(if is_rounding { Continuity::Smooth } else { Continuity::Jump }).monotone(function, 0.)
    }

    pub(super) fn unary(self, function: Unary) -> Self {
        if self.low > self.high && ![Unary::Not, Unary::Step].contains(&function) {
            return self;
        }
        let from_zero = self.by_distance(self.smallest());
        match function {
            Unary::Negate => self.multiply(Self::constant(-1.)),
            Unary::Not => self.compare(Binary::Equal, Self::constant(0.)),
            Unary::Step => self.compare(Binary::AtLeast, Self::constant(0.)),
            Unary::Square => self.magnitude().monotone(function, 2. * self.variation),
            Unary::Abs => Self { low: self.smallest(), ..self.extreme(Binary::Max, self.unary(Unary::Negate)) },
            Unary::Sin => self.wave(function, FRAC_PI_2),
            Unary::Cos => self.wave(function, 0.),
            Unary::Tan if self.passes(FRAC_PI_2, PI) => self.ranging([f64::NEG_INFINITY, f64::INFINITY], f64::MAX),
            Unary::Tan => self.monotone(function, self.by_units() * (1. + self.monotone(function, 0.).largest())),
            Unary::Asin | Unary::Acos => {
                self.within(-1., 1.).monotone(function, self.by_distance((1. - self.largest()).max(0.)))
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

    fn add(self, other: Self) -> Self {
        let both = self.with(other);
        match (self.line, other.line) {
            (Some(a), Some(b)) => Self::line(a[0] + b[0], a[1] + b[1]).with(both),
            _ => both.ranging([self.low + other.low, self.high + other.high], self.variation.max(other.variation)),
        }
    }

    fn multiply(self, other: Self) -> Self {
        // A factor of zero switches off all that the other does, short of being NaN.
        if let Some(zero) = [self, other].into_iter().find(|factor| factor.value() == Some(0.) && !factor.hides_nan) {
            return Self { may_be_nan: self.may_be_nan || other.may_be_nan, ..zero };
        }
        let both = self.with(other);
        match [(self.line, other.value()), (other.line, self.value())] {
            [(Some([from, to]), Some(factor)), _] | [_, (Some([from, to]), Some(factor))] => {
                Self::line(factor * from, factor * to).with(both)
            }
            _ => {
                let corners = [self.low, self.high].map(|a| [a * other.low, a * other.high]);
                let products = corners.as_flattened().iter().map(|&p| if p.is_nan() { 0. } else { p });
                both.ranging(products, self.variation + other.variation)
            }
        }
    }

    fn divide(self, other: Self) -> Self {
        if let (Some([from, to]), Some(divisor)) = (self.line, other.value().filter(|&divisor| divisor != 0.)) {
            return Self::line(from / divisor, to / divisor).with(self).with(other);
        }
        if other.smallest() > 0. {
            let reciprocal =
                other.ranging([other.low.recip(), other.high.recip()], other.by_distance(other.smallest()));
            return self.multiply(reciprocal);
        }
        let quotient = self.with(other).ranging([f64::NEG_INFINITY, f64::INFINITY], f64::MAX);
        Self { may_be_nan: quotient.may_be_nan || self.smallest() == 0., ..quotient }
    }

    fn power(self, exponent: Self) -> Self {
        let Some(n) = exponent.value() else { return self.unary(Unary::Log).multiply(exponent).unary(Unary::Exp) };
        let (base, variation) = match (n.fract() == 0., n % 2. == 0.) {
            (true, _) if n < 0. => return Self::constant(1.).divide(self.power(exponent.unary(Unary::Negate))),
            (true, is_even) => (if is_even { self.magnitude() } else { self }, self.variation),
            (false, _) => (self.within(0., f64::INFINITY), self.by_distance(self.smallest())),
        };
        self.with(exponent).with(base).ranging([base.low.powf(n), base.high.powf(n)], variation * n.abs().max(1.))
    }

    fn minus(self, other: Self) -> Self {
        self.add(other.unary(Unary::Negate))
    }

    /// The larger or the smaller of two. As in [`f64::max`], NaN loses to a number.
    fn extreme(self, operator: Binary, other: Self) -> Self {
        let lead = if operator == Binary::Max { self.minus(other) } else { other.minus(self) };
        let may_be_nan = self.may_be_nan && other.may_be_nan;
        let hides_nan = self.meets_nan() || other.meets_nan();
        let result = if other.low > other.high || lead.low >= 0. && !self.may_be_nan {
            self
        } else if self.low > self.high || lead.high <= 0. && !other.may_be_nan {
            other
        } else {
            let mut ends = [self.low, self.high];
            operator.over(&mut ends, &[other.low, other.high]);
            let alone = [(self, other), (other, self)].into_iter().filter(|(_, rival)| rival.may_be_nan);
            let values = ends.into_iter().chain(alone.flat_map(|(operand, _)| [operand.low, operand.high]));
            self.with(other)
                .breaking(self.switch(other, Continuity::Kink))
                .ranging(values, self.variation.max(other.variation))
        };
        Self { may_be_nan, hides_nan, ..result }
    }

    /// What happens where this passes `other`. A switch that only rounding decides cannot be located.
    fn switch(self, other: Self, continuity: Continuity) -> Continuity {
        let difference = self.minus(other);
        let size = self.largest().max(other.largest());
        let is_rounding = difference.width() <= ROUNDING * size && size.is_finite() && !difference.may_be_nan;
        if is_rounding { Continuity::Smooth } else { continuity }
    }

    fn compare(self, operator: Binary, other: Self) -> Self {
        let Self { low, high, may_be_nan, .. } = self.minus(other);
        let signs = [(low < 0., -1.), (low <= 0. && high >= 0., 0.), (high > 0., 1.), (may_be_nan, f64::NAN)];
        let outcomes = signs.into_iter().filter(|&(is_possible, _)| is_possible).map(|(_, mut sign)| {
            operator.over(std::slice::from_mut(&mut sign), &[0.]);
            sign
        });
        let truth = Self { hides_nan: self.meets_nan() || other.meets_nan(), ..Self::constant(0.) };
        truth.breaking(self.switch(other, Continuity::Jump)).ranging(outcomes, 0.)
    }

    fn truth(self) -> Self {
        self.compare(Binary::Unequal, Self::constant(0.))
    }

    fn angle(y: Self, x: Self) -> Self {
        if x.low > 0. {
            y.divide(x).unary(Unary::Atan)
        } else if y.smallest() > 0. {
            Self::constant(FRAC_PI_2.copysign(y.low)).minus(x.divide(y).unary(Unary::Atan))
        } else if let (Some(zero), true) = (y.value(), x.high < 0.) {
            Self::constant(PI.copysign(zero)).with(x).with(y)
        } else {
            y.with(x).breaking(Continuity::Jump).ranging([-PI, PI], 0.)
        }
    }

    pub(super) fn binary(self, operator: Binary, other: Self) -> Self {
        match operator {
            Binary::Add => self.add(other),
            Binary::Subtract => self.minus(other),
            Binary::Multiply => self.multiply(other),
            Binary::Divide => self.divide(other),
            Binary::Power => self.power(other),
            Binary::Modulo => self.minus(other.multiply(self.divide(other).unary(Unary::Floor))),
            Binary::Min | Binary::Max => self.extreme(operator, other),
            Binary::Atan2 => Self::angle(self, other),
            Binary::Hypot => self.unary(Unary::Square).add(other.unary(Unary::Square)).unary(Unary::Sqrt),
            Binary::And => self.truth().multiply(other.truth()),
            Binary::Or => self.unary(Unary::Not).multiply(other.unary(Unary::Not)).unary(Unary::Not),
            Binary::Less | Binary::AtMost | Binary::Greater | Binary::AtLeast | Binary::Equal | Binary::Unequal => {
                self.compare(operator, other)
            }
        }
    }

    pub(super) fn choose(self, then: Self, otherwise: Self) -> Self {
        let condition = self.truth();
        let chosen = match condition.value() {
            Some(0.) => otherwise,
            Some(_) => then,
            None => {
                let low = then.low.min(otherwise.low);
                let high = then.high.max(otherwise.high);
                let variation = then.variation.max(otherwise.variation);
                Self { low, high, variation, line: None, ..then.with(otherwise).breaking(condition.continuity) }
            }
        };
        Self { hides_nan: chosen.hides_nan || condition.hides_nan, ..chosen }
    }
}
