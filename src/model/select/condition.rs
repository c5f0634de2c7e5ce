//! The formula of a `where`.

use crate::formula::{Domain, Formula, Point, Surveyor};
use crate::geometry::Vec3;

/// Whether a value of `where` selects.
pub fn holds(value: f64) -> bool {
    value != 0. && !value.is_nan()
}

/// A `where` formula, ready to be examined.
pub struct Condition<'a> {
    pub formula: &'a Formula,
    pub surveyor: Surveyor<'a>,
    /// The formula with `<=` in place of `<`, and `>=` in place of `>`.
    with_boundary: Formula,
}

impl<'a> Condition<'a> {
    pub fn new(formula: &'a Formula) -> Self {
        Self { formula, surveyor: formula.surveyor(), with_boundary: formula.with_boundary() }
    }

    /// Whether it may hold or meet NaN within `reach` of the box between two `corners`, along any tangent.
    pub fn may_matter(&mut self, corners: [Vec3; 2], reach: f64) -> bool {
        let [low, high] = corners;
        let widened = [low.map(|x| x - reach), high.map(|x| x + reach)];
        let bounds = self.surveyor.over(&Domain::any_tangent(widened, 0.));
        bounds.may_hold() || bounds.meets_nan()
    }

    /// Whether `point` is exactly on the boundary, and so was left out on purpose, as x = 1 is by `x > 1`.
    pub fn is_on_boundary(&self, point: &Point) -> bool {
        let values = self.with_boundary.at_points(std::iter::once(*point));
        holds(values[0])
    }
}
