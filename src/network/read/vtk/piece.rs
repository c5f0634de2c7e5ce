//! One piece of a data set, as the file has it, and how its points and cells enter the draft.

use super::attributes::{Attributes, DataArray};
use super::cell_types::{CURVES, SPLINES, dimension};
use crate::error::{Error, Result};
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNode};
use crate::network::read::intake::Intake;
use crate::network::read::labels::Labelled;
use crate::network::read::mesh;
use crate::network::read::names::{Named, Site};
use crate::network::read::text::number::whole;
use crate::vtk::POLY_LINE;

/// The bit of `vtkGhostType` for a point that is a copy of one in another piece.
pub const COPIED_POINT: u8 = 1;
/// The bit of `vtkGhostType` for a point that is blanked.
const HIDDEN_POINT: u8 = 2;
/// The bits of `vtkGhostType` for a cell that is another piece's, is replaced by finer ones, or is blanked.
const ABSENT_CELL: u8 = 1 | 8 | 32;

/// A list of cells.
pub struct CellList {
    /// Where each cell ends in `points`.
    pub ends: DataArray,
    /// The indices of the points, cell after cell.
    pub points: DataArray,
    pub types: CellTypes,
}

/// The types of the cells in a list: one for all, or one for each.
pub enum CellTypes {
    All(u8),
    Each(DataArray),
}

/// One cell: its type, and the indices of its points.
struct VtkCell<'a> {
    kind: u8,
    points: &'a [f64],
}

impl CellList {
    /// Each cell, or what is wrong with it.
    fn iter(&self) -> impl Iterator<Item = Result<VtkCell<'_>, String>> {
        (0..self.ends.values.len()).map(|index| self.cell(index))
    }

    #[inline]
    fn cell(&self, index: usize) -> Result<VtkCell<'_>, String> {
        let ends = &self.ends.values;
        let start = if index == 0 { 0. } else { ends[index - 1] };
        let end = ends[index];
        let Some(points) = self.points.values.get(start as usize..end as usize) else {
            return Err(format!("its offset {end} is out of order or range"));
        };
        let kind = match &self.types {
            CellTypes::Each(types) => *types.values.get(index).ok_or("it has no type")? as u8,
            CellTypes::All(kind) => *kind,
        };
        Ok(VtkCell { kind, points })
    }
}

/// The number of cells that the pieces have held so far, and of those that were left out for each reason.
#[derive(Default)]
pub struct CellTotals {
    pub cells: usize,
    not_lines: usize,
    too_short: usize,
    ghosts: usize,
    point_masses: usize,
}

impl CellTotals {
    /// The warnings on what was left out of the file `name`.
    pub fn warnings(&self, name: &str) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(warning) = mesh::ignored_cells(name, self.not_lines) {
            warnings.push(warning);
        }
        let left_out = [
            (self.too_short, "lines that have fewer than two points"),
            (self.ghosts, "lines that are marked as ghosts: copies from another piece, or hidden"),
            (self.point_masses, "masses on vertex cells"),
        ];
        for (count, what) in left_out {
            if count > 0 {
                warnings.push(format!("{name}: left out {count} {what}"));
            }
        }
        warnings
    }
}

/// The points and the cells of one piece of a data set, with the arrays on them that mean something.
pub struct VtkPiece {
    /// Three coordinates for each point.
    pub points: DataArray,
    pub cells: Vec<CellList>,
    pub on_points: Attributes,
    pub on_cells: Attributes,
}

impl VtkPiece {
    pub fn new(points: DataArray) -> Self {
        Self { points, cells: Vec::new(), on_points: Attributes::default(), on_cells: Attributes::default() }
    }

    pub fn attributes(&mut self, site: Site) -> &mut Attributes {
        if site == Site::Nodes { &mut self.on_points } else { &mut self.on_cells }
    }

    pub fn point_count(&self) -> usize {
        self.points.len / 3
    }

    pub fn cell_count(&self) -> usize {
        self.cells.iter().map(|cells| cells.ends.len).sum()
    }

    /// An upper bound on the number of edges, which a survey can tell without the values.
    pub fn most_segments(&self) -> usize {
        let mut segments = 0;
        for cells in &self.cells {
            let may_be_lines = matches!(cells.types, CellTypes::Each(_) | CellTypes::All(POLY_LINE));
            if may_be_lines {
                // A line has one segment fewer than points.
                segments += cells.points.len.saturating_sub(cells.ends.len);
            }
        }
        segments
    }

    /// The number of edges. A broken cell counts as one, so that it is reported in its turn.
    pub fn segments(&self) -> usize {
        let mut segments = 0;
        for cells in &self.cells {
            for cell in cells.iter() {
                match cell {
                    Ok(cell) if dimension(cell.kind) == 1 => segments += cell.points.len().saturating_sub(1),
                    Ok(_) => {}
                    Err(_) => segments += 1,
                }
            }
        }
        segments
    }

    /// Checks the arrays on the points and on the cells, and drops those that are not to be read.
    pub fn settle(&mut self, intake: &mut Intake) -> Result<()> {
        let point_count = self.point_count();
        let cell_count = self.cell_count();
        self.on_points.settle(intake, Site::Nodes, point_count)?;
        self.on_cells.settle(intake, Site::Edges, cell_count)
    }

    /// The properties of a cell.
    pub fn values(&self, cell: usize) -> EdgeProperties {
        let mut values = EdgeProperties::NONE;
        for Named { meaning, data, .. } in &self.on_cells.arrays {
            let row = &data.values[cell * meaning.width()..];
            for (property, &value) in meaning.properties().zip(row) {
                values.set(property, value);
            }
        }
        values
    }

    /// Adds the points and the lines to the draft.
    pub fn add_to(&self, intake: &mut Intake, totals: &mut CellTotals) -> Result<()> {
        let first_node = intake.draft.nodes.len();
        self.add_points(intake, first_node)?;
        self.add_cells(intake, first_node, totals)
    }

    /// Adds the points, as the nodes from `first_node` on.
    fn add_points(&self, intake: &mut Intake, first_node: usize) -> Result<()> {
        let (positions, _) = self.points.values.as_chunks::<3>();
        for (index, &position) in positions.iter().enumerate() {
            let Labelled { id, support, radius, groups } = self.on_points.labels(intake, index, 0)?;
            let id = id.unwrap_or((first_node + index) as i64);
            intake.draft.nodes.push(DraftNode { support, radius, groups, ..DraftNode::new(id, position) })?;
        }
        Ok(())
    }

    /// Adds the lines as edges. The other cells only give their groups to their nodes.
    fn add_cells(&self, intake: &mut Intake, first_node: usize, totals: &mut CellTotals) -> Result<()> {
        let point_count = self.point_count() as i64;
        let mut nodes = Vec::new();
        for (index, cell) in self.cells.iter().flat_map(CellList::iter).enumerate() {
            let number = totals.cells;
            totals.cells += 1;
            let refusal = |cause: String| Error::input(format!("cell {number}: {cause}"));
            let VtkCell { kind, points } = cell.map_err(refusal)?;
            let mut is_ghost = self.on_cells.ghost_flags(index) & ABSENT_CELL != 0;
            nodes.clear();
            for &point in points {
                let found = whole(point).filter(|point| (0..point_count).contains(point));
                let point = found.ok_or_else(|| refusal(format!("there is no point {point}")))? as usize;
                is_ghost |= self.on_points.ghost_flags(point) & HIDDEN_POINT != 0;
                nodes.push((first_node + point) as u32);
            }
            let dimension = dimension(kind);
            if is_ghost {
                if dimension == 1 {
                    totals.ghosts += 1;
                }
                continue;
            }
            let Labelled { id, groups, .. } = self.on_cells.labels(intake, index, dimension)?;
            if dimension != 1 {
                if dimension > 1 {
                    totals.not_lines += 1;
                } else if self.values(index).0[columns::MASS] > 0. {
                    totals.point_masses += 1;
                }
                for &node in &nodes {
                    intake.add_node_to(node, groups)?;
                }
                continue;
            }
            match nodes.len() {
                0 | 1 => totals.too_short += 1,
                3.. if SPLINES.contains(&kind) => {
                    return Err(refusal(format!("its type {kind} is a spline; tessellate it into lines")));
                }
                // A curve lists its far end second, and a polyline last.
                3.. if CURVES.contains(&kind) => nodes[1..].rotate_left(1),
                _ => {}
            }
            let id = id.unwrap_or(number as i64);
            let cell = DraftEdge { row: number as u32, groups, ..DraftEdge::new(id, [0; 2]) };
            mesh::add_polyline(intake.draft, cell, &nodes)?;
        }
        Ok(())
    }
}
