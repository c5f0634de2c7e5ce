//! The values of `*PARAMETER`. Its rows are Python, of which assignments of arithmetic and of strings are understood.

use std::collections::{BTreeSet, HashMap};

use crate::error::Result;
use crate::formula::Formula;
use crate::network::limits;
use crate::network::read::intake::Intake;
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;

/// The memory for a parameter, beside its name and its text.
const PARAMETER_BYTES: u64 = 384;
/// A whole number below this is written without an exponent, so that it can be an id.
const LARGEST_PLAIN: f64 = 1e15;
/// The most parameters that a warning names.
const LISTED: usize = 10;

#[derive(Clone, PartialEq)]
enum ParameterValue {
    Integer(f64),
    Real(f64),
    Text(String),
}

#[derive(Default)]
pub struct Parameters {
    values: HashMap<String, ParameterValue>,
    /// The first few of those that are given another value later, as a message quotes them.
    redefined: BTreeSet<String>,
    /// The first few of those whose expressions divide whole numbers with a remainder.
    with_remainder: BTreeSet<String>,
}

/// The evaluation of one expression.
struct Evaluation<'p> {
    known: &'p HashMap<String, ParameterValue>,
    /// It divides whole numbers with a remainder, which the Python 2 of older versions of Abaqus drops.
    has_remainder: bool,
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

/// The words, numbers and signs of an expression. The sign of an exponent splits its number.
fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let end =
            if is_in_word(first) { rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()) } else { first.len_utf8() };
        tokens.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    tokens
}

/// The index of the bracket that closes the one which the `tokens` start with.
fn closing_bracket(tokens: &[&str]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().position(|&token| {
        depth += i32::from(token == "(") - i32::from(token == ")");
        depth == 0
    })
}

impl ParameterValue {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) | Self::Real(number) => Some(number),
            Self::Text(_) => None,
        }
    }

    fn into_text(self) -> String {
        match self {
            Self::Text(text) => text,
            Self::Integer(number) | Self::Real(number) if number.fract() == 0. && number.abs() < LARGEST_PLAIN => {
                number.to_string()
            }
            Self::Integer(number) | Self::Real(number) => format!("{number:e}"),
        }
    }
}

impl Evaluation<'_> {
    fn value(&mut self, text: &str) -> Option<ParameterValue> {
        let quoted = ['"', '\'']
            .into_iter()
            .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote).filter(|inside| !inside.contains(quote)));
        match quoted {
            Some(inside) => Some(ParameterValue::Text(inside.to_owned())),
            None => self.known.get(text).cloned().or_else(|| self.arithmetic(&tokens(text), 0)),
        }
    }

    fn integer(&self, token: &str) -> Option<f64> {
        match self.known.get(token) {
            Some(&ParameterValue::Integer(number)) => Some(number),
            _ => token.parse::<i64>().ok().map(|number| number as f64),
        }
    }

    /// Whether a term starts with a whole number over another that leaves a remainder, as in `1/2*h`.
    fn starts_with_fraction(&self, tokens: &[&str]) -> bool {
        tokens.windows(3).enumerate().any(|(at, three)| {
            let is_in_term = at > 0 && (["*", "/"].contains(&tokens[at - 1]) || at > 1 && is_mantissa(tokens[at - 2]));
            let operands = self.integer(three[0]).zip(self.integer(three[2]));
            three[1] == "/" && !is_in_term && operands.is_some_and(|(above, below)| above % below != 0.)
        })
    }

    /// The value of some `tokens`, which stand within so many calls of `int` and `float`.
    fn arithmetic(&mut self, tokens: &[&str], depth: usize) -> Option<ParameterValue> {
        let mut formula = String::new();
        let mut has_only_integers = true;
        let mut rest = tokens;
        while let [token, after @ ..] = rest {
            rest = after;
            let name = token.strip_prefix("math.").unwrap_or(token);
            let value = if ["int", "float"].contains(&name) && after.first() == Some(&"(") && depth < limits::NESTING {
                let end = closing_bracket(after)?;
                rest = &after[end + 1..];
                let number = self.arithmetic(&after[1..end], depth + 1)?.number()?;
                Some(if name == "int" { ParameterValue::Integer(number.trunc()) } else { ParameterValue::Real(number) })
            } else {
                self.known.get(*token).cloned()
            };
            if let Some(value) = value {
                has_only_integers &= matches!(value, ParameterValue::Integer(_));
                formula += &format!("({:e})", value.number()?);
                continue;
            }
            let keeps_integers = ["abs", "min", "max", "pow"].contains(&name) || !name.starts_with(is_in_word);
            has_only_integers &= keeps_integers || self.integer(name).is_some();
            if formula.ends_with(is_in_word) && name.starts_with(is_in_word) {
                formula.push(' ');
            }
            formula += if name == "fabs" { "abs" } else { name };
        }
        let number = Formula::parse(&formula).ok()?.value()?;
        let is_whole = number.fract() == 0.;
        self.has_remainder |=
            has_only_integers && !is_whole && tokens.contains(&"/") || self.starts_with_fraction(tokens);
        Some(if has_only_integers && is_whole { ParameterValue::Integer(number) } else { ParameterValue::Real(number) })
    }
}

/// Whether a token is a number up to the sign of its exponent, such as `2.5e`.
fn is_mantissa(token: &str) -> bool {
    token.ends_with(['e', 'E']) && token.starts_with(|c: char| c.is_ascii_digit() || c == '.')
}

impl Parameters {
    pub fn read_line(&mut self, line: &str, intake: &mut Intake) -> Result<()> {
        let statements = line.split('#').next().unwrap_or_default().split(';').map(str::trim);
        statements.filter(|statement| !statement.is_empty()).try_for_each(|statement| self.assign(statement, intake))
    }

    fn assign(&mut self, statement: &str, intake: &mut Intake) -> Result<()> {
        let (name, rest) = statement.split_at(statement.find(|c| !is_in_word(c)).unwrap_or(statement.len()));
        let mut evaluation = Evaluation { known: &self.values, has_remainder: false };
        let value = rest.trim_start().strip_prefix('=').and_then(|text| evaluation.value(text.trim()));
        let Some(value) = value else {
            let place = Place { file: &intake.name, kind: "parameter" };
            intake.notes.unused(place, statement, Some("only arithmetic and strings are read"));
            self.values.remove(name);
            return Ok(());
        };
        if evaluation.has_remainder && self.with_remainder.len() < LISTED {
            self.with_remainder.insert(excerpt(name));
        }
        if self.values.get(name).is_some_and(|earlier| *earlier != value) && self.redefined.len() < LISTED {
            self.redefined.insert(excerpt(name));
        }
        let text_bytes = if let ParameterValue::Text(text) = &value { text.len() } else { 0 };
        intake.reserve_bytes(PARAMETER_BYTES + (name.len() + text_bytes) as u64)?;
        self.values.insert(name.to_owned(), value);
        Ok(())
    }

    /// Warns of what is in doubt, and returns what stands for each name in the rest of the file.
    pub fn finish(self, intake: &mut Intake) -> HashMap<String, String> {
        let doubts = [
            (self.redefined, "a parameter's last value holds everywhere, also above the line that gives it"),
            (self.with_remainder, "dividing whole numbers keeps the remainder, which Abaqus with Python 2 drops"),
        ];
        for (names, doubt) in doubts.into_iter().filter(|(names, _)| !names.is_empty()) {
            intake.warn(&format!("{doubt}; see {}", Vec::from_iter(names).join(", ")));
        }
        self.values.into_iter().map(|(name, value)| (name, value.into_text())).collect()
    }
}
