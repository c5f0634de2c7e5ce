//! The lines of a table. A matrix in the source or the display of MATLAB or Octave is turned into plain rows.

use std::path::Path;

use super::row::is_comment;
use crate::error::Result;
use crate::network::limits;
use crate::network::read::text::number::is_number;
use crate::network::read::text::{Lines, excerpt};

/// How many lines, comments aside, are looked at for the signs of MATLAB.
const HEAD_LINES: usize = 20;
const NO_CODE: &str = "code is not run; save the result with writematrix";

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Plain,
    /// A display whose numbers are all to be multiplied by ten to a power, which stands in this line.
    Scaled {
        power: i32,
        line: u32,
    },
    /// Source, whose rows end in `;`. The matrix opens in this line, or has no brackets if it is 0.
    Source {
        line: u32,
    },
    /// Source, after the closing bracket.
    Closed,
}

pub struct TableLines {
    pub lines: Lines,
    form: Form,
    /// A line of source, and how much of it has been handed out.
    statement: String,
    taken: usize,
}

impl TableLines {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { form: form(Lines::open(path)?)?, lines: Lines::open(path)?, statement: String::new(), taken: 0 })
    }

    /// At least the number of rows.
    pub fn count(path: &Path) -> Result<usize> {
        let mut lines = Self::open(path)?;
        if !matches!(lines.form, Form::Source { .. }) {
            return Lines::count(path);
        }
        let mut count = 0;
        let mut text = String::new();
        while lines.append_to(&mut text)? {
            count += 1;
            text.clear();
        }
        Ok(count)
    }

    /// Whether the numbers are known to have decimal points.
    pub fn is_matlab(&self) -> bool {
        !matches!(self.form, Form::Plain | Form::Source { line: 0 })
    }

    /// Appends the next line to `text`, or returns false at the end.
    pub fn append_to(&mut self, text: &mut String) -> Result<bool> {
        match self.form {
            Form::Plain => self.lines.append_to(text),
            Form::Scaled { power, line } => {
                self.statement.clear();
                let more = self.lines.append_to(&mut self.statement)?;
                refuse_blocks(&self.statement).map_err(|cause| self.lines.error(cause))?;
                let has_numbers = self.statement.contains(|c: char| c.is_ascii_digit());
                if self.lines.number < line || is_comment(&self.statement) || !has_numbers {
                    text.push_str(&self.statement);
                } else if self.statement.contains([',', ';', '|', '"']) {
                    let cause = format!("the common factor in line {line} goes only with numbers between spaces");
                    return Err(self.lines.error(cause));
                } else if self.lines.number > line {
                    // An exponent in the text keeps whole numbers whole, which a product would not.
                    text.extend(self.statement.split_whitespace().map(|word| format!("{word}e{power} ")));
                }
                Ok(more)
            }
            Form::Source { .. } | Form::Closed => {
                if self.taken >= self.statement.len() && !self.next_statement()? {
                    return Ok(false);
                }
                let rest = &self.statement[self.taken..];
                let row = if is_comment(rest) { rest } else { rest.split(';').next().unwrap_or_default() };
                text.extend(row.chars().map(|c| if c == ',' && self.is_matlab() { ' ' } else { c }));
                self.taken += row.len() + 1;
                Ok(true)
            }
        }
    }

    /// Reads a line of source with those that continue it, and leaves what is inside the brackets or a comment.
    fn next_statement(&mut self) -> Result<bool> {
        self.statement.clear();
        self.taken = 0;
        loop {
            let start = self.statement.len();
            if !self.lines.append_to(&mut self.statement)? {
                return match self.form {
                    Form::Source { line: 1.. } => Err(self.lines.error("the matrix has no closing `]`")),
                    _ => Ok(start > 0),
                };
            }
            if ["%{", "#{"].contains(&self.statement[start..].trim()) {
                return Err(self.lines.error("a block comment could hide rows; take it out"));
            } else if start == 0 && is_comment(&self.statement) {
                return Ok(true);
            }
            let mut code = self.statement.split_off(start);
            code.truncate(code.find(['%', '#']).unwrap_or(code.len()));
            let continuation = code.find("...");
            let inside = self.inside(&code[..continuation.unwrap_or(code.len())])?;
            self.statement.extend([inside, " "]);
            if continuation.is_none() || self.statement.len() > limits::LINE_BYTES {
                return match continuation {
                    Some(_) if !self.statement.trim_end().ends_with(';') => {
                        Err(self.lines.error("the row is too long"))
                    }
                    _ => Ok(true),
                };
            }
        }
    }

    /// The part of a line of code that belongs to the matrix.
    fn inside<'a>(&mut self, code: &'a str) -> Result<&'a str> {
        let (inside, after) = match self.form {
            Form::Source { line } if self.lines.number < line => return Ok(""),
            Form::Source { line } => {
                let opened = code.split_once('[').filter(|_| self.lines.number == line).map_or(code, |(_, rest)| rest);
                let Some(parts) = opened.split_once(']') else { return Ok(opened) };
                self.form = Form::Closed;
                parts
            }
            _ => ("", code),
        };
        match after.trim().trim_start_matches(';').trim() {
            "" | "end" => Ok(inside),
            more => Err(self.lines.error(format!("{} follows the matrix, and {NO_CODE}", excerpt(more)))),
        }
    }
}

fn form(mut lines: Lines) -> Result<Form> {
    let mut seen = 0;
    let mut text = String::new();
    let mut rows = 0;
    let mut rows_with_end = 0;
    let mut single_row = None;
    while seen < HEAD_LINES && lines.append_to(&mut text)? {
        let line = text.split('%').next().unwrap_or_default().trim();
        if !line.is_empty() && !is_comment(line) {
            if rows == 0
                && let Some(form) = opening(line, seen == 0, lines.number).map_err(|cause| lines.error(cause))?
            {
                return Ok(form);
            }
            seen += 1;
            single_row = single_row.or(line.split_once("= [").or(line.split_once("=[")).map(|_| lines.number));
            if line.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
                && line.contains([' ', '\t', ',', ';', '|'])
            {
                rows += 1;
                rows_with_end += usize::from(line.find(';') == Some(line.len() - 1));
            }
        }
        text.clear();
    }
    Ok(match single_row {
        // Above other rows, `size = [1 2]` is a title.
        Some(line) if rows == 0 && seen < HEAD_LINES => Form::Source { line },
        // The last row may do without its `;`.
        _ if rows_with_end > 0 && rows_with_end + 1 >= rows => Form::Source { line: 0 },
        _ => Form::Plain,
    })
}

/// Refuses the heading of a block of columns, into which a display cuts a wide matrix.
fn refuse_blocks(line: &str) -> Result<(), String> {
    let is_count = |word: &str| word.trim_end_matches(':').parse::<u32>().is_ok();
    if let ["Columns", first, "through" | "and", last] | ["Column", first @ last] =
        line.split_whitespace().take(5).collect::<Vec<_>>()[..]
        && is_count(first)
        && is_count(last)
    {
        return Err(format!(
            "{} starts a display in several blocks; save the matrix with writematrix",
            excerpt(line.trim())
        ));
    }
    Ok(())
}

/// The form that a line above the rows announces, if any.
fn opening(line: &str, is_first: bool, number: u32) -> Result<Option<Form>, String> {
    refuse_blocks(line)?;
    let factor = line.strip_suffix('*').or(line.strip_prefix("Common scale factor is"));
    if let Some(factor) = factor.and_then(|factor| factor.trim().parse::<f64>().ok()) {
        let power = factor.log10().round() as i32;
        return match format!("1e{power}").parse() == Ok(factor) {
            true => Ok(Some(Form::Scaled { power, line: number })),
            false => Err(format!("the factor {} is no power of ten; multiply the numbers by it", excerpt(line))),
        };
    }
    let Some((before, after)) = line.split_once('[') else { return Ok(None) };
    let first_word = after.split([' ', '\t', ',', ';']).find(|word| !word.is_empty());
    let holds_rows = first_word.is_none_or(|word| word.starts_with("...") || is_number(word))
        && after.split_once(']').is_none_or(|(inside, _)| inside.contains(';'));
    match before.split_once('=') {
        _ if !holds_rows => Ok(None),
        Some((_, code)) if !code.trim().is_empty() => {
            Err(format!("{} stands before the matrix, and {NO_CODE}", excerpt(code.trim())))
        }
        assignment => {
            Ok((assignment.is_some() || is_first && before.is_empty()).then_some(Form::Source { line: number }))
        }
    }
}
