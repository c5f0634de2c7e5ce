//! Running a program on bounds in place of numbers.

use super::bounds::Bounds;
use super::program::{Op, Program};
use super::variables::Variable;
use crate::geometry::Vec3;

/// A value for each [`Variable`], in their order.
pub type Point = [f64; 7];

/// Where a formula is looked at.
#[derive(Debug, Clone, Copy)]
pub enum Domain {
    /// The straight way between two points.
    Segment([Point; 2]),
    /// All between the lowest and the highest corner.
    Box([Point; 2]),
}

impl Domain {
    /// All places between the `low` and the `high` corner of a box, along any tangent, at one `time`.
    pub fn any_tangent([low, high]: [Vec3; 2], time: f64) -> Self {
        let corner = |[x, y, z]: Vec3, tangent: f64| [x, y, z, time, tangent, tangent, tangent];
        Self::Box([corner(low, -1.), corner(high, 1.)])
    }

    fn bounds_of(&self, variable: Variable) -> Bounds {
        let index = variable as usize;
        match self {
            Self::Segment([from, to]) => Bounds::line(from[index], to[index]),
            Self::Box([low, high]) => Bounds::range(low[index], high[index]),
        }
    }
}

/// Finds the bounds of one program again and again, with one stack.
pub struct Surveyor<'a> {
    program: &'a Program,
    stack: Vec<Bounds>,
}

impl<'a> Surveyor<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        Self { program, stack: Vec::new() }
    }

    /// The bounds on `domain`.
    pub fn over(&mut self, domain: &Domain) -> Bounds {
        let pop = |stack: &mut Vec<Bounds>| stack.pop().expect("a program is built from its operands");
        let stack = &mut self.stack;
        for op in self.program.ops() {
            let bounds = match *op {
                Op::Number(value) => Bounds::constant(value),
                Op::Variable(variable) => domain.bounds_of(variable),
                Op::Unary(function) => pop(stack).unary(function),
                Op::Signal(ref signal) => pop(stack).signal(signal),
                Op::Binary(operator) => {
                    let right = pop(stack);
                    pop(stack).binary(operator, right)
                }
                Op::Choose => {
                    let otherwise = pop(stack);
                    let then = pop(stack);
                    pop(stack).choose(then, otherwise)
                }
            };
            stack.push(bounds);
        }
        pop(stack)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::formula::{Continuity, EvaluationPoints, Formula};

    fn along(text: &str, from: [f64; 2], to: [f64; 2]) -> Bounds {
        let point = |[x, y]: [f64; 2]| [x, y, 0., 0., 0., 0., 0.];
        Formula::parse(text).unwrap().surveyor().over(&Domain::Segment([point(from), point(to)]))
    }

    /// Formulas of x and y that use every function and every operator.
    fn all_operations() -> Vec<String> {
        let unary =
            "sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 sqrt cbrt abs sign step floor ceil round";
        let binary = ["min", "max", "pow", "mod", "atan2", "hypot"];
        let operators = ["<", "<=", ">", ">=", "==", "!=", "and", "or", "/"];
        let exponents = ["2", "3", "4", "-1", "-2", "0.5", "-1.5"];
        let others = ["if(x > y, sqrt(x), -y)", "max(sqrt(1 - x^2), y)", "not x < y", "x / 3 - 2*y"];
        let mut texts: Vec<String> = unary.split(' ').map(|name| format!("{name}(x*y - 0.3)")).collect();
        texts.extend(binary.map(|name| format!("{name}(x + 0.1, y)")));
        texts.extend(operators.map(|operator| format!("floor(x) {operator} log(y)")));
        texts.extend(exponents.map(|exponent| format!("(x - y)^{exponent}")));
        texts.extend(others.map(String::from));
        texts
    }

    /// The values of a formula at 33 even steps between two points.
    fn samples(text: &str, from: [f64; 2], to: [f64; 2]) -> [f64; 33] {
        let steps = |axis: usize| -> [f64; 33] {
            std::array::from_fn(|step| from[axis] + step as f64 / 32. * (to[axis] - from[axis]))
        };
        let x = steps(0);
        let y = steps(1);
        let points = EvaluationPoints { position: [&x, &y, &[]], ..EvaluationPoints::default() };
        let mut values = [0.; 33];
        Formula::parse(text).unwrap().evaluate(&points, &mut values);
        values
    }

    #[test]
    fn every_sample_lies_within_the_bounds() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for text in &all_operations() {
            for round in 0..200 {
                let from: [f64; 2] = std::array::from_fn(|_| random.random_range(-3.0..3.0));
                let shortening = f64::from(1 + round % 20);
                let to = from.map(|start: f64| start + random.random_range(-4.0..4.0) / shortening);
                let bounds = along(text, from, to);
                for value in samples(text, from, to) {
                    let slack = 1e-9 * (1. + value.abs());
                    let is_within = (bounds.low - slack..=bounds.high + slack).contains(&value);
                    let is_foreseen = if value.is_nan() { bounds.may_be_nan } else { is_within };
                    assert!(is_foreseen, "{text}: {value}, {bounds:?}");
                }
            }
        }
    }

    #[test]
    fn jumps_and_kinks_are_seen_where_they_can_matter() {
        for (text, expected) in [
            ("1.5 < x < 1.5001", Continuity::Jump),
            ("floor(x) * y", Continuity::Jump),
            ("abs(x - 1)", Continuity::Kink),
            ("max(0, 1 - x)", Continuity::Kink),
            ("x - y < 1e-9", Continuity::Smooth),
            ("(x > 5) * (y > 1)", Continuity::Smooth),
            ("abs(x + 1)", Continuity::Smooth),
        ] {
            assert_eq!(along(text, [0., 0.], [4., 4.]).continuity, expected, "{text}");
        }
    }

    #[test]
    fn nan_counts_unless_a_guard_keeps_it_from_deciding() {
        let meets_nan = |text| along(text, [0., 0.], [0., 0.]).meets_nan();
        let unguarded = ["sqrt(x - 1) < 1", "not log(x - 1) > 0", "max(sqrt(x - 1), 0)", "y / x < 2"];
        assert!(unguarded.into_iter().all(meets_nan));
        let guarded =
            ["x > 1 and sqrt(x - 1) < 1", "x < 1 or sqrt(x - 1) < 1", "if(x > 1, sqrt(x - 1), 0)", "1 / x > 2"];
        assert!(!guarded.into_iter().any(meets_nan));
    }
}
