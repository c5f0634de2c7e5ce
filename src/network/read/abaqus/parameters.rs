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

/// The value of a parameter or of an expression, by its type in Python.
#[derive(Clone, PartialEq)]
enum ParameterValue {
    Integer(f64),
    Real(f64),
    Text(String),
}

#[derive(Default)]
pub struct Parameters {
    values: HashMap<String, ParameterValue>,
    /// The first few parameters that are given another value later, as a message quotes them.
    redefined: BTreeSet<String>,
    /// The first few parameters whose expressions divide whole numbers with a remainder.
    with_remainder: BTreeSet<String>,
}

/// The evaluation of one expression.
struct Evaluation<'p> {
    known: &'p HashMap<String, ParameterValue>,
    /// The expression divides whole numbers with a remainder, which the Python 2 of older versions of Abaqus drops.
    has_remainder: bool,
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

/// The bytes of the word or the number that a `text` starts with.
fn word_length(text: &str) -> usize {
    text.find(|c| !is_in_word(c)).unwrap_or(text.len())
}

/// What stands between the quotes, if a `text` is one string.
fn string_literal(text: &str) -> Option<&str> {
    for quote in ['"', '\''] {
        if let Some(after_quote) = text.strip_prefix(quote)
            && let Some(inside) = after_quote.strip_suffix(quote)
            && !inside.contains(quote)
        {
            return Some(inside);
        }
    }
    None
}

/// The words, numbers and signs of an expression. The sign of an exponent splits its number.
fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let end = if is_in_word(first) { word_length(rest) } else { first.len_utf8() };
        tokens.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    tokens
}

/// The index of the bracket that closes the one which the `tokens` start with.
fn closing_bracket(tokens: &[&str]) -> Option<usize> {
    let mut depth = 0;
    for (index, &token) in tokens.iter().enumerate() {
        match token {
            "(" => depth += 1,
            ")" => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return Some(index);
        }
    }
    None
}

impl ParameterValue {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) | Self::Real(number) => Some(number),
            Self::Text(_) => None,
        }
    }

    /// The text that stands for the value in a row.
    fn into_text(self) -> String {
        match self {
            Self::Text(text) => text,
            Self::Integer(number) | Self::Real(number) => {
                let could_be_id = number.fract() == 0. && number.abs() < LARGEST_PLAIN;
                if could_be_id { number.to_string() } else { format!("{number:e}") }
            }
        }
    }
}

impl Evaluation<'_> {
    /// The value of the expression in a `text`, unless it is not understood.
    fn value(&mut self, text: &str) -> Option<ParameterValue> {
        if let Some(inside) = string_literal(text) {
            return Some(ParameterValue::Text(inside.to_owned()));
        }
        if let Some(value) = self.known.get(text) {
            return Some(value.clone());
        }
        self.arithmetic(&tokens(text), 0)
    }

    /// The value of a `token` that is a whole number, or the name of a parameter that is one.
    fn integer(&self, token: &str) -> Option<f64> {
        match self.known.get(token) {
            Some(&ParameterValue::Integer(number)) => Some(number),
            _ => token.parse::<i64>().ok().map(|number| number as f64),
        }
    }

    /// Whether a term starts with a whole number over another that leaves a remainder, as in `1/2*h`.
    fn starts_with_fraction(&self, tokens: &[&str]) -> bool {
        for (index, &[above, operator, below]) in tokens.array_windows().enumerate() {
            let follows_factor = index > 0 && ["*", "/"].contains(&tokens[index - 1]);
            let is_exponent = index > 1 && is_mantissa(tokens[index - 2]);
            if operator != "/" || follows_factor || is_exponent {
                continue;
            }
            if let Some(above) = self.integer(above)
                && let Some(below) = self.integer(below)
                && above % below != 0.
            {
                return true;
            }
        }
        false
    }

    /// The value of some `tokens`, which stand within `depth` calls of `int` and `float`.
    ///
    /// The tokens are put together as a formula, in which values stand for parameters and for such calls.
    fn arithmetic(&mut self, tokens: &[&str], depth: usize) -> Option<ParameterValue> {
        let mut formula = String::new();
        let mut has_only_integers = true;
        let mut rest = tokens;
        while let [token, after @ ..] = rest {
            rest = after;
            let name = token.strip_prefix("math.").unwrap_or(token);
            let is_conversion = ["int", "float"].contains(&name) && after.first() == Some(&"(");
            let value = if is_conversion && depth < limits::NESTING {
                let end = closing_bracket(after)?;
                rest = &after[end + 1..];
                let argument = self.arithmetic(&after[1..end], depth + 1)?;
                let number = argument.number()?;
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
        let is_fraction_of_integers = has_only_integers && !is_whole && tokens.contains(&"/");
        if is_fraction_of_integers || self.starts_with_fraction(tokens) {
            self.has_remainder = true;
        }
        Some(if has_only_integers && is_whole { ParameterValue::Integer(number) } else { ParameterValue::Real(number) })
    }
}

/// Whether a token is a number up to the sign of its exponent, such as `2.5e`.
fn is_mantissa(token: &str) -> bool {
    token.ends_with(['e', 'E']) && token.starts_with(|c: char| c.is_ascii_digit() || c == '.')
}

impl Parameters {
    /// Reads a line of `*PARAMETER`, which may have several statements and a comment.
    pub fn read_line(&mut self, line: &str, intake: &mut Intake) -> Result<()> {
        let without_comment = line.split('#').next().unwrap_or_default();
        for statement in without_comment.split(';').map(str::trim) {
            if !statement.is_empty() {
                self.assign(statement, intake)?;
            }
        }
        Ok(())
    }

    /// Carries out a `statement`. If it is not understood, the name that it starts with loses its value.
    fn assign(&mut self, statement: &str, intake: &mut Intake) -> Result<()> {
        let (name, rest) = statement.split_at(word_length(statement));
        let mut evaluation = Evaluation { known: &self.values, has_remainder: false };
        let expression = rest.trim_start().strip_prefix('=');
        let Some(value) = expression.and_then(|text| evaluation.value(text.trim())) else {
            let place = Place { file: &intake.name, kind: "parameter" };
            intake.notes.unused(place, statement, Some("only arithmetic and strings are read"));
            self.values.remove(name);
            return Ok(());
        };
        if evaluation.has_remainder && self.with_remainder.len() < LISTED {
            self.with_remainder.insert(excerpt(name));
        }
        let is_redefined = self.values.get(name).is_some_and(|earlier| *earlier != value);
        if is_redefined && self.redefined.len() < LISTED {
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
        for (names, doubt) in doubts {
            if !names.is_empty() {
                let names: Vec<String> = names.into_iter().collect();
                intake.warn(&format!("{doubt}; see {}", names.join(", ")));
            }
        }
        self.values.into_iter().map(|(name, value)| (name, value.into_text())).collect()
    }
}
