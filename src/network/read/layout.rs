//! Which column of a table holds what.

use std::collections::HashSet;
use std::path::Path;

use super::table::{Row, Table};
use crate::error::{Error, Result};
use crate::network::columns::{self, Values};
use crate::network::recipe::{Recipe, bad_setting};

/// The kinds of table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Nodes,
    Edges,
    Properties,
    Connections,
}

/// A column with a meaning of its own: its names, the usual one first, in the form of [`columns::plain`].
type Role = &'static [&'static str];

pub const GROUP: Role = &["group", "groups"];
pub const SUPPORT: Role = &["supportmask"];
pub const Z: Role = &["z", "zcoord", "zcoordinate", "posz", "coordz", "x3", "points2"];

impl Kind {
    fn id(self) -> Role {
        match self {
            Self::Nodes => &["id", "nodeid", "node", "pointid", "vertexid", "nid", "index", "no", "nr", "number"],
            _ => &["id", "edgeid", "edge", "elementid", "element", "beamid", "eid", "index", "no", "nr", "number"],
        }
    }

    /// The columns that a table of this kind must have, in their usual order.
    fn required(self) -> &'static [Role] {
        match self {
            Self::Nodes => &[
                &["x", "xcoord", "xcoordinate", "posx", "coordx", "x1", "points0"],
                &["y", "ycoord", "ycoordinate", "posy", "coordy", "x2", "points1"],
            ],
            Self::Edges => &[
                &["node1", "nodeid1", "nodea", "nodei", "startnode", "source", "start", "from", "n1", "v1", "i", "u"],
                &["node2", "nodeid2", "nodeb", "nodej", "endnode", "target", "end", "to", "n2", "v2", "j", "v"],
            ],
            Self::Properties => &[],
            Self::Connections => &[&["fiber1", "fibre1"], &["fiber2", "fibre2"], &["a1"], &["a2"]],
        }
    }

    fn has_properties(self) -> bool {
        self != Self::Nodes
    }

    fn knows(self, name: &str) -> bool {
        let plain = columns::plain(name);
        [self.id(), Z].iter().chain(self.required()).any(|role| role.contains(&&*plain))
            || self.has_properties() && columns::find(name).is_some()
    }

    /// The setting that names the columns.
    fn setting(self, recipe: &Recipe) -> Option<(&'static str, Option<&Vec<String>>)> {
        match self {
            Self::Nodes => Some(("network.node_columns", recipe.node_columns.as_ref())),
            Self::Edges => Some(("network.edge_columns", recipe.edge_columns.as_ref())),
            _ => None,
        }
    }
}

/// A table whose columns are known, and its current row.
pub struct Records {
    pub table: Table,
    pub row: Row,
    pub id: Option<usize>,
    /// The columns that the kind requires.
    pub required: Vec<usize>,
    /// Columns of the table, and the properties that they hold.
    pub properties: Vec<(usize, usize)>,
    /// What was assumed about the columns, if another reading was possible.
    pub assumption: Option<String>,
    names: Vec<String>,
    kind: Kind,
}

impl Records {
    /// Opens a table. `references` are some of the node ids that edges use, which can settle a node table's layout.
    pub fn open(path: &Path, kind: Kind, recipe: &Recipe, references: &[i64]) -> Result<Self> {
        let table = Table::open(path, recipe.decimal, &|name| kind.knows(name))?;
        let Some(first) = table.sample.front() else { return Err(table.error(0, "the table has no rows of numbers")) };
        let (line, width) = (first.line, first.len());
        let (mut names, mut assumption) = (table.header.clone(), None);
        let setting = kind.setting(recipe);
        let hint = setting.map_or(String::new(), |(key, _)| format!("; name the columns in a header or with {key}"));
        let says_something = |name: &String| kind.knows(name) && !kind.id().contains(&&*columns::plain(name));
        if let Some((key, Some(given))) = setting {
            if given.len() != width {
                return Err(bad_setting(
                    key,
                    format!("has {} names, and {} has {width} columns", given.len(), table.name()),
                ));
            }
            names.clone_from(given);
        } else if !names.iter().any(says_something) {
            let (guess, is_doubtful) =
                guess(&table, kind, references).map_err(|cause| table.error(line, cause + &hint))?;
            assumption =
                is_doubtful.then(|| format!("{}: read the columns as {}{hint}", table.name(), guess.join(", ")));
            names = guess;
        } else if width == names.len() + 1 && position(&names, kind.id()).is_none() && counts_rows(&table, 0) {
            // R writes the row names without a heading.
            names.insert(0, "id".into());
        }

        let plain: Vec<String> = names.iter().map(|name| columns::plain(name)).collect();
        if let Some(twice) =
            (0..names.len().min(1000)).find(|&i| kind.knows(&names[i]) && plain[..i].contains(&plain[i]))
        {
            return Err(table.error(0, format!("two columns are named {}", names[twice])));
        }
        let find = |role: &Role| {
            position(&names, role).ok_or_else(|| table.error(0, format!("no column is named {}{hint}", role[0])))
        };
        let required = kind.required().iter().map(find).collect::<Result<Vec<_>>>()?;
        let is_named_by_user = matches!(setting, Some((_, Some(_))));
        let unnamed_id = !is_named_by_user
            && !kind.knows(&names[0])
            && position(&names[..1], GROUP).is_none()
            && counts_rows(&table, 0);
        let properties = names.iter().enumerate().filter_map(|(column, name)| Some((column, columns::find(name)?)));
        let properties: Vec<_> = properties.filter(|_| kind.has_properties()).collect();
        if kind == Kind::Properties && properties.is_empty() {
            return Err(table.error(0, "no column has the name of a property"));
        }
        let id = position(&names, kind.id()).or(unnamed_id.then_some(0));
        let after_y =
            required.last().and_then(|&y| names.get(y + 1)).filter(|_| kind == Kind::Nodes && !is_named_by_user);
        let is_foreign =
            |name: &&String| !kind.knows(name) && ![GROUP, SUPPORT].concat().contains(&&*columns::plain(name));
        if let Some(name) = after_y.filter(is_foreign).filter(|_| position(&names, Z).is_none()) {
            assumption =
                Some(format!("{}: has no column z, so the network is flat and {name} is ignored{hint}", table.name()));
        }
        Ok(Self { table, row: Row::default(), id, required, properties, assumption, names, kind })
    }

    /// The column with this role, if there is one.
    pub fn find(&self, role: Role) -> Option<usize> {
        position(&self.names, role)
    }

    /// The integers in the required columns of the first rows.
    pub fn sample_references(&self) -> Vec<i64> {
        self.required.iter().flat_map(|&column| integers(&self.table, column).unwrap_or_default()).collect()
    }

    /// Moves to the next row, or returns false at the end.
    pub fn advance(&mut self) -> Result<bool> {
        let more = self.table.read(&mut self.row)?;
        let (found, expected) = (self.row.len(), self.names.len());
        let is_remark = || self.row.get(expected).is_some_and(|cell| cell.starts_with('#'));
        if more && found > expected && !is_remark() {
            return Err(self.error(format!("it has {found} cells, and the table has {expected} columns")));
        }
        Ok(more)
    }

    /// An error that names the current line and its id.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        let noun = match self.kind {
            Kind::Nodes => "node",
            Kind::Connections => "connection",
            _ => "edge",
        };
        match self.id.and_then(|column| self.table.notation.integer(self.row.get(column)?).ok()) {
            Some(id) => self.table.error(self.row.line, format!("{noun} {id}: {cause}")),
            None => self.table.error(self.row.line, cause),
        }
    }

    fn parse<T>(&self, column: usize, parse: impl Fn(&str) -> Result<T, String>) -> Result<T> {
        let cell = self.row.get(column).ok_or_else(|| "is missing: the row is cut short".to_owned());
        cell.and_then(parse).map_err(|cause| self.error(format!("{} {cause}", self.names[column])))
    }

    pub fn number(&self, column: usize) -> Result<f64> {
        self.parse(column, |cell| self.table.notation.number(cell))
    }

    pub fn integer(&self, column: usize) -> Result<i64> {
        self.parse(column, |cell| self.table.notation.integer(cell))
    }

    /// The properties in the current row.
    pub fn values(&self) -> Result<Values> {
        let mut values = Values::NONE;
        for &(column, property) in &self.properties {
            values.set(property, self.number(column)?);
        }
        Ok(values)
    }
}

fn position(names: &[String], role: Role) -> Option<usize> {
    let plain: Vec<String> = names.iter().map(|name| columns::plain(name)).collect();
    role.iter().find_map(|wanted| plain.iter().position(|name| name == wanted))
}

/// A column of the sample, if it holds only whole numbers. Broken cells are left to be reported when they are read.
fn integers(table: &Table, column: usize) -> Option<Vec<i64>> {
    let numbers = table.sample.iter().filter_map(|row| table.notation.number(row.get(column)?).ok());
    numbers.map(super::number::whole).collect::<Option<Vec<_>>>().filter(|values| !values.is_empty())
}

/// Whether a column could hold ids.
fn counts_rows(table: &Table, column: usize) -> bool {
    integers(table, column).is_some_and(|ids| ids.iter().collect::<HashSet<_>>().len() == ids.len())
}

/// Names for the columns of a table that has no header, and whether they could have been others.
fn guess(table: &Table, kind: Kind, references: &[i64]) -> Result<(Vec<String>, bool), String> {
    let width = table.sample.iter().take(3).map(Row::len).max().unwrap_or(0);
    let named = |names: &[&str], is_doubtful| Ok((names.iter().map(|&name| name.to_owned()).collect(), is_doubtful));
    let required: Vec<&str> = kind.required().iter().map(|role| role[0]).collect();
    match (kind, width) {
        (Kind::Nodes, 2) => return named(&["x", "y"], false),
        (Kind::Nodes, 3) => {
            return if starts_with_ids(table, references)? {
                named(&["id", "x", "y"], true)
            } else {
                named(&["x", "y", "z"], false)
            };
        }
        (Kind::Nodes, 4) if integers(table, 0).is_some() => return named(&["id", "x", "y", "z"], false),
        (Kind::Nodes, _) => return Err(format!("cannot tell which of the {width} columns are the coordinates")),
        (Kind::Edges, 3) => {
            let [Some(first), Some(second), third] = [0, 1, 2].map(|column| integers(table, column)) else {
                return named(&["id", "node1", "node2"], false);
            };
            let Some(third) = third else { return named(&["node1", "node2", "unused"], true) };
            let has_loop = |a: &[i64], b: &[i64]| a.iter().zip(b).any(|(a, b)| a == b);
            let is_tag = third.len() > 1 && 2 * third.iter().collect::<HashSet<_>>().len() <= third.len();
            if is_tag && !has_loop(&first, &second) && (has_loop(&second, &third) || !counts_rows(table, 0)) {
                return Err("the columns may be id, node1, node2, or two nodes and a tag".into());
            }
        }
        _ => {}
    }
    for id in [&["id"][..], &[]] {
        let Some(rest) = width.checked_sub(id.len() + required.len()) else { continue };
        // Thirteen properties without an id begin with a mass, which is hardly a distinct whole number each time.
        if kind == Kind::Properties && width == 13 && !id.is_empty() && !counts_rows(table, 0) {
            continue;
        }
        if let Some(properties) = columns::by_count(rest).or((rest == 0).then_some(0..0)) {
            return named(&[id, &required, &columns::NAMES[properties]].concat(), false);
        }
    }
    Err(format!("cannot tell what the {width} columns hold"))
}

/// Whether three columns are id, x, y and not x, y, z.
fn starts_with_ids(table: &Table, references: &[i64]) -> Result<bool, String> {
    let Some(ids) = integers(table, 0).filter(|_| counts_rows(table, 0)) else { return Ok(false) };
    let points: HashSet<_> = table.sample.iter().map(|row| (row.get(1), row.get(2))).collect();
    if points.len() < table.sample.len() || table.is_short && !references.iter().all(|id| ids.contains(id)) {
        return Ok(false);
    }
    let has_fractions =
        |column| table.sample.iter().any(|row| row.get(column).is_some_and(|cell| cell.contains(['.', ','])));
    let counts_up = ids.len() >= 8 && (0..=1).contains(&ids[0]) && ids.windows(2).all(|pair| pair[1] == pair[0] + 1);
    if counts_up || !has_fractions(0) && (has_fractions(1) || has_fractions(2)) {
        return Ok(true);
    }
    Err("the columns may be id, x, y or x, y, z".into())
}
