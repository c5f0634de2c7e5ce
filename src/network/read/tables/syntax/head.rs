//! The first lines of a table, from which its delimiter and its header are found.

use std::collections::VecDeque;

use super::header::TableHeader;
use super::matlab::TableLines;
use super::row::{Row, closes_quote};
use crate::error::Result;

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
