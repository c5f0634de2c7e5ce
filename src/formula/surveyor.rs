//! Running a program on bounds in place of numbers.

use super::bounds::Bounds;
use super::program::{Op, Program};

/// A value for each [`Variable`](super::Variable), in their order.
pub type Point = [f64; 7];

/// Where a formula is looked at.
#[derive(Debug, Clone, Copy)]
pub enum Domain {
    /// The straight way between two points.
    Segment([Point; 2]),
    /// All between the lowest and the highest corner.
    Box([Point; 2]),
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
        for &op in self.program.ops() {
            let bounds = match (op, domain) {
                (Op::Number(value), _) => Bounds::constant(value),
                (Op::Variable(name), Domain::Segment([from, to])) => {
                    Bounds::line(from[name as usize], to[name as usize])
                }
                (Op::Variable(name), Domain::Box([low, high])) => {
                    let range = Bounds::line(low[name as usize], high[name as usize]);
                    Bounds { line: range.line.filter(|[low, high]| low == high), ..range }
                }
                (Op::Unary(function), _) => pop(stack).unary(function),
                (Op::Binary(operator), _) => {
                    let right = pop(stack);
                    pop(stack).binary(operator, right)
                }
                (Op::Choose, _) => {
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

    #[test]
    fn every_sample_lies_within_the_bounds() {
        let unary =
            "sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 sqrt cbrt abs sign step floor ceil round";
        let mut texts: Vec<String> = unary.split(' ').map(|name| format!("{name}(x*y - 0.3)")).collect();
        texts.extend(["min", "max", "pow", "mod", "atan2", "hypot"].map(|name| format!("{name}(x + 0.1, y)")));
        texts
            .extend(["<", "<=", ">", ">=", "==", "!=", "and", "or", "/"].map(|sign| format!("floor(x) {sign} log(y)")));
        texts.extend(["2", "3", "4", "-1", "-2", "0.5", "-1.5"].map(|exponent| format!("(x - y)^{exponent}")));
        texts.extend(["if(x > y, sqrt(x), -y)", "max(sqrt(1 - x^2), y)", "not x < y", "x / 3 - 2*y"].map(String::from));
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (text, round) in texts.iter().flat_map(|text| (0..200).map(move |round| (text, round))) {
            let from = [(); 2].map(|()| random.random_range(-3.0..3.0));
            let to = from.map(|start: f64| start + random.random_range(-4.0..4.0) / f64::from(1 + round % 20));
            let [x, y] =
                [0, 1].map(|i| (0..=32).map(|k| from[i] + f64::from(k) / 32. * (to[i] - from[i])).collect::<Vec<_>>());
            let bounds = along(text, from, to);
            let mut values = [0.; 33];
            Formula::parse(text)
                .unwrap()
                .evaluate(&EvaluationPoints { position: [&x, &y, &[]], ..EvaluationPoints::default() }, &mut values);
            for value in values {
                let slack = 1e-9 * (1. + value.abs());
                let is_within = (bounds.low - slack..=bounds.high + slack).contains(&value);
                assert!(if value.is_nan() { bounds.may_be_nan } else { is_within }, "{text}: {value}, {bounds:?}");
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
        assert!(
            ["sqrt(x - 1) < 1", "not log(x - 1) > 0", "max(sqrt(x - 1), 0)", "y / x < 2"].into_iter().all(meets_nan)
        );
        let guarded =
            ["x > 1 and sqrt(x - 1) < 1", "x < 1 or sqrt(x - 1) < 1", "if(x > 1, sqrt(x - 1), 0)", "1 / x > 2"];
        assert!(!guarded.into_iter().any(meets_nan));
    }
}
