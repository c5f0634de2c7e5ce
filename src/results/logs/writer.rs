//! Writing a run's logs.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use crate::analysis::Record;
use crate::error::{Error, Result};
use crate::model::COMPONENTS;
use crate::network::Network;
use crate::store::files::{self, Partial};
use crate::store::output::text_cell;
use crate::store::table::StoredTable;

/// Rows are held back up to this many bytes, which spares a write at every step.
const MOST_PENDING_BYTES: usize = 1 << 20;

/// The columns of `energy.csv` before `dissipated`, which are all that the first release wrote.
const UNDAMPED_COLUMNS: &str = "step,time,strain,kinetic,hybrid,total,work,iterations";

/// A table that grows by whole rows, each of which starts with its step.
struct LogWriter {
    path: PathBuf,
    file: File,
    /// The rows that are not yet in the file.
    pending: String,
}

impl LogWriter {
    /// Starts the file at `path` anew with this `header`, or continues it after the row of `keep_step`.
    fn open(path: &Path, header: &str, keep_step: Option<usize>) -> Result<Self> {
        if keep_step.is_none() {
            files::replace(path, &[header.as_bytes()])?;
        }
        let file = File::options().read(true).append(true).open(path).map_err(|e| Error::io(path, e))?;
        if let Some(step) = keep_step {
            let length = length_through(&file, header, step).map_err(|e| Error::io(path, e))?;
            files::before_write(path)?;
            file.set_len(length).map_err(|e| Error::io(path, e))?;
        }
        Ok(Self { path: path.to_owned(), file, pending: String::new() })
    }

    /// Adds a row of these `values`, and of the `last` cells with their commas.
    fn append(&mut self, step: usize, values: impl IntoIterator<Item = f64>, last: std::fmt::Arguments) -> Result<()> {
        // Writing to a string cannot fail.
        let _ = write!(self.pending, "{step}");
        for value in values {
            let _ = write!(self.pending, ",{value:e}");
        }
        let _ = writeln!(self.pending, "{last}");
        if self.pending.len() > MOST_PENDING_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        files::before_write(&self.path)?;
        let rows = std::mem::take(&mut self.pending);
        self.file.write_all(rows.as_bytes()).map_err(|e| Error::io(&self.path, e))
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
        LogWriter::open(path, &format!("{UNDAMPED_COLUMNS},dissipated\n"), keep_step).map(Self)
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
        self.0.append(step, values, format_args!(",{iterations},{dissipated:e}"))
    }

    /// Writes the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }
}

/// `probes.csv`, with the columns `NAME.ux` to `NAME.rz` for each probe. Rows reach the file at
/// [`flush`](Self::flush).
pub struct ProbeLog(LogWriter);

impl ProbeLog {
    /// Starts the file at `path` anew, or continues it after the row of `keep_step`.
    pub fn open(path: &Path, names: &[String], keep_step: Option<usize>) -> Result<Self> {
        let mut header = String::from("step,time");
        for name in names {
            for component in COMPONENTS {
                header.push(',');
                header += &text_cell(&format!("{name}.{component}"));
            }
        }
        header.push('\n');
        LogWriter::open(path, &header, keep_step).map(Self)
    }

    /// Adds a step: the displacement and rotation at each probe.
    pub fn append(&mut self, step: usize, time: f64, values: &[[f64; 6]]) -> Result<()> {
        let components = values.as_flattened().iter().copied();
        self.0.append(step, std::iter::once(time).chain(components), format_args!(""))
    }

    /// Writes the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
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
