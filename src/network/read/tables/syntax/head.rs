//! The first lines of a table, from which its delimiter and its header are found.

use std::collections::VecDeque;

use super::matlab::TableLines;
use super::row::{Row, closes_quote};
use crate::error::Result;
use crate::network::read::text::number;
use crate::network::read::units;

/// The rows of data that are looked at to learn the layout of a file.
const SAMPLE_ROWS: usize = 500;
/// The bytes after which fewer rows must do.
const SAMPLE_BYTES: usize = 1 << 18;
/// Beyond this many lines, only the last comment of each run is kept, since short lines take more than their bytes.
const SAMPLE_LINES: usize = 10_000;
/// A quote that is not closed within this many lines is taken to be a stray one.
const QUOTED_LINES: usize = 100;

/// The possible delimiters, in order of preference. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b"\t;,| ";

/// What stands above the data.
#[derive(Default)]
pub struct TableHeader {
    /// The names of the columns. It is empty if the table has no header.
    pub names: Vec<String>,
    /// We know enough of the names to go by them.
    pub is_understood: bool,
    /// The header's line. It comes again further down if several tables were joined into one file.
    pub text: String,
    /// The rows of units beneath the header.
    pub units: Vec<Row>,
    /// Rows that may have been meant as data: numbers above the header, and words beneath it that are no units.
    pub passed_over: Vec<Row>,
}

/// What the first lines of a table tell.
pub struct Head {
    pub delimiter: u8,
    pub header: TableHeader,
    /// The first rows of data.
    pub sample: VecDeque<Row>,
    /// The sample holds all rows of the table.
    pub is_short: bool,
}

impl Head {
    /// Reads the first lines of a table. `is_known` tells the names by which a header is recognised.
    pub fn read(lines: &mut TableLines, is_known: &dyn Fn(&str) -> bool) -> Result<Self> {
        let (head, is_short) = read_first_lines(lines)?;
        let delimiter = choose_delimiter(&head);
        let mut rows = join_quoted(head, delimiter);
        for row in &mut rows {
            if !row.is_comment() {
                row.drop_remark(delimiter);
            }
        }
        rows.retain(|row| row.len() > 0);
        let (header, data_start) = TableHeader::find(&rows, delimiter, is_known);
        let is_sampled = |row: &Row| !row.is_comment() && row.text != header.text;
        let sample = rows.into_iter().skip(data_start).filter(is_sampled).collect();
        Ok(Self { delimiter, header, sample, is_short })
    }
}

/// Returns the first lines that are not blank, as yet unsplit, and whether the file ends with them.
fn read_first_lines(lines: &mut TableLines) -> Result<(Vec<Row>, bool)> {
    let mut head = Vec::<Row>::new();
    let mut bytes = 0;
    let mut data_lines = 0;
    let mut in_quotes = false;
    let mut has_ended = false;
    while !has_ended {
        let is_enough = data_lines >= SAMPLE_ROWS || bytes >= SAMPLE_BYTES;
        let awaits_quote = in_quotes && bytes < 2 * SAMPLE_BYTES && head.len() < 2 * SAMPLE_LINES;
        if is_enough && !awaits_quote {
            break;
        }
        let mut row = Row::default();
        has_ended = !lines.append_to(&mut row.text)?;
        row.line = lines.lines.number;
        if row.text.trim().is_empty() {
            continue;
        }
        bytes += row.text.len();
        if row.text.matches('"').count() % 2 == 1 {
            in_quotes = !in_quotes;
        }
        if !row.is_comment() {
            data_lines += 1;
        } else if head.len() >= SAMPLE_LINES {
            head.pop_if(|last| last.is_comment());
        }
        head.push(row);
    }
    Ok((head, has_ended))
}

/// The delimiter that leaves the most digits in cells that are numbers.
fn choose_delimiter(head: &[Row]) -> u8 {
    let occurs = |&delimiter: &u8| delimiter == b' ' || head.iter().any(|row| row.text.as_bytes().contains(&delimiter));
    // Of equal ones, `max_by_key` takes the last.
    let candidates = DELIMITERS.into_iter().rev().filter(occurs);
    let best = candidates.max_by_key(|&delimiter| digits_in_numbers(head, delimiter)).unwrap_or(b',');
    // Several tabs in a row are padding if that gives every row the same number of cells.
    if best == b'\t' && !gives_even_rows(head, b'\t') && gives_even_rows(head, b' ') {
        return b' ';
    }
    best
}

/// Copies of the lines that are no comments, split at `delimiter`.
fn split_at(head: &[Row], delimiter: u8) -> impl Iterator<Item = Row> {
    let lines = head.iter().filter(|line| !line.is_comment());
    lines.map(move |line| Row::new(line.text.clone(), delimiter))
}

/// Counts the digits in the cells that are numbers, if the lines are split at `delimiter`.
fn digits_in_numbers(head: &[Row], delimiter: u8) -> usize {
    let mut digits = 0;
    for row in split_at(head, delimiter) {
        // With a single cell, `0,1 ` would pass for a decimal fraction.
        let is_split = if delimiter == b' ' { row.len() > 1 } else { row.is_split() };
        if is_split {
            digits += row.numbers().flat_map(str::bytes).filter(u8::is_ascii_digit).count();
        }
    }
    digits
}

/// Whether all rows of numbers have the same number of cells, if the lines are split at `delimiter`.
fn gives_even_rows(head: &[Row], delimiter: u8) -> bool {
    let rows_of_numbers = split_at(head, delimiter).filter(|row| row.numbers().count() >= 2);
    let mut widths = rows_of_numbers.map(|row| row.len());
    let Some(first) = widths.next() else { return true };
    widths.all(|width| width == first)
}

/// Splits the lines, joining those that a quoted cell runs across.
fn join_quoted(head: Vec<Row>, delimiter: u8) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    let mut lines = VecDeque::from(head);
    while let Some(mut row) = lines.pop_front() {
        let mut is_whole = row.split(delimiter) || row.is_comment();
        while !is_whole {
            let closing = lines.iter().take(QUOTED_LINES).position(|line| closes_quote(&line.text));
            let Some(closing) = closing else { break };
            for line in lines.drain(..=closing) {
                row.text.push(' ');
                row.text.push_str(&line.text);
            }
            is_whole = row.resume(delimiter);
        }
        rows.push(row);
    }
    rows
}

impl TableHeader {
    /// Returns the header among `rows`, and the index of the row at which the data starts.
    fn find(rows: &[Row], delimiter: u8, is_known: &dyn Fn(&str) -> bool) -> (Self, usize) {
        let first_data = rows.iter().position(is_data).unwrap_or(rows.len());
        let width = rows.get(first_data).map_or(0, Row::len);
        let understood = understood_header(rows, first_data, width, delimiter, is_known);
        let found = understood.or_else(|| foreign_header(&rows[..first_data], width, delimiter));

        let above = &rows[..found.unwrap_or(first_data)];
        let passed_over = above.iter().filter(|row| may_be_data(row)).cloned().collect();
        let mut header = Self { passed_over, ..Self::default() };
        let Some(at) = found else { return (header, first_data) };
        header.names = header_names(&rows[at], delimiter);
        header.is_understood = understood.is_some();
        header.text = rows[at].text.clone();

        let mut data_start = at + 1;
        while data_start < rows.len() && gives_units(&rows[data_start], rows.get(data_start + 1)) {
            header.add_row_beneath(&rows[data_start]);
            data_start += 1;
        }
        if !header.is_understood {
            data_start = data_start.max(first_data);
        }
        (header, data_start)
    }

    /// Keeps a row between the header and the data as one of units, or as one that is passed over.
    fn add_row_beneath(&mut self, row: &Row) {
        if row.is_comment() || row.text == self.text {
            return;
        }
        let has_letters = |cell: &str| cell.contains(char::is_alphabetic);
        let names_a_unit = row.cells().any(|cell| has_letters(cell) && units::is_unit(cell));
        if names_a_unit || !row.cells().any(has_letters) {
            self.units.push(row.clone());
        } else {
            self.passed_over.push(row.clone());
        }
    }
}

/// Whether a cell has letters and is no number.
fn is_word(cell: &str) -> bool {
    !number::is_number(cell) && cell.contains(char::is_alphabetic)
}

/// Whether a row is surely data. It may have words only if it starts with a number and has another.
fn is_data(row: &Row) -> bool {
    if row.is_comment() || !row.is_split() {
        return false;
    }
    if !row.cells().any(is_word) {
        return true;
    }
    row.numbers().count() >= 2 && row.get(0).is_some_and(number::is_number)
}

/// Whether a row above the header may have been meant as data: it holds mostly numbers, and not just a count.
fn may_be_data(row: &Row) -> bool {
    let is_count = row.len() == 1 && row.get(0).is_some_and(|cell| cell.parse::<u64>().is_ok());
    let is_mostly_numbers = 2 * row.numbers().count() > row.len();
    !row.is_comment() && is_mostly_numbers && !is_count
}

/// Whether a row beneath the header may give units.
///
/// A 1 or a NaN may stand for no unit, but only in a row that has a real unit above a number of the `next` row.
fn gives_units(row: &Row, next: Option<&Row>) -> bool {
    if row.is_comment() || row.numbers().next().is_none() {
        return true;
    }
    let Some(next) = next else { return false };
    let is_over_number = |column: usize| next.get(column).is_some_and(number::is_number);
    let has_word_over_number = row.cells().enumerate().any(|(column, cell)| is_word(cell) && is_over_number(column));
    has_word_over_number && row.cells().all(units::is_unit)
}

/// The index of a header with at least two known names. The data starts at `first_data`, and has `width` columns.
fn understood_header(
    rows: &[Row],
    first_data: usize,
    width: usize,
    delimiter: u8,
    is_known: &dyn Fn(&str) -> bool,
) -> Option<usize> {
    let has_known_names = |row: &Row| header_names(row, delimiter).iter().filter(|name| is_known(name)).count() >= 2;
    let is_proper = |row: &Row| !row.is_comment() && has_known_names(row);
    if let Some(first) = rows.iter().position(|row| is_proper(row) && row.numbers().count() < 2) {
        // Of several above the data, the last one counts.
        let last = (first..first_data).rfind(|&index| is_proper(&rows[index]));
        return Some(last.unwrap_or(first));
    }
    // A comment is a header only if it names every column.
    let names_every_column = |row: &Row| header_names(row, delimiter).len() == width;
    rows[..first_data].iter().rposition(|row| has_known_names(row) && names_every_column(row))
}

/// The index of the last row `above` the data, but for rows of units, if it has a name for each column.
fn foreign_header(above: &[Row], width: usize, delimiter: u8) -> Option<usize> {
    let at = above.iter().rposition(|row| !row.is_comment() && !row.cells().all(units::is_unit))?;
    let text = &above[at].text;
    let count = header_names(&above[at], delimiter).len();
    // R leaves out the heading of its row names, and quotes the others.
    let is_from_r = count + 1 == width && text.starts_with('"');
    let names_every_column = count == width || is_from_r;
    // MATLAB shows a matrix under `name =`.
    let is_assignment = text.contains('=');
    if names_every_column && count > 1 && !is_assignment { Some(at) } else { None }
}

/// The cells of a line that may be a header, without a comment sign before them.
fn header_names(row: &Row, delimiter: u8) -> Vec<String> {
    let text = without_comment_sign(&row.text, delimiter);
    // A header that was typed, as for numpy's `savetxt`, need not have the delimiter of the data.
    let others: &[u8] = if row.is_comment() {
        b",; "
    } else if delimiter == b'\t' {
        b" "
    } else {
        b""
    };
    for &candidate in [delimiter].iter().chain(others) {
        let split = Row::new(text.clone(), candidate);
        if split.len() > 1 {
            return names_with_units(&split, candidate);
        }
    }
    vec![text]
}

fn without_comment_sign(line: &str, delimiter: u8) -> String {
    let line = line.trim_start_matches(' ');
    // A lone `#` before a delimiter heads the column of ids.
    if delimiter != b' '
        && let Some(rest) = line.strip_prefix('#')
        && rest.as_bytes().first() == Some(&delimiter)
    {
        return format!("id{rest}");
    }
    line.trim_start_matches(['#', '%', '!', '/']).to_owned()
}

/// The cells of a header. Where spaces part them, a unit in brackets goes with the name before it.
fn names_with_units(header: &Row, delimiter: u8) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in header.cells() {
        let is_unit = delimiter == b' ' && cell.starts_with(['[', '(']);
        if is_unit && let Some(name) = names.last_mut() {
            name.push(' ');
            name.push_str(cell);
        } else {
            names.push(cell.to_owned());
        }
    }
    names
}
