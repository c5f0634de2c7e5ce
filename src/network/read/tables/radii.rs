//! The table `network.radii`: new radii for some edges, by their ids.

use std::path::Path;

use super::syntax::row::Row;
use super::syntax::table::TextTable;
use crate::error::{Error, Result};
use crate::network::draft::{DraftNetwork, ListedRadius};
use crate::network::read::names::{Meaning, Site};
use crate::network::recipe::Decimal;
use crate::network::refusal::error_at;
use crate::network::{columns, limits};

/// The column of the ids and that of the sizes, and the factor that makes a radius of a size.
fn columns_of(table: &TextTable) -> Option<([usize; 2], f64)> {
    let names = &table.header.names;
    let width = table.sample.front().map_or(0, Row::len);
    if names.is_empty() {
        return (width == 2).then_some(([0, 1], 1.));
    }
    // R leaves out the heading of its row names.
    let first = usize::from(names.len() + 1 == width);
    let rank = |column: usize| match Meaning::of(&names[column], Site::Edges) {
        Some(Meaning::Id { rank }) => Some((rank, column)),
        _ => None,
    };
    let (_, ids) = (0..names.len()).filter_map(rank).min()?;
    let sizes = |(property, factor)| {
        Some(([first + ids, first + names.iter().position(|name| columns::find(name) == Some(property))?], factor))
    };
    [(columns::RADIUS, 1.), (columns::DIAMETER, 0.5)].into_iter().find_map(sizes)
}

/// Reads the table at `path` into the resizing of a `draft`, and takes out the edges that it gives the radius 0.
pub fn read_radii(path: &Path, decimal: Option<Decimal>, draft: &mut DraftNetwork) -> Result<()> {
    let mut table = TextTable::open(path, decimal, &|name| Meaning::of(name, Site::Edges).is_some())?;
    let Some((wanted, factor)) = columns_of(&table) else {
        return Err(Error::input(format!("{}: needs the columns `id` and `radius`", table.name())));
    };
    let mut row = Row::default();
    while table.read(&mut row)? {
        let number = |column: usize, name: &str| match row.get(column) {
            Some(cell) => {
                table.notation.number(cell).map_err(|cause| table.error(row.line, format!("the {name} {cause}")))
            }
            None => Err(table.error(row.line, format!("the {name} is missing: the row is cut short"))),
        };
        let id = number(wanted[0], "id")?;
        let radius = factor * number(wanted[1], "radius")?;
        if id.fract() != 0. || id.abs() >= limits::ID as f64 {
            return Err(table.error(row.line, format!("the id {id} is not a whole number")));
        }
        if !(0. ..f64::INFINITY).contains(&radius) {
            return Err(table
                .error(row.line, format!("the radius must be positive, or 0 to leave the edge out, but is {radius}")));
        }
        if draft.resizing.listed.len() > draft.edges.len() {
            return Err(table.error(row.line, "the table has more rows than the network has edges"));
        }
        draft.resizing.listed.push(ListedRadius { edge: id as i64, radius, line: row.line, is_found: 0 })?;
    }
    draft.reserve("reading the radii", draft.nodes.len() as f64, draft.edges.len() as f64)?;
    apply(draft, table.name())
}

/// Checks the radii that were read from a `file` against the edges, and takes out those that are not wanted.
fn apply(draft: &mut DraftNetwork, file: &str) -> Result<()> {
    draft.resizing.listed.sort_unstable_by_key(|listed| (listed.edge, listed.line));
    if let Some([first, second]) = draft.resizing.listed.array_windows().find(|[a, b]| a.edge == b.edge) {
        return Err(error_at(
            file,
            second.line,
            format!("edge {} has a radius already, in line {}", first.edge, first.line),
        ));
    }
    let mut kept = 0;
    for index in 0..draft.edges.len() {
        let edge = draft.edges[index];
        if let Some(row) = draft.resizing.find(draft.input_id(&edge)) {
            draft.resizing.listed[row].is_found = 1;
            if draft.resizing.listed[row].radius == 0. {
                continue;
            }
        }
        draft.edges[kept] = edge;
        kept += 1;
    }
    let mut unseen = 0..kept;
    draft.edges.retain(|_| unseen.next().is_some());
    match draft.resizing.listed.iter().find(|listed| listed.is_found == 0) {
        Some(listed) => Err(error_at(file, listed.line, format!("the network has no edge {}", listed.edge))),
        None => Ok(()),
    }
}
