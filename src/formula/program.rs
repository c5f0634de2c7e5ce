//! A formula in postfix order, so that nothing but the parser recurses.

use std::ops::Range;
use std::sync::Arc;

use super::signal::Signal;
use super::variables::Variable;

/// One instruction of a stack machine.
#[derive(Debug, Clone, PartialEq)]
pub enum Op {
    Number(f64),
    Variable(Variable),
    Unary(Unary),
    Signal(Arc<Signal>),
    Binary(Binary),
    /// Takes a condition and two values.
    Choose,
}

impl Op {
    /// The number of values that it takes from the stack. It always leaves one.
    pub fn operands(&self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Unary(_) | Self::Signal(_) => 1,
            Self::Binary(_) => 2,
            Self::Choose => 3,
        }
    }
}

/// Defines an operator enum whose `over` hoists the choice of operator out of the loop, which can then vectorise.
macro_rules! operators {
    ($name:ident($first:ident $(, $second:ident)?) $($variant:ident => $value:expr,)*) => {
        operators!(@define $name, $first, ($($second)?), $($variant => $value,)*);
    };
    (@define $name:ident, $a:ident, (), $($variant:ident => $value:expr,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name { $($variant,)* }

        impl $name {
            /// Applies the function in place.
            pub fn over(self, values: &mut [f64]) {
                match self {
                    $(Self::$variant => for out in values { let $a = *out; *out = $value; })*
                }
            }
        }
    };
    (@define $name:ident, $a:ident, ($b:ident), $($variant:ident => $value:expr,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name { $($variant,)* }

        impl $name {
            /// Applies the operator pairwise, into `left`.
            pub fn over(self, left: &mut [f64], right: &[f64]) {
                match self {
                    $(Self::$variant => for (out, &$b) in left.iter_mut().zip(right) { let $a = *out; *out = $value; })*
                }
            }
        }
    };
}

operators! { Unary(a)
    Negate => -a,
    Not => f64::from(a == 0.),
    Square => a * a,
    Sin => a.sin(),
    Cos => a.cos(),
    Tan => a.tan(),
    Asin => a.asin(),
    Acos => a.acos(),
    Atan => a.atan(),
    Sinh => a.sinh(),
    Cosh => a.cosh(),
    Tanh => a.tanh(),
    Exp => a.exp(),
    Log => a.ln(),
    Log2 => a.log2(),
    Log10 => a.log10(),
    Sqrt => a.sqrt(),
    Cbrt => a.cbrt(),
    Abs => a.abs(),
    Sign => if a == 0. { 0. } else { a.signum() },
    Step => f64::from(a >= 0.),
    Floor => a.floor(),
    Ceil => a.ceil(),
    Round => a.round(),
}

operators! { Binary(a, b)
    Add => a + b,
    Subtract => a - b,
    Multiply => a * b,
    Divide => a / b,
    Power => a.powf(b),
    Modulo => a - b * (a / b).floor(),
    Min => a.min(b),
    Max => a.max(b),
    Atan2 => a.atan2(b),
    Hypot => a.hypot(b),
    Less => f64::from(a < b),
    AtMost => f64::from(a <= b),
    Greater => f64::from(a > b),
    AtLeast => f64::from(a >= b),
    Equal => f64::from(a == b),
    Unequal => f64::from(a != b),
    And => f64::from(a != 0. && b != 0.),
    Or => f64::from(a != 0. || b != 0.),
}

impl Binary {
    /// Applies the operator to two single values.
    pub fn of(self, left: f64, right: f64) -> f64 {
        let mut result = [left];
        self.over(&mut result, &[right]);
        result[0]
    }
}

/// A stretch of a program that leaves one value.
struct Subexpression {
    ops: Range<usize>,
    /// It uses no variable but the one that is asked for.
    is_pure: bool,
}

/// Instructions that leave one value. Constants are folded as it is built.
#[derive(Debug, Clone, PartialEq)]
pub struct Program(Vec<Op>);

impl Program {
    pub fn number(value: f64) -> Self {
        Self(vec![Op::Number(value)])
    }

    pub fn variable(variable: Variable) -> Self {
        Self(vec![Op::Variable(variable)])
    }

    pub fn ops(&self) -> &[Op] {
        &self.0
    }

    /// The value, if the program is only a number.
    pub fn constant(&self) -> Option<f64> {
        match self.0[..] {
            [Op::Number(value)] => Some(value),
            _ => None,
        }
    }

    /// The program for a `function` of this one.
    pub fn unary(mut self, function: Unary) -> Self {
        match &mut self.0[..] {
            [Op::Number(value)] => function.over(std::slice::from_mut(value)),
            _ => self.0.push(Op::Unary(function)),
        }
        self
    }

    /// The program for a `signal` of this one. It is never folded, since a stored pipeline knows its signals only by name.
    pub fn signal(mut self, signal: &Arc<Signal>) -> Self {
        self.0.push(Op::Signal(signal.clone()));
        self
    }

    /// Each call of a signal, with the program of its argument.
    pub fn signal_calls(&self) -> Vec<(Arc<Signal>, Self)> {
        let mut calls = Vec::new();
        // Where the instructions for each value on the stack begin.
        let mut starts: Vec<usize> = Vec::new();
        for (index, op) in self.0.iter().enumerate() {
            let operands = starts.split_off(starts.len() - op.operands());
            let start = operands.first().copied().unwrap_or(index);
            starts.push(start);
            if let Op::Signal(signal) = op {
                calls.push((signal.clone(), Self(self.0[start..index].to_vec())));
            }
        }
        calls
    }

    /// The program for an `operator` between this one and `right`. Operands of 0 and 1 are simplified away.
    pub fn binary(mut self, operator: Binary, right: &Self) -> Self {
        match (self.constant(), operator, right.constant()) {
            (Some(a), _, Some(b)) => Self::number(operator.of(a, b)),
            (Some(0.), Binary::Multiply, _) | (_, Binary::Multiply, Some(0.)) => Self::number(0.),
            (Some(1.), Binary::Multiply, _) | (Some(0.), Binary::Add, _) => right.clone(),
            (_, Binary::Multiply | Binary::Divide | Binary::Power, Some(1.)) => self,
            (_, Binary::Power, Some(2.)) => self.unary(Unary::Square),
            _ => {
                self.0.extend_from_slice(&right.0);
                self.0.push(Op::Binary(operator));
                self
            }
        }
    }

    /// The largest subexpressions that depend on `variable` and on no other.
    pub fn parts_in(&self, variable: Variable) -> Vec<Self> {
        let mut stack: Vec<Subexpression> = Vec::new();
        // The operands of all that is not pure, and at last the whole program.
        let mut candidates = Vec::new();
        for (index, op) in self.0.iter().enumerate() {
            let operands = stack.split_off(stack.len() - op.operands());
            let is_foreign = matches!(op, Op::Variable(other) if *other != variable);
            let is_pure = !is_foreign && operands.iter().all(|operand| operand.is_pure);
            let start = operands.first().map_or(index, |first| first.ops.start);
            stack.push(Subexpression { ops: start..index + 1, is_pure });
            if !is_pure {
                candidates.extend(operands);
            }
        }
        candidates.extend(stack);
        let pure = candidates.into_iter().filter(|candidate| candidate.is_pure);
        let programs = pure.map(|part| Self(self.0[part.ops].to_vec()));
        programs.filter(|program| program.constant().is_none()).collect()
    }

    /// This program with `<=` in place of `<`, and `>=` in place of `>`.
    pub fn with_boundary(&self) -> Self {
        let closed = |op: &Op| match op {
            Op::Binary(Binary::Less) => Op::Binary(Binary::AtMost),
            Op::Binary(Binary::Greater) => Op::Binary(Binary::AtLeast),
            other => other.clone(),
        };
        Self(self.0.iter().map(closed).collect())
    }

    /// `then` where `self` is not zero, and else `otherwise`.
    pub fn choose(mut self, then: &Self, otherwise: &Self) -> Self {
        if let Some(condition) = self.constant() {
            return if condition != 0. { then.clone() } else { otherwise.clone() };
        }
        self.0.extend_from_slice(&then.0);
        self.0.extend_from_slice(&otherwise.0);
        self.0.push(Op::Choose);
        self
    }
}
