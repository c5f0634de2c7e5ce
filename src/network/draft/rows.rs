//! The properties that a source gives, held in memory or, beyond an allowance, in a scratch file.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::records::NONE;
use crate::error::{Error, Result};
use crate::network::columns::{self, EdgeProperties};
use crate::store::{Buffer, files};

const VALUE_BYTES: usize = size_of::<f64>();
/// Values in one read from the scratch file.
const READ_VALUES: usize = 1 << 14;
/// Rows that are copied to another table at once.
const COPIED_ROWS: usize = 1 << 11;

/// The number of a row that is wanted, and its slot among the fetched rows.
type RowRequest = [u32; 2];

/// A table of the properties in use. Several edges can share a row.
pub struct PropertyRows {
    /// The properties that each row holds, ascending.
    columns: Vec<usize>,
    /// The number of rows, in memory and in the file.
    count: usize,
    /// The values of the last rows, which are in memory.
    held: Buffer<f64>,
    /// Holds the rows before those in `held`. It has no name, so it goes away however the process ends.
    file: Option<File>,
    folder: PathBuf,
    /// The bytes that rows may take in memory.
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

    /// For each of the four free strains, whether the rows give it.
    pub fn free_strains(&self) -> [bool; 4] {
        std::array::from_fn(|i| self.columns.contains(&(columns::FREE_STRAINS + i)))
    }

    pub fn has_free_strains(&self) -> bool {
        self.free_strains().contains(&true)
    }

    pub fn row_bytes(&self) -> usize {
        VALUE_BYTES * self.columns.len()
    }

    /// The bytes of all rows.
    pub fn bytes(&self) -> usize {
        self.count * self.row_bytes()
    }

    /// Bounds the memory for rows, while they are added and while they are fetched.
    pub fn allow(&mut self, bytes: usize) -> Result<()> {
        self.allowance = bytes;
        if VALUE_BYTES * self.held.len() > bytes {
            self.spill()?;
        }
        Ok(())
    }

    /// Appends a row and returns its number, which is [`NONE`] if the table has no columns.
    pub fn push(&mut self, values: &EdgeProperties) -> Result<u32> {
        if self.columns.is_empty() {
            return Ok(NONE);
        }
        if self.held.is_empty() {
            // One row goes beyond the allowance before the rows are spilled.
            self.held = Buffer::with_capacity(self.allowance / VALUE_BYTES + values.0.len())?;
        }
        let mut row = EdgeProperties::NONE.0;
        for (value, &column) in row.iter_mut().zip(&self.columns) {
            *value = values.0[column];
        }
        self.held.extend(&row[..self.columns.len()])?;
        self.count += 1;
        self.allow(self.allowance)?;
        Ok(self.count as u32 - 1)
    }

    /// Moves the rows in memory to the scratch file.
    fn spill(&mut self) -> Result<()> {
        files::before_write(&self.folder)?;
        let failed = |e| Error::io(&self.folder, format!("cannot write a scratch file: {e}"));
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                let new = tempfile::tempfile_in(&self.folder).map_err(failed)?;
                self.file.insert(new)
            }
        };
        file.write_all(bytemuck::cast_slice(&self.held)).map_err(failed)?;
        self.held = Buffer::with_capacity(0)?;
        Ok(())
    }

    /// Ends the adding. If the rows are in a file, each fetch is a pass over it, and this returns how many rows are best
    /// fetched at once.
    pub fn finish(&mut self) -> Result<Option<usize>> {
        if self.file.is_none() {
            return Ok(None);
        }
        self.spill()?;
        let bytes_per_fetched_row = self.row_bytes() + size_of::<RowRequest>();
        Ok(Some(self.allowance / bytes_per_fetched_row))
    }

    /// A copy of the table that has `more` columns, in which nothing is given. The two share the allowance.
    pub fn widened(&mut self, more: Vec<usize>) -> Result<Self> {
        self.allow(self.allowance / 2)?;
        self.finish()?;
        let mut copy = Self::new(self.folder.clone())?;
        copy.allowance = self.allowance;
        copy.declare(self.columns.iter().copied().chain(more));
        for first in (0..self.count).step_by(COPIED_ROWS) {
            let end = self.count.min(first + COPIED_ROWS);
            let fetched = self.fetch(first as u32..end as u32)?;
            for slot in 0..end - first {
                copy.push(&fetched.get(slot))?;
            }
        }
        Ok(copy)
    }

    /// Copies out the wanted rows. The scratch file is read in ascending order, as a cold disk needs.
    pub fn fetch(&self, wanted: impl ExactSizeIterator<Item = u32>) -> Result<FetchedRows<'_>> {
        let width = self.columns.len();
        let mut values = Buffer::zeroed(wanted.len() * width)?;
        values.fill(f64::NAN);
        let mut requests = Buffer::<RowRequest>::with_capacity(wanted.len())?;
        for (slot, row) in wanted.enumerate() {
            if row != NONE {
                requests.push([row, slot as u32])?;
            }
        }
        requests.sort_unstable();
        // The values that were last read from the file, and the index of the first of them.
        let mut block = Vec::new();
        let mut block_start = 0;
        for &[row, slot] in requests.iter() {
            let start = row as usize * width;
            let source = match &self.file {
                None => &self.held[start..],
                Some(file) => {
                    if start + width > block_start + block.len() {
                        self.read_block(file, start, &mut block)?;
                        block_start = start;
                    }
                    &block[start - block_start..]
                }
            };
            let target = &mut values[slot as usize * width..][..width];
            target.copy_from_slice(&source[..width]);
        }
        Ok(FetchedRows { columns: &self.columns, values })
    }

    /// Fills `block` with values of the scratch `file`, from the one with the index `start` on.
    fn read_block(&self, file: &File, start: usize, block: &mut Vec<f64>) -> Result<()> {
        let values_left = self.count * self.columns.len() - start;
        block.resize(READ_VALUES.min(values_left), 0.);
        let offset = (VALUE_BYTES * start) as u64;
        file.read_exact_at(bytemuck::cast_slice_mut(block), offset)
            .map_err(|e| Error::io(&self.folder, format!("cannot read a scratch file: {e}")))
    }
}

/// Rows in the order in which they were asked for.
pub struct FetchedRows<'a> {
    columns: &'a [usize],
    values: Buffer<f64>,
}

impl FetchedRows<'_> {
    /// The row that was asked for in the place `slot`.
    pub fn get(&self, slot: usize) -> EdgeProperties {
        let start = slot * self.columns.len();
        let mut values = EdgeProperties::NONE;
        for (&column, &value) in self.columns.iter().zip(&self.values[start..]) {
            values.0[column] = value;
        }
        values
    }
}
