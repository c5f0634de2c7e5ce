//! Which column of a table holds what.

use std::collections::HashSet;

use super::guess::{Clues, counts_rows};
use super::kind::{Setting, TableKind, Z};
use super::syntax::table::{Numbering, TextTable};
use crate::error::Result;
use crate::network::columns;
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::{Notes, Place, nearest};
use crate::network::read::text::excerpt;
use crate::network::read::{labels, units};
use crate::network::recipe::Recipe;
use crate::network::refusal::bad_setting;

/// The names by which a user's list of columns skips one without a warning.
const SKIPPED: [&str; 4] = ["", "skip", "unused", "ignore"];
/// A first row that counts more columns than this is never data.
const WIDEST_DATA: usize = 4;

/// What has been decided about a table from outside it.
#[derive(Clone, Copy, Default)]
pub struct Choices<'a> {
    /// A first row that counts the columns is a header.
    pub has_numbered_header: bool,
    /// A table without a header does not start with ids.
    pub lacks_ids: bool,
    /// Some of the node ids that edges use.
    pub references: &'a [i64],
}

/// Which column of a table holds what. Columns are given by their indices.
pub struct ColumnLayout {
    pub names: Vec<String>,
    pub id: Option<usize>,
    /// The ids are the row numbers that pandas or R have added.
    pub is_indexed: bool,
    /// The columns that the table's kind requires, in the order of [`TableKind::required`].
    pub required: Vec<usize>,
    pub z: Option<usize>,
    /// The columns of supports, groups and the radii of nodes.
    pub labels: Vec<Named<usize>>,
    pub properties: Vec<Named<usize>>,
}

/// Finds the layout of one table.
struct Finder<'a> {
    table: &'a TextTable,
    kind: TableKind,
    setting: Option<Setting<'a>>,
    notes: &'a mut Notes,
}

/// Whether a heading is what pandas or R put above their row numbers.
fn is_index(name: &str) -> bool {
    matches!(columns::plain(name).as_str(), "" | "unnamed0")
}

/// Whether a heading was made up by the program that saved the table, as `V1` or `Var2` are.
fn is_generic(name: &str) -> bool {
    let plain = columns::plain(name);
    let stem = plain.trim_end_matches(|c: char| c.is_ascii_digit());
    matches!(stem, "" | "v" | "x" | "var" | "col" | "column" | "unnamed")
}

fn plain_names(names: &[String]) -> Vec<String> {
    names.iter().map(|name| columns::plain(name)).collect()
}

impl ColumnLayout {
    /// Finds the layout of a table, and notes all that is assumed or not used.
    ///
    /// A header of numbers is taken out of the table's sample.
    pub fn find(
        table: &mut TextTable,
        kind: TableKind,
        recipe: &Recipe,
        choices: Choices,
        notes: &mut Notes,
    ) -> Result<Self> {
        take_numbered_header(table, choices, notes);
        let place = Place { file: table.name(), kind: "row" };
        for row in &table.header.passed_over {
            let remark = format!("line {}, not taken for data", row.line);
            notes.unused(place, row.text.trim(), Some(&remark));
        }
        let mut finder = Finder { table, kind, setting: kind.setting(recipe), notes };
        let names = finder.names(choices)?;
        finder.layout(names)
    }
}

/// Takes the first row out of the sample if it counts the columns, unless it is to be read as data.
fn take_numbered_header(table: &mut TextTable, choices: Choices, notes: &mut Notes) {
    match table.numbering() {
        Some(Numbering::AfterIndex) => {
            table.sample.pop_front();
            table.header.names = vec![String::new(); table.sample[0].len()];
        }
        Some(Numbering::Bare) if choices.has_numbered_header || table.sample[0].len() > WIDEST_DATA => {
            let taken = excerpt(&table.sample[0].text);
            table.sample.pop_front();
            notes.warnings.push(format!("{}: took the first row, {taken}, for a header", table.name()));
        }
        _ => {}
    }
}

impl Finder<'_> {
    /// The end of a message, which tells how to name the columns.
    fn hint(&self) -> String {
        match &self.setting {
            Some(setting) => format!("; name the columns in a header or with {}", setting.key),
            None => "; name the columns in a header".to_owned(),
        }
    }

    fn is_named_by_user(&self) -> bool {
        self.setting.as_ref().is_some_and(|setting| setting.names.is_some())
    }

    /// The names of all columns: the user's, the header's, or guessed ones.
    fn names(&mut self, choices: Choices) -> Result<Vec<String>> {
        let table = self.table;
        let Some(first) = table.sample.front() else { return Err(table.error(0, "the table has no rows of numbers")) };
        let width = first.len();
        if let Some(Setting { key, names: Some(given) }) = self.setting {
            // The last cells of the first row may be empty.
            let widest = table.sample.iter().map(|row| row.len()).max();
            if given.len() != width && widest != Some(given.len()) {
                let cause = format!("has {} names, and {} has {width} columns", given.len(), table.name());
                return Err(bad_setting(key, cause));
            }
            return Ok(given.clone());
        }
        let headings = self.headings(width);
        if self.can_go_by(&headings, width) {
            return Ok(headings);
        }
        self.guessed_names(&headings, choices).map_err(|cause| {
            let error = table.error(first.line, cause + &self.hint());
            if let Some(setting) = &self.setting { error.at_key(setting.key) } else { error }
        })
    }

    /// The names in the header of a table with `width` columns, and an empty one for the row names of R.
    fn headings(&self, width: usize) -> Vec<String> {
        let header = &self.table.header;
        let mut headings = header.names.clone();
        let lacks_one = !headings.is_empty() && headings.len() + 1 == width;
        if lacks_one && counts_rows(self.table, 0) {
            // R writes the row names without a heading. Beside a column of ids, only its quotes tell.
            let names_ids = headings.iter().any(|name| self.kind.is_id(name));
            if header.text.starts_with('"') || !names_ids {
                headings.insert(0, String::new());
            }
        }
        headings
    }

    /// Whether the `headings` of a table with `width` columns say enough that nothing needs guessing.
    fn can_go_by(&self, headings: &[String], width: usize) -> bool {
        let kind = self.kind;
        let says_something = headings.iter().any(|name| kind.knows(name) && !kind.is_id(name));
        if self.table.header.is_understood && says_something {
            return true;
        }
        if kind == TableKind::Properties {
            // One known name does not outweigh the standard number of properties.
            return says_something && width < columns::COUNTS[0];
        }
        kind.find_required(&plain_names(headings)).is_ok()
    }

    /// Guesses the names, which must not contradict those of the `headings` that we know.
    fn guessed_names(&mut self, headings: &[String], choices: Choices) -> Result<Vec<String>, String> {
        let table = self.table;
        let kind = self.kind;
        let has_row_numbers = headings.first().is_some_and(|name| is_index(name)) && counts_rows(table, 0);
        let skipped = usize::from(has_row_numbers);
        let has_ids = match headings.get(skipped) {
            Some(name) if kind.is_id(name) => Some(true),
            _ if choices.lacks_ids => Some(false),
            _ => None,
        };
        let clues = Clues { table, skipped, has_ids, references: choices.references };
        let guess = clues.guess(kind)?;
        let mut names = vec![String::new(); skipped];
        names.extend(guess.names.iter().map(|&name| name.to_owned()));

        let mut is_doubtful = guess.is_doubtful;
        for (name, heading) in names.iter_mut().zip(headings) {
            let is_same = columns::plain(heading) == columns::plain(name);
            let are_both_ids = kind.is_id(heading) && kind.is_id(name);
            if name.is_empty() || is_same || are_both_ids {
                name.clone_from(heading);
                continue;
            }
            if self.contradicts(heading, name) {
                return Err(format!("the column {} stands where {name} is expected", excerpt(heading)));
            }
            if !is_generic(heading) {
                is_doubtful = true;
            }
            if let Some(unit_start) = heading.find(['[', '(']) {
                name.push_str(&heading[unit_start..]);
            }
        }
        if is_doubtful {
            self.warn_of_guess(&guess.names, headings);
        }
        Ok(names)
    }

    /// Whether a `heading` that differs from the `guessed` name of its column clearly means something else.
    fn contradicts(&self, heading: &str, guessed: &str) -> bool {
        let is_axis = matches!(columns::plain(heading).as_str(), "x" | "y" | "z");
        if self.kind == TableKind::Nodes && is_axis {
            return true;
        }
        let site = self.kind.site();
        let Some(said) = Meaning::of(heading, site) else { return false };
        let is_clear = said.width() == 1 && !said.is_vague() && !columns::is_symbol(heading);
        is_clear && Some(said) != Meaning::of(guessed, site)
    }

    fn warn_of_guess(&mut self, guessed: &[&str], headings: &[String]) {
        let read: Vec<&str> = guessed.iter().copied().filter(|name| !name.is_empty()).collect();
        let under = if headings.iter().all(|name| is_generic(name)) {
            String::new()
        } else {
            format!(" under {}", excerpt(self.table.header.text.trim()))
        };
        let warning = format!("{}: read the columns{under} as {}{}", self.table.name(), read.join(", "), self.hint());
        self.notes.warnings.push(warning);
    }

    /// The layout of columns that have these `names`.
    fn layout(mut self, names: Vec<String>) -> Result<ColumnLayout> {
        let table = self.table;
        let kind = self.kind;
        let plain = plain_names(&names);
        let mut seen = HashSet::new();
        for (name, plain_name) in names.iter().zip(&plain) {
            let is_repeated = !seen.insert(plain_name);
            if is_repeated && kind.knows(name) {
                return Err(table.error(0, format!("two columns are named {name}")));
            }
        }
        let missing = |name| table.error(0, format!("no column is named {name}{}", self.hint()));
        let mut layout = ColumnLayout {
            names,
            id: None,
            is_indexed: false,
            required: kind.find_required(&plain).map_err(missing)?,
            z: kind.find_z(&plain),
            labels: Vec::new(),
            properties: Vec::new(),
        };
        self.find_ids(&mut layout);

        let mut further = Vec::new();
        for column in 0..layout.names.len() {
            let is_taken = layout.required.contains(&column) || layout.id == Some(column) || layout.z == Some(column);
            if !is_taken && let Some(named) = self.further_column(&layout, column)? {
                further.push(named);
            }
        }
        let place = Place { file: table.name(), kind: "column" };
        for named in self.notes.settle(place, further)? {
            if named.meaning.properties().is_empty() {
                layout.labels.push(named);
            } else {
                layout.properties.push(named);
            }
        }
        if kind == TableKind::Properties && layout.properties.is_empty() {
            return Err(table.error(0, "no column has the name of a property"));
        }
        self.compare_units(&layout)?;
        Ok(layout)
    }

    /// Finds the column of ids: by its name, or else the first if it means nothing and could hold them.
    fn find_ids(&mut self, layout: &mut ColumnLayout) {
        let table = self.table;
        let site = self.kind.site();
        layout.id = column_named_for_ids(&layout.names, site);
        if layout.id.is_some() || self.is_named_by_user() {
            return;
        }
        let first = &layout.names[0];
        let is_free = !self.kind.knows(first) && !layout.required.contains(&0);
        let is_label = Meaning::of(first, site).is_some() && !columns::is_symbol(first);
        if is_free && !is_label && counts_rows(table, 0) {
            layout.id = Some(0);
            layout.is_indexed = is_index(first);
            if !layout.is_indexed {
                let warning = format!("{}: took the column {} for the ids", table.name(), excerpt(first));
                self.notes.warnings.push(warning + &self.hint());
            }
        }
    }

    /// Whether a column is left out without a warning: the user skips it, it is empty, or it holds row numbers.
    fn is_left_out_silently(&self, name: &str, column: usize) -> bool {
        let plain = columns::plain(name);
        let is_skipped = self.is_named_by_user() && SKIPPED.contains(&plain.as_str());
        let is_void = plain.is_empty() && sampled_cells(self.table, column).all(str::is_empty);
        let has_row_numbers = column == 0 && is_index(name) && counts_rows(self.table, 0);
        is_skipped || is_void || has_row_numbers
    }

    /// The meaning of a column beside the ids and the required ones. A column that has none is noted as unused.
    fn further_column(&mut self, layout: &ColumnLayout, column: usize) -> Result<Option<Named<usize>>> {
        let table = self.table;
        let site = self.kind.site();
        let name = &layout.names[column];
        let place = Place { file: table.name(), kind: "column" };
        if self.is_left_out_silently(name, column) {
            return Ok(None);
        }
        if name.is_empty() {
            let remark = format!("it has no name{}", self.hint());
            self.notes.unused(place, &(column + 1).to_string(), Some(&remark));
            return Ok(None);
        }
        let is_known = Meaning::of(name, site).is_some() || Meaning::of(name, site.other()).is_some();
        let may_be_z = self.kind == TableKind::Nodes && layout.z.is_none() && !is_known;
        if may_be_z && column == layout.required[1] + 1 {
            let remark = format!("no column is named z, so the network is flat and {name} is ignored");
            self.notes.unused(place, name, Some(&remark));
            return Ok(None);
        }
        if may_be_z && nearest(name, Z).is_some() {
            self.notes.unknown(place, name, Z);
            return Ok(None);
        }
        let Some(meaning) = self.notes.meaning(place, site, name, 1) else { return Ok(None) };
        let objection = if matches!(meaning, Meaning::Id { .. }) {
            Some("another column has the ids")
        } else {
            let values = sampled_cells(table, column).map(|cell| table.notation.number(cell).unwrap_or(f64::NAN));
            labels::misfit(&meaning, values.map(Ok))?
        };
        if objection.is_some() {
            self.notes.unused(place, name, objection);
            return Ok(None);
        }
        Ok(Some(Named { name: name.clone(), meaning, data: column }))
    }

    /// Refuses units that differ, in the header or beneath it.
    fn compare_units(&mut self, layout: &ColumnLayout) -> Result<()> {
        let table = self.table;
        let mut with_units: Vec<usize> = Vec::new();
        if self.kind == TableKind::Nodes {
            with_units.extend(&layout.required);
            with_units.extend(layout.z);
        }
        with_units.extend(layout.properties.iter().map(|named| named.data));
        for column in with_units {
            let name = &layout.names[column];
            // The user's names replace the whole header, with its rows of units.
            if !self.is_named_by_user() {
                for unit in table.header.units.iter().filter_map(|row| row.get(column)) {
                    self.notes.units.add(table.name(), name, unit)?;
                }
            }
            self.notes.units.add(table.name(), name, units::in_name(name))?;
        }
        Ok(())
    }
}

/// The cells of a column in the table's sample. A row that ends before it gives an empty one.
fn sampled_cells(table: &TextTable, column: usize) -> impl Iterator<Item = &str> {
    table.sample.iter().map(move |row| row.get(column).unwrap_or_default())
}

/// The first column that is called `id`, or else the first with the clearest of the other names for ids.
fn column_named_for_ids(names: &[String], site: Site) -> Option<usize> {
    let mut candidates = Vec::new();
    for (column, name) in names.iter().enumerate() {
        if let Some(Meaning::Id { rank }) = Meaning::of(name, site) {
            let has_other_name = columns::plain(name) != "id";
            candidates.push((has_other_name, rank, column));
        }
    }
    let (_, _, column) = candidates.into_iter().min()?;
    Some(column)
}
