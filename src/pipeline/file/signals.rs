//! Checks the tables of signals, and reads the files that they name.

use std::path::Path;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::checks::{positive, require};
use super::tables::{ReadSignals, SignalTable};
use crate::error::Result;
use crate::formula::{Signal, is_free_name};
use crate::network::{HistoryChoices, MeasuredHistory, read_history};
use crate::units::{Dimension, Units, symbol_of_time};

/// What a row takes: two numbers, in lists that may have grown to twice their length.
const ROW_BYTES: u64 = 32;

impl ReadSignals {
    /// Reads the files of these `tables`, whose paths are relative to `base`, for a model in these `units`.
    pub fn new(tables: &[SignalTable], base: &Path, units: Units) -> Result<Self> {
        let mut read = Self::default();
        for (index, table) in tables.iter().enumerate() {
            let at = format!("signal[{index}]");
            let name = &table.name;
            let cause = "must be a word of letters, digits and `_` that formulas do not know yet";
            require(is_free_name(name), format!("{at}.name"), cause)?;
            let is_new = read.all.iter().all(|other| other.name != *name);
            require(is_new, format!("{at}.name"), format!("another signal is called `{name}`"))?;
            let history = table.read(base, &at)?;
            read.warnings.extend(table.warnings(&history, units, &at));

            let mut digest = Xxh3::new();
            for numbers in [&history.times, &history.values] {
                digest.update(bytemuck::cast_slice(numbers));
            }
            read.digests.push(format!("{:016x}", digest.digest()));
            read.bytes += ROW_BYTES * history.times.len() as u64;
            read.all.push(Arc::new(Signal::new(name.clone(), history.times, history.values)));
        }
        Ok(read)
    }
}

impl SignalTable {
    /// The rows of its file, in the model's units. The table is `at` some key.
    fn read(&self, base: &Path, at: &str) -> Result<MeasuredHistory> {
        let time_scale = positive(self.time_scale.unwrap_or(1.), format!("{at}.time_scale"))?;
        let choices = HistoryChoices {
            time_column: self.time_column.as_ref(),
            column: self.column.as_ref(),
            decimal: self.decimal,
        };
        let mut history =
            read_history(&base.join(&self.file), choices).map_err(|error| error.at_key(format!("{at}.file")))?;
        for (numbers, factor) in [(&mut history.times, time_scale), (&mut history.values, self.scale.unwrap_or(1.))] {
            for number in numbers {
                *number *= factor;
            }
        }
        let is_finite = history.times.iter().chain(&history.values).all(|number| number.is_finite());
        let ascends = history.times.is_sorted_by(|earlier, later| earlier < later);
        require(is_finite && ascends, at, "its scales take the numbers out of the range that can be computed with")?;
        Ok(history)
    }

    /// What may be wrong with its `history`, in a model with these `units`.
    fn warnings(&self, history: &MeasuredHistory, units: Units, at: &str) -> Vec<String> {
        let file = self.file.display();
        let mut warnings = Vec::new();
        if let Some(line) = history.passed_over.first() {
            warnings.push(format!("{at}: line {line} of {file} has numbers above the header, and is not read"));
        }
        let own_time = units.symbol(Dimension::Time).unwrap_or_else(|| "s".to_owned());
        if let Some(stated) = symbol_of_time(&history.time_unit)
            && stated != own_time
            && self.time_scale.is_none()
        {
            warnings
                .push(format!("{at}: {file} has its times in {stated}, and they are not converted; give `time_scale`"));
        }
        let stated = history.value_unit.as_str();
        let differs = |dimension: Dimension, ending: char| {
            let is_such = stated.chars().count() <= 2 && stated.ends_with(ending);
            is_such && units.symbol(dimension).is_some_and(|own| own != stated.replace(['u', 'μ'], "µ"))
        };
        if self.scale.is_none() && (differs(Dimension::Force, 'N') || differs(Dimension::Length, 'm')) {
            warnings.push(format!("{at}: {file} has its values in {stated}, and they are not converted; give `scale`"));
        }
        warnings
    }
}
