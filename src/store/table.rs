//! Reading a CSV table of numbers, row by row.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// A table of numbers on disk, with at least one whole row.
pub struct StoredTable {
    path: PathBuf,
    pub names: Vec<String>,
    pub rows: usize,
    /// Where the first row starts, in bytes and in lines.
    start: csv::Position,
}

/// What one column amounts to, over all rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct ColumnFigures {
    pub first: f64,
    pub last: f64,
    pub sum: f64,
    /// The largest absolute value.
    pub largest: f64,
}

/// Some columns of a table, in memory.
pub struct TableColumns {
    pub names: Vec<String>,
    pub columns: Vec<Vec<f64>>,
}

impl StoredTable {
    /// Opens the table at `path`, unless it is absent or has no rows yet.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let Ok(file) = File::open(path) else { return Ok(None) };
        let mut reader = csv::Reader::from_reader(file);
        let header = reader.headers().map_err(|e| Error::io(path, e))?;
        // An apostrophe keeps a spreadsheet from taking a name for a formula.
        let names = header.iter().map(|name| name.strip_prefix('\'').unwrap_or(name).to_owned()).collect();
        let unbounded = Self { path: path.to_owned(), names, rows: usize::MAX, start: reader.position().clone() };
        let mut rows = 0;
        unbounded.for_each_line(&mut |_, _| {
            rows += 1;
            Ok(())
        })?;
        if rows == 0 {
            return Ok(None);
        }
        Ok(Some(Self { rows, ..unbounded }))
    }

    /// Visits the number and the text of each whole line after the header.
    fn for_each_line(&self, visit: &mut dyn FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let failed = |e| Error::io(&self.path, e);
        let mut reader = BufReader::new(File::open(&self.path).map_err(failed)?);
        let mut line = String::new();
        reader.seek_relative(self.start.byte() as i64).map_err(failed)?;
        for number in (self.start.line()..).take(self.rows) {
            line.clear();
            reader.read_line(&mut line).map_err(failed)?;
            if !line.ends_with('\n') {
                break;
            }
            visit(number, line.trim_end())?;
        }
        Ok(())
    }

    /// Visits each row. Rows that a run has added since the table was opened are left out.
    pub fn for_each_row(&self, visit: &mut dyn FnMut(&[f64])) -> Result<()> {
        let mut row = Vec::new();
        self.for_each_line(&mut |number, line| {
            row.clear();
            row.extend(line.split(',').map_while(|cell| cell.parse::<f64>().ok()));
            if row.len() != self.names.len() {
                return Err(Error::io(&self.path, format!("line {number} is damaged")));
            }
            visit(&row);
            Ok(())
        })
    }

    /// The index of the column with this name.
    pub fn index(&self, name: &str) -> Result<usize> {
        let index = self.names.iter().position(|known| known == name);
        index.ok_or_else(|| Error::io(&self.path, format!("has no column `{name}`")))
    }

    /// The figures of every column, over all rows.
    pub fn figures(&self) -> Result<Vec<ColumnFigures>> {
        let mut all = Vec::new();
        self.for_each_row(&mut |row| {
            if all.is_empty() {
                all.extend(row.iter().map(|&first| ColumnFigures { first, ..ColumnFigures::default() }));
            }
            for (figures, &value) in all.iter_mut().zip(row) {
                figures.last = value;
                figures.sum += value;
                figures.largest = figures.largest.max(value.abs());
            }
        })?;
        Ok(all)
    }

    /// Reads the whole table.
    pub fn read_all(&self) -> Result<TableColumns> {
        self.read(&Vec::from_iter(0..self.names.len()))
    }

    /// Reads all rows of the columns with these indices.
    pub fn read(&self, indices: &[usize]) -> Result<TableColumns> {
        let mut columns: Vec<Vec<f64>> = indices.iter().map(|_| Vec::with_capacity(self.rows)).collect();
        self.for_each_row(&mut |row| {
            for (column, &index) in columns.iter_mut().zip(indices) {
                column.push(row[index]);
            }
        })?;
        let names = indices.iter().map(|&index| self.names[index].clone()).collect();
        Ok(TableColumns { names, columns })
    }
}

impl TableColumns {
    /// The column with this name, which is empty if there is none.
    pub fn column(&self, name: &str) -> &[f64] {
        match self.names.iter().position(|known| known == name) {
            Some(index) => &self.columns[index],
            None => &[],
        }
    }
}
