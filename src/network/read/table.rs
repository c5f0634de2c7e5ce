//! A text table: its delimiter, decimal mark and header are found from its first lines.

use std::collections::VecDeque;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use super::number::{self, Notation};
use super::text::Lines;
use crate::error::{Error, Result};
use crate::network::draft::error_at;
use crate::network::limits;
use crate::network::recipe::Decimal;

/// How much of a file is looked at to learn its layout.
const SAMPLE_LINES: usize = 500;
const SAMPLE_BYTES: usize = 1 << 18;

/// The candidates, in order of preference. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b"\t;,| ";

/// One line of a table, split into cells.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub line: u32,
    text: String,
    cells: Vec<Range<usize>>,
}

impl Row {
    /// The number of cells, up to the last that is not empty.
    pub fn len(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// A cell without its padding and quotes, if the row reaches that far.
    pub fn get(&self, column: usize) -> Option<&str> {
        self.cells.get(column).map(|cell| &self.text[cell.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).filter_map(|column| self.get(column))
    }

    fn is_comment(&self) -> bool {
        let text = self.text.trim_start();
        text.starts_with(['#', '%', '!'])
            || text.starts_with("//")
            || text.starts_with("```")
            || text.starts_with("\"#")
    }

    fn numbers(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| number::is_number(cell))
    }

    /// Splits the text. Returns false if it ends inside quotes.
    fn split(&mut self, delimiter: u8) -> bool {
        let (text, bytes) = (&self.text, self.text.as_bytes());
        let is_blank = |b: u8| b == b' ' || b == b'\t';
        let ends_cell = |b: u8| b == delimiter || delimiter == b' ' && is_blank(b);
        self.cells.clear();
        let mut at = 0;
        while at <= bytes.len() {
            at += bytes[at..].iter().take_while(|&&b| is_blank(b) && (delimiter == b' ' || b != delimiter)).count();
            let mut quoted = None;
            if bytes.get(at) == Some(&b'"') {
                let start = at + 1;
                while bytes.get(at) == Some(&b'"') {
                    let Some(length) = memchr::memchr(b'"', &bytes[at + 1..]) else { return false };
                    at += length + 2;
                }
                quoted = Some(start..at - 1);
            }
            let end = at + bytes[at..].iter().position(|&b| ends_cell(b)).unwrap_or(bytes.len() - at);
            let cell = match quoted {
                Some(inside) if text[at..end].trim().is_empty() => inside,
                Some(inside) => inside.start - 1..end,
                None => at..end,
            };
            let trimmed = text[cell.clone()].trim_start();
            let start = cell.end - trimmed.len();
            self.cells.push(start..start + trimmed.trim_end().len());
            at = end + 1;
        }
        true
    }

    fn split_as(&self, delimiter: u8) -> Self {
        let mut row = self.clone();
        row.split(delimiter);
        row
    }

    /// Drops a comment that follows a number at the end of the line.
    fn drop_remark(&mut self, delimiter: u8) {
        let Some(at) = memchr::memchr(b'#', self.text.as_bytes()) else { return };
        let before = &self.text[..at];
        if before.ends_with([' ', '\t'])
            && before.trim_end().ends_with(|c: char| c.is_ascii_digit() || c == '.')
            && !before.contains('"')
        {
            self.text.truncate(at);
            self.split(delimiter);
        }
    }
}

/// A table that is being read.
pub struct Table {
    /// The names in the header; none if it has no header that we understand.
    pub header: Vec<String>,
    /// The first rows of data, which are still to be read.
    pub sample: VecDeque<Row>,
    /// The sample is all that there is.
    pub is_short: bool,
    pub notation: Notation,
    lines: Lines,
    delimiter: u8,
    header_text: String,
}

impl Table {
    /// Opens a table. `is_known` tells the names by which a header is recognised.
    pub fn open(path: &Path, decimal: Option<Decimal>, is_known: &dyn Fn(&str) -> bool) -> Result<Self> {
        let mut lines = Lines::open(path)?;
        let (mut head, mut bytes, mut is_short) = (Vec::new(), 0, false);
        let (mut data_lines, mut in_quotes) = (0, false);
        while (data_lines < SAMPLE_LINES && bytes < SAMPLE_BYTES || in_quotes && bytes < 2 * SAMPLE_BYTES) && !is_short
        {
            let mut row = Row::default();
            is_short = !lines.append_to(&mut row.text)?;
            row.line = lines.number;
            if row.text.trim().is_empty() {
                continue;
            }
            bytes += row.text.len();
            data_lines += usize::from(!row.is_comment());
            in_quotes ^= row.text.matches('"').count() % 2 == 1;
            head.push(row);
        }
        let delimiter = choose_delimiter(&head);
        let mut rows = join_quoted(head, delimiter);
        rows.iter_mut().filter(|row| !row.is_comment()).for_each(|row| row.drop_remark(delimiter));
        rows.retain(|row| row.len() > 0);

        let names_in = |row: &Row| header_names(row, delimiter);
        let is_header = |row: &Row| names_in(row).iter().filter(|name| is_known(name)).count() >= 2;
        let is_data = |row: &Row| {
            let has_words = row.cells().any(|cell| !number::is_number(cell) && cell.contains(char::is_alphabetic));
            !row.is_comment()
                && row.cells.len() > 1
                && (!has_words || row.numbers().count() >= 2 && row.get(0).is_some_and(number::is_number))
        };
        let first_data = rows.iter().position(is_data).unwrap_or(rows.len());
        let width = rows.get(first_data).map(Row::len);
        // A comment is a header only if it names every column, and a proper header wins over it.
        let header = rows.iter().position(|row| !row.is_comment() && is_header(row) && row.numbers().count() < 2);
        let header = header.map(|first| {
            first
                + rows[first..first_data.max(first + 1)]
                    .iter()
                    .rposition(|row| !row.is_comment() && is_header(row))
                    .unwrap_or(0)
        });
        let header =
            header.or(rows[..first_data].iter().rposition(|row| is_header(row) && Some(names_in(row).len()) == width));
        let (names, header_text) = header.map(|at| (names_in(&rows[at]), rows[at].text.clone())).unwrap_or_default();
        // Rows without a number that follow the header give units.
        let start = header.map_or(first_data, |at| {
            at + 1 + rows[at + 1..].iter().take_while(|row| row.numbers().next().is_none()).count()
        });
        let sample: VecDeque<Row> =
            rows.into_iter().skip(start).filter(|row| !row.is_comment() && row.text != header_text).collect();

        let marks = || sample.iter().flat_map(Row::numbers).filter_map(number::evident_mark);
        let mark = [Decimal::Comma, Decimal::Point].into_iter().find(|&mark| marks().any(|found| found == mark));
        let has_commas = || sample.iter().flat_map(Row::numbers).any(|cell| cell.contains(','));
        let mark = decimal.or(mark).or((delimiter == b';' && has_commas()).then_some(Decimal::Comma));
        let notation = Notation { mark, is_certain: decimal.is_some() };
        Ok(Self { header: names, sample, is_short, notation, lines, delimiter, header_text })
    }

    pub fn name(&self) -> &str {
        &self.lines.name
    }

    /// The number of the last line that was read from the file.
    pub fn last_line(&self) -> u32 {
        self.lines.number
    }

    pub fn error(&self, line: u32, cause: impl Display) -> Error {
        error_at(self.name(), line, cause)
    }

    /// Reads the next row of data into `row`, or returns false at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(next) = self.sample.pop_front() {
            *row = next;
            return Ok(true);
        }
        loop {
            row.text.clear();
            if !self.lines.append_to(&mut row.text)? {
                return Ok(false);
            }
            row.line = self.lines.number;
            if row.is_comment() || row.text == self.header_text {
                continue;
            }
            while !row.split(self.delimiter) {
                let known = row.text.len();
                while !row.text[known..].contains('"') {
                    row.text.push(' ');
                    if row.text.len() > limits::LINE_BYTES / 64 || !self.lines.append_to(&mut row.text)? {
                        return Err(self.error(row.line, "a quote is never closed"));
                    }
                }
            }
            row.drop_remark(self.delimiter);
            if row.len() > 0 {
                return Ok(true);
            }
        }
    }
}

/// The delimiter that leaves the most digits in cells that are numbers.
fn choose_delimiter(head: &[Row]) -> u8 {
    let rows = |delimiter: u8| head.iter().filter(|row| !row.is_comment()).map(move |row| row.split_as(delimiter));
    let digits = |row: Row| match row.cells.len() {
        0 | 1 => 0,
        _ => row.numbers().flat_map(str::bytes).filter(u8::is_ascii_digit).count(),
    };
    let candidates =
        DELIMITERS.into_iter().rev().filter(|&d| d == b' ' || head.iter().any(|row| row.text.as_bytes().contains(&d)));
    // With a single cell, `0,1 ` would pass for a decimal fraction.
    let score =
        |&delimiter: &u8| rows(delimiter).filter(|row| delimiter != b' ' || row.len() > 1).map(digits).sum::<usize>();
    let best = candidates.max_by_key(score).unwrap_or(b',');
    if best == b'\t' {
        // Several tabs in a row are padding if that gives every row the same number of cells.
        let data = |delimiter| rows(delimiter).filter(|row| row.numbers().count() >= 2).map(|row| row.len());
        let is_even = |delimiter| data(delimiter).min() == data(delimiter).max();
        if !is_even(b'\t') && is_even(b' ') {
            return b' ';
        }
    }
    best
}

/// Splits the lines, joining those that a quoted cell runs across.
fn join_quoted(head: Vec<Row>, delimiter: u8) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    let mut lines = VecDeque::from(head);
    while let Some(mut row) = lines.pop_front() {
        while !row.split(delimiter) && !row.is_comment() {
            let Some(closing) = lines.iter().take(100).position(|line| line.text.contains('"')) else { break };
            lines.drain(..=closing).for_each(|line| row.text.extend([" ", &line.text]));
        }
        rows.push(row);
    }
    rows
}

/// The cells of a line that may be a header, without a comment sign before them.
fn header_names(row: &Row, delimiter: u8) -> Vec<String> {
    let text = row.text.trim_start_matches(' ');
    // A lone `#` before a delimiter heads the column of ids.
    let text =
        match text.strip_prefix('#').filter(|rest| delimiter != b' ' && rest.as_bytes().first() == Some(&delimiter)) {
            Some(rest) => format!("id{rest}"),
            None => text.trim_start_matches(['#', '%', '!', '/']).to_owned(),
        };
    let mut row = Row { text, ..Row::default() }.split_as(delimiter);
    if row.len() == 1 && delimiter == b'\t' {
        row.split(b' ');
    }
    let is_unit = |cell: &&str| delimiter == b' ' && cell.starts_with(['[', '(']);
    row.cells().filter(|cell| !is_unit(cell)).map(str::to_owned).collect()
}
