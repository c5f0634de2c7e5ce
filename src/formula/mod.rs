//! Users' formulas of place, direction and time.

mod bounds;
mod evaluate;
mod parse;
mod pieces;
mod program;
mod separate;
mod signal;
mod surveyor;
#[cfg(test)]
mod tests;
mod variables;

use std::fmt;
use std::sync::Arc;

use serde::de::{self, Deserialize, Deserializer, Visitor};

use crate::error::Result;
pub use bounds::{Bounds, Continuity};
pub use parse::is_free_name;
pub use pieces::between;
use program::{Binary, Op, Program};
pub use signal::{Signal, with_signals};
pub use surveyor::{Domain, Point, Surveyor};
pub use variables::{EvaluationPoints, Variable};

/// A parsed formula. The default is zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Formula(Program);

impl Formula {
    /// Reads a formula. The error gives the column and the cause.
    pub fn parse(text: &str) -> Result<Self> {
        parse::parse(text).map(Self)
    }

    /// A formula that has one value everywhere and always.
    pub fn constant(value: f64) -> Self {
        Self(Program::number(value))
    }

    /// The value, if the formula is a constant.
    pub fn value(&self) -> Option<f64> {
        self.0.constant()
    }

    /// Whether this is the constant 0.
    pub fn is_zero(&self) -> bool {
        self.value() == Some(0.)
    }

    /// Whether `variable` appears.
    pub fn uses(&self, variable: Variable) -> bool {
        self.0.ops().contains(&Op::Variable(variable))
    }

    /// Writes the value at each point into `out`. Slices of the variables in use are at least as long as `out`.
    pub fn evaluate(&self, points: &EvaluationPoints, out: &mut [f64]) {
        evaluate::evaluate(&self.0, points, out);
    }

    /// The values at these points, which must all have the same time.
    pub fn at_points(&self, points: impl Iterator<Item = Point>) -> Vec<f64> {
        const AT_ONCE: usize = 1024;
        let mut values = Vec::with_capacity(points.size_hint().0);
        let mut points = points.peekable();
        let mut columns: [Vec<f64>; 7] = Default::default();
        while let Some(first) = points.peek() {
            let time = first[Variable::T as usize];
            for column in &mut columns {
                column.clear();
            }
            for point in points.by_ref().take(AT_ONCE) {
                for (column, value) in columns.iter_mut().zip(point) {
                    column.push(value);
                }
            }
            let [x, y, z, _, tx, ty, tz] = &columns;
            let start = values.len();
            values.resize(start + x.len(), 0.);
            let batch = EvaluationPoints { position: [x, y, z], tangent: [tx, ty, tz], time };
            self.evaluate(&batch, &mut values[start..]);
        }
        values
    }

    /// The values at some places, which belong to no edge.
    pub fn at_places(&self, places: impl Iterator<Item = [f64; 3]>, time: f64) -> Vec<f64> {
        self.at_points(places.map(|[x, y, z]| [x, y, z, time, 0., 0., 0.]))
    }

    /// The value of a formula of `t` alone.
    pub fn at_time(&self, time: f64) -> f64 {
        let mut value = [0.];
        self.evaluate(&EvaluationPoints { time, ..EvaluationPoints::default() }, &mut value);
        value[0]
    }

    /// The formula as a sum of products (space part, time part), if it is one. Zero has no terms.
    pub fn separate(&self) -> Option<Vec<(Self, Self)>> {
        let mut products = Vec::new();
        for term in separate::separate(&self.0)? {
            let space = Self(term.space);
            let time = Self(term.time);
            if !space.is_zero() && !time.is_zero() {
                products.push((space, time));
            }
        }
        Some(products)
    }

    /// The formulas of `t` alone through which this one changes in time. They are its time parts if it separates, and
    /// else its largest subexpressions that use only `t`.
    pub fn in_time(&self) -> Vec<Self> {
        let Some(products) = self.separate() else {
            return self.0.parts_in(Variable::T).into_iter().map(Self).collect();
        };
        let time_parts = products.into_iter().map(|(_, time)| time);
        time_parts.filter(|time| time.value().is_none()).collect()
    }

    /// Each of its calls of a signal, with the argument.
    pub fn signal_calls(&self) -> Vec<(Arc<Signal>, Self)> {
        self.0.signal_calls().into_iter().map(|(signal, argument)| (signal, Self(argument))).collect()
    }

    /// This condition with its boundary included: `<` becomes `<=`, and `>` becomes `>=`.
    pub fn with_boundary(&self) -> Self {
        Self(self.0.with_boundary())
    }

    /// A surveyor, which finds the bounds of this formula on a segment or a box.
    pub fn surveyor(&self) -> Surveyor<'_> {
        Surveyor::new(&self.0)
    }

    /// The product of two formulas.
    pub fn times(&self, other: &Self) -> Self {
        Self(self.0.clone().binary(Binary::Multiply, &other.0))
    }
}

impl Default for Formula {
    fn default() -> Self {
        Self::constant(0.)
    }
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrText)
    }
}

/// Reads a formula from a setting.
struct NumberOrText;

impl Visitor<'_> for NumberOrText {
    type Value = Formula;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, or a formula in quotes")
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Formula, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Formula, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Formula, E> {
        if value.is_finite() { Ok(Formula::constant(value)) } else { Err(E::custom("the number must be finite")) }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Formula, E> {
        Formula::parse(text).map_err(E::custom)
    }
}
