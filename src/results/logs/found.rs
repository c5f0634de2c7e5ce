//! Writing a table that an analysis has handed over.

use std::fmt::Write;
use std::path::Path;

use crate::analysis::findings::{FoundTable, TableCell};
use crate::error::Result;
use crate::store::files::Partial;
use crate::store::output::{self, text_cell};

/// CSV has no room for a signature. A file is taken for an earlier table if it has so many characters of the header.
const SIGNATURE_CHARACTERS: usize = 86;

/// Writes a `table` into the run's `folder`, with one row in memory at a time.
pub fn write_found_table(folder: &Path, table: FoundTable) -> Result<()> {
    let path = folder.join(table.name);
    let mut header = String::new();
    for column in table.columns {
        if !header.is_empty() {
            header.push(',');
        }
        header += &text_cell(&column);
    }
    let signature: String = header.chars().take(SIGNATURE_CHARACTERS).collect();
    output::claim(&path, &signature)?;
    let mut file = Partial::create(&path)?;
    file.append((header + "\n").as_bytes())?;
    for row in table.rows {
        file.append(line_of(&row?).as_bytes())?;
    }
    file.finish()
}

fn line_of(row: &[TableCell]) -> String {
    let mut line = String::new();
    for cell in row {
        if !line.is_empty() {
            line.push(',');
        }
        // Writing to a string cannot fail.
        let _ = match cell {
            TableCell::Whole(number) => write!(line, "{number}"),
            TableCell::Real(value) => write!(line, "{value:e}"),
        };
    }
    line + "\n"
}
