//! A measured history in a table: one column of times, and one of values.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::syntax::row::Row;
use super::syntax::table::{Numbering, TextTable};
use crate::error::{Error, Result};
use crate::network::columns::without_unit;
use crate::network::read::text::excerpt;
use crate::network::read::text::number::is_number;
use crate::network::read::units;
use crate::network::recipe::Decimal;
use crate::units::symbol_of_time;

/// A longer history is refused, since all of it stays in memory.
const MOST_ROWS: usize = 4_000_000;
/// What a column of times may be called, in lower case and without its unit.
const TIME_NAMES: [&str; 7] = ["t", "time", "times", "elapsed", "zeit", "temps", "tiempo"];
/// What a column that only numbers the rows may be called.
const INDEX_NAMES: [&str; 6] = ["", "id", "index", "row", "step", "sample"];

/// A column, as a user names it.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "a column's name in quotes, or its number from 1")]
pub enum ColumnChoice {
    Number(usize),
    Name(String),
}

/// What a user has said of a history's table.
#[derive(Clone, Copy)]
pub struct HistoryChoices<'a> {
    pub time_column: Option<&'a ColumnChoice>,
    pub column: Option<&'a ColumnChoice>,
    pub decimal: Option<Decimal>,
}

/// What a history's table holds.
pub struct MeasuredHistory {
    /// They ascend strictly, and there are at least two.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// The unit that the table states for its times. It is empty if there is none.
    pub time_unit: String,
    /// The unit that the table states for its values. It is empty if there is none.
    pub value_unit: String,
    /// The lines above the data that hold numbers, and were not read.
    pub passed_over: Vec<u32>,
}

/// A column's `name` in lower case, without its unit.
fn bare(name: &str) -> String {
    without_unit(name).to_lowercase()
}

/// Whether a `cell` may name a column. Any column may have the values, so that is any word but a unit.
fn is_name(cell: &str) -> bool {
    let name = without_unit(cell);
    let is_unit = units::is_unit(name) || symbol_of_time(name).is_some();
    name == "t" || (name.contains(char::is_alphabetic) && !is_unit && !is_number(name))
}

/// The columns of an open table.
struct HistoryColumns {
    /// A name for each, which is empty where the table has none.
    names: Vec<String>,
    /// The first column only numbers the rows.
    has_index: bool,
}

impl HistoryColumns {
    /// A header of numbers is taken out of the `table`'s sample.
    fn of(table: &mut TextTable) -> Self {
        let is_numbered = table.numbering() == Some(Numbering::AfterIndex);
        if is_numbered {
            table.sample.pop_front();
        }
        let width = table.sample.front().map_or(0, Row::len);
        let mut names = table.header.names.clone();
        // R leaves out the heading of its row names.
        if names.len() + 1 == width && table.header.text.starts_with('"') {
            names.insert(0, String::new());
        }
        let is_called_index = names.first().is_some_and(|name| INDEX_NAMES.contains(&bare(name).as_str()));
        names.resize(width.max(names.len()), String::new());
        Self { has_index: names.len() > 2 && (is_numbered || is_called_index), names }
    }

    /// All columns, as a message lists them.
    fn listed(&self) -> String {
        let label =
            |(index, name): (usize, &String)| if name.is_empty() { (index + 1).to_string() } else { excerpt(name) };
        Vec::from_iter(self.names.iter().enumerate().map(label)).join(", ")
    }

    /// The column that the user's `choice` under some `key` names.
    fn chosen(&self, choice: &ColumnChoice, key: &str) -> Result<usize, String> {
        let found = match choice {
            ColumnChoice::Number(number) => number.checked_sub(1).filter(|&index| index < self.names.len()),
            ColumnChoice::Name(name) => {
                let exact = self.names.iter().position(|other| other == name);
                exact.or_else(|| self.names.iter().position(|other| !other.is_empty() && bare(other) == bare(name)))
            }
        };
        found.ok_or_else(|| format!("`{key}` names none of its columns, which are {}", self.listed()))
    }

    /// The column of the times, and that of the values.
    fn find(&self, choices: HistoryChoices) -> Result<[usize; 2], String> {
        let first = usize::from(self.has_index);
        let values = choices.column.map(|choice| self.chosen(choice, "column")).transpose()?;
        let times = match choices.time_column {
            Some(choice) => self.chosen(choice, "time_column")?,
            None => self.names.iter().position(|name| TIME_NAMES.contains(&bare(name).as_str())).unwrap_or(first),
        };
        let others = Vec::from_iter((first..self.names.len()).filter(|&index| index != times));
        match (values, &others[..]) {
            (Some(values), _) if values == times => {
                Err("its times and its values are one column; give `time_column`".into())
            }
            (Some(values), _) | (None, &[values]) => Ok([times, values]),
            (None, []) => Err("it needs a column of times and a column of values".into()),
            (None, _) => Err(format!("it has the columns {}; say which has the values with `column`", self.listed())),
        }
    }

    /// The unit that a `table` states for a `column`: in its name, or beneath that.
    fn unit(&self, table: &TextTable, column: usize) -> String {
        let header = &table.header;
        let beneath = header.units.iter().chain(&header.passed_over).filter(|row| row.numbers().next().is_none());
        let cells = beneath.filter_map(|row| row.get(column));
        let mut stated = std::iter::once(units::in_name(&self.names[column])).chain(cells);
        stated.find(|unit| !unit.is_empty()).unwrap_or_default().trim_matches(['[', ']', '(', ')']).to_owned()
    }

    /// The finite number in a `column` of a `row` of a `table`.
    fn number(&self, table: &TextTable, row: &Row, column: usize) -> Result<f64> {
        let cause = match row.get(column).map(|cell| table.notation.number(cell)) {
            Some(Ok(value)) if value.is_finite() => return Ok(value),
            Some(Ok(value)) => format!("is {value}, not a finite number"),
            Some(Err(cause)) => cause.replace("network.decimal", "the signal's `decimal`"),
            None => "is missing: the row is cut short".to_owned(),
        };
        Err(match self.names[column].as_str() {
            "" => table.error(row.line, format!("column {} {cause}", column + 1)),
            name => table.error(row.line, format!("{} {cause}", excerpt(name))),
        })
    }
}

/// Reads the history in the table at `path`.
pub fn read_history(path: &Path, choices: HistoryChoices) -> Result<MeasuredHistory> {
    let mut table = TextTable::open(path, choices.decimal, &is_name)?;
    let columns = HistoryColumns::of(&mut table);
    let refuse = |table: &TextTable, cause: &str| Error::input(format!("{}: {cause}", table.name()));
    let [of_times, of_values] = columns.find(choices).map_err(|cause| refuse(&table, &cause))?;

    let mut times: Vec<f64> = Vec::new();
    let mut values = Vec::new();
    let mut row = Row::default();
    while table.read(&mut row)? {
        if row.len() > columns.names.len() {
            let cause = format!("it has {} cells, and the table has {} columns", row.len(), columns.names.len());
            return Err(table.error(row.line, cause));
        }
        let time = columns.number(&table, &row, of_times)?;
        if let Some(earlier) = times.last().filter(|&&earlier| earlier >= time) {
            return Err(table.error(row.line, format!("the times must ascend, but {time} follows {earlier}")));
        }
        if times.len() == MOST_ROWS {
            return Err(table.error(row.line, format!("a signal is limited to {MOST_ROWS} rows")));
        }
        times.push(time);
        values.push(columns.number(&table, &row, of_values)?);
    }
    if times.len() < 2 {
        return Err(refuse(&table, "a signal needs at least two rows of numbers"));
    }
    let with_numbers = table.header.passed_over.iter().filter(|row| row.numbers().next().is_some());
    Ok(MeasuredHistory {
        times,
        values,
        time_unit: columns.unit(&table, of_times),
        value_unit: columns.unit(&table, of_values),
        passed_over: with_numbers.map(|row| row.line).collect(),
    })
}
