//! Text to program, by recursive descent.

use super::program::{Binary, Program, Unary};
use super::variables::Variable;
use crate::error::{Error, Result};

/// The longest formula, in bytes.
const MAX_LENGTH: usize = 16384;
/// The deepest nesting of brackets, calls, signs and powers.
const MAX_NESTING: usize = 64;
/// A chain of comparisons repeats its inner operands, so a program can outgrow its text.
const MAX_OPS: usize = 2 * MAX_LENGTH;

#[derive(Clone, Copy)]
enum Builtin {
    Pi,
    Variable(Variable),
    Unary(Unary),
    Binary(Binary),
    If,
}

const NAMES: &[(&str, Builtin)] = &[
    ("x", Builtin::Variable(Variable::X)),
    ("y", Builtin::Variable(Variable::Y)),
    ("z", Builtin::Variable(Variable::Z)),
    ("t", Builtin::Variable(Variable::T)),
    ("tx", Builtin::Variable(Variable::Tx)),
    ("ty", Builtin::Variable(Variable::Ty)),
    ("tz", Builtin::Variable(Variable::Tz)),
    ("pi", Builtin::Pi),
    ("sin", Builtin::Unary(Unary::Sin)),
    ("cos", Builtin::Unary(Unary::Cos)),
    ("tan", Builtin::Unary(Unary::Tan)),
    ("asin", Builtin::Unary(Unary::Asin)),
    ("acos", Builtin::Unary(Unary::Acos)),
    ("atan", Builtin::Unary(Unary::Atan)),
    ("sinh", Builtin::Unary(Unary::Sinh)),
    ("cosh", Builtin::Unary(Unary::Cosh)),
    ("tanh", Builtin::Unary(Unary::Tanh)),
    ("exp", Builtin::Unary(Unary::Exp)),
    ("log", Builtin::Unary(Unary::Log)),
    ("ln", Builtin::Unary(Unary::Log)),
    ("log2", Builtin::Unary(Unary::Log2)),
    ("log10", Builtin::Unary(Unary::Log10)),
    ("sqrt", Builtin::Unary(Unary::Sqrt)),
    ("cbrt", Builtin::Unary(Unary::Cbrt)),
    ("abs", Builtin::Unary(Unary::Abs)),
    ("sign", Builtin::Unary(Unary::Sign)),
    ("step", Builtin::Unary(Unary::Step)),
    ("floor", Builtin::Unary(Unary::Floor)),
    ("ceil", Builtin::Unary(Unary::Ceil)),
    ("round", Builtin::Unary(Unary::Round)),
    ("min", Builtin::Binary(Binary::Min)),
    ("max", Builtin::Binary(Binary::Max)),
    ("pow", Builtin::Binary(Binary::Power)),
    ("mod", Builtin::Binary(Binary::Modulo)),
    ("atan2", Builtin::Binary(Binary::Atan2)),
    ("hypot", Builtin::Binary(Binary::Hypot)),
    ("if", Builtin::If),
];

/// Longer signs stand before those that they start with.
const COMPARISONS: &[(&str, Binary)] = &[
    ("<=", Binary::AtMost),
    (">=", Binary::AtLeast),
    ("==", Binary::Equal),
    ("!=", Binary::Unequal),
    ("<", Binary::Less),
    (">", Binary::Greater),
];

pub fn parse(text: &str) -> Result<Program> {
    if text.len() > MAX_LENGTH {
        return Err(Error::input(format!("the formula has {} bytes, and the limit is {MAX_LENGTH}", text.len())));
    }
    let mut parser = Parser { text, rest: text.trim_start(), nesting: 0 };
    let program = parser.disjunction()?;
    match parser.rest.chars().next() {
        None if program.constant().is_some_and(|value| !value.is_finite()) => {
            Err(Error::input("the formula's value is not finite"))
        }
        None => Ok(program),
        Some('=') => Err(parser.error("write `==` to compare")),
        Some(')') => Err(parser.error("this `)` closes nothing")),
        Some(',') => Err(parser.error("unexpected `,`; decimals take a point")),
        Some(c) if c.is_ascii_alphanumeric() || c == '(' => Err(parser.error("an operator such as `*` is missing")),
        Some(c) => Err(parser.error(&format!("unexpected `{}`", c.escape_debug()))),
    }
}

struct Parser<'a> {
    text: &'a str,
    /// What is left to read, never with leading space.
    rest: &'a str,
    nesting: usize,
}

type GrammarRule<'a> = fn(&mut Parser<'a>) -> Result<Program>;

impl<'a> Parser<'a> {
    fn error(&self, cause: &str) -> Error {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Error::input(format!("at character {column} of the formula: {cause}"))
    }

    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn word(&self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    fn take(&mut self, token: &str) -> bool {
        let is_word = token.starts_with(char::is_alphabetic);
        let found = if is_word { self.word() == token } else { self.rest.starts_with(token) };
        if found {
            self.skip(token.len());
        }
        found
    }

    fn operator(&mut self, operators: &[(&str, Binary)]) -> Option<Binary> {
        operators.iter().find(|(token, _)| self.take(token)).map(|&(_, operator)| operator)
    }

    fn nested(&mut self, rule: GrammarRule<'a>) -> Result<Program> {
        if self.nesting == MAX_NESTING {
            return Err(self.error(&format!("nesting is limited to {MAX_NESTING} levels")));
        }
        self.nesting += 1;
        let program = rule(self)?;
        self.nesting -= 1;
        Ok(program)
    }

    fn bounded(&self, program: Program) -> Result<Program> {
        if program.ops().len() > MAX_OPS {
            return Err(self.error(&format!("a formula is limited to {MAX_OPS} operations")));
        }
        Ok(program)
    }

    fn chain(&mut self, operators: &[(&str, Binary)], operand: GrammarRule<'a>) -> Result<Program> {
        let mut left = operand(self)?;
        while let Some(operator) = self.operator(operators) {
            let right = operand(self)?;
            left = self.bounded(left.binary(operator, &right))?;
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Result<Program> {
        self.chain(&[("or", Binary::Or)], |parser| parser.chain(&[("and", Binary::And)], Self::negation))
    }

    fn negation(&mut self) -> Result<Program> {
        if self.take("not") { Ok(self.nested(Self::negation)?.unary(Unary::Not)) } else { self.comparison() }
    }

    /// As in mathematics, `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> Result<Program> {
        let mut left = self.sum()?;
        let mut all: Option<Program> = None;
        while let Some(operator) = self.operator(COMPARISONS) {
            let right = self.sum()?;
            let holds = left.binary(operator, &right);
            all = Some(self.bounded(match all {
                Some(all) => all.binary(Binary::And, &holds),
                None => holds,
            })?);
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<Program> {
        self.chain(&[("+", Binary::Add), ("-", Binary::Subtract)], |parser| {
            parser.chain(&[("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<Program> {
        if self.take("-") {
            return Ok(self.nested(Self::signed)?.unary(Unary::Negate));
        }
        if self.take("+") {
            return self.nested(Self::signed);
        }
        let base = self.atom()?;
        if self.take("^") || self.take("**") {
            return Ok(base.binary(Binary::Power, &self.nested(Self::signed)?));
        }
        Ok(base)
    }

    fn atom(&mut self) -> Result<Program> {
        if self.take("(") {
            let inner = self.nested(Self::disjunction)?;
            return if self.take(")") { Ok(inner) } else { Err(self.error("expected `)`")) };
        }
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(c) if c.is_ascii_alphabetic() => self.name(),
            Some(c) => Err(self.error(&format!("expected a number, a name or `(`, found `{}`", c.escape_debug()))),
            None => Err(self.error("it ends where a number, a name or `(` should follow")),
        }
    }

    fn number(&mut self) -> Result<Program> {
        let digits = |text: &str| text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        let mut end = digits(self.rest);
        if let Some(exponent) = self.rest[end..].strip_prefix(['e', 'E']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            end = self.rest.len() - unsigned.len() + digits(unsigned);
        }
        let text = &self.rest[..end];
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        let value = value.ok_or_else(|| self.error(&format!("`{text}` is not a finite number")))?;
        self.skip(end);
        Ok(Program::number(value))
    }

    fn name(&mut self) -> Result<Program> {
        let name = self.word();
        let Some(&(_, meaning)) = NAMES.iter().find(|(known, _)| *known == name) else {
            let distance = |known: &&str| strsim::damerau_levenshtein(known, &name.to_lowercase());
            let nearest = NAMES.iter().map(|(known, _)| *known).min_by_key(distance);
            return Err(self.error(&match nearest.filter(|known| 2 * distance(known) < name.len()) {
                Some(known) => format!("unknown name `{name}`; did you mean `{known}`?"),
                None => format!("unknown name `{name}`; the variables are x, y, z, t, tx, ty and tz"),
            }));
        };
        self.skip(name.len());
        Ok(match meaning {
            Builtin::Pi => Program::number(std::f64::consts::PI),
            Builtin::Variable(variable) => Program::variable(variable),
            Builtin::Unary(function) => self.arguments(name).map(|[a]| a.unary(function))?,
            Builtin::Binary(function) => self.arguments(name).map(|[a, b]| a.binary(function, &b))?,
            Builtin::If => self.arguments(name).map(|[condition, a, b]| condition.choose(&a, &b))?,
        })
    }

    fn arguments<const N: usize>(&mut self, name: &str) -> Result<[Program; N]> {
        let mut arguments = Vec::new();
        while arguments.len() < N && self.take(if arguments.is_empty() { "(" } else { "," }) {
            let argument = self.nested(Self::disjunction)?;
            arguments.push(self.bounded(argument)?);
        }
        match arguments.try_into() {
            Ok(arguments) if self.take(")") => Ok(arguments),
            _ => Err(self.error(&format!("`{name}` takes {N} argument{} in brackets", if N == 1 { "" } else { "s" }))),
        }
    }
}
