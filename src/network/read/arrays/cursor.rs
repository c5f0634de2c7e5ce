//! An array of one or two dimensions, read row by row.

use std::fmt::Display;
use std::ops::Range;

use super::stored::{Content, Decoding, RowBlock, SourceArray};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::text::number::whole;
use crate::network::refusal::error_at;

/// The least rows in a block.
const BLOCK_ROWS: usize = 4096;
/// The most columns of an array.
const COLUMNS: u64 = 1024;
/// The copies of a block while it is read: as stored, after each codec, in its own type, and transposed.
const COPIES: u64 = 5;
/// What a name of groups is taken to need.
const TEXT_BYTES: u64 = 128;

pub struct Cursor<'a> {
    pub stored: SourceArray<'a>,
    pub rows: usize,
    pub width: usize,
    pub decoding: Decoding,
    /// The dimension along which the rows run: 1 if the array is transposed.
    axis: usize,
    block_rows: usize,
    block: RowBlock,
    next: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(stored: SourceArray<'a>, axis: usize) -> Result<Self> {
        let refuse = |cause: String| Err(error_at(&stored.path, 0, cause));
        let (rows, width) = match (&stored.shape[..], axis) {
            (&[rows], 0) => (rows, 1),
            (&[rows, width @ 1..=COLUMNS], 0) | (&[width @ 1..=COLUMNS, rows], 1) => (rows, width),
            (shape, _) => return refuse(format!("has the shape {shape:?}, which is not that of a table")),
        };
        let most = stored.chunk.iter().fold(rows, |most, &size| most.max(size));
        if most > limits::COUNT {
            return refuse(format!("claims {most} rows, and the limit is {}", limits::COUNT));
        }
        let block_rows = BLOCK_ROWS.next_multiple_of(stored.chunk.get(axis).map_or(1, |&rows| rows.max(1) as usize));
        let rows = rows as usize;
        let width = width as usize;
        let block = RowBlock::Numbers(Vec::new());
        Ok(Self { stored, rows, width, decoding: Decoding::default(), axis, block_rows, block, next: 0 })
    }

    pub fn error(&self, cause: impl Display) -> Error {
        error_at(&self.stored.path, 0, cause)
    }

    /// The name of the dimension along which the rows run.
    pub fn dimension(&self) -> Option<&str> {
        self.stored.dimensions.get(self.axis).map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn is_transposed(&self) -> bool {
        self.axis == 1
    }

    /// Refuses any other number of rows, or of columns.
    pub fn shaped(self, rows: Option<usize>, widths: &[usize]) -> Result<Self> {
        let rows = rows.unwrap_or(self.rows);
        if self.rows == rows && widths.contains(&self.width) {
            return Ok(self);
        }
        let widths = widths.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
        Err(self.error(format!("has {} rows of {}, and must have {rows} rows of {widths}", self.rows, self.width)))
    }

    fn value_bytes(&self) -> u64 {
        if self.stored.content == Content::Texts { TEXT_BYTES } else { size_of::<f64>() as u64 }
    }

    /// The memory for the block that is in use.
    pub fn held_bytes(&self) -> u64 {
        self.value_bytes() * (self.block_rows.min(self.rows) * self.width) as u64
    }

    /// The memory that reading a block takes for a moment. Chunks may reach beyond the array.
    pub fn passing_bytes(&self) -> u64 {
        let across = self.stored.chunk.get(1 - self.axis).map_or(1, |&size| size.max(1));
        let values = (self.block_rows as u64).saturating_mul((self.width as u64).next_multiple_of(across));
        values.saturating_mul(COPIES * self.value_bytes())
    }

    /// Goes back to the first row.
    pub fn rewind(&mut self) {
        self.next = 0;
    }

    /// Moves to the next row, and returns where it is in the block.
    fn advance(&mut self) -> Result<Range<usize>> {
        let within = self.next % self.block_rows;
        if within == 0 {
            self.block = RowBlock::Numbers(Vec::new());
            let mut ranges: Vec<Range<u64>> = self.stored.shape.iter().map(|&size| 0..size).collect();
            ranges[self.axis] = self.next as u64..self.rows.min(self.next + self.block_rows) as u64;
            self.block = (self.stored.fetch)(&ranges)?;
            if let RowBlock::Numbers(values) = &mut self.block {
                self.decoding.apply(values);
                if self.axis == 1 {
                    let rows = values.len() / self.width;
                    let width = self.width;
                    *values = (0..rows * width).map(|at| values[at % width * rows + at / width]).collect();
                }
            }
        }
        self.next += 1;
        Ok(within * self.width..(within + 1) * self.width)
    }

    pub fn row(&mut self) -> Result<&[f64]> {
        let range = self.advance()?;
        let RowBlock::Numbers(values) = &self.block else { return Err(self.error("must hold numbers")) };
        values.get(range).ok_or_else(|| self.error(format!("ends before row {}", self.next - 1)))
    }

    /// The next row of an array of strings.
    pub fn text(&mut self) -> Result<&str> {
        let range = self.advance()?;
        let text = if let RowBlock::Texts(texts) = &self.block { texts.get(range.start) } else { None };
        text.map(String::as_str).ok_or_else(|| self.error(format!("ends before row {}", self.next - 1)))
    }

    /// An error about the row that was read last.
    pub fn row_error(&self, cause: impl Display) -> Error {
        self.error(format!("row {} {cause}", self.next - 1))
    }

    /// A value of the row that was read last, as a whole number within `range`.
    pub fn integer(&self, value: f64, range: &Range<i64>) -> Result<i64> {
        let cause = || format!("holds {value}, and must hold whole numbers from {} to {}", range.start, range.end - 1);
        whole(value).filter(|value| range.contains(value)).ok_or_else(|| self.row_error(cause()))
    }

    /// The next row, as two whole numbers within `range`.
    pub fn pair(&mut self, range: &Range<i64>) -> Result<[i64; 2]> {
        let row = self.row()?;
        let first = row[0];
        let second = row[1];
        Ok([self.integer(first, range)?, self.integer(second, range)?])
    }
}
