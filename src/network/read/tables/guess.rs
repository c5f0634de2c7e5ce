//! What the columns of a table hold, where no header says so.

use std::collections::HashSet;
use std::ops::Range;

use super::kind::TableKind;
use super::syntax::row::Row;
use super::syntax::table::TextTable;
use crate::network::columns;
use crate::network::read::text::number::whole;

/// The widths at which an edge table may start with ids or with the first node.
pub const DOUBTFUL_EDGE_WIDTHS: [usize; 2] = [3, 15];

/// A column of the sample, if it holds only whole numbers. Broken cells are left to be reported when they are read.
pub fn integers(table: &TextTable, column: usize) -> Option<Vec<i64>> {
    let numbers = table.sample.iter().filter_map(|row| table.notation.number(row.get(column)?).ok());
    let integers: Vec<i64> = numbers.map(whole).collect::<Option<_>>()?;
    if integers.is_empty() { None } else { Some(integers) }
}

/// Whether a column could hold ids: in the sample, it has whole numbers that all differ.
pub fn counts_rows(table: &TextTable, column: usize) -> bool {
    let Some(ids) = integers(table, column) else { return false };
    let distinct: HashSet<&i64> = ids.iter().collect();
    distinct.len() == ids.len()
}

/// Guessed names for the columns of a table.
pub struct Guess {
    /// A column whose name is empty holds nothing that we know.
    pub names: Vec<&'static str>,
    /// Other names would fit too, so the user is to be warned.
    pub is_doubtful: bool,
}

/// The evidence on a table's columns.
pub struct Clues<'a> {
    pub table: &'a TextTable,
    /// The columns to pass over: 1 if the first holds row numbers.
    pub skipped: usize,
    /// Whether the first column after those holds ids, if that has been decided.
    pub has_ids: Option<bool>,
    /// Some of the node ids that edges use.
    pub references: &'a [i64],
}

fn sure(names: &[&'static str]) -> Result<Guess, String> {
    Ok(Guess { names: names.to_vec(), is_doubtful: false })
}

fn likely(names: &[&'static str]) -> Result<Guess, String> {
    Ok(Guess { names: names.to_vec(), is_doubtful: true })
}

impl Clues<'_> {
    /// Guesses the names of the columns, or says why that cannot be done.
    pub fn guess(&self, kind: TableKind) -> Result<Guess, String> {
        let sample = &self.table.sample;
        let widest = sample.iter().take(3).map(Row::len).max().unwrap_or(0);
        let width = widest.saturating_sub(self.skipped);
        let guess = if kind == TableKind::Nodes { self.nodes(width) } else { self.edges(kind, width) };
        let may_be_transposed = self.table.is_short && sample.len() <= 4 && width > 4;
        match guess {
            Err(cause) if may_be_transposed => Err(cause + "; if it has a column for each item, transpose it"),
            guess => guess,
        }
    }

    fn integers(&self, column: usize) -> Option<Vec<i64>> {
        integers(self.table, self.skipped + column)
    }

    fn are_whole(&self, mut columns: Range<usize>) -> bool {
        columns.all(|column| self.integers(column).is_some())
    }

    /// Whether some cell of a column has a decimal mark.
    fn has_fractions(&self, column: usize) -> bool {
        let mut cells = self.table.sample.iter().filter_map(|row| row.get(self.skipped + column));
        cells.any(|cell| cell.contains(['.', ',']))
    }

    /// Guesses the `width` columns of a table of nodes.
    fn nodes(&self, width: usize) -> Result<Guess, String> {
        let may_end_in_tag = || self.has_fractions(0) && self.has_fractions(2) && !self.has_fractions(3);
        match width {
            2 => sure(&["x", "y"]),
            3 if self.has_ids == Some(true) => sure(&["id", "x", "y"]),
            3 => self.three_columns(),
            4 if self.has_ids.is_none() && may_end_in_tag() => {
                Err("the columns may be id, x, y, z or x, y, z and a tag".into())
            }
            4 if self.integers(0).is_some() => sure(&["id", "x", "y", "z"]),
            _ => Err(format!("cannot tell which of the {width} columns are the coordinates")),
        }
    }

    /// Tells id, x, y from x, y, z.
    fn three_columns(&self) -> Result<Guess, String> {
        let Some(ids) = self.integers(0) else { return sure(&["x", "y", "z"]) };
        let sample = &self.table.sample;
        // Read as id, x, y, the nodes must differ in their ids and in their places, and be those that the edges use.
        let places: HashSet<_> =
            sample.iter().map(|row| (row.get(self.skipped + 1), row.get(self.skipped + 2))).collect();
        let repeats_ids = !counts_rows(self.table, self.skipped);
        let repeats_places = places.len() < sample.len();
        let lacks_nodes = self.table.is_short && !self.references.iter().all(|id| ids.contains(id));
        if repeats_ids || repeats_places || lacks_nodes {
            return sure(&["x", "y", "z"]);
        }
        if self.skipped > 0 && self.has_fractions(0) {
            return likely(&["x", "y", "z"]);
        }
        let is_consecutive = ids.windows(2).all(|pair| pair[1] == pair[0] + 1);
        let counts_up = ids.len() >= 8 && matches!(ids[0], 0 | 1) && is_consecutive;
        let only_others_have_fractions = !self.has_fractions(0) && (self.has_fractions(1) || self.has_fractions(2));
        if counts_up || only_others_have_fractions {
            return likely(&["id", "x", "y"]);
        }
        Err("the columns may be id, x, y or x, y, z".into())
    }

    /// Guesses the `width` columns of a table of edges, properties or connections.
    fn edges(&self, kind: TableKind, width: usize) -> Result<Guess, String> {
        let lacks_ids = self.has_ids == Some(false);
        if kind == TableKind::Edges && width == 3 {
            let ends_in_fraction = self.are_whole(0..2) && !self.are_whole(2..3);
            if lacks_ids || ends_in_fraction {
                return sure(&["node1", "node2", ""]);
            }
        }
        for with_id in [true, false] {
            if with_id && lacks_ids {
                continue;
            }
            // Thirteen properties without an id begin with a mass, which is hardly a distinct whole number each time.
            let id_may_be_mass = with_id && kind == TableKind::Properties && width == 13 && self.has_ids.is_none();
            if id_may_be_mass && !counts_rows(self.table, self.skipped) {
                continue;
            }
            let Some(names) = standard_names(kind, width, with_id) else { continue };
            if kind == TableKind::Edges && self.is_transposed_edge_list(&names) {
                break;
            }
            return if id_may_be_mass && self.has_fractions(0) { likely(&names) } else { sure(&names) };
        }
        Err(format!("cannot tell what the {width} columns hold"))
    }

    /// Whether the table is two long rows of node numbers, and only by chance as wide as the `names`.
    fn is_transposed_edge_list(&self, names: &[&str]) -> bool {
        if self.table.sample.len() != 2 || !self.are_whole(0..names.len()) {
            return false;
        }
        let Some(normal) = names.iter().position(|&name| name == columns::NAMES[columns::NORMAL]) else { return false };
        // No component of a real normal exceeds one.
        let mut components = (normal..normal + 3).filter_map(|column| self.integers(column)).flatten();
        components.any(|value| value.abs() > 1)
    }
}

/// The names of `width` columns in the standard order: perhaps the id, the required ones, and perhaps properties.
fn standard_names(kind: TableKind, width: usize, with_id: bool) -> Option<Vec<&'static str>> {
    let mut names = Vec::new();
    if with_id {
        names.push("id");
    }
    names.extend(kind.required().iter().map(|role| role[0]));
    let property_count = width.checked_sub(names.len())?;
    if property_count > 0 {
        let properties = columns::by_count(property_count)?;
        names.extend(&columns::NAMES[properties]);
    }
    Some(names)
}
