//! Networks held as arrays of numbers, in HDF5 or Zarr, read a block of rows at a time.

use std::fmt::Display;
use std::ops::Range;

use super::number::whole;
use crate::error::{Error, Result};
use crate::network::columns::Values;
use crate::network::draft::{CLAMPED, Draft, Edge, Node, error_at};
use crate::network::limits;

/// The least rows in a block.
const BLOCK_ROWS: usize = 4096;
/// The most columns of an array.
const COLUMNS: u64 = 1024;

type Fetch<'a> = Box<dyn Fn(Range<usize>) -> Result<Vec<f64>> + 'a>;

/// An array of one or two dimensions, whose rows are read in order.
pub struct Cursor<'a> {
    name: String,
    pub rows: usize,
    pub width: usize,
    block_rows: usize,
    fetch: Fetch<'a>,
    block: Vec<f64>,
    next: usize,
}

impl<'a> Cursor<'a> {
    /// `fetch` reads a range of rows that starts at a multiple of `chunk_rows`.
    pub fn new(name: String, shape: &[u64], chunk_rows: u64, fetch: Fetch<'a>) -> Result<Self> {
        let (rows, width) = match *shape {
            [rows] => (rows, 1),
            [rows, width @ 1..=COLUMNS] => (rows, width),
            _ => return Err(error_at(name, 0, format!("has the shape {shape:?}, which is not that of a table"))),
        };
        if rows.max(chunk_rows) > limits::COUNT {
            return Err(error_at(
                name,
                0,
                format!("claims {} rows, and the limit is {}", rows.max(chunk_rows), limits::COUNT),
            ));
        }
        let block_rows = BLOCK_ROWS.next_multiple_of(chunk_rows.max(1) as usize);
        Ok(Self { name, rows: rows as usize, width: width as usize, block_rows, fetch, block: Vec::new(), next: 0 })
    }

    pub fn error(&self, cause: impl Display) -> Error {
        error_at(&self.name, 0, cause)
    }

    /// Refuses any other number of rows, or of columns.
    pub fn shaped(self, rows: Option<usize>, widths: &[usize]) -> Result<Self> {
        let rows = rows.unwrap_or(self.rows);
        if self.rows == rows && widths.contains(&self.width) {
            return Ok(self);
        }
        let widths = widths.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
        Err(self.error(format!("has {} rows of {}, and must have {rows} rows of {widths}", self.rows, self.width)))
    }

    /// The memory that reading takes: a block as stored, decoded and converted.
    fn bytes(&self) -> u64 {
        3 * 8 * self.block_rows as u64 * self.width as u64
    }

    pub fn row(&mut self) -> Result<&[f64]> {
        let within = self.next % self.block_rows;
        if within == 0 {
            self.block = Vec::new();
            self.block = (self.fetch)(self.next..self.rows.min(self.next + self.block_rows))?;
        }
        self.next += 1;
        let row = self.block.get(within * self.width..(within + 1) * self.width);
        row.ok_or_else(|| error_at(&self.name, 0, format!("ends before row {}", self.next - 1)))
    }

    /// The next row, as whole numbers within `range`.
    pub fn integers<const N: usize>(&mut self, range: Range<i64>) -> Result<[i64; N]> {
        let row = self.row()?;
        let values: [f64; N] = std::array::from_fn(|i| row[i]);
        let integers = values.map(|value| whole(value).filter(|value| range.contains(value)));
        match integers.iter().position(Option::is_none) {
            None => Ok(integers.map(Option::unwrap_or_default)),
            Some(bad) => Err(self.error(format!(
                "row {} holds {}, and must hold whole numbers from {} to {}",
                self.next - 1,
                values[bad],
                range.start,
                range.end - 1
            ))),
        }
    }
}

/// The arrays of a network. Those that are optional have been checked for their shape.
pub struct Arrays<'a> {
    pub position: Cursor<'a>,
    /// Indices into `position`, from 0.
    pub edge_nodes: Cursor<'a>,
    pub node_id: Option<Cursor<'a>>,
    pub edge_id: Option<Cursor<'a>>,
    pub support: Option<Cursor<'a>>,
    /// Support masks of the two ends of each edge.
    pub end_support: Option<Cursor<'a>>,
    pub node_group: Option<Cursor<'a>>,
    pub edge_group: Option<Cursor<'a>>,
    /// The draft's number for each value in the group arrays.
    pub group_sets: Vec<u32>,
    /// Arrays of properties, each with the first property that it holds.
    pub properties: Vec<(usize, Cursor<'a>)>,
}

impl<'a> Arrays<'a> {
    pub fn new(position: Cursor<'a>, edge_nodes: Cursor<'a>) -> Result<Self> {
        Ok(Self {
            position: position.shaped(None, &[1, 2, 3])?,
            edge_nodes: edge_nodes.shaped(None, &[2])?,
            node_id: None,
            edge_id: None,
            support: None,
            end_support: None,
            node_group: None,
            edge_group: None,
            group_sets: Vec::new(),
            properties: Vec::new(),
        })
    }

    /// Fills the draft. `amend` can change the properties of each edge in turn.
    pub fn read(
        mut self,
        name: &str,
        draft: &mut Draft,
        mut amend: impl FnMut(&mut Values) -> Result<()>,
    ) -> Result<()> {
        let optional =
            [&self.node_id, &self.edge_id, &self.support, &self.end_support, &self.node_group, &self.edge_group];
        let all = optional.into_iter().flatten().chain([&self.position, &self.edge_nodes]);
        draft.reader_bytes = all.chain(self.properties.iter().map(|p| &p.1)).map(Cursor::bytes).sum();
        draft.rows.declare(self.properties.iter().flat_map(|(first, cursor)| *first..first + cursor.width));
        let (nodes, edges) = (self.position.rows, self.edge_nodes.rows);
        draft.expect(&format!("importing {name}"), nodes as f64, edges as f64)?;

        let (ids, masks, sets) = (1 - limits::ID..limits::ID, 0..i64::from(CLAMPED) + 1, &self.group_sets);
        let next = |cursor: &mut Option<Cursor>, range: &Range<i64>, default: usize| match cursor {
            Some(cursor) => cursor.integers(range.clone()).map(|[value]| value),
            None => Ok(default as i64),
        };
        // Minus one is the usual way to say "in no group".
        let groups = |cursor: &mut Option<Cursor>| {
            let number = cursor.as_mut().map_or(Ok([-1]), |cursor| cursor.integers(-1..sets.len() as i64))?[0];
            Ok::<_, Error>(usize::try_from(number).map_or(0, |number| sets[number]))
        };
        for index in 0..nodes {
            let row = self.position.row()?;
            let position = std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.));
            let (support, groups) = (next(&mut self.support, &masks, 0)? as u32, groups(&mut self.node_group)?);
            let node = Node::new(next(&mut self.node_id, &ids, index)?, position);
            draft.nodes.push(Node { support, groups, ..node })?;
        }
        let file = draft.add_file(name);
        for index in 0..edges {
            let ends = self.edge_nodes.integers(0..nodes as i64)?.map(|node| node as u32);
            if let Some(cursor) = &mut self.end_support {
                for (node, mask) in ends.into_iter().zip(cursor.integers::<2>(masks.clone())?) {
                    draft.nodes[node as usize].support |= mask as u32;
                }
            }
            let mut values = Values::NONE;
            for (first, cursor) in &mut self.properties {
                cursor.row()?.iter().enumerate().for_each(|(i, &value)| values.set(*first + i, value));
            }
            amend(&mut values)?;
            let (row, groups) = (draft.rows.push(&values)?, groups(&mut self.edge_group)?);
            draft.edges.push(Edge { row, groups, file, ..Edge::new(next(&mut self.edge_id, &ids, index)?, ends) })?;
        }
        draft.index_nodes(name)?;
        draft.index_edges()
    }
}
