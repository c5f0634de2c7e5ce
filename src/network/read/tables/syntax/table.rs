//! A text table, read row by row.

use std::collections::VecDeque;
use std::fmt::Display;
use std::path::Path;

use super::head::Head;
use super::header::TableHeader;
use super::matlab::TableLines;
use super::row::{Row, closes_quote};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::text::number::{self, Notation};
use crate::network::recipe::Decimal;
use crate::network::refusal::error_at;

/// The longest row that may run across lines.
const QUOTED_BYTES: usize = limits::LINE_BYTES / 64;

/// A first row that counts the columns from 0, which is how pandas heads those that have no names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    /// The row has as many cells as the others, so it could also be data.
    Bare,
    /// The row leaves room for a column of row numbers.
    AfterIndex,
}

/// An open table, whose delimiter, header and decimal mark are known.
pub struct TextTable {
    pub header: TableHeader,
    /// The first rows of data, which are still to be read.
    pub sample: VecDeque<Row>,
    /// The sample holds all rows of the table.
    pub is_short: bool,
    pub notation: Notation,
    pub delimiter: u8,
    source: TableLines,
}

impl TextTable {
    /// Opens a table. `is_known` tells the names by which a header is recognised.
    pub fn open(path: &Path, decimal: Option<Decimal>, is_known: &dyn Fn(&str) -> bool) -> Result<Self> {
        let mut source = TableLines::open(path)?;
        let Head { delimiter, header, sample, is_short } = Head::read(&mut source, is_known)?;
        let notation = if source.is_matlab() {
            Notation::POINT
        } else {
            let mark = decimal.or_else(|| guess_decimal_mark(&sample, delimiter));
            Notation { mark, is_certain: decimal.is_some() }
        };
        Ok(Self { header, sample, is_short, notation, delimiter, source })
    }

    pub fn name(&self) -> &str {
        &self.source.lines.name
    }

    /// The number of the last line that was read from the file.
    pub fn last_line(&self) -> u32 {
        self.source.lines.number
    }

    pub fn error(&self, line: u32, cause: impl Display) -> Error {
        error_at(self.name(), line, cause)
    }

    /// How the first row counts the columns, if it does.
    pub fn numbering(&self) -> Option<Numbering> {
        let first = self.sample.front()?;
        let second = self.sample.get(1)?;
        if !self.header.names.is_empty() || self.source.is_matlab() {
            return None;
        }
        // The heading of the row numbers is empty.
        let skipped = usize::from(first.get(0) == Some(""));
        let mut headings = first.cells().skip(skipped).enumerate();
        let counts_columns = headings.all(|(column, cell)| cell == column.to_string());
        if !counts_columns || first.len() < skipped + 2 {
            return None;
        }
        let counted_columns = first.len() - skipped;
        if second.len() == counted_columns + 1 { Some(Numbering::AfterIndex) } else { Some(Numbering::Bare) }
    }

    /// Reads the next row of data into `row`, or returns false at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(next) = self.sample.pop_front() {
            *row = next;
            return Ok(true);
        }
        loop {
            row.text.clear();
            if !self.source.append_to(&mut row.text)? {
                return Ok(false);
            }
            row.line = self.last_line();
            if row.is_comment() || row.text == self.header.text {
                continue;
            }
            let is_whole = row.split(self.delimiter);
            if !is_whole {
                self.read_to_closing_quote(row)?;
            }
            row.drop_remark(self.delimiter);
            if row.len() > 0 {
                return Ok(true);
            }
        }
    }

    /// Appends lines to a `row` that ends inside quotes, until it is whole.
    fn read_to_closing_quote(&mut self, row: &mut Row) -> Result<()> {
        loop {
            row.text.push(' ');
            let line_start = row.text.len();
            if line_start > QUOTED_BYTES || !self.source.append_to(&mut row.text)? {
                return Err(self.error(row.line, "a quote is never closed"));
            }
            if closes_quote(&row.text[line_start..]) && row.resume(self.delimiter) {
                return Ok(());
            }
        }
    }
}

/// The decimal mark that the numbers in `sample` show, if they show one.
fn guess_decimal_mark(sample: &VecDeque<Row>, delimiter: u8) -> Option<Decimal> {
    let numbers = || sample.iter().flat_map(Row::numbers);
    for mark in [Decimal::Comma, Decimal::Point] {
        if numbers().any(|cell| number::evident_mark(cell) == Some(mark)) {
            return Some(mark);
        }
    }
    // Spreadsheets put semicolons between cells where the comma is the decimal mark.
    if delimiter == b';' && numbers().any(|cell| cell.contains(',')) {
        return Some(Decimal::Comma);
    }
    None
}
