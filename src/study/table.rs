//! The tables of a study, and its folder.

use std::fmt;
use std::fs::File;
use std::path::Path;

use crate::error::{Error, Result};
use crate::store::{files, lock};

/// Rows of numbers and fixed words, for the terminal and as CSV.
pub struct StudyTable {
    title: &'static str,
    /// The names of the columns, and then the rows.
    pub rows: Vec<Vec<String>>,
}

impl StudyTable {
    pub fn new(title: &'static str, columns: &[&str]) -> Self {
        let header = columns.iter().map(ToString::to_string).collect();
        Self { title, rows: vec![header] }
    }

    /// Writes the table as CSV, without its title.
    pub fn write(&self, path: &Path) -> Result<()> {
        let text: String = self.rows.iter().map(|row| row.join(",") + "\n").collect();
        files::replace(path, &[text.as_bytes()])
    }

    /// The length of the longest cell in a column.
    fn longest_in(&self, column: usize) -> usize {
        self.rows.iter().map(|row| row[column].len()).max().unwrap_or(0)
    }
}

impl fmt::Display for StudyTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", self.title)?;
        for row in &self.rows {
            for (column, cell) in row.iter().enumerate() {
                let width = self.longest_in(column) + 2;
                write!(f, "{cell:>width$}")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

/// Does `work` with a scratch folder in `out`, which must be new, empty, or left by an earlier study.
pub fn in_folder<T>(out: &Path, work: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let mark = out.join(".beamwave-study");
    let scratch = out.join(".scratch");
    let holds_files = std::fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_some());
    if holds_files && !mark.exists() {
        return Err(Error::input(format!(
            "{}: holds files that are not from a study; give another --out",
            out.display()
        )));
    }
    files::create_dir(out)?;
    let _lock = lock::exclusive(&mark, out, || File::options().append(true).create(true).open(&mark))?;
    files::remove(&scratch)?;
    files::create_dir(&scratch)?;
    let outcome = work(&scratch);
    files::remove(&scratch)?;
    outcome
}
