//! Splits a formula into products of a space part and a time part, so that each is evaluated only along its own axis.

use super::program::{Binary, Op, Program, Unary};
use super::variables::Variable;

/// Past this many terms, or this length of a part, evaluating the whole formula at each step is the cheaper way.
const MAX_TERMS: usize = 16;
const MAX_OPS: usize = 1 << 16;

/// The product of a part that does not use `t` and a part that uses only `t`.
#[derive(Clone)]
pub struct SeparatedTerm {
    pub space: Program,
    pub time: Program,
}

type Sum = Vec<SeparatedTerm>;

impl SeparatedTerm {
    /// The product as one program.
    fn product(&self) -> Program {
        self.space.clone().binary(Binary::Multiply, &self.time)
    }

    fn negated(self) -> Self {
        Self { space: self.space.unary(Unary::Negate), ..self }
    }

    /// Applies an `operator` between the space parts of two terms, and between their time parts.
    fn partwise(&self, operator: Binary, right: &Self) -> Self {
        let space = self.space.clone().binary(operator, &right.space);
        let time = self.time.clone().binary(operator, &right.time);
        Self { space, time }
    }

    fn is_too_long(&self) -> bool {
        self.space.ops().len() + self.time.ops().len() > MAX_OPS
    }
}

/// The sum of a part that does not use `t` and a part that uses only `t`.
struct Addends {
    space: Program,
    time: Program,
}

impl Addends {
    /// The two addends of a `sum`, unless one of its terms mixes space and time.
    fn of(sum: &[SeparatedTerm]) -> Option<Self> {
        let mut space = Program::number(0.);
        let mut time = Program::number(0.);
        for term in sum {
            if term.space.constant().is_some() {
                time = time.binary(Binary::Add, &term.product());
            } else if term.time.constant().is_some() {
                space = space.binary(Binary::Add, &term.product());
            } else {
                return None;
            }
        }
        Some(Self { space, time })
    }

    /// The product of one function of the space part and another of the time part.
    fn term(&self, of_space: Unary, of_time: Unary) -> SeparatedTerm {
        SeparatedTerm { space: self.space.clone().unary(of_space), time: self.time.clone().unary(of_time) }
    }
}

fn of_space(space: Program) -> Sum {
    vec![SeparatedTerm { space, time: Program::number(1.) }]
}

/// The sum that is only a `time` part. A constant counts as a space part.
fn of_time(time: Program) -> Sum {
    if time.constant().is_some() { of_space(time) } else { vec![SeparatedTerm { space: Program::number(1.), time }] }
}

/// A `sum` as one program.
fn joined(sum: &Sum) -> Program {
    let mut total = Program::number(0.);
    for term in sum {
        total = total.binary(Binary::Add, &term.product());
    }
    total
}

/// Applies `build` to the `operands`, if they all depend on space alone, or all on time alone.
fn unmixed<const N: usize>(operands: [&Sum; N], build: impl FnOnce([Program; N]) -> Program) -> Option<Sum> {
    let terms = || operands.iter().flat_map(|sum| sum.iter());
    if terms().all(|term| term.time.constant().is_some()) {
        Some(of_space(build(operands.map(joined))))
    } else if terms().all(|term| term.space.constant().is_some()) {
        Some(of_time(build(operands.map(joined))))
    } else {
        None
    }
}

fn negated(sum: Sum) -> Sum {
    sum.into_iter().map(SeparatedTerm::negated).collect()
}

/// Joins terms with the same time part, since each term costs a stored field.
fn collected(terms: impl IntoIterator<Item = SeparatedTerm>) -> Sum {
    let mut sum = Sum::new();
    for term in terms {
        match sum.iter_mut().find(|other| other.time == term.time) {
            Some(other) => other.space = other.space.clone().binary(Binary::Add, &term.space),
            None => sum.push(term),
        }
    }
    sum
}

/// A `function` of a `sum`, if that separates again.
fn unary(function: Unary, sum: Sum) -> Option<Sum> {
    if let Some(result) = unmixed([&sum], |[a]| a.unary(function)) {
        return Some(result);
    }
    match (function, &sum[..]) {
        (Unary::Negate, _) => Some(negated(sum)),
        // For these, f(ab) = f(a) f(b).
        (Unary::Square | Unary::Abs | Unary::Sign | Unary::Cbrt, [term]) => {
            let space = term.space.clone().unary(function);
            let time = term.time.clone().unary(function);
            Some(vec![SeparatedTerm { space, time }])
        }
        // exp(a + b) = exp a exp b
        (Unary::Exp, _) => Some(vec![Addends::of(&sum)?.term(Unary::Exp, Unary::Exp)]),
        // sin(a + b) = sin a cos b + cos a sin b
        (Unary::Sin, _) => {
            let addends = Addends::of(&sum)?;
            Some(vec![addends.term(Unary::Sin, Unary::Cos), addends.term(Unary::Cos, Unary::Sin)])
        }
        // cos(a + b) = cos a cos b − sin a sin b
        (Unary::Cos, _) => {
            let addends = Addends::of(&sum)?;
            Some(vec![addends.term(Unary::Cos, Unary::Cos), addends.term(Unary::Sin, Unary::Sin).negated()])
        }
        _ => None,
    }
}

/// An `operator` between two sums, if the result separates again.
fn binary(left: Sum, operator: Binary, right: Sum) -> Option<Sum> {
    if let Some(result) = unmixed([&left, &right], |[a, b]| a.binary(operator, &b)) {
        return Some(result);
    }
    match (&left[..], operator, &right[..]) {
        (_, Binary::Add, _) => Some(collected(left.into_iter().chain(right))),
        (_, Binary::Subtract, _) => Some(collected(left.into_iter().chain(negated(right)))),
        // These are multiplied out: each term on the left with each on the right.
        (_, Binary::Multiply, _) | (_, Binary::Divide, [_]) | ([_], Binary::And, [_]) => {
            let terms = left.iter().flat_map(|a| right.iter().map(move |b| a.partwise(operator, b)));
            Some(collected(terms))
        }
        // (ab)ⁿ = aⁿ bⁿ, which for a negative a or b holds only if n is whole.
        ([base], Binary::Power, [exponent]) => {
            let power = exponent.space.constant()? * exponent.time.constant()?;
            if power.fract() != 0. {
                return None;
            }
            let for_both_parts = SeparatedTerm { space: Program::number(power), time: Program::number(power) };
            Some(vec![base.partwise(Binary::Power, &for_both_parts)])
        }
        _ => None,
    }
}

/// A `program` as a sum of products, if it is one within the limits.
pub fn separate(program: &Program) -> Option<Sum> {
    let mut stack: Vec<Sum> = Vec::new();
    for op in program.ops() {
        let sum = match *op {
            Op::Number(value) => of_space(Program::number(value)),
            Op::Variable(Variable::T) => of_time(Program::variable(Variable::T)),
            Op::Variable(variable) => of_space(Program::variable(variable)),
            Op::Unary(function) => unary(function, stack.pop()?)?,
            Op::Signal(ref signal) => unmixed([&stack.pop()?], |[argument]| argument.signal(signal))?,
            Op::Binary(operator) => {
                let right = stack.pop()?;
                binary(stack.pop()?, operator, right)?
            }
            Op::Choose => {
                let otherwise = stack.pop()?;
                let then = stack.pop()?;
                let condition = stack.pop()?;
                unmixed([&condition, &then, &otherwise], |[c, a, b]| c.choose(&a, &b))?
            }
        };
        if sum.len() > MAX_TERMS || sum.iter().any(SeparatedTerm::is_too_long) {
            return None;
        }
        stack.push(sum);
    }
    stack.pop()
}
