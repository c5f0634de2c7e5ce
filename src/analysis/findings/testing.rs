//! What the tests of presenters share.

use super::handover::Findings;
use super::presenter::{ReportPart, RunView};
use crate::units::Units;

/// A stored run in SI units, without frames.
pub struct StoredFindings {
    folder: tempfile::TempDir,
    units: Units,
    findings: Findings,
}

impl StoredFindings {
    /// A run that has the values of these `findings`, and no table yet.
    pub fn new(findings: Findings) -> Self {
        let units = serde_json::from_str("\"SI\"").unwrap();
        Self { folder: tempfile::tempdir().unwrap(), units, findings }
    }

    pub fn write_table(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    pub fn view(&self) -> RunView<'_> {
        let Findings { values, total_mass, .. } = &self.findings;
        RunView { folder: self.folder.path(), units: &self.units, values, total_mass: *total_mass }
    }
}

/// The header and the rows of each table among the `parts`, with a bar between two cells.
pub fn table_lines(parts: &[ReportPart]) -> Vec<String> {
    let mut lines = Vec::new();
    for part in parts {
        if let ReportPart::Table { header, rows } = part {
            lines.push(header.join(" | "));
            lines.extend(rows.iter().map(|row| row.join(" | ")));
        }
    }
    lines
}
