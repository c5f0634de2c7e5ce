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

/// Hands out the rows of an array, of which it holds one block at a time.
pub struct Cursor<'a> {
    pub stored: SourceArray<'a>,
    pub rows: usize,
    /// The number of values in a row.
    pub width: usize,
    pub decoding: Decoding,
    /// The dimension along which the rows run: 1 if the array is transposed.
    axis: usize,
    block_rows: usize,
    block: RowBlock,
    /// The index of the row that is read next.
    next: usize,
}

impl<'a> Cursor<'a> {
    /// Opens an array whose rows run along `axis`.
    pub fn new(stored: SourceArray<'a>, axis: usize) -> Result<Self> {
        let refuse = |cause: String| Err(error_at(&stored.path, 0, cause));
        let (rows, width) = match (&stored.shape[..], axis) {
            (&[rows], 0) => (rows, 1),
            (&[rows, width @ 1..=COLUMNS], 0) | (&[width @ 1..=COLUMNS, rows], 1) => (rows, width),
            (shape, _) => return refuse(format!("has the shape {shape:?}, which is not that of a table")),
        };
        let largest_chunk = stored.chunk.iter().copied().max().unwrap_or(0);
        let most = rows.max(largest_chunk);
        if most > limits::COUNT {
            return refuse(format!("claims {most} rows, and the limit is {}", limits::COUNT));
        }
        // A block holds whole chunks, so that none is decoded twice.
        let block_rows = BLOCK_ROWS.next_multiple_of(stored.chunk_size(axis) as usize);
        Ok(Self {
            stored,
            rows: rows as usize,
            width: width as usize,
            decoding: Decoding::default(),
            axis,
            block_rows,
            block: RowBlock::Numbers(Vec::new()),
            next: 0,
        })
    }

    pub fn error(&self, cause: impl Display) -> Error {
        error_at(&self.stored.path, 0, cause)
    }

    /// The name of the dimension along which the rows run.
    pub fn dimension(&self) -> Option<&str> {
        let name = self.stored.dimensions.get(self.axis)?;
        if name.is_empty() { None } else { Some(name) }
    }

    pub fn is_transposed(&self) -> bool {
        self.axis == 1
    }

    /// Refuses the array unless it has one of the `widths`, and so many `rows` if those are given.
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
        let chunk_width = self.stored.chunk_size(1 - self.axis);
        let padded_width = (self.width as u64).next_multiple_of(chunk_width);
        let values = (self.block_rows as u64).saturating_mul(padded_width);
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
            self.read_block()?;
        }
        self.next += 1;
        Ok(within * self.width..(within + 1) * self.width)
    }

    /// Reads the block that starts with the next row.
    fn read_block(&mut self) -> Result<()> {
        // The old block is freed first, so that there are never two.
        self.block = RowBlock::Numbers(Vec::new());
        let end = self.rows.min(self.next + self.block_rows);
        let mut ranges: Vec<Range<u64>> = self.stored.shape.iter().map(|&size| 0..size).collect();
        ranges[self.axis] = self.next as u64..end as u64;
        self.block = (self.stored.fetch)(&ranges)?;
        let is_transposed = self.is_transposed();
        if let RowBlock::Numbers(values) = &mut self.block {
            self.decoding.apply(values);
            if is_transposed {
                *values = row_by_row(values, self.width);
            }
        }
        Ok(())
    }

    /// The next row of an array of numbers.
    pub fn row(&mut self) -> Result<&[f64]> {
        let range = self.advance()?;
        let RowBlock::Numbers(values) = &self.block else { return Err(self.error("must hold numbers")) };
        values.get(range).ok_or_else(|| self.ended_early())
    }

    /// The next row of an array of strings.
    pub fn text(&mut self) -> Result<&str> {
        let range = self.advance()?;
        let RowBlock::Texts(texts) = &self.block else { return Err(self.ended_early()) };
        texts.get(range.start).map(String::as_str).ok_or_else(|| self.ended_early())
    }

    fn ended_early(&self) -> Error {
        self.error(format!("ends before row {}", self.next - 1))
    }

    /// An error about the row that was read last.
    pub fn row_error(&self, cause: impl Display) -> Error {
        self.error(format!("row {} {cause}", self.next - 1))
    }

    /// A value of the row that was read last, as a whole number within `range`.
    pub fn integer(&self, value: f64, range: &Range<i64>) -> Result<i64> {
        if let Some(integer) = whole(value)
            && range.contains(&integer)
        {
            return Ok(integer);
        }
        let last = range.end - 1;
        Err(self.row_error(format!("holds {value}, and must hold whole numbers from {} to {last}", range.start)))
    }

    /// The next row, as two whole numbers within `range`.
    pub fn pair(&mut self, range: &Range<i64>) -> Result<[i64; 2]> {
        let row = self.row()?;
        let first = row[0];
        let second = row[1];
        Ok([self.integer(first, range)?, self.integer(second, range)?])
    }
}

/// The values of `width` columns, which come one column after the other, rearranged into one row after the other.
fn row_by_row(by_column: &[f64], width: usize) -> Vec<f64> {
    let rows = by_column.len() / width;
    let mut by_row = Vec::with_capacity(rows * width);
    for row in 0..rows {
        for column in 0..width {
            by_row.push(by_column[column * rows + row]);
        }
    }
    by_row
}
