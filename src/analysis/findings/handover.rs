//! What an analysis hands over after its last record.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::Result;

/// What a number is taken to need in a CSV file, with its comma.
pub const CELL_BYTES: u64 = 22;

/// What an analysis has found beside its records.
#[derive(Default)]
pub struct Findings {
    pub values: SummaryValues,
    /// The mass of the whole model, if the analysis has found it.
    pub total_mass: Option<f64>,
    pub tables: Vec<FoundTable>,
}

/// An analysis's own keys of `summary.json`, in their order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SummaryValues(Map<String, Value>);

impl SummaryValues {
    /// Adds a key after those that are there.
    pub fn insert(&mut self, key: &str, value: impl Serialize) {
        let value = serde_json::to_value(value).expect("a value of the summary has a form in JSON");
        self.0.insert(key.to_owned(), value);
    }

    /// The value of a key, or `None` if the key is absent. It fails if the value is no `T`.
    pub fn parse<T: DeserializeOwned>(&self, key: &str) -> serde_json::Result<Option<T>> {
        match self.0.get(key) {
            Some(value) => Option::deserialize(value),
            None => Ok(None),
        }
    }

    /// The value of a key, if it is there and is a `T`.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        self.parse(key).ok().flatten()
    }

    /// One number of the list under a key. It does not copy the list, which may be long.
    pub fn number_in(&self, key: &str, index: usize) -> Option<f64> {
        self.0.get(key)?.get(index)?.as_f64()
    }
}

/// A table that becomes a CSV file in the run's folder.
pub struct FoundTable {
    /// The file's name, which the analysis's `Contents` must list.
    pub name: &'static str,
    pub columns: Vec<String>,
    /// Each row is written before the next is asked for, so a large table can wait on disk.
    pub rows: Box<dyn Iterator<Item = Result<Vec<TableCell>>>>,
}

/// One number in a table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TableCell {
    /// A count or an id, which is written without an exponent.
    Whole(i64),
    Real(f64),
}

/// How large the tables of an analysis will be, as far as that matters for memory and disk space.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TableForecast {
    /// The rows of the longest table that a figure is drawn from.
    pub plotted_rows: usize,
    /// The most that the tables take on disk at any time.
    pub disk_bytes: u64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_their_order_and_tell_an_absent_key_from_a_damaged_one() {
        let mut values = SummaryValues::default();
        values.insert("factors", [1.5, 2.]);
        values.insert("count", 2);
        assert_eq!(serde_json::to_string(&values).unwrap(), r#"{"factors":[1.5,2.0],"count":2}"#);
        assert_eq!(values.get("factors"), Some(vec![1.5, 2.]));
        assert_eq!(values.number_in("factors", 1), Some(2.));
        assert_eq!(values.number_in("factors", 2), None);
        assert_eq!(values.parse::<f64>("gaps").unwrap(), None);
        assert!(values.parse::<f64>("factors").is_err());
    }
}
