//! Text to program, by recursive descent.

use std::sync::Arc;

use super::program::{Binary, Program, Unary};
use super::signal::{Signal, callable_signals};
use super::variables::Variable;
use crate::error::{Error, Result};

/// The longest formula, in bytes.
const MAX_LENGTH: usize = 16384;
/// The deepest nesting of brackets, calls, signs and powers.
const MAX_NESTING: usize = 64;
/// A chain of comparisons repeats its inner operands, so a program can outgrow its text.
const MAX_OPS: usize = 2 * MAX_LENGTH;

/// What a name in a formula stands for.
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

/// Whether a formula could call a signal by this `name`: it is one word, which means nothing yet.
pub fn is_free_name(name: &str) -> bool {
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.chars().all(is_part_of_word);
    is_word && !["and", "or", "not"].contains(&name) && NAMES.iter().all(|(known, _)| *known != name)
}

fn is_part_of_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Reads a whole formula. The error gives the column and the cause.
pub fn parse(text: &str) -> Result<Program> {
    if text.len() > MAX_LENGTH {
        return Err(Error::input(format!("the formula has {} bytes, and the limit is {MAX_LENGTH}", text.len())));
    }
    let mut parser = Parser { text, rest: text.trim_start(), nesting: 0, signals: callable_signals() };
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
    /// The number of brackets, calls, signs and powers that are open.
    nesting: usize,
    signals: Vec<Arc<Signal>>,
}

/// A method that reads one kind of expression.
type GrammarRule<'a> = fn(&mut Parser<'a>) -> Result<Program>;

impl<'a> Parser<'a> {
    /// An error at the character that is to be read next.
    fn error(&self, cause: &str) -> Error {
        let read = &self.text[..self.text.len() - self.rest.len()];
        let column = read.chars().count() + 1;
        Error::input(format!("at character {column} of the formula: {cause}"))
    }

    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    /// The name that comes next, which may be empty. It is not skipped.
    fn word(&self) -> &'a str {
        let end = self.rest.find(|c: char| !is_part_of_word(c));
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    /// Skips a `token` if it comes next, and returns whether it did.
    fn take(&mut self, token: &str) -> bool {
        let is_word = token.starts_with(char::is_alphabetic);
        let found = if is_word { self.word() == token } else { self.rest.starts_with(token) };
        if found {
            self.skip(token.len());
        }
        found
    }

    /// Skips the first of these `operators` that comes next, and returns it.
    fn operator(&mut self, operators: &[(&str, Binary)]) -> Option<Binary> {
        for &(token, operator) in operators {
            if self.take(token) {
                return Some(operator);
            }
        }
        None
    }

    /// Reads by a `rule`, one level of nesting deeper.
    fn nested(&mut self, rule: GrammarRule<'a>) -> Result<Program> {
        if self.nesting == MAX_NESTING {
            return Err(self.error(&format!("nesting is limited to {MAX_NESTING} levels")));
        }
        self.nesting += 1;
        let program = rule(self)?;
        self.nesting -= 1;
        Ok(program)
    }

    /// Refuses a `program` that has grown too long.
    fn bounded(&self, program: Program) -> Result<Program> {
        if program.ops().len() > MAX_OPS {
            return Err(self.error(&format!("a formula is limited to {MAX_OPS} operations")));
        }
        Ok(program)
    }

    /// Reads operands with any of these `operators` between them, and groups them from the left.
    fn chain(&mut self, operators: &[(&str, Binary)], operand: GrammarRule<'a>) -> Result<Program> {
        let mut left = operand(self)?;
        while let Some(operator) = self.operator(operators) {
            let right = operand(self)?;
            left = self.bounded(left.binary(operator, &right))?;
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Result<Program> {
        self.chain(&[("or", Binary::Or)], Self::conjunction)
    }

    fn conjunction(&mut self) -> Result<Program> {
        self.chain(&[("and", Binary::And)], Self::negation)
    }

    fn negation(&mut self) -> Result<Program> {
        if self.take("not") {
            return Ok(self.nested(Self::negation)?.unary(Unary::Not));
        }
        self.comparison()
    }

    /// As in mathematics, `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> Result<Program> {
        let mut left = self.sum()?;
        let mut all: Option<Program> = None;
        while let Some(operator) = self.operator(COMPARISONS) {
            let right = self.sum()?;
            let holds = left.binary(operator, &right);
            let all_hold = match all {
                Some(earlier) => earlier.binary(Binary::And, &holds),
                None => holds,
            };
            all = Some(self.bounded(all_hold)?);
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<Program> {
        self.chain(&[("+", Binary::Add), ("-", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Program> {
        self.chain(&[("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
    }

    /// Reads a power with any signs before it. The power binds tighter, so `-x^2` is −(x²).
    fn signed(&mut self) -> Result<Program> {
        if self.take("-") {
            return Ok(self.nested(Self::signed)?.unary(Unary::Negate));
        }
        if self.take("+") {
            return self.nested(Self::signed);
        }
        let base = self.atom()?;
        if self.take("^") || self.take("**") {
            let exponent = self.nested(Self::signed)?;
            return Ok(base.binary(Binary::Power, &exponent));
        }
        Ok(base)
    }

    /// Reads a number, a name, a call, or an expression in brackets.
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
        if let Some(signal) = self.signals.iter().find(|signal| signal.name == name).cloned() {
            self.skip(name.len());
            let [argument] = self.arguments(name)?;
            return Ok(argument.signal(&signal));
        }
        let Some(&(_, builtin)) = NAMES.iter().find(|(known, _)| *known == name) else {
            return Err(self.unknown_name(name));
        };
        self.skip(name.len());
        match builtin {
            Builtin::Pi => Ok(Program::number(std::f64::consts::PI)),
            Builtin::Variable(variable) => Ok(Program::variable(variable)),
            Builtin::Unary(function) => {
                let [argument] = self.arguments(name)?;
                Ok(argument.unary(function))
            }
            Builtin::Binary(function) => {
                let [first, second] = self.arguments(name)?;
                Ok(first.binary(function, &second))
            }
            Builtin::If => {
                let [condition, then, otherwise] = self.arguments(name)?;
                Ok(condition.choose(&then, &otherwise))
            }
        }
    }

    /// The error for an unknown `name`. It suggests a known one that differs in fewer than half of the letters.
    fn unknown_name(&self, name: &str) -> Error {
        let distance = |known: &&str| strsim::damerau_levenshtein(known, &name.to_lowercase());
        let of_signals = self.signals.iter().map(|signal| signal.name.as_str());
        let nearest = NAMES.iter().map(|(known, _)| *known).chain(of_signals).min_by_key(distance);
        let is_called = self.rest[name.len()..].trim_start().starts_with('(');
        let hint = match nearest {
            Some(known) if 2 * distance(&known) < name.len() => format!("did you mean `{known}`?"),
            _ if is_called => "a function of your own needs a [[signal]] of that name".to_owned(),
            _ => "the variables are x, y, z, t, tx, ty and tz".to_owned(),
        };
        self.error(&format!("unknown name `{name}`; {hint}"))
    }

    /// Reads the `N` arguments, in brackets, of the function with this `name`.
    fn arguments<const N: usize>(&mut self, name: &str) -> Result<[Program; N]> {
        let mut arguments = Vec::new();
        while arguments.len() < N {
            let opener = if arguments.is_empty() { "(" } else { "," };
            if !self.take(opener) {
                break;
            }
            let argument = self.nested(Self::disjunction)?;
            arguments.push(self.bounded(argument)?);
        }
        if let Ok(arguments) = arguments.try_into()
            && self.take(")")
        {
            return Ok(arguments);
        }
        let ending = if N == 1 { "" } else { "s" };
        Err(self.error(&format!("`{name}` takes {N} argument{ending} in brackets")))
    }
}
