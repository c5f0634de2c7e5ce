//! VTK's polygonal data and unstructured grids, in the legacy format and in XML.

mod legacy;
mod xml;

use std::path::Path;

use super::mesh::{self, CellArray};
use super::number::whole;
use crate::error::{Error, Result};
use crate::network::columns::{self, Values};
use crate::network::draft::{CLAMPED, Draft, Edge, Node, error_at};
use crate::network::limits;
use crate::store::Buffer;

/// An array with this prefix is not zero for the members of the group that the rest names.
pub const GROUP_PREFIX: &str = "group:";

// VTK's numbers for the types of cells.
const POLY_VERTEX: u8 = 2;
pub const LINE: u8 = 3;
const POLY_LINE: u8 = 4;
const POLYGON: u8 = 7;
/// Quadratic, cubic and Lagrange lines, which list their two ends first.
const CURVES: [u8; 3] = [21, 35, 68];

/// The sections of polygonal data in the order in which their cells are numbered, and the type of those.
const POLY_SECTIONS: [u8; 4] = [POLY_VERTEX, POLY_LINE, POLYGON, POLYGON];

/// What an array on points or cells means to us.
#[derive(Debug, Clone, PartialEq)]
enum Meaning {
    Id,
    Support,
    Group(String),
    /// The number of a physical group.
    Physical,
    Property(usize),
}

impl Meaning {
    fn of(name: &str, components: usize, on_cells: bool) -> Option<Self> {
        let property = mesh::property(name, components).filter(|_| on_cells).map(Self::Property);
        let other = match (columns::plain(name).as_str(), on_cells) {
            _ if components != 1 => None,
            _ if name.starts_with(GROUP_PREFIX) => return Some(Self::Group(name[GROUP_PREFIX.len()..].to_owned())),
            ("nodeid", false) | ("edgeid", true) => Some(Self::Id),
            ("supportmask", false) => Some(Self::Support),
            ("gmshphysical" | "cellentityids", true) => Some(Self::Physical),
            _ => None,
        };
        other.or(property)
    }
}

struct Attribute {
    name: String,
    meaning: Meaning,
    components: usize,
    values: Buffer<f64>,
}

/// A list of cells.
struct Cells {
    /// Where each cell ends in `points`.
    ends: Buffer<f64>,
    points: Buffer<f64>,
    types: Types,
}

enum Types {
    All(u8),
    Each(Buffer<f64>),
}

/// One piece of a data set, as the file has it.
struct Piece {
    points: Buffer<f64>,
    cells: Vec<Cells>,
    on_points: Vec<Attribute>,
    on_cells: Vec<Attribute>,
}

/// Makes room for an array of `count` values that the file announces, or refuses it.
fn allocate(draft: &mut Draft, count: usize) -> Result<Buffer<f64>> {
    draft.reader_bytes = draft.reader_bytes.saturating_add((count as u64).saturating_mul(8));
    draft.expect_more(0, 0)?;
    Buffer::with_capacity(count)
}

pub fn read(path: &Path, is_xml: bool, draft: &mut Draft) -> Result<()> {
    let name = path.display().to_string();
    draft.add_file(&name);
    let pieces = if is_xml { xml::read(path, draft)? } else { vec![legacy::read(path, draft)?] };
    let (mut arrays, mut cells, mut ignored) = (Vec::<CellArray>::new(), 0, 0);
    for piece in pieces {
        let count = piece.cells.iter().map(|cells| cells.ends.len()).sum();
        for (attributes, count) in [(&piece.on_points, piece.points.len() / 3), (&piece.on_cells, count)] {
            if let Some(Attribute { name: array, values, components, .. }) =
                attributes.iter().find(|a| a.values.len() != count * a.components)
            {
                return Err(error_at(
                    &name,
                    0,
                    format!("the array `{array}` has {} values, not {}", values.len(), count * components),
                ));
            }
        }
        ignored += piece.add_to(draft, cells).map_err(|e| error_at(&name, 0, e))?;
        for Attribute { meaning, components, values, .. } in piece.on_cells {
            let Meaning::Property(first) = meaning else { continue };
            if !arrays.iter().any(|array| (array.first, array.components) == (first, components)) {
                arrays.push(CellArray { first, components, values: Buffer::with_capacity(values.len())? });
            }
            for array in arrays.iter_mut().filter(|array| (array.first, array.components) == (first, components)) {
                pad(array, cells)?;
                values.iter().try_for_each(|&value| array.values.push(Values::given(value)))?;
            }
        }
        cells += count;
        if let Some(array) = arrays.iter().find(|array| array.values.len() > cells * array.components) {
            return Err(error_at(&name, 0, format!("two arrays are named {}", columns::NAMES[array.first])));
        }
    }
    arrays.iter_mut().try_for_each(|array| pad(array, cells))?;
    draft.warnings.extend(mesh::ignored_cells(&name, ignored));
    draft.index_nodes(&name)?;
    mesh::finish(draft, &name, &arrays)
}

/// Fills an array up to this many cells, for pieces that do not have it.
fn pad(array: &mut CellArray, cells: usize) -> Result<()> {
    (array.values.len()..cells * array.components).try_for_each(|_| array.values.push(f64::NAN))
}

/// The id, support and groups that arrays give one point or cell.
fn labels(attributes: &[Attribute], index: usize, default_id: usize, draft: &mut Draft) -> Result<(i64, u32, u32)> {
    let (mut id, mut support, mut names) = (default_id as i64, 0, Vec::new());
    for Attribute { name, meaning, values, .. } in attributes {
        let value = values[index];
        let integer = |range: std::ops::Range<i64>| {
            let cause = || Error::input(format!("the array `{name}` cannot hold {value}, as it does at {index}"));
            whole(value).filter(|value| range.contains(value)).ok_or_else(cause)
        };
        match meaning {
            Meaning::Id => id = integer(1 - limits::ID..limits::ID)?,
            Meaning::Support => support = integer(0..i64::from(CLAMPED) + 1)? as u32,
            Meaning::Group(name) if value != 0. => names.push(name.clone()),
            Meaning::Physical if value > 0. => names.push(value.to_string()),
            _ => {}
        }
    }
    Ok((id, support, if names.is_empty() { 0 } else { draft.groups.of(names)? }))
}

impl Piece {
    /// Adds the points and lines, numbering the cells from `first_cell`. Returns how many cells were of no use.
    fn add_to(&self, draft: &mut Draft, first_cell: usize) -> Result<usize> {
        let (first_node, point_count) = (draft.nodes.len(), self.points.len() / 3);
        draft.expect_more(point_count, 0)?;
        for (index, &position) in self.points.as_chunks().0.iter().enumerate() {
            let (id, support, groups) = labels(&self.on_points, index, first_node + index, draft)?;
            draft.nodes.push(Node { support, groups, ..Node::new(id, position) })?;
        }
        let (mut cell, mut ignored, mut nodes) = (0, 0, Vec::new());
        for cells in &self.cells {
            let mut start = 0;
            for (index, &end) in cells.ends.iter().enumerate() {
                let bad = |cause: String| Error::input(format!("cell {}: {cause}", first_cell + cell));
                let points = cells
                    .points
                    .get(start..end as usize)
                    .ok_or_else(|| bad(format!("its offset {end} is out of order or range")))?;
                start = end as usize;
                let kind = match &cells.types {
                    Types::Each(types) => *types.get(index).ok_or_else(|| bad("it has no type".into()))? as u8,
                    Types::All(kind) => *kind,
                };
                nodes.clear();
                for &point in points {
                    let index = whole(point).filter(|index| (0..point_count as i64).contains(index));
                    nodes.push(
                        first_node as u32 + index.ok_or_else(|| bad(format!("there is no point {point}")))? as u32,
                    );
                }
                let (id, _, groups) = labels(&self.on_cells, cell, first_cell + cell, draft)?;
                if kind == LINE || kind == POLY_LINE || CURVES.contains(&kind) {
                    if CURVES.contains(&kind) && nodes.len() > 2 {
                        nodes[1..].rotate_left(1);
                    }
                    mesh::add_polyline(
                        draft,
                        Edge { row: (first_cell + cell) as u32, groups, ..Edge::new(id, [0; 2]) },
                        &nodes,
                    )?;
                } else {
                    ignored += usize::from(kind > POLY_VERTEX);
                    for &node in &nodes {
                        let node = &mut draft.nodes[node as usize];
                        node.groups = draft.groups.union(node.groups, groups)?;
                    }
                }
                cell += 1;
            }
        }
        Ok(ignored)
    }
}
