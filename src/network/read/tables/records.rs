//! The values in the rows of a table whose columns are known.

use std::path::Path;

use super::guess::integers;
use super::kind::TableKind;
use super::layout::{Choices, ColumnLayout};
use super::syntax::row::Row;
use super::syntax::table::TextTable;
use crate::error::{Error, Result};
use crate::network::columns::EdgeProperties;
use crate::network::read::intake::Intake;
use crate::network::read::labels::RowLabels;
use crate::network::read::names::{Meaning, Named};
use crate::network::read::notes::Notes;
use crate::network::recipe::Recipe;

/// A table and its current row.
pub struct Records {
    pub table: TextTable,
    pub layout: ColumnLayout,
    pub row: Row,
    kind: TableKind,
}

impl Records {
    pub fn open(path: &Path, kind: TableKind, recipe: &Recipe, choices: Choices, notes: &mut Notes) -> Result<Self> {
        let mut table = TextTable::open(path, recipe.decimal, &|name| kind.knows(name))?;
        let layout = ColumnLayout::find(&mut table, kind, recipe, choices, notes)?;
        Ok(Self { table, layout, row: Row::default(), kind })
    }

    /// The integers in the required columns of the first rows.
    pub fn sample_references(&self) -> Vec<i64> {
        let mut references = Vec::new();
        for &column in &self.layout.required {
            references.extend(integers(&self.table, column).unwrap_or_default());
        }
        references
    }

    /// The properties that the table gives.
    pub fn properties(&self) -> impl Iterator<Item = usize> {
        self.layout.properties.iter().flat_map(|named| named.meaning.properties())
    }

    /// Moves to the next row, or returns false at the end.
    pub fn advance(&mut self) -> Result<bool> {
        let more = self.table.read(&mut self.row)?;
        let found = self.row.len();
        let expected = self.layout.names.len();
        let is_remark = || self.row.get(expected).is_some_and(|cell| cell.starts_with('#'));
        if more && found > expected && !is_remark() {
            return Err(self.error(format!("it has {found} cells, and the table has {expected} columns")));
        }
        Ok(more)
    }

    /// An error that names the current line and its id.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        let noun = match self.kind {
            TableKind::Nodes => "node",
            TableKind::Connections => "connection",
            _ => "edge",
        };
        let id_cell = self.layout.id.and_then(|column| self.row.get(column));
        let id = id_cell.and_then(|cell| self.table.notation.integer(cell).ok());
        match id {
            Some(id) => self.table.error(self.row.line, format!("{noun} {id}: {cause}")),
            None => self.table.error(self.row.line, cause),
        }
    }

    /// Hands a cell of the current row to `parse`, and adds the column and the line to its error.
    fn parse<T>(&self, column: usize, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        let parsed = match self.row.get(column) {
            Some(cell) => parse(cell),
            None => Err("is missing: the row is cut short".to_owned()),
        };
        parsed.map_err(|cause| match self.layout.names[column].as_str() {
            "" => self.error(format!("column {} {cause}", column + 1)),
            name => self.error(format!("{name} {cause}")),
        })
    }

    pub fn number(&self, column: usize) -> Result<f64> {
        self.parse(column, |cell| self.table.notation.number(cell))
    }

    pub fn integer(&self, column: usize) -> Result<i64> {
        self.parse(column, |cell| self.table.notation.integer(cell))
    }

    /// The id in the current row, if the table has ids.
    pub fn id(&self) -> Result<Option<i64>> {
        let Some(column) = self.layout.id else { return Ok(None) };
        Ok(Some(self.integer(column)?))
    }

    /// The properties in the current row.
    pub fn values(&self) -> Result<EdgeProperties> {
        let mut values = EdgeProperties::NONE;
        for named in &self.layout.properties {
            let is_empty = self.row.get(named.data).is_some_and(str::is_empty);
            if is_empty && named.meaning.gives_free_strains() {
                continue;
            }
            let property = named.meaning.properties().start;
            values.set(property, self.number(named.data)?);
        }
        Ok(values)
    }

    /// The support, the radius and the groups in the current row.
    pub fn labels(&self) -> Result<RowLabels> {
        let mut labels = RowLabels::default();
        for Named { meaning, data: column, .. } in &self.layout.labels {
            let cell = self.row.get(*column).unwrap_or_default();
            let value = match meaning {
                Meaning::Groups => {
                    let names = without_apostrophe(cell).replace("\"\"", "\"");
                    labels.add_names(&names);
                    continue;
                }
                Meaning::Support { .. } => self.integer(*column)? as f64,
                Meaning::NodeRadius { .. } => self.number(*column)?,
                _ if cell.is_empty() || cell.eq_ignore_ascii_case("false") => continue,
                _ if cell.eq_ignore_ascii_case("true") => 1.,
                _ => self.number(*column)?,
            };
            self.parse(*column, |_| labels.add(meaning, value))?;
        }
        Ok(labels)
    }

    /// The draft's number for the set of groups in the current row.
    pub fn groups(&self, intake: &mut Intake) -> Result<u32> {
        let names = self.labels()?.groups;
        intake.groups(names).map_err(|e| self.error(e))
    }
}

/// A cell without the apostrophe that keeps a spreadsheet from taking it for a formula.
fn without_apostrophe(cell: &str) -> &str {
    match cell.strip_prefix('\'') {
        Some(rest) if rest.starts_with(['=', '+', '-', '@', '\'']) => rest,
        _ => cell,
    }
}
