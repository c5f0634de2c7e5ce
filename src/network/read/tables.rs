//! Networks in tables: nodes and edges, or nodes, fibres and their connections.

use std::path::{Path, PathBuf};

use super::layout::{GROUP, Kind, Records, SUPPORT, Z};
use super::text::Lines;
use crate::error::Result;
use crate::network::columns;
use crate::network::cut::{self, Cut};
use crate::network::draft::{CLAMPED, Draft, Edge, NONE, Node, error_at};
use crate::network::recipe::Recipe;
use crate::store::Buffer;

/// The files of a network in tables.
#[derive(Debug, Clone)]
pub struct Tables {
    pub nodes: PathBuf,
    /// The edges, or the fibres.
    pub edges: PathBuf,
    pub properties: Option<PathBuf>,
    pub connections: Option<PathBuf>,
    pub connection_properties: Option<PathBuf>,
}

impl Tables {
    pub fn files(&self) -> Vec<PathBuf> {
        let optional = [&self.properties, &self.connections, &self.connection_properties];
        [&self.nodes, &self.edges].into_iter().chain(optional.into_iter().flatten()).cloned().collect()
    }

    pub fn read(&self, recipe: &Recipe, draft: &mut Draft) -> Result<()> {
        let open = |path: &Path, kind| Records::open(path, kind, recipe, &[]);
        let open_optional = |path: &Option<PathBuf>, kind| path.as_ref().map(|path| open(path, kind)).transpose();
        let mut edges = open(&self.edges, Kind::Edges)?;
        let mut nodes = Records::open(&self.nodes, Kind::Nodes, recipe, &edges.sample_references())?;
        let mut properties = open_optional(&self.properties, Kind::Properties)?;
        let mut connections = open_optional(&self.connections, Kind::Connections)?;
        let mut bond_properties = open_optional(&self.connection_properties, Kind::Properties)?;
        for (own, apart) in [(Some(&edges), &properties), (connections.as_ref(), &bond_properties)] {
            let holds_more =
                |own: &&Records| own.properties.iter().any(|p| !(columns::FIBRE..columns::INERTIA).contains(&p.1));
            if let (Some(own), Some(apart)) = (own.filter(holds_more), apart) {
                return Err(own
                    .table
                    .error(0, format!("has properties, and so has {}; keep them in one", apart.table.name())));
            }
        }
        for records in [Some(&nodes), Some(&edges), properties.as_ref(), connections.as_ref(), bond_properties.as_ref()]
            .into_iter()
            .flatten()
        {
            draft.rows.declare(records.properties.iter().map(|&(_, property)| property));
            draft.warnings.extend(records.assumption.clone());
        }
        draft.rows.declare(connections.iter().map(|_| columns::FIBRE));
        let bonds = self.connections.as_deref().map_or(Ok(0.), Lines::count)?;
        let (node_count, edge_count) =
            (Lines::count(&self.nodes)? + 2. * bonds, Lines::count(&self.edges)? + 3. * bonds);
        draft.expect(&format!("importing {}", self.edges.display()), node_count, edge_count)?;

        read_nodes(&mut nodes, draft)?;
        let base = read_edges(&mut edges, &nodes, recipe, properties.is_none(), draft)?;
        if let Some(properties) = &mut properties {
            read_properties(properties, &edges, 0, |draft, id| draft.find_edge(id), draft)?;
        }
        match &mut connections {
            Some(connections) => connect(connections, bond_properties.as_mut(), base, draft),
            None => Ok(()),
        }
    }
}

/// The groups in a cell, which are separated by `|`.
fn groups(records: &Records, column: Option<usize>, draft: &mut Draft) -> Result<u32> {
    match column.and_then(|column| records.row.get(column)) {
        Some(cell) if !cell.is_empty() => {
            // The apostrophe keeps a spreadsheet from taking the name for a formula.
            let cell =
                cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@', '\''])).unwrap_or(cell);
            draft.groups.of(cell.split('|').map(|name| name.trim().replace("\"\"", "\""))).map_err(|e| records.error(e))
        }
        _ => Ok(0),
    }
}

fn read_nodes(records: &mut Records, draft: &mut Draft) -> Result<()> {
    let [z, group, support] = [Z, GROUP, SUPPORT].map(|role| records.find(role));
    while records.advance()? {
        let id = records.id.map_or(Ok(draft.nodes.len() as i64), |column| records.integer(column))?;
        let [x, y] = [records.number(records.required[0])?, records.number(records.required[1])?];
        let position = [x, y, z.map_or(Ok(0.), |column| records.number(column))?];
        let support = support.map_or(Ok(0), |column| records.integer(column))?;
        let support = u32::try_from(support).ok().filter(|&mask| mask <= CLAMPED);
        let support = support.ok_or_else(|| records.error("support_mask must be from 0 to 63"))?;
        let groups = groups(records, group, draft)?;
        draft.nodes.push(Node { support, groups, line: records.row.line, ..Node::new(id, position) })?;
    }
    draft.index_nodes(records.table.name())
}

/// Reads the edges, and returns the number by which tables without ids call their first row.
fn read_edges(
    records: &mut Records,
    nodes: &Records,
    recipe: &Recipe,
    with_properties: bool,
    draft: &mut Draft,
) -> Result<i64> {
    let (file, group) = (draft.add_file(records.table.name()), records.find(GROUP));
    let missing =
        |id: i64| format!("node {id} is not in {}, which ends at line {}", nodes.table.name(), nodes.table.last_line());
    while records.advance()? {
        let id = records.id.map_or(Ok(draft.edges.len() as i64), |column| records.integer(column))?;
        let mut edge =
            Edge { file, line: records.row.line, groups: groups(records, group, draft)?, ..Edge::new(id, [0; 2]) };
        for (node, &column) in edge.nodes.iter_mut().zip(&records.required) {
            let id = records.integer(column)?;
            let index = if nodes.id.is_some() { draft.find_node(id) } else { u32::try_from(id).ok() };
            *node = index.ok_or_else(|| records.error(missing(id)))?;
        }
        if with_properties && !records.properties.is_empty() {
            edge.row = draft.rows.push(&records.values()?)?;
        }
        draft.edges.push(edge)?;
    }

    let mut base = i64::from(draft.nodes.first().is_some_and(|node| node.id == 1));
    if nodes.id.is_none() {
        let count = draft.nodes.len() as u32;
        let uses = |number: u32| draft.edges.iter().any(|edge| edge.nodes.contains(&number));
        let first = match recipe.first_index {
            Some(first) => first,
            None if uses(0) => 0,
            None if draft.edges.iter().any(|edge| edge.pair()[1] >= count) => 1,
            None => {
                let cause = "cannot tell whether nodes count from 0 or from 1; set network.first_index";
                return Err(records.table.error(0, cause).at_key("network.first_index"));
            }
        };
        base = i64::from(first);
        for edge in draft.edges.iter_mut() {
            for node in &mut edge.nodes {
                let index = node.checked_sub(first).filter(|&index| index < count);
                *node = index.ok_or_else(|| records.table.error(edge.line, missing(i64::from(*node))))?;
            }
        }
        draft.nodes.iter_mut().for_each(|node| node.id += base);
        draft.last_ids[0] += base;
    }
    if records.id.is_none() {
        draft.edges.iter_mut().for_each(|edge| edge.id += base);
    }
    draft.index_edges().map(|()| base)
}

/// Gives each edge from `first` on its row of `records`: by id if both tables have ids, and otherwise in order.
fn read_properties(
    records: &mut Records,
    owners: &Records,
    first: usize,
    find: impl Fn(&Draft, i64) -> Option<u32>,
    draft: &mut Draft,
) -> Result<()> {
    let (file, group) = (draft.add_file(records.table.name()), records.find(GROUP));
    let mut in_order = Buffer::<u32>::with_capacity(draft.edges.len() - first)?;
    if records.id.is_none() {
        (first..draft.edges.len()).try_for_each(|index| in_order.push(index as u32))?;
        in_order.sort_unstable_by_key(|&index| draft.edges[index as usize].line);
    }
    let mut in_order = in_order.iter();
    while records.advance()? {
        let index = match records.id {
            Some(column) => find(draft, records.integer(column)?),
            None => in_order.next().copied(),
        };
        let index = index.ok_or_else(|| records.error(format!("it is not in {}", owners.table.name())))? as usize;
        let edge = draft.edges[index];
        if edge.file == file {
            return Err(records.error(format!("duplicate id, first used in line {}", edge.line)));
        }
        let mut values = records.values()?;
        if first > 0 {
            values.set(columns::FIBRE, -1.);
        }
        let own = groups(records, group, draft)?;
        let (row, groups) = (draft.rows.push(&values)?, draft.groups.union(edge.groups, own)?);
        draft.edges[index] = Edge { row, groups, file, line: records.row.line, ..edge };
    }
    match draft.edges[first..].iter().find(|edge| edge.file != file) {
        Some(edge) => {
            let (name, last) = (records.table.name(), records.table.last_line());
            Err(draft.edge_error(edge, format!("it has no row in {name}, which ends at line {last}")))
        }
        None => Ok(()),
    }
}

/// Splits the fibres where they are connected, and adds a bond for each connection.
fn connect(records: &mut Records, properties: Option<&mut Records>, base: i64, draft: &mut Draft) -> Result<()> {
    let (file, fibres) = (draft.add_file(records.table.name()), draft.edges.len());
    let (mut cuts, mut bonds) = (Buffer::with_capacity(0)?, Buffer::<Edge>::with_capacity(0)?);
    while records.advance()? {
        let slots = [0, 1].map(|end| cuts.len() as u32 + end);
        for (end, slot) in slots.into_iter().enumerate() {
            let (id, at) = (records.integer(records.required[end])?, records.number(records.required[2 + end])?);
            let edge = draft.find_edge(id).ok_or_else(|| records.error(format!("there is no fibre {id}")))?;
            // A fraction that was computed may miss an end by rounding.
            if !(-1e-9..=1. + 1e-9).contains(&at) {
                return Err(records.error(format!("a{} must be from 0 to 1, but is {at}", end + 1)));
            }
            cuts.push(Cut { edge, slot, at: at.clamp(0., 1.) + 0. })?;
        }
        let id = records.id.map_or(Ok(base + bonds.len() as i64), |column| records.integer(column))?;
        let mut values = records.values()?;
        values.set(columns::FIBRE, -1.);
        let row = if properties.is_none() { draft.rows.push(&values)? } else { NONE };
        bonds.push(Edge { row, file, line: records.row.line, ..Edge::new(id, slots) })?;
    }
    bonds.sort_unstable_by_key(|bond| (bond.id, bond.line));
    if let Some([first, second]) = bonds.windows(2).find(|pair| pair[0].id == pair[1].id) {
        let cause = format!("duplicate connection id {}, first used in line {}", first.id, first.line);
        return Err(error_at(records.table.name(), second.line, cause));
    }
    draft.edges.extend(&bonds)?;
    let count = bonds.len();
    drop(bonds);
    if let Some(properties) = properties {
        let find = |draft: &Draft, id| {
            Some((fibres + draft.edges[fibres..].binary_search_by_key(&id, |bond| bond.id).ok()?) as u32)
        };
        read_properties(properties, records, fibres, find, draft)?;
    }
    // Connections have ids of their own, which the fibres have taken among the edges.
    for bond in &mut draft.edges[fibres..] {
        draft.last_ids[1] += 1;
        bond.id = draft.last_ids[1];
    }
    let mut nodes = Buffer::zeroed(cuts.len())?;
    nodes.fill(NONE);
    cut::split(draft, &mut cuts, &mut nodes)?;
    draft.edges[fibres..fibres + count]
        .iter_mut()
        .for_each(|bond| bond.nodes = bond.nodes.map(|slot| nodes[slot as usize]));
    Ok(())
}
