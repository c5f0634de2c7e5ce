//! Splits a formula into products of a space part and a time part, so that each is evaluated only along its own axis.

use super::program::{Binary, Op, Program, Unary};
use super::variables::Variable;

/// Past this many terms, or this length of a part, evaluating the whole formula at each step is the cheaper way.
const MAX_TERMS: usize = 16;
const MAX_OPS: usize = 1 << 16;

#[derive(Clone)]
pub struct SeparatedTerm {
    pub space: Program,
    pub time: Program,
}

type Sum = Vec<SeparatedTerm>;

fn of_space(space: Program) -> Sum {
    vec![SeparatedTerm { space, time: Program::number(1.) }]
}

fn of_time(time: Program) -> Sum {
    if time.constant().is_some() { of_space(time) } else { vec![SeparatedTerm { space: Program::number(1.), time }] }
}

/// The sum as (space part) + (time part), if no term mixes the two.
fn additive(sum: &[SeparatedTerm]) -> Option<(Program, Program)> {
    let mut space = Program::number(0.);
    let mut time = Program::number(0.);
    for term in sum {
        let product = term.space.clone().binary(Binary::Multiply, &term.time);
        match (term.space.constant(), term.time.constant()) {
            (Some(_), _) => time = time.binary(Binary::Add, &product),
            (_, Some(_)) => space = space.binary(Binary::Add, &product),
            _ => return None,
        }
    }
    Some((space, time))
}

/// Applies `build` to operands that all depend on space alone, or all on time alone.
fn unmixed<const N: usize>(operands: [&Sum; N], build: impl FnOnce([Program; N]) -> Program) -> Option<Sum> {
    let terms = || operands.iter().flat_map(|sum| sum.iter());
    let wrap = if terms().all(|term| term.time.constant().is_some()) {
        of_space
    } else if terms().all(|term| term.space.constant().is_some()) {
        of_time
    } else {
        return None;
    };
    let whole = |sum: &Sum| {
        let products = sum.iter().map(|term| term.space.clone().binary(Binary::Multiply, &term.time));
        products.fold(Program::number(0.), |total, product| total.binary(Binary::Add, &product))
    };
    Some(wrap(build(operands.map(whole))))
}

fn negated(sum: Sum) -> Sum {
    sum.into_iter().map(|term| SeparatedTerm { space: term.space.unary(Unary::Negate), ..term }).collect()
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

fn partwise(a: &SeparatedTerm, operator: Binary, b: &SeparatedTerm) -> SeparatedTerm {
    SeparatedTerm { space: a.space.clone().binary(operator, &b.space), time: a.time.clone().binary(operator, &b.time) }
}

fn unary(function: Unary, sum: Sum) -> Option<Sum> {
    if let Some(result) = unmixed([&sum], |[a]| a.unary(function)) {
        return Some(result);
    }
    let product = |parts: &(Program, Program), of_space, of_time| SeparatedTerm {
        space: parts.0.clone().unary(of_space),
        time: parts.1.clone().unary(of_time),
    };
    match (function, &sum[..]) {
        (Unary::Negate, _) => Some(negated(sum)),
        (Unary::Square | Unary::Abs | Unary::Sign | Unary::Cbrt, [term]) => {
            Some(vec![product(&(term.space.clone(), term.time.clone()), function, function)])
        }
        (Unary::Exp, _) => Some(vec![product(&additive(&sum)?, Unary::Exp, Unary::Exp)]),
        (Unary::Sin, _) => {
            let parts = additive(&sum)?;
            Some(vec![product(&parts, Unary::Sin, Unary::Cos), product(&parts, Unary::Cos, Unary::Sin)])
        }
        (Unary::Cos, _) => {
            let parts = additive(&sum)?;
            let sines = negated(vec![product(&parts, Unary::Sin, Unary::Sin)]);
            Some([vec![product(&parts, Unary::Cos, Unary::Cos)], sines].concat())
        }
        _ => None,
    }
}

fn binary(left: Sum, operator: Binary, right: Sum) -> Option<Sum> {
    if let Some(result) = unmixed([&left, &right], |[a, b]| a.binary(operator, &b)) {
        return Some(result);
    }
    match (&left[..], operator, &right[..]) {
        (_, Binary::Add, _) => Some(collected(left.into_iter().chain(right))),
        (_, Binary::Subtract, _) => Some(collected(left.into_iter().chain(negated(right)))),
        (_, Binary::Multiply, _) | (_, Binary::Divide, [_]) | ([_], Binary::And, [_]) => {
            Some(collected(left.iter().flat_map(|a| right.iter().map(move |b| partwise(a, operator, b)))))
        }
        ([base], Binary::Power, [exponent]) => {
            let power = exponent.space.constant()? * exponent.time.constant()?;
            let both = SeparatedTerm { space: Program::number(power), time: Program::number(power) };
            (power.fract() == 0.).then(|| vec![partwise(base, Binary::Power, &both)])
        }
        _ => None,
    }
}

pub fn separate(program: &Program) -> Option<Sum> {
    let mut stack: Vec<Sum> = Vec::new();
    for &op in program.ops() {
        let sum = match op {
            Op::Number(value) => of_space(Program::number(value)),
            Op::Variable(Variable::T) => of_time(Program::variable(Variable::T)),
            Op::Variable(variable) => of_space(Program::variable(variable)),
            Op::Unary(function) => unary(function, stack.pop()?)?,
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
        if sum.len() > MAX_TERMS || sum.iter().any(|term| term.space.ops().len() + term.time.ops().len() > MAX_OPS) {
            return None;
        }
        stack.push(sum);
    }
    stack.pop()
}
