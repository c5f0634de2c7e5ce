//! Reading a run's logs back.

use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::error::{Error, Result};
use crate::store::memory::Budget;

/// The columns of `energy.csv` or `probes.csv`.
pub struct Table {
    pub names: Vec<String>,
    pub columns: Vec<Vec<f64>>,
}

impl Table {
    /// Reads the whole rows of a log, or every so many of them if they would take over a quarter of the budget.
    /// A log that is absent or has no rows yet gives `None`.
    pub fn read(path: &Path, budget: Budget) -> Result<Option<Self>> {
        let Ok(size) = path.metadata().map(|file| file.len()) else { return Ok(None) };
        let open = || std::fs::File::open(path).map(BufReader::new).map_err(|e| Error::io(path, e));
        let mut header = csv::Reader::from_reader(open()?);
        let names = header.headers().map_err(|e| Error::io(path, e))?;
        let names: Vec<String> = names.iter().map(|name| name.strip_prefix('\'').unwrap_or(name).to_owned()).collect();
        let mut reader = open()?;
        reader.seek_relative(header.position().byte() as i64).map_err(|e| Error::io(path, e))?;

        // A cell takes at least 4 bytes in the file, and with its share of a chart or a spectrum about 16 in memory.
        let stride = (16 * size).div_ceil(budget.spare(0).max(1 << 20)).max(1);
        let (mut columns, mut line) = (vec![Vec::new(); names.len()], String::new());
        for row in 0.. {
            line.clear();
            reader.read_line(&mut line).map_err(|e| Error::io(path, e))?;
            if !line.ends_with('\n') {
                break;
            }
            if row % stride == 0 {
                let mut cells = line.trim_end().split(',').map(str::parse);
                for column in &mut columns {
                    let number = header.position().line() + row;
                    let damaged = || Error::io(path, format!("line {number} is damaged"));
                    column.push(cells.next().and_then(Result::ok).ok_or_else(damaged)?);
                }
            }
        }
        Ok(columns.first().is_some_and(|column| !column.is_empty()).then_some(Self { names, columns }))
    }

    /// The column with this name, or nothing.
    pub fn column(&self, name: &str) -> &[f64] {
        self.names.iter().position(|known| known == name).map_or(&[], |index| &self.columns[index])
    }
}
