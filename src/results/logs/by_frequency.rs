//! `modes.csv` and `response.csv`.

use std::fmt::Write;
use std::path::Path;

use num_complex::Complex64;

use crate::analysis::{FrequencyResponse, Vibration};
use crate::error::Result;
use crate::model::COMPONENTS;
use crate::store::files::Partial;
use crate::store::output::{self, text_cell};
use crate::store::table::StoredTable;

const MODE_COLUMNS: &str = "mode,frequency,period,effective_mass_x,effective_mass_y,effective_mass_z,damping_ratio";
/// The columns of each probe in `response.csv`, which follow the frequency, and what follows its name in the first.
const PROBE_COLUMNS: usize = 2 * COMPONENTS.len();
const FIRST_SUFFIX: &str = ".ux.re";

/// Writes a table with this `header`. Each of the `rows` is its first cell and its numbers.
fn write_table(path: &Path, header: &str, rows: &mut dyn Iterator<Item = Result<(String, Vec<f64>)>>) -> Result<()> {
    output::claim(path, &header.chars().take(MODE_COLUMNS.len()).collect::<String>())?;
    let mut file = Partial::create(path)?;
    file.append(format!("{header}\n").as_bytes())?;
    for row in rows {
        let (mut line, values) = row?;
        values.iter().for_each(|value| _ = write!(line, ",{value:e}"));
        file.append((line + "\n").as_bytes())?;
    }
    file.finish()
}

/// The damping ratio of a motion without strain is NaN.
pub fn write_modes(path: &Path, modes: &[Vibration]) -> Result<()> {
    let row = |(number, mode): (usize, &Vibration)| {
        let Vibration { frequency, effective_mass: [x, y, z], damping_ratio, .. } = *mode;
        Ok((number.to_string(), vec![frequency, frequency.recip(), x, y, z, damping_ratio.unwrap_or(f64::NAN)]))
    };
    write_table(path, MODE_COLUMNS, &mut (1..).zip(modes).map(row))
}

/// For the probes with these `names`.
pub fn write_response(path: &Path, names: &[&str], response: &FrequencyResponse) -> Result<()> {
    let mut header = String::from("frequency");
    for (name, component) in names.iter().flat_map(|name| COMPONENTS.map(|component| (name, component))) {
        ["re", "im"]
            .iter()
            .for_each(|part| header += &format!(",{}", text_cell(&format!("{name}.{component}.{part}"))));
    }
    let Some(table) = &response.table else { return Ok(()) };
    let row = |(row, frequency): (usize, &f64)| Ok((format!("{frequency:e}"), table.read(row)?));
    write_table(path, &header, &mut response.frequencies.iter().enumerate().map(row))
}

/// Three components of one probe, at each frequency.
pub type ProbeResponse = [Vec<Complex64>; 3];

impl StoredTable {
    /// The names of the probes in a `response.csv`, in the order of their columns.
    pub fn responding_probes(&self) -> Vec<&str> {
        self.names.iter().skip(1).step_by(PROBE_COLUMNS).filter_map(|name| name.strip_suffix(FIRST_SUFFIX)).collect()
    }

    /// The frequencies of a `response.csv` in ascending order, and three components from the `first` on of these `probes`.
    pub fn read_responses(&self, probes: &[usize], first: usize) -> Result<(Vec<f64>, Vec<ProbeResponse>)> {
        let of_probes = probes.iter().flat_map(|probe| (1 + probe * PROBE_COLUMNS + 2 * first..).take(6));
        let columns = self
            .read(&Vec::from_iter([0].into_iter().chain(of_probes.map(|at| at.min(self.names.len() - 1)))))?
            .columns;
        let mut order: Vec<usize> = (0..self.rows).collect();
        order.sort_by(|&a, &b| columns[0][a].total_cmp(&columns[0][b]));
        let response = |parts: &[Vec<f64>]| {
            std::array::from_fn(|c| {
                order.iter().map(|&row| Complex64::new(parts[2 * c][row], parts[2 * c + 1][row])).collect()
            })
        };
        Ok((order.iter().map(|&row| columns[0][row]).collect(), columns[1..].chunks(6).map(response).collect()))
    }
}
