//! Which column of a table holds what.

use std::collections::HashSet;

use super::guess::{Clues, counts_rows};
use super::kind::{Setting, TableKind, Z};
use super::syntax::table::{Numbering, TextTable};
use crate::error::Result;
use crate::network::columns;
use crate::network::read::names::{Meaning, Named};
use crate::network::read::notes::{Notes, Place, nearest};
use crate::network::read::text::excerpt;
use crate::network::read::{labels, units};
use crate::network::recipe::Recipe;
use crate::network::refusal::bad_setting;

/// The names by which a user's list of columns skips one without a word.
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

pub struct ColumnLayout {
    pub names: Vec<String>,
    pub id: Option<usize>,
    /// The ids are the row numbers that pandas or R have added.
    pub is_indexed: bool,
    /// The columns that the kind requires.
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
    ["", "unnamed0"].contains(&&*columns::plain(name))
}

/// Whether a heading was made up by the program that saved the table, as `V1` or `Var2` are.
fn is_generic(name: &str) -> bool {
    let plain = columns::plain(name);
    ["", "v", "x", "var", "col", "column", "unnamed"].contains(&plain.trim_end_matches(|c: char| c.is_ascii_digit()))
}

impl ColumnLayout {
    /// Takes a header of numbers out of the table's sample, and notes all that is assumed or not used.
    pub fn find(
        table: &mut TextTable,
        kind: TableKind,
        recipe: &Recipe,
        choices: Choices,
        notes: &mut Notes,
    ) -> Result<Self> {
        match (table.numbering(), table.sample.front().map_or(0, |row| row.len())) {
            (Some(Numbering::AfterIndex), _) => {
                table.sample.pop_front();
                table.header.names = vec![String::new(); table.sample[0].len()];
            }
            (Some(Numbering::Bare), width) if choices.has_numbered_header || width > WIDEST_DATA => {
                let taken = table.sample.pop_front().map(|row| excerpt(&row.text)).unwrap_or_default();
                notes.warnings.push(format!("{}: took the first row, {taken}, for a header", table.name()));
            }
            _ => {}
        }
        for row in &table.header.passed_over {
            let remark = format!("line {}, not taken for data", row.line);
            notes.unused(Place { file: table.name(), kind: "row" }, row.text.trim(), Some(&remark));
        }
        let mut finder = Finder { table, kind, setting: kind.setting(recipe), notes };
        let names = finder.names(choices)?;
        finder.layout(names)
    }
}

impl Finder<'_> {
    fn hint(&self) -> String {
        let key = self.setting.as_ref().map_or(String::new(), |setting| format!(" or with {}", setting.key));
        format!("; name the columns in a header{key}")
    }

    fn is_named_by_user(&self) -> bool {
        self.setting.as_ref().is_some_and(|setting| setting.names.is_some())
    }

    /// The names of all columns: the user's, the header's, or guessed ones.
    fn names(&mut self, choices: Choices) -> Result<Vec<String>> {
        let table = self.table;
        let kind = self.kind;
        let Some(first) = table.sample.front() else { return Err(table.error(0, "the table has no rows of numbers")) };
        let width = first.len();
        if let Some(Setting { key, names: Some(given) }) = self.setting {
            // The last cells of a row may be empty.
            if given.len() != width && table.sample.iter().map(|row| row.len()).max() != Some(given.len()) {
                let cause = format!("has {} names, and {} has {width} columns", given.len(), table.name());
                return Err(bad_setting(key, cause));
            }
            return Ok(given.clone());
        }
        let mut names = table.header.names.clone();
        if width == names.len() + 1 && !names.is_empty() && counts_rows(table, 0) {
            // R writes the row names without a heading. Beside a column of ids, only its quotes tell.
            if table.header.text.starts_with('"') || !names.iter().any(|name| kind.is_id(name)) {
                names.insert(0, String::new());
            }
        }
        let plain: Vec<String> = names.iter().map(|name| columns::plain(name)).collect();
        let says_something = names.iter().any(|name| kind.knows(name) && !kind.is_id(name));
        let says_all = match kind {
            // One known name does not outweigh the standard number of properties.
            TableKind::Properties => says_something && width < columns::COUNTS[0],
            _ => kind.find_required(&plain).is_ok(),
        };
        if table.header.is_understood && says_something || says_all {
            return Ok(names);
        }
        self.guessed_names(&names, choices).map_err(|cause| {
            let error = table.error(first.line, cause + &self.hint());
            if let Some(setting) = &self.setting { error.at_key(setting.key) } else { error }
        })
    }

    /// Guesses the names, which must not contradict those of the `headings` that we know.
    fn guessed_names(&mut self, headings: &[String], choices: Choices) -> Result<Vec<String>, String> {
        let table = self.table;
        let kind = self.kind;
        let skipped = usize::from(headings.first().is_some_and(|name| is_index(name)) && counts_rows(table, 0));
        let has_ids = match headings.get(skipped) {
            Some(name) if kind.is_id(name) => Some(true),
            _ => choices.lacks_ids.then_some(false),
        };
        let guess = Clues { table, skipped, has_ids, references: choices.references }.guess(kind)?;
        let mut names = vec![String::new(); skipped];
        names.extend(guess.names.iter().map(|&name| name.to_owned()));
        let mut is_doubtful = guess.is_doubtful;
        for (name, heading) in names.iter_mut().zip(headings) {
            let [said, guessed] = [heading, &*name].map(|name| Meaning::of(name, kind.site()));
            let said = said.filter(|_| !columns::is_symbol(heading));
            let is_axis = kind == TableKind::Nodes && ["x", "y", "z"].contains(&&*columns::plain(heading));
            let agrees = columns::plain(heading) == columns::plain(name) || kind.is_id(heading) && kind.is_id(name);
            if name.is_empty() || agrees {
                name.clone_from(heading);
            } else if is_axis
                || said.as_ref().is_some_and(|said| said.width() == 1 && !said.is_vague()) && said != guessed
            {
                return Err(format!("the column {} stands where {name} is expected", excerpt(heading)));
            } else {
                is_doubtful |= !is_generic(heading);
                name.extend(heading.find(['[', '(']).map(|unit| &heading[unit..]));
            }
        }
        if is_doubtful {
            let read: Vec<&str> = guess.names.into_iter().filter(|name| !name.is_empty()).collect();
            let under = if headings.iter().all(|name| is_generic(name)) {
                String::new()
            } else {
                format!(" under {}", excerpt(table.header.text.trim()))
            };
            let warning = format!("{}: read the columns{under} as {}{}", table.name(), read.join(", "), self.hint());
            self.notes.warnings.push(warning);
        }
        Ok(names)
    }

    fn layout(mut self, names: Vec<String>) -> Result<ColumnLayout> {
        let table = self.table;
        let kind = self.kind;
        let plain: Vec<String> = names.iter().map(|name| columns::plain(name)).collect();
        let mut seen = HashSet::new();
        if let Some(twice) = (0..names.len()).find(|&i| !seen.insert(&plain[i]) && kind.knows(&names[i])) {
            return Err(table.error(0, format!("two columns are named {}", names[twice])));
        }
        let missing = |name| table.error(0, format!("no column is named {name}{}", self.hint()));
        let required = kind.find_required(&plain).map_err(missing)?;
        let z = kind.find_z(&plain);
        let mut layout = ColumnLayout {
            names,
            id: None,
            is_indexed: false,
            required,
            z,
            labels: Vec::new(),
            properties: Vec::new(),
        };
        self.find_ids(&mut layout);
        let mut named = Vec::new();
        for column in 0..layout.names.len() {
            if !layout.required.contains(&column) && ![layout.id, layout.z].contains(&Some(column)) {
                named.extend(self.further_column(&layout, column)?);
            }
        }
        let named = self.notes.settle(Place { file: table.name(), kind: "column" }, named)?;
        (layout.properties, layout.labels) = named.into_iter().partition(|n| !n.meaning.properties().is_empty());
        if kind == TableKind::Properties && layout.properties.is_empty() {
            return Err(table.error(0, "no column has the name of a property"));
        }
        self.compare_units(&layout).map(|()| layout)
    }

    fn find_ids(&mut self, layout: &mut ColumnLayout) {
        let table = self.table;
        let names = &layout.names;
        let rank = |column: usize| match Meaning::of(&names[column], self.kind.site()) {
            // Of the two clear names, a table's own is the shorter.
            Some(Meaning::Id { rank }) => Some((columns::plain(&names[column]) != "id", rank, column)),
            _ => None,
        };
        layout.id = (0..names.len()).filter_map(rank).min().map(|(.., column)| column);
        let is_free = !self.kind.knows(&names[0]) && !layout.required.contains(&0);
        let is_label = Meaning::of(&names[0], self.kind.site()).is_some() && !columns::is_symbol(&names[0]);
        if layout.id.is_none() && is_free && !is_label && !self.is_named_by_user() && counts_rows(table, 0) {
            layout.id = Some(0);
            layout.is_indexed = is_index(&names[0]);
            if !layout.is_indexed {
                let warning = format!("{}: took the column {} for the ids", table.name(), excerpt(&names[0]));
                self.notes.warnings.push(warning + &self.hint());
            }
        }
    }

    /// The meaning of a column beside the ids and the required ones. One without is noted.
    fn further_column(&mut self, layout: &ColumnLayout, column: usize) -> Result<Option<Named<usize>>> {
        let table = self.table;
        let kind = self.kind;
        let name = &layout.names[column];
        let place = Place { file: table.name(), kind: "column" };
        let plain = columns::plain(name);
        let cells = || table.sample.iter().map(|row| row.get(column).unwrap_or_default());
        let is_skipped = self.is_named_by_user() && SKIPPED.contains(&&*plain);
        let is_void = plain.is_empty() && cells().all(str::is_empty);
        if is_skipped || is_void || column == 0 && is_index(name) && counts_rows(table, 0) {
            return Ok(None);
        }
        let is_known = Meaning::of(name, kind.site()).is_some() || Meaning::of(name, kind.site().other()).is_some();
        if name.is_empty() {
            self.notes.unused(place, &(column + 1).to_string(), Some(&format!("it has no name{}", self.hint())));
        } else if kind == TableKind::Nodes && layout.z.is_none() && !is_known && column == layout.required[1] + 1 {
            let remark = format!("no column is named z, so the network is flat and {name} is ignored");
            self.notes.unused(place, name, Some(&remark));
        } else if kind == TableKind::Nodes && layout.z.is_none() && !is_known && nearest(name, Z).is_some() {
            self.notes.unknown(place, name, Z);
        } else if let Some(meaning) = self.notes.meaning(place, kind.site(), name, 1) {
            let values = cells().map(|cell| Ok(table.notation.number(cell).unwrap_or(f64::NAN)));
            let objection = match meaning {
                Meaning::Id { .. } => Some("another column has the ids"),
                _ => labels::misfit(&meaning, values)?,
            };
            match objection {
                None => return Ok(Some(Named { name: name.clone(), meaning, data: column })),
                remark => self.notes.unused(place, name, remark),
            }
        }
        Ok(None)
    }

    /// Refuses units that differ, in the header or beneath it.
    fn compare_units(&mut self, layout: &ColumnLayout) -> Result<()> {
        let table = self.table;
        let is_named_by_user = self.is_named_by_user();
        let coordinates = layout.required.iter().chain(&layout.z).filter(|_| self.kind == TableKind::Nodes);
        for &column in coordinates.chain(layout.properties.iter().map(|named| &named.data)) {
            let name = &layout.names[column];
            let beneath = table.header.units.iter().filter_map(|row| row.get(column)).filter(|_| !is_named_by_user);
            for unit in beneath.chain([units::in_name(name)]) {
                self.notes.units.add(table.name(), name, unit)?;
            }
        }
        Ok(())
    }
}
