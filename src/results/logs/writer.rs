//! Writing a run's logs.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::analysis::Record;
use crate::error::{Error, Result};
use crate::network::Network;
use crate::store::files::{self, Partial};
use crate::store::table::StoredTable;

/// Rows are held back up to this many bytes, which spares a write at every step.
const MOST_PENDING_BYTES: usize = 1 << 20;

/// The columns of `energy.csv` before `dissipated`, which are all that the first release wrote.
const UNDAMPED_COLUMNS: &str = "step,time,strain,kinetic,hybrid,total,work,iterations";

/// A table that grows by whole rows, each of which starts with its step.
pub(super) struct LogWriter {
    path: PathBuf,
    file: File,
    /// The bytes of the file that will not change any more.
    length: u64,
    /// The rows that are not yet in the file.
    pending: String,
}

/// Adds to some `text` the row of a `step`, with these `values` and then the `last` cells with their commas.
pub(super) fn push_row(
    text: &mut String,
    step: usize,
    values: impl IntoIterator<Item = f64>,
    last: std::fmt::Arguments,
) {
    // Writing to a string cannot fail.
    let _ = write!(text, "{step}");
    for value in values {
        let _ = write!(text, ",{value:e}");
    }
    let _ = writeln!(text, "{last}");
}

impl LogWriter {
    /// Starts the file at `path` anew with this `header`, or continues it after the row of `keep_step`. Later rows go at the first flush.
    pub(super) fn open(path: &Path, header: &str, keep_step: Option<usize>) -> Result<Self> {
        if keep_step.is_none() {
            files::replace(path, &[header.as_bytes()])?;
        }
        let file = File::options().read(true).write(true).open(path).map_err(|e| Error::io(path, e))?;
        let length = match keep_step {
            Some(step) => length_through(&file, header, step).map_err(|e| Error::io(path, e))?,
            None => header.len() as u64,
        };
        Ok(Self { path: path.to_owned(), file, length, pending: String::new() })
    }

    /// Adds a row of these `values`, and of the `last` cells with their commas. Returns whether it is time to flush.
    pub(super) fn append(
        &mut self,
        step: usize,
        values: impl IntoIterator<Item = f64>,
        last: std::fmt::Arguments,
    ) -> bool {
        push_row(&mut self.pending, step, values, last);
        self.pending.len() > MOST_PENDING_BYTES
    }

    /// Writes the rows so far, and after them some `provisional` ones, which the next flush replaces.
    pub(super) fn flush(&mut self, provisional: &str) -> Result<()> {
        let failed = |e| Error::io(&self.path, e);
        let rows = std::mem::take(&mut self.pending);
        let end = self.length + (rows.len() + provisional.len()) as u64;
        if rows.is_empty() && provisional.is_empty() && self.file.metadata().map_err(failed)?.len() == end {
            return Ok(());
        }
        files::before_write(&self.path)?;
        self.file.seek(SeekFrom::Start(self.length)).map_err(failed)?;
        self.length += rows.len() as u64;
        self.file.write_all((rows + provisional).as_bytes()).map_err(failed)?;
        self.file.set_len(end).map_err(failed)
    }
}

/// The bytes of a log up to and including the row of `step`.
fn length_through(file: &File, header: &str, step: usize) -> std::io::Result<u64> {
    let changed = |what: &str| std::io::Error::other(format!("{what}, so the run cannot continue; use --restart"));
    let mut reader = BufReader::new(file);
    let mut line = Vec::new();
    let mut length = reader.by_ref().take(header.len() as u64).read_to_end(&mut line)?;
    if line != header.as_bytes() {
        return Err(changed("has other columns than this run writes"));
    }
    let start = format!("{step},");
    loop {
        line.clear();
        length += reader.read_until(b'\n', &mut line)?;
        if !line.ends_with(b"\n") {
            return Err(changed(&format!("lacks the row of step {step}")));
        }
        if line.starts_with(start.as_bytes()) {
            return Ok(length as u64);
        }
    }
}

/// Checks that a table has at least this many `rows`, each whole and all numbers.
pub fn verify_table(path: &Path, rows: usize) -> Result<()> {
    if !path.exists() {
        return Err(Error::io(path, "the table is missing"));
    }
    let table = StoredTable::open(path)?;
    let found = table.as_ref().map_or(0, |table| table.rows);
    if found < rows {
        return Err(Error::io(path, format!("the table is truncated: it has {found} of {rows} rows")));
    }
    if let Some(table) = table {
        table.for_each_row(&mut |_| ())?;
    }
    Ok(())
}

/// `energy.csv`. Rows reach the file at [`flush`](Self::flush).
pub struct EnergyLog(LogWriter);

impl EnergyLog {
    /// Starts the file at `path` anew, or continues it after the row of `keep_step`.
    pub fn open(path: &Path, keep_step: Option<usize>) -> Result<Self> {
        if keep_step.is_some() {
            Self::add_dissipated(path)?;
        }
        let mut log = Self(LogWriter::open(path, &format!("{UNDAMPED_COLUMNS},dissipated\n"), keep_step)?);
        log.flush()?;
        Ok(log)
    }

    /// Gives a log of the first release its last column. Nothing was damped then.
    fn add_dissipated(path: &Path) -> Result<()> {
        let failed = |e| Error::io(path, e);
        let mut reader = BufReader::new(File::open(path).map_err(failed)?);
        let mut line = Vec::new();
        reader.read_until(b'\n', &mut line).map_err(failed)?;
        if line.strip_suffix(b"\n") != Some(UNDAMPED_COLUMNS.as_bytes()) {
            return Ok(());
        }
        let mut file = Partial::create(path)?;
        let mut cell = ",dissipated\n";
        // A torn last row is dropped.
        while let Some(row) = line.strip_suffix(b"\n") {
            file.append(&[row, cell.as_bytes()].concat())?;
            cell = ",0e0\n";
            line.clear();
            reader.read_until(b'\n', &mut line).map_err(failed)?;
        }
        // The old file is the only copy, so the new one reaches the disk before it replaces that.
        file.commit()
    }

    /// Adds a step.
    pub fn append(&mut self, record: &Record) -> Result<()> {
        let &Record { step, time, energy, work, dissipated, iterations } = record;
        let values = [time, energy.strain, energy.kinetic, energy.hybrid, energy.total(), work];
        let is_due = self.0.append(step, values, format_args!(",{iterations},{dissipated:e}"));
        if is_due { self.flush() } else { Ok(()) }
    }

    /// Writes the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush("")
    }
}

/// Writes the force and moment that the supports exert on each of these nodes, given by index.
pub fn write_reactions(path: &Path, network: &Network, reactions: &[(usize, [f64; 6])]) -> Result<()> {
    // The network is read in the order of its nodes, and the rows are written in that of their ids.
    let by_node = ascending_order(&Vec::from_iter(reactions.iter().map(|&(node, _)| node as i64)));
    let (nodes, loads): (Vec<usize>, Vec<[f64; 6]>) = by_node.into_iter().map(|index| reactions[index]).unzip();
    let ids = network.node_id.gather::<1>(nodes.iter().copied())?.into_flattened();
    let positions = network.position.gather::<3>(nodes.iter().copied())?;
    let mut text = String::from("id,x,y,z,fx,fy,fz,mx,my,mz\n");
    for row in ascending_order(&ids) {
        let cells: String = positions[row].iter().chain(&loads[row]).map(|value| format!(",{value:e}")).collect();
        text += &format!("{}{cells}\n", ids[row]);
    }
    files::replace(path, &[text.as_bytes()])
}

/// The indices of `keys`, from that of the lowest to that of the highest.
fn ascending_order(keys: &[i64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by_key(|&index| keys[index]);
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::output::text_cell;

    #[test]
    fn a_reopened_log_drops_later_and_torn_rows() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("energy.csv");
        let energy = crate::beam::Energy { strain: 1., kinetic: 2., hybrid: 0. };
        let row = |step| Record { step, time: 0.5, energy, work: 3., dissipated: 0.25, iterations: 7 };
        let mut log = EnergyLog::open(&path, None).unwrap();
        for step in 0..3 {
            log.append(&row(step)).unwrap();
        }
        log.flush().unwrap();
        log.0.file.write_all(b"3,5e").unwrap();
        assert!(EnergyLog::open(&path, Some(3)).err().unwrap().to_string().contains("lacks the row of step 3"));

        let mut log = EnergyLog::open(&path, Some(0)).unwrap();
        log.append(&Record { iterations: 9, ..row(1) }).unwrap();
        log.flush().unwrap();
        let text = std::fs::read_to_string(&path).unwrap();
        let rows: Vec<_> = text.lines().skip(1).collect();
        assert_eq!(rows, ["0,5e-1,1e0,2e0,0e0,3e0,3e0,7,2.5e-1", "1,5e-1,1e0,2e0,0e0,3e0,3e0,9,2.5e-1"]);
    }

    #[test]
    fn names_never_become_formulas() {
        assert_eq!(text_cell("tip.ux"), "tip.ux");
        assert_eq!(text_cell("=1+1"), "\"'=1+1\"");
        assert_eq!(text_cell("a\",=1"), "\"a\"\",=1\"");
    }
}
