//! The logs of probes and supports: the step, the time, and then named columns, of which the last may need rates.

use std::path::Path;

use super::rates::{RateWindow, RawRow};
use super::writer::{LogWriter, push_row};
use crate::error::Result;
use crate::store::output::text_cell;

/// One such table. Rows reach the file at [`flush`](Self::flush), and its last few may still change at the next.
pub struct GaugeLog {
    writer: LogWriter,
    pub window: RateWindow,
    /// The rows that a rate is found from. It is 1 if there are no rates.
    width: usize,
}

impl GaugeLog {
    /// Starts the file at `path` with these `columns`, or continues it after a step whose checkpoint has this window.
    pub fn open(path: &Path, columns: &[String], width: usize, resumed: Option<(usize, RateWindow)>) -> Result<Self> {
        let cells: String = columns.iter().map(|name| format!(",{}", text_cell(name))).collect();
        let keep_step = resumed.as_ref().and_then(|(step, window)| step.checked_sub(window.waiting()));
        let writer = LogWriter::open(path, &format!("step,time{cells}\n"), keep_step)?;
        let mut log = Self { writer, window: resumed.map(|(_, window)| window).unwrap_or_default(), width };
        log.flush()?;
        Ok(log)
    }

    pub fn append(&mut self, row: RawRow) -> Result<()> {
        let mut is_due = false;
        for (step, cells) in self.window.push(row, self.width) {
            is_due = self.writer.append(step, cells, format_args!(""));
        }
        if is_due { self.flush() } else { Ok(()) }
    }

    /// Whether a checkpoint has to keep its window.
    pub fn has_rates(&self) -> bool {
        self.width > 1
    }

    /// Writes the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        let mut provisional = String::new();
        for (step, cells) in self.window.provisional() {
            push_row(&mut provisional, step, cells, format_args!(""));
        }
        self.writer.flush(&provisional)
    }
}
