//! The first lines of a table, from which its delimiter and its header are found.

use std::collections::VecDeque;

use super::matlab::TableLines;
use super::row::{Row, closes_quote};
use crate::error::Result;
use crate::network::read::text::number;
use crate::network::read::units;

/// How much of a file is looked at to learn its layout: rows of data, and bytes.
const SAMPLE_ROWS: usize = 500;
const SAMPLE_BYTES: usize = 1 << 18;
/// Beyond this many lines, only the last comment of each run is kept, since short lines take more than their bytes.
const SAMPLE_LINES: usize = 10_000;
/// A quote that is not closed within this many lines is taken to be a stray one.
const QUOTED_LINES: usize = 100;

/// The candidates, in order of preference. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b"\t;,| ";

/// What stands above the data.
#[derive(Default)]
pub struct TableHeader {
    /// Empty if the table has no header.
    pub names: Vec<String>,
    /// We know enough of the names to go by them.
    pub is_understood: bool,
    /// The line itself, which tables that were joined repeat.
    pub text: String,
    /// The rows of units beneath it.
    pub units: Vec<Row>,
    /// Rows that may have been meant as data: numbers above the header, and words beneath it that are no units.
    pub passed_over: Vec<Row>,
}

pub struct Head {
    pub delimiter: u8,
    pub header: TableHeader,
    pub sample: VecDeque<Row>,
    /// The sample is all that there is.
    pub is_short: bool,
}

impl Head {
    /// `is_known` tells the names by which a header is recognised.
    pub fn read(lines: &mut TableLines, is_known: &dyn Fn(&str) -> bool) -> Result<Self> {
        let mut head = Vec::<Row>::new();
        let mut bytes = 0;
        let mut is_short = false;
        let mut data_lines = 0;
        let mut in_quotes = false;
        while !is_short {
            let is_enough = data_lines >= SAMPLE_ROWS || bytes >= SAMPLE_BYTES;
            if is_enough && !(in_quotes && bytes < 2 * SAMPLE_BYTES && head.len() < 2 * SAMPLE_LINES) {
                break;
            }
            let mut row = Row::default();
            is_short = !lines.append_to(&mut row.text)?;
            row.line = lines.lines.number;
            if row.text.trim().is_empty() {
                continue;
            }
            bytes += row.text.len();
            data_lines += usize::from(!row.is_comment());
            in_quotes ^= row.text.matches('"').count() % 2 == 1;
            if head.len() >= SAMPLE_LINES && row.is_comment() {
                head.pop_if(|last| last.is_comment());
            }
            head.push(row);
        }
        let delimiter = choose_delimiter(&head);
        let mut rows = join_quoted(head, delimiter);
        rows.iter_mut().filter(|row| !row.is_comment()).for_each(|row| row.drop_remark(delimiter));
        rows.retain(|row| row.len() > 0);
        let (header, start) = TableHeader::find(&rows, delimiter, is_known);
        let sample = rows.into_iter().skip(start).filter(|row| !row.is_comment() && row.text != header.text).collect();
        Ok(Self { delimiter, header, sample, is_short })
    }
}

fn is_data(row: &Row) -> bool {
    let has_words = row.cells().any(|cell| !number::is_number(cell) && cell.contains(char::is_alphabetic));
    !row.is_comment()
        && row.is_split()
        && (!has_words || row.numbers().count() >= 2 && row.get(0).is_some_and(number::is_number))
}

/// Whether a row beneath the header gives units. A 1 or a NaN stands for none, but only beside a unit over a number.
fn gives_units(row: &Row, next: Option<&Row>) -> bool {
    let is_over_number = |(column, cell): (usize, &str)| {
        !number::is_number(cell)
            && cell.contains(char::is_alphabetic)
            && next.and_then(|next| next.get(column)).is_some_and(number::is_number)
    };
    row.is_comment()
        || row.numbers().next().is_none()
        || row.cells().all(units::is_unit) && row.cells().enumerate().any(is_over_number)
}

impl TableHeader {
    /// The header among `rows`, and where the data starts.
    fn find(rows: &[Row], delimiter: u8, is_known: &dyn Fn(&str) -> bool) -> (Self, usize) {
        let names_in = |row: &Row| header_names(row, delimiter);
        let is_header = |row: &Row| names_in(row).iter().filter(|name| is_known(name)).count() >= 2;
        let is_proper = |row: &Row| !row.is_comment() && is_header(row);
        let first_data = rows.iter().position(is_data).unwrap_or(rows.len());
        let width = rows.get(first_data).map_or(0, Row::len);

        let first = rows.iter().position(|row| is_proper(row) && row.numbers().count() < 2);
        let proper =
            first.map(|first| first + rows[first..first_data.max(first + 1)].iter().rposition(is_proper).unwrap_or(0));
        // A comment is a header only if it names every column, and a proper header wins over it.
        let understood = proper
            .or_else(|| rows[..first_data].iter().rposition(|row| is_header(row) && names_in(row).len() == width));
        let found = understood.or_else(|| foreign_header(&rows[..first_data], width, delimiter));

        let is_count = |row: &Row| row.len() == 1 && row.get(0).is_some_and(|cell| cell.parse::<u64>().is_ok());
        let is_doubtful = |row: &&Row| !row.is_comment() && 2 * row.numbers().count() > row.len() && !is_count(row);
        let mut passed_over: Vec<Row> =
            rows[..found.unwrap_or(first_data)].iter().filter(is_doubtful).cloned().collect();
        let Some(at) = found else { return (Self { passed_over, ..Self::default() }, first_data) };
        let start = (at + 1..rows.len()).find(|&row| !gives_units(&rows[row], rows.get(row + 1))).unwrap_or(rows.len());
        let beneath = rows[at + 1..start].iter().filter(|row| !row.is_comment() && row.text != rows[at].text).cloned();
        let is_word = |cell: &str| cell.contains(char::is_alphabetic);
        let (units, others): (Vec<Row>, Vec<Row>) = beneath.partition(|row| {
            !row.cells().any(is_word) || row.cells().any(|cell| is_word(cell) && units::is_unit(cell))
        });
        passed_over.extend(others);
        let header = Self {
            names: names_in(&rows[at]),
            is_understood: understood.is_some(),
            text: rows[at].text.clone(),
            units,
            passed_over,
        };
        (header, if understood.is_some() { start } else { start.max(first_data) })
    }
}

/// The last row `above` the data, but for rows of units, if it has a name for each column.
fn foreign_header(above: &[Row], width: usize, delimiter: u8) -> Option<usize> {
    let at = above.iter().rposition(|row| !row.is_comment() && !row.cells().all(units::is_unit))?;
    let text = &above[at].text;
    let count = header_names(&above[at], delimiter).len();
    // R leaves out the heading of its row names, and quotes the others. MATLAB shows a matrix under `name =`.
    let names_all = count == width || count + 1 == width && text.starts_with('"');
    (names_all && count > 1 && !text.contains('=')).then_some(at)
}

/// The delimiter that leaves the most digits in cells that are numbers.
fn choose_delimiter(head: &[Row]) -> u8 {
    let rows = |delimiter: u8| {
        head.iter().filter(|row| !row.is_comment()).map(move |row| Row::new(row.text.clone(), delimiter))
    };
    let digits = |row: Row| match row.is_split() {
        true => row.numbers().flat_map(str::bytes).filter(u8::is_ascii_digit).count(),
        false => 0,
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
        let mut is_whole = row.split(delimiter) || row.is_comment();
        while !is_whole {
            let Some(closing) = lines.iter().take(QUOTED_LINES).position(|line| closes_quote(&line.text)) else {
                break;
            };
            lines.drain(..=closing).for_each(|line| row.text.extend([" ", &line.text]));
            is_whole = row.resume(delimiter);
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
    // A header that was typed, as for numpy's `savetxt`, need not have the delimiter of the data.
    let others: &[u8] = if row.is_comment() {
        b",; "
    } else if delimiter == b'\t' {
        b" "
    } else {
        b""
    };
    let split = |delimiter: u8| Some((Row::new(text.clone(), delimiter), delimiter)).filter(|(row, _)| row.len() > 1);
    let Some((row, delimiter)) = [delimiter].iter().chain(others).find_map(|&delimiter| split(delimiter)) else {
        return vec![text];
    };
    let mut names: Vec<String> = Vec::new();
    for cell in row.cells() {
        match names.last_mut().filter(|_| delimiter == b' ' && cell.starts_with(['[', '('])) {
            Some(name) => name.extend([" ", cell]),
            None => names.push(cell.to_owned()),
        }
    }
    names
}
