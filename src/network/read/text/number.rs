//! Numbers as people and programs write them.

use super::file::excerpt;
use crate::network::limits;
use crate::network::recipe::Decimal;

/// What may stand between the thousands of a number: also an apostrophe, and spaces that do not break.
const THOUSANDS_SEPARATORS: [char; 7] = ['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];

/// What is known about a file's decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub struct Notation {
    pub mark: Option<Decimal>,
    /// The user or the format has named the mark, so it is no guess.
    pub is_certain: bool,
}

/// Whether `text` could be an integer with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.trim_start_matches(['+', '-']).split(separator);
    let is_digits = |group: &str| group.bytes().all(|b| b.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    text.contains(separator)
        && (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The decimal mark that a number shows beyond doubt.
pub fn evident_mark(text: &str) -> Option<Decimal> {
    let last = text.rfind(['.', ','])?;
    // The last separator, the mark that it would be, and the other mark.
    let (separator, own, other) = match text.as_bytes()[last] {
        b'.' => ('.', Decimal::Point, Decimal::Comma),
        _ => (',', Decimal::Comma, Decimal::Point),
    };
    if !is_grouped(text, separator) {
        return Some(own);
    }
    // `1,234` can be read in two ways, but in `1,234,567` the commas can only separate thousands.
    if text.matches(separator).count() > 1 { Some(other) } else { None }
}

/// A number that has this decimal `mark`, rewritten so that Rust can parse it.
fn in_plain_notation(text: &str, mark: Decimal) -> String {
    let point = if mark == Decimal::Point { '.' } else { ',' };
    let signed = text.replace('\u{2212}', "-");
    let (whole, fraction) = signed.split_once(point).unwrap_or((&signed, ""));
    let mut plain = match THOUSANDS_SEPARATORS.into_iter().find(|&separator| is_grouped(whole, separator)) {
        Some(separator) => whole.replace(separator, ""),
        None => whole.to_owned(),
    };
    if signed.contains(point) {
        plain = format!("{plain}.{fraction}");
    }
    // Fortran marks the exponent of a double with D.
    plain.replace(['d', 'D'], "e")
}

impl Notation {
    /// The notation of formats whose specification prescribes a decimal point.
    pub const POINT: Self = Self { mark: Some(Decimal::Point), is_certain: true };

    /// Reads a number, or says why `text` is not one.
    pub fn number(self, text: &str) -> Result<f64, String> {
        let may_group_by_points = self.mark == Some(Decimal::Comma) && text.contains('.');
        if !may_group_by_points && let Ok(value) = text.parse() {
            return Ok(value);
        }
        let Some(mark) = self.mark_of(text) else {
            return Err(format!(
                "is {}, which may hold a decimal mark or a thousands separator; set network.decimal to \",\" or \".\"",
                excerpt(text)
            ));
        };
        match in_plain_notation(text, mark).parse() {
            Ok(value) => Ok(value),
            Err(_) if text.is_empty() => Err("is empty".into()),
            Err(_) => Err(format!("is {}, not a number", excerpt(text))),
        }
    }

    /// The decimal mark to read the number in `text` with, unless that is in doubt.
    fn mark_of(self, text: &str) -> Option<Decimal> {
        if let Some(mark) = evident_mark(text) {
            return Some(mark);
        }
        if !text.contains(['.', ',']) {
            return Some(Decimal::Point);
        }
        // A mark that is only a guess is trusted for a fraction, but not to take the other mark for thousands.
        let mark = self.mark?;
        let in_text = if text.contains(',') { Decimal::Comma } else { Decimal::Point };
        if self.is_certain || mark == in_text { Some(mark) } else { None }
    }

    /// Reads a whole number, which may be written as `12.0` or `1.2e+01`.
    pub fn integer(self, text: &str) -> Result<i64, String> {
        let value = match text.parse::<i64>() {
            Ok(value) => value,
            Err(_) => {
                let number = self.number(text)?;
                whole(number).ok_or_else(|| format!("is {}, not a whole number", excerpt(text)))?
            }
        };
        if value.unsigned_abs() >= limits::ID as u64 {
            return Err(format!("is {}, beyond the limit of 2^53", excerpt(text)));
        }
        Ok(value)
    }
}

/// The value as an integer, if it is one. It saturates beyond the limit on ids.
pub fn whole(value: f64) -> Option<i64> {
    if value.fract() != 0. {
        return None;
    }
    Some((value as i64).clamp(-limits::ID, limits::ID))
}

/// Whether `text` is a number with either decimal mark.
pub fn is_number(text: &str) -> bool {
    Notation::POINT.number(text).is_ok() && !text.ends_with(',')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_value() {
        let spellings = [
            ("1.", 1.),
            ("+.5", 0.5),
            ("1.0D+03", 1e3),
            ("2d-1", 0.2),
            ("\u{2212}1,5", -1.5),
            ("0,125", 0.125),
            ("1,5E-03", 1.5e-3),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1,234,567", 1234567.),
            ("1\u{a0}234,5", 1234.5),
        ];
        for (text, value) in spellings {
            assert_eq!(Notation::default().number(text), Ok(value), "{text}");
        }
        for text in ["", "1,2,3", "1.2.3", "12 34", "e5", "1,23.5", "--1"] {
            assert!(Notation::default().number(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_doubtful_separator_needs_the_option() {
        assert!(Notation::default().number("1,234").unwrap_err().contains("network.decimal"));
        assert_eq!(Notation::POINT.number("1,234"), Ok(1234.));
        let comma = |is_certain| Notation { mark: Some(Decimal::Comma), is_certain };
        assert_eq!(comma(false).number("1,234"), Ok(1.234));
        assert!(comma(false).number("1.234").is_err());
        assert_eq!(comma(true).number("1.234"), Ok(1234.));
    }
}
