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
/// The line in which a matrix opens if it has no brackets.
const NO_BRACKETS: u32 = 0;

/// How a file lays out its rows.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Each line is a row.
    Plain,
    /// A display whose numbers are all to be multiplied by ten to the `power`. That factor stands in `line`.
    Scaled { power: i32, line: u32 },
    /// Source, whose rows end in `;`. The matrix opens in `line`, which may be [`NO_BRACKETS`].
    Source { line: u32 },
    /// Source, after the closing bracket.
    Closed,
}

/// Reads a table row by row, whatever its form.
pub struct TableLines {
    pub lines: Lines,
    form: Form,
    /// The line at hand, as the file has it. In source, it may hold several rows.
    statement: String,
    /// The bytes of the statement that have been handed out.
    taken: usize,
}

impl TableLines {
    pub fn open(path: &Path) -> Result<Self> {
        let form = detect_form(Lines::open(path)?)?;
        let lines = Lines::open(path)?;
        Ok(Self { lines, form, statement: String::new(), taken: 0 })
    }

    /// An upper bound on the number of rows in a file.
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

    /// Whether the table is evidently MATLAB's, so that its numbers have decimal points.
    pub fn is_matlab(&self) -> bool {
        !matches!(self.form, Form::Plain | Form::Source { line: NO_BRACKETS })
    }

    /// Appends the next line to `text`, or returns false at the end.
    pub fn append_to(&mut self, text: &mut String) -> Result<bool> {
        match self.form {
            Form::Plain => self.lines.append_to(text),
            Form::Scaled { power, line } => self.append_scaled(text, power, line),
            Form::Source { .. } | Form::Closed => self.append_from_source(text),
        }
    }

    /// Appends the next line of a display, with its numbers multiplied by ten to the `power`.
    fn append_scaled(&mut self, text: &mut String, power: i32, factor_line: u32) -> Result<bool> {
        self.statement.clear();
        let more = self.lines.append_to(&mut self.statement)?;
        refuse_blocks(&self.statement).map_err(|cause| self.lines.error(cause))?;
        let has_numbers = self.statement.contains(|c: char| c.is_ascii_digit());
        if self.lines.number < factor_line || is_comment(&self.statement) || !has_numbers {
            text.push_str(&self.statement);
        } else if self.statement.contains([',', ';', '|', '"']) {
            let cause = format!("the common factor in line {factor_line} goes only with numbers between spaces");
            return Err(self.lines.error(cause));
        } else if self.lines.number > factor_line {
            // An exponent in the text keeps whole numbers whole, which a product would not.
            for word in self.statement.split_whitespace() {
                text.push_str(&format!("{word}e{power} "));
            }
        }
        Ok(more)
    }

    /// Appends the next row of a matrix in source, or the next comment.
    fn append_from_source(&mut self, text: &mut String) -> Result<bool> {
        let is_used_up = self.taken >= self.statement.len();
        if is_used_up && !self.next_statement()? {
            return Ok(false);
        }
        let rest = &self.statement[self.taken..];
        let row = if is_comment(rest) { rest } else { rest.split(';').next().unwrap_or_default() };
        let commas_are_spaces = self.is_matlab();
        text.extend(row.chars().map(|c| if c == ',' && commas_are_spaces { ' ' } else { c }));
        self.taken += row.len() + 1;
        Ok(true)
    }

    /// Reads a line of source with those that continue it, or returns false at the end.
    ///
    /// The statement then holds a comment, or what of these lines is inside the brackets.
    fn next_statement(&mut self) -> Result<bool> {
        self.statement.clear();
        self.taken = 0;
        loop {
            let start = self.statement.len();
            if !self.lines.append_to(&mut self.statement)? {
                let is_open = matches!(self.form, Form::Source { line } if line != NO_BRACKETS);
                if is_open {
                    return Err(self.lines.error("the matrix has no closing `]`"));
                }
                return Ok(start > 0);
            }
            if matches!(self.statement[start..].trim(), "%{" | "#{") {
                return Err(self.lines.error("a block comment could hide rows; take it out"));
            }
            if start == 0 && is_comment(&self.statement) {
                return Ok(true);
            }
            let mut code = self.statement.split_off(start);
            if let Some(comment) = code.find(['%', '#']) {
                code.truncate(comment);
            }
            let continuation = code.find("...");
            if let Some(dots) = continuation {
                code.truncate(dots);
            }
            let inside = self.inside(&code)?;
            self.statement.push_str(inside);
            self.statement.push(' ');
            if continuation.is_none() {
                return Ok(true);
            }
            // A matrix may be one long statement, which can be handed out wherever a row ends.
            if self.statement.len() > limits::LINE_BYTES {
                if self.statement.trim_end().ends_with(';') {
                    return Ok(true);
                }
                return Err(self.lines.error("the row is too long"));
            }
        }
    }

    /// The part of a line of code that belongs to the matrix.
    fn inside<'a>(&mut self, mut code: &'a str) -> Result<&'a str> {
        let Form::Source { line: opening_line } = self.form else {
            self.refuse_code_after_matrix(code)?;
            return Ok("");
        };
        if self.lines.number < opening_line {
            return Ok("");
        }
        if self.lines.number == opening_line
            && let Some((_, after_bracket)) = code.split_once('[')
        {
            code = after_bracket;
        }
        let Some((inside, after)) = code.split_once(']') else { return Ok(code) };
        self.form = Form::Closed;
        self.refuse_code_after_matrix(after)?;
        Ok(inside)
    }

    /// Refuses all but a `;` and the `end` of a function, since other code might change the matrix.
    fn refuse_code_after_matrix(&self, code: &str) -> Result<()> {
        match code.trim().trim_start_matches(';').trim() {
            "" | "end" => Ok(()),
            more => Err(self.lines.error(format!("{} follows the matrix, and {NO_CODE}", excerpt(more)))),
        }
    }
}

/// Tells the form of a file from its first lines.
fn detect_form(mut lines: Lines) -> Result<Form> {
    let mut seen = 0;
    let mut rows = 0;
    let mut rows_with_semicolon = 0;
    let mut first_assignment = None;
    let mut text = String::new();
    while seen < HEAD_LINES {
        text.clear();
        if !lines.append_to(&mut text)? {
            break;
        }
        let line = text.split('%').next().unwrap_or_default().trim();
        if line.is_empty() || is_comment(line) {
            continue;
        }
        if rows == 0 {
            let announced = announced_form(line, seen == 0, lines.number).map_err(|cause| lines.error(cause))?;
            if let Some(form) = announced {
                return Ok(form);
            }
        }
        seen += 1;
        if first_assignment.is_none() && (line.contains("= [") || line.contains("=[")) {
            first_assignment = Some(lines.number);
        }
        if looks_like_row(line) {
            rows += 1;
            if line.find(';') == Some(line.len() - 1) {
                rows_with_semicolon += 1;
            }
        }
    }
    // Alone, `size = [1 2]` is a matrix of one row. Above other rows, it is a title.
    let has_no_rows = rows == 0 && seen < HEAD_LINES;
    if has_no_rows && let Some(line) = first_assignment {
        return Ok(Form::Source { line });
    }
    // The last row may do without its `;`.
    if rows_with_semicolon > 0 && rows_with_semicolon + 1 >= rows {
        return Ok(Form::Source { line: NO_BRACKETS });
    }
    Ok(Form::Plain)
}

/// Whether a line starts like a number and has a delimiter.
fn looks_like_row(line: &str) -> bool {
    let starts_like_number = line.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    starts_like_number && line.contains([' ', '\t', ',', ';', '|'])
}

/// Refuses the heading of a block of columns, into which a display cuts a wide matrix.
fn refuse_blocks(line: &str) -> Result<(), String> {
    let is_count = |word: &str| word.trim_end_matches(':').parse::<u32>().is_ok();
    let words: Vec<&str> = line.split_whitespace().take(5).collect();
    let is_heading = match words[..] {
        ["Columns", first, "through" | "and", last] => is_count(first) && is_count(last),
        ["Column", only] => is_count(only),
        _ => false,
    };
    if is_heading {
        let heading = excerpt(line.trim());
        return Err(format!("{heading} starts a display in several blocks; save the matrix with writematrix"));
    }
    Ok(())
}

/// The form that a line above the rows announces, if any. `number` is the number of that line.
fn announced_form(line: &str, is_first: bool, number: u32) -> Result<Option<Form>, String> {
    refuse_blocks(line)?;
    if let Some(factor) = common_factor(line) {
        let power = factor.log10().round() as i32;
        if format!("1e{power}").parse() != Ok(factor) {
            return Err(format!("the factor {} is no power of ten; multiply the numbers by it", excerpt(line)));
        }
        return Ok(Some(Form::Scaled { power, line: number }));
    }
    let Some((before, after)) = line.split_once('[') else { return Ok(None) };
    if !opens_rows(after) {
        return Ok(None);
    }
    let source = Form::Source { line: number };
    match before.split_once('=') {
        Some((_, code)) if code.trim().is_empty() => Ok(Some(source)),
        Some((_, code)) => Err(format!("{} stands before the matrix, and {NO_CODE}", excerpt(code.trim()))),
        None if is_first && before.is_empty() => Ok(Some(source)),
        None => Ok(None),
    }
}

/// The factor in a line such as MATLAB's `1.0e+03 *` or Octave's `Common scale factor is 1000`.
fn common_factor(line: &str) -> Option<f64> {
    let factor = line.strip_suffix('*').or(line.strip_prefix("Common scale factor is"))?;
    factor.trim().parse().ok()
}

/// Whether the text after a `[` starts a matrix of several rows, and not a unit or a single row.
fn opens_rows(after_bracket: &str) -> bool {
    let first_word = after_bracket.split([' ', '\t', ',', ';']).find(|word| !word.is_empty());
    let holds_numbers = first_word.is_none_or(|word| word.starts_with("...") || is_number(word));
    let is_single_row = after_bracket.split_once(']').is_some_and(|(inside, _)| !inside.contains(';'));
    holds_numbers && !is_single_row
}
