//! The properties that a source gives, held in memory or, beyond an allowance, in a scratch file.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::records::NONE;
use crate::error::{Error, Result};
use crate::network::columns::{self, EdgeProperties};
use crate::store::{Buffer, files};

/// Values in one read from the scratch file.
const READ_VALUES: usize = 1 << 14;
/// Rows that are copied to another table at once.
const COPIED_ROWS: usize = 1 << 11;

/// A table of the properties in use. Several edges can share a row.
pub struct PropertyRows {
    columns: Vec<usize>,
    count: usize,
    held: Buffer<f64>,
    /// Holds the rows before those in `held`. It has no name, so it goes away however the process ends.
    file: Option<File>,
    folder: PathBuf,
    allowance: usize,
}

impl PropertyRows {
    /// An empty table whose scratch file, if it needs one, is in `folder`.
    pub fn new(folder: PathBuf) -> Result<Self> {
        Ok(Self { columns: Vec::new(), count: 0, held: Buffer::with_capacity(0)?, file: None, folder, allowance: 0 })
    }

    /// Adds properties to those that rows hold. This comes before the first row.
    pub fn declare(&mut self, columns: impl IntoIterator<Item = usize>) {
        debug_assert_eq!(self.count, 0);
        self.columns.extend(columns);
        self.columns.sort_unstable();
        self.columns.dedup();
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// Whether the rows give a coupling or a taper.
    pub fn has_general(&self) -> bool {
        self.columns.iter().any(|column| (columns::COUPLING..=columns::TAPER).contains(column))
    }

    pub fn row_bytes(&self) -> usize {
        8 * self.columns.len()
    }

    /// The bytes of all rows.
    pub fn bytes(&self) -> usize {
        self.count * self.row_bytes()
    }

    /// Bounds the memory for rows, while they are added and while they are fetched.
    pub fn allow(&mut self, bytes: usize) -> Result<()> {
        self.allowance = bytes;
        if 8 * self.held.len() > bytes { self.spill() } else { Ok(()) }
    }

    /// Appends a row and returns its number, which is [`NONE`] if the table has no columns.
    pub fn push(&mut self, values: &EdgeProperties) -> Result<u32> {
        if self.columns.is_empty() {
            return Ok(NONE);
        }
        if self.held.is_empty() {
            self.held = Buffer::with_capacity(self.allowance / 8 + values.0.len())?;
        }
        let mut row = EdgeProperties::NONE.0;
        row.iter_mut().zip(&self.columns).for_each(|(value, &column)| *value = values.0[column]);
        self.held.extend(&row[..self.columns.len()])?;
        self.count += 1;
        self.allow(self.allowance)?;
        Ok(self.count as u32 - 1)
    }

    fn spill(&mut self) -> Result<()> {
        files::before_write(&self.folder)?;
        let failed = |e| Error::io(&self.folder, format!("cannot write a scratch file: {e}"));
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder).map_err(failed)?),
        };
        file.write_all(bytemuck::cast_slice(&self.held)).map_err(failed)?;
        self.held = Buffer::with_capacity(0)?;
        Ok(())
    }

    /// Ends the adding. Returns how many rows are best fetched at once, if each fetch is a pass over a file.
    pub fn finish(&mut self) -> Result<Option<usize>> {
        if self.file.is_none() {
            return Ok(None);
        }
        self.spill()?;
        Ok(Some(self.allowance / (self.row_bytes() + 8)))
    }

    /// A copy of the table that has `more` columns, in which nothing is given. The two share the allowance.
    pub fn widened(&mut self, more: Vec<usize>) -> Result<Self> {
        self.allow(self.allowance / 2)?;
        self.finish()?;
        let mut copy = Self { allowance: self.allowance, ..Self::new(self.folder.clone())? };
        copy.declare(self.columns.iter().copied().chain(more));
        for first in (0..self.count).step_by(COPIED_ROWS) {
            let rows = first as u32..self.count.min(first + COPIED_ROWS) as u32;
            let fetched = self.fetch(rows.clone())?;
            (0..rows.len()).try_for_each(|slot| copy.push(&fetched.get(slot)).map(drop))?;
        }
        Ok(copy)
    }

    /// Copies out the wanted rows. The scratch file is read in ascending order, as a cold disk needs.
    pub fn fetch(&self, wanted: impl ExactSizeIterator<Item = u32>) -> Result<FetchedRows<'_>> {
        let width = self.columns.len();
        let mut values = Buffer::zeroed(wanted.len() * width)?;
        values.fill(f64::NAN);
        let mut requests = Buffer::<[u32; 2]>::with_capacity(wanted.len())?;
        for (slot, row) in wanted.enumerate().filter(|&(_, row)| row != NONE) {
            requests.push([row, slot as u32])?;
        }
        requests.sort_unstable();
        let mut block = Vec::new();
        let mut first = 0;
        for &[row, slot] in requests.iter() {
            let start = row as usize * width;
            let source = match &self.file {
                None => &self.held[start..],
                Some(file) => {
                    if start + width > first + block.len() {
                        first = start;
                        block.resize(READ_VALUES.min(self.count * width - start), 0.);
                        file.read_exact_at(bytemuck::cast_slice_mut(&mut block), 8 * start as u64)
                            .map_err(|e| Error::io(&self.folder, format!("cannot read a scratch file: {e}")))?;
                    }
                    &block[start - first..]
                }
            };
            values[slot as usize * width..][..width].copy_from_slice(&source[..width]);
        }
        Ok(FetchedRows { columns: &self.columns, values })
    }
}

/// Rows in the order in which they were asked for.
pub struct FetchedRows<'a> {
    columns: &'a [usize],
    values: Buffer<f64>,
}

impl FetchedRows<'_> {
    pub fn get(&self, slot: usize) -> EdgeProperties {
        let mut values = EdgeProperties::NONE;
        for (&column, &value) in self.columns.iter().zip(&self.values[slot * self.columns.len()..]) {
            values.0[column] = value;
        }
        values
    }
}
