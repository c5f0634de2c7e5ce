//! A text table, read row by row.

use std::collections::VecDeque;
use std::fmt::Display;
use std::path::Path;

use super::head::{Head, TableHeader};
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
    /// It could also be data.
    Bare,
    /// It leaves room for a column of row numbers.
    AfterIndex,
}

pub struct TextTable {
    pub header: TableHeader,
    /// The first rows of data, which are still to be read.
    pub sample: VecDeque<Row>,
    /// The sample is all that there is.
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
        let marks = || sample.iter().flat_map(Row::numbers).filter_map(number::evident_mark);
        let mark = [Decimal::Comma, Decimal::Point].into_iter().find(|&mark| marks().any(|found| found == mark));
        let has_commas = || sample.iter().flat_map(Row::numbers).any(|cell| cell.contains(','));
        let mark = decimal.or(mark).or((delimiter == b';' && has_commas()).then_some(Decimal::Comma));
        let notation =
            if source.is_matlab() { Notation::POINT } else { Notation { mark, is_certain: decimal.is_some() } };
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
        let skipped = usize::from(first.get(0) == Some(""));
        let counts = first.cells().skip(skipped).enumerate().all(|(column, cell)| cell == column.to_string());
        if !counts || first.len() < skipped + 2 || !self.header.names.is_empty() || self.source.is_matlab() {
            return None;
        }
        Some(if second.len() == first.len() - skipped + 1 { Numbering::AfterIndex } else { Numbering::Bare })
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
            let mut is_whole = row.split(self.delimiter);
            while !is_whole {
                row.text.push(' ');
                let known = row.text.len();
                if known > QUOTED_BYTES || !self.source.append_to(&mut row.text)? {
                    return Err(self.error(row.line, "a quote is never closed"));
                }
                is_whole = closes_quote(&row.text[known..]) && row.resume(self.delimiter);
            }
            row.drop_remark(self.delimiter);
            if row.len() > 0 {
                return Ok(true);
            }
        }
    }
}
