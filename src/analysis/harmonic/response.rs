//! The table of a harmonic run. It has a row for each frequency and columns for each probe, so it waits on disk.
//!
//! In `response.csv`, the frequency is followed by the real and the imaginary part of each component of each probe, of their
//! further columns, and of the columns of the named supports.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use num_complex::Complex64;

use crate::analysis::findings::{CELL_BYTES, FoundTable, TableCell, TableForecast};
use crate::error::{Error, Result};
use crate::model::{COMPONENTS, Model};
use crate::store::files;
use crate::store::table::StoredTable;

/// The table's name in a run's folder.
pub const RESPONSE: &str = "response.csv";
/// The columns of each probe.
const PROBE_COLUMNS: usize = 2 * COMPONENTS.len();
/// What follows a probe's name in its first column.
const FIRST_SUFFIX: &str = ".ux.re";
/// What one quantity at one frequency takes while the table waits on disk.
const QUANTITY_BYTES: usize = size_of::<Complex64>();

/// The names of the complex quantities that the table has for a `model`.
pub fn quantities(model: &Model) -> Vec<String> {
    let motions =
        model.probes.iter().flat_map(|probe| COMPONENTS.map(|component| format!("{}.{component}", probe.name)));
    let further = model.further_probe_columns().into_iter().map(|column| column.name);
    motions.chain(further).chain(model.support_columns()).collect()
}

/// The complex amplitudes of some quantities, by the number of a frequency. Rows may be written in any order.
pub struct ResponseTable {
    /// The file has no name, so nothing is left of it however the run ends.
    file: File,
    folder: PathBuf,
    quantities: Vec<String>,
}

impl ResponseTable {
    /// How large the table is for so many `frequencies` and `quantities`.
    pub fn forecast(frequencies: usize, quantities: usize) -> TableForecast {
        // The responses are on disk twice while they become text.
        let text_row = CELL_BYTES * (1 + 2 * quantities) as u64;
        let waiting_row = (QUANTITY_BYTES * quantities) as u64;
        TableForecast { plotted_rows: frequencies, disk_bytes: (text_row + waiting_row) * frequencies as u64 }
    }

    /// An empty table for these `quantities`, whose file is in `folder`.
    pub fn new(folder: PathBuf, quantities: Vec<String>) -> Result<Self> {
        files::create_dir(&folder)?;
        let file = tempfile::tempfile_in(&folder).map_err(|cause| Error::io(&folder, cause))?;
        Ok(Self { file, folder, quantities })
    }

    /// The file, with its position at the start of a `row`.
    fn at_row(&self, row: usize) -> Result<&File> {
        let mut file = &self.file;
        let start = row * self.quantities.len() * QUANTITY_BYTES;
        file.seek(SeekFrom::Start(start as u64)).map_err(|cause| Error::io(&self.folder, cause))?;
        Ok(file)
    }

    /// Stores the `amplitudes` of all quantities as a `row`.
    pub fn write(&self, row: usize, amplitudes: &[Complex64]) -> Result<()> {
        let parts: Vec<f64> = amplitudes.iter().flat_map(|value| [value.re, value.im]).collect();
        let mut file = self.at_row(row)?;
        file.write_all(bytemuck::cast_slice(&parts)).map_err(|cause| Error::io(&self.folder, cause))
    }

    /// The cells of a `row`, which is at this `frequency`.
    fn cells(&self, row: usize, frequency: f64) -> Result<Vec<TableCell>> {
        let mut parts = vec![0f64; 2 * self.quantities.len()];
        let mut file = self.at_row(row)?;
        file.read_exact(bytemuck::cast_slice_mut(&mut parts)).map_err(|cause| Error::io(&self.folder, cause))?;
        let mut cells = vec![TableCell::Real(frequency)];
        cells.extend(parts.into_iter().map(TableCell::Real));
        Ok(cells)
    }

    /// The table as it is handed over, with its rows at these `frequencies`. They stay on disk until they are asked
    /// for.
    pub fn into_found(self, frequencies: Vec<f64>) -> FoundTable {
        let mut columns = vec!["frequency".to_owned()];
        for name in &self.quantities {
            columns.push(format!("{name}.re"));
            columns.push(format!("{name}.im"));
        }
        let rows = frequencies.into_iter().enumerate().map(move |(row, frequency)| self.cells(row, frequency));
        FoundTable { name: RESPONSE, columns, rows: Box::new(rows) }
    }
}

/// The names of the probes in a stored `table` of responses, in the order of their columns.
pub fn probe_names(table: &StoredTable) -> Vec<&str> {
    let first_columns = table.names.iter().skip(1).step_by(PROBE_COLUMNS);
    first_columns.filter_map(|name| name.strip_suffix(FIRST_SUFFIX)).collect()
}

/// Three components of one probe, each at all frequencies.
pub type ProbeResponse = [Vec<Complex64>; 3];

/// The responses of some probes, by ascending frequency.
pub struct ProbeResponses {
    pub frequencies: Vec<f64>,
    pub by_probe: Vec<ProbeResponse>,
}

impl ProbeResponses {
    /// Reads from a stored `table` three components of each of these `probes`, from the `first_component` on.
    pub fn read(table: &StoredTable, probes: &[usize], first_component: usize) -> Result<Self> {
        // A damaged header may end within a probe.
        let last_column = table.names.len() - 1;
        let mut indices = vec![0];
        for probe in probes {
            let start = 1 + probe * PROBE_COLUMNS + 2 * first_component;
            indices.extend((start..start + 6).map(|index| index.min(last_column)));
        }
        let mut columns = table.read(&indices)?.columns;
        let frequencies = columns.remove(0);
        let mut ascending = Vec::from_iter(0..table.rows);
        ascending.sort_by(|&a, &b| frequencies[a].total_cmp(&frequencies[b]));

        let mut by_probe = Vec::new();
        for parts in columns.chunks(6) {
            by_probe.push(std::array::from_fn(|axis| {
                let real = &parts[2 * axis];
                let imaginary = &parts[2 * axis + 1];
                ascending.iter().map(|&row| Complex64::new(real[row], imaginary[row])).collect()
            }));
        }
        Ok(Self { frequencies: ascending.iter().map(|&row| frequencies[row]).collect(), by_probe })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_were_written_in_any_order_come_back_in_theirs() {
        let folder = tempfile::tempdir().unwrap();
        let table = ResponseTable::new(folder.path().to_owned(), vec!["tip.ux".into(), "tip.uy".into()]).unwrap();
        table.write(1, &[Complex64::new(3., 4.); 2]).unwrap();
        table.write(0, &[Complex64::new(1., 2.); 2]).unwrap();

        let found = table.into_found(vec![10., 20.]);
        assert_eq!(found.columns[..4], ["frequency", "tip.ux.re", "tip.ux.im", "tip.uy.re"]);
        let rows: Vec<_> = found.rows.map(Result::unwrap).collect();
        assert_eq!(rows[0].len(), found.columns.len());
        assert_eq!(rows[0][..3], [10., 1., 2.].map(TableCell::Real));
        assert_eq!(rows[1][..3], [20., 3., 4.].map(TableCell::Real));
    }
}
