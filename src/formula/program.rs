//! A formula in postfix order, so that nothing but the parser recurses.

use super::variables::Variable;

/// One instruction of a stack machine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Op {
    Number(f64),
    Variable(Variable),
    Unary(Unary),
    Binary(Binary),
    /// Takes a condition and two values.
    Choose,
}

impl Op {
    /// The values that it takes from the stack, to leave one.
    pub fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Unary(_) => 1,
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

    pub fn constant(&self) -> Option<f64> {
        match self.0[..] {
            [Op::Number(value)] => Some(value),
            _ => None,
        }
    }

    pub fn unary(mut self, function: Unary) -> Self {
        match &mut self.0[..] {
            [Op::Number(value)] => function.over(std::slice::from_mut(value)),
            _ => self.0.push(Op::Unary(function)),
        }
        self
    }

    pub fn binary(mut self, operator: Binary, right: &Self) -> Self {
        match (self.constant(), operator, right.constant()) {
            (Some(mut a), _, Some(b)) => {
                operator.over(std::slice::from_mut(&mut a), &[b]);
                Self::number(a)
            }
            (Some(0.), Binary::Multiply, _) | (_, Binary::Multiply, Some(0.)) => Self::number(0.),
            (Some(1.), Binary::Multiply, _) | (Some(0.), Binary::Add, _) => right.clone(),
            (_, Binary::Multiply | Binary::Divide | Binary::Power, Some(1.)) => self,
            (_, Binary::Power, Some(2.)) => self.unary(Unary::Square),
            _ => {
                self.0.extend(&right.0);
                self.0.push(Op::Binary(operator));
                self
            }
        }
    }

    /// The largest parts that depend on `variable` and on no other.
    pub fn parts_in(&self, variable: Variable) -> Vec<Self> {
        /// The instructions that leave one value.
        struct Subexpression {
            ops: std::ops::Range<usize>,
            is_pure: bool,
        }
        let mut stack = Vec::<Subexpression>::new();
        let mut parts = Vec::new();
        for (index, op) in self.0.iter().enumerate() {
            let operands = stack.split_off(stack.len() - op.operands());
            let is_foreign = matches!(op, Op::Variable(other) if *other != variable);
            let is_pure = !is_foreign && operands.iter().all(|operand| operand.is_pure);
            stack.push(Subexpression {
                ops: operands.first().map_or(index, |first| first.ops.start)..index + 1,
                is_pure,
            });
            parts.extend(operands.into_iter().filter(|_| !is_pure));
        }
        let pure = parts.into_iter().chain(stack).filter(|part| part.is_pure);
        pure.map(|part| Self(self.0[part.ops].to_vec())).filter(|part| part.constant().is_none()).collect()
    }

    pub fn with_boundary(&self) -> Self {
        let closed = |&op: &Op| match op {
            Op::Binary(Binary::Less) => Op::Binary(Binary::AtMost),
            Op::Binary(Binary::Greater) => Op::Binary(Binary::AtLeast),
            other => other,
        };
        Self(self.0.iter().map(closed).collect())
    }

    /// `then` where `self` is not zero, and else `otherwise`.
    pub fn choose(mut self, then: &Self, otherwise: &Self) -> Self {
        if let Some(condition) = self.constant() {
            return if condition != 0. { then } else { otherwise }.clone();
        }
        self.0.extend(then.0.iter().chain(&otherwise.0).chain(&[Op::Choose]));
        self
    }
}
