//! The columns of `probes.csv`: the step, the time, and then the displacement and the rotation of each probe.
//! Further columns of some probes may follow.

use std::ops::Range;

use crate::error::Result;
use crate::model::COMPONENTS;
use crate::store::table::StoredTable;

const TIME_COLUMN: usize = 1;
const FIRST_PROBE_COLUMN: usize = 2;
const COLUMNS_PER_PROBE: usize = COMPONENTS.len();
/// What follows a probe's name in its first column.
const FIRST_SUFFIX: &str = ".ux";

/// Some components of some probes over time.
pub struct ProbeColumns {
    pub time: Vec<f64>,
    /// The components of the first probe, then those of the second, and so on.
    pub columns: Vec<Vec<f64>>,
}

/// How far a probe has moved.
pub struct ProbePeak<'a> {
    pub name: &'a str,
    /// The largest absolute displacement along each axis.
    pub displacement: [f64; 3],
}

impl StoredTable {
    /// Whether the log has columns beyond the step and the time.
    pub fn has_probes(&self) -> bool {
        self.names.len() > FIRST_PROBE_COLUMN
    }

    /// The names of the probes, in the order of their columns.
    pub fn probe_names(&self) -> Vec<&str> {
        let first_columns = self.names.iter().skip(FIRST_PROBE_COLUMN).step_by(COLUMNS_PER_PROBE);
        first_columns.filter_map(|name| name.strip_suffix(FIRST_SUFFIX)).collect()
    }

    /// Reads these of the [`COMPONENTS`] of the `probes`, whose indices ascend.
    pub fn read_probes(&self, probes: &[usize], components: Range<usize>) -> Result<ProbeColumns> {
        let mut indices = vec![TIME_COLUMN];
        for probe in probes {
            let first = FIRST_PROBE_COLUMN + probe * COLUMNS_PER_PROBE;
            let wanted = first + components.start..first + components.end;
            // A damaged header may end within a probe.
            indices.extend(wanted.filter(|&index| index < self.names.len()));
        }
        let mut columns = self.read(&indices)?.columns;
        let time = columns.remove(0);
        Ok(ProbeColumns { time, columns })
    }

    /// The peak of each probe, over all rows.
    pub fn probe_peaks(&self) -> Result<Vec<ProbePeak<'_>>> {
        let figures = self.figures()?;
        let names_by_probe = self.names[FIRST_PROBE_COLUMN..].chunks_exact(COLUMNS_PER_PROBE);
        let figures_by_probe = figures[FIRST_PROBE_COLUMN..].chunks_exact(COLUMNS_PER_PROBE);
        let mut peaks = Vec::new();
        for (names, figures) in names_by_probe.zip(figures_by_probe) {
            let Some(name) = names[0].strip_suffix(FIRST_SUFFIX) else { break };
            let displacement = [0, 1, 2].map(|axis| figures[axis].largest);
            peaks.push(ProbePeak { name, displacement });
        }
        Ok(peaks)
    }
}
