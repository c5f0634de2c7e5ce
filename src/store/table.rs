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

/// The figures of one column.
#[derive(Debug, Clone, Copy, Default)]
pub struct ColumnFigures {
    pub first: f64,
    pub last: f64,
    pub sum: f64,
    /// The largest absolute value.
    pub largest: f64,
}

/// Some columns of a log, in memory.
pub struct TableColumns {
    pub names: Vec<String>,
    pub columns: Vec<Vec<f64>>,
}

impl StoredTable {
    /// A log that is absent or has no rows yet gives `None`.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let Ok(file) = File::open(path) else { return Ok(None) };
        let mut header = csv::Reader::from_reader(file);
        let names = header.headers().map_err(|e| Error::io(path, e))?;
        let names = names.iter().map(|name| name.strip_prefix('\'').unwrap_or(name).to_owned()).collect();
        let log = Self { path: path.to_owned(), names, rows: usize::MAX, start: header.position().clone() };
        let mut rows = 0;
        log.for_each_line(&mut |_, _| {
            rows += 1;
            Ok(())
        })?;
        Ok((rows > 0).then_some(Self { rows, ..log }))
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

    /// Visits each row. Rows that a run has added since the log was opened are left out.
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
                *figures = ColumnFigures {
                    last: value,
                    sum: figures.sum + value,
                    largest: figures.largest.max(value.abs()),
                    ..*figures
                };
            }
        })?;
        Ok(all)
    }

    /// Reads the whole log.
    pub fn read_all(&self) -> Result<TableColumns> {
        self.read(&Vec::from_iter(0..self.names.len()))
    }

    /// Reads all rows of the columns with these indices.
    pub fn read(&self, indices: &[usize]) -> Result<TableColumns> {
        let mut columns: Vec<Vec<f64>> = indices.iter().map(|_| Vec::with_capacity(self.rows)).collect();
        self.for_each_row(&mut |row| {
            columns.iter_mut().zip(indices).for_each(|(column, &index)| column.push(row[index]))
        })?;
        Ok(TableColumns { names: indices.iter().map(|&index| self.names[index].clone()).collect(), columns })
    }
}

impl TableColumns {
    /// The column with this name, or nothing.
    pub fn column(&self, name: &str) -> &[f64] {
        self.names.iter().position(|known| known == name).map_or(&[], |index| &self.columns[index])
    }
}
