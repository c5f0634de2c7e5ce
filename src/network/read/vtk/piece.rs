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

// The bits of `vtkGhostType`. A cell with any of its own is another piece's, replaced by finer ones, or blanked.
pub const COPIED_POINT: u8 = 1;
const HIDDEN_POINT: u8 = 2;
const ABSENT_CELL: u8 = 1 | 8 | 32;

/// A list of cells.
pub struct CellList {
    /// Where each cell ends in `points`.
    pub ends: DataArray,
    pub points: DataArray,
    pub types: CellTypes,
}

pub enum CellTypes {
    All(u8),
    Each(DataArray),
}

struct VtkCell<'a> {
    kind: u8,
    points: &'a [f64],
}

impl CellList {
    /// Each cell, or what is wrong with it.
    fn iter(&self) -> impl Iterator<Item = Result<VtkCell<'_>, String>> {
        let ends = &self.ends.values;
        (0..ends.len()).map(move |index| {
            let start = index.checked_sub(1).map_or(0., |before| ends[before]);
            let end = ends[index];
            let points = self.points.values.get(start as usize..end as usize);
            let points = points.ok_or_else(|| format!("its offset {end} is out of order or range"))?;
            let kind = match &self.types {
                CellTypes::Each(types) => *types.values.get(index).ok_or("it has no type")? as u8,
                CellTypes::All(kind) => *kind,
            };
            Ok(VtkCell { kind, points })
        })
    }
}

/// What the pieces have held so far.
#[derive(Default)]
pub struct CellTotals {
    pub cells: usize,
    not_lines: usize,
    too_short: usize,
    ghosts: usize,
    point_masses: usize,
}

impl CellTotals {
    pub fn warnings(&self, name: &str) -> impl Iterator<Item = String> {
        let left_out = [
            (self.too_short, "lines that have fewer than two points"),
            (self.ghosts, "lines that are marked as ghosts: copies from another piece, or hidden"),
            (self.point_masses, "masses on vertex cells"),
        ];
        let sentence = move |(count, what)| (count > 0).then(|| format!("{name}: left out {count} {what}"));
        mesh::ignored_cells(name, self.not_lines).into_iter().chain(left_out.into_iter().filter_map(sentence))
    }
}

pub struct VtkPiece {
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

    /// At least the number of edges, as a survey can tell it.
    pub fn most_segments(&self) -> usize {
        let may_be_lines = |cells: &&CellList| matches!(cells.types, CellTypes::Each(_) | CellTypes::All(POLY_LINE));
        self.cells.iter().filter(may_be_lines).map(|cells| cells.points.len.saturating_sub(cells.ends.len)).sum()
    }

    /// The number of edges. A broken cell counts as one, so that it is reported in its turn.
    pub fn segments(&self) -> usize {
        let of_cell = |VtkCell { kind, points }| if dimension(kind) == 1 { points.len().saturating_sub(1) } else { 0 };
        self.cells.iter().flat_map(CellList::iter).map(|cell| cell.map_or(1, of_cell)).sum()
    }

    pub fn settle(&mut self, intake: &mut Intake) -> Result<()> {
        self.on_points.settle(intake, "point array", self.points.len / 3)?;
        self.on_cells.settle(intake, "cell array", self.cells.iter().map(|cells| cells.ends.len).sum())
    }

    /// The properties of a cell.
    pub fn values(&self, cell: usize) -> EdgeProperties {
        let mut values = EdgeProperties::NONE;
        for Named { meaning, data, .. } in &self.on_cells.arrays {
            let row = &data.values[cell * meaning.width()..];
            meaning.properties().zip(row).for_each(|(property, &value)| values.set(property, value));
        }
        values
    }

    /// Adds the points and the lines.
    pub fn add_to(&self, intake: &mut Intake, totals: &mut CellTotals) -> Result<()> {
        let first_node = intake.draft.nodes.len();
        for (index, &position) in self.points.values.as_chunks().0.iter().enumerate() {
            let Labelled { id, support, radius, groups } = self.on_points.labels(intake, index, 0)?;
            let node = DraftNode::new(id.unwrap_or((first_node + index) as i64), position);
            intake.draft.nodes.push(DraftNode { support, radius, groups, ..node })?;
        }
        let point_count = self.points.len / 3;
        let mut nodes = Vec::new();
        for (index, cell) in self.cells.iter().flat_map(CellList::iter).enumerate() {
            let number = totals.cells;
            totals.cells += 1;
            let bad = |cause: String| Error::input(format!("cell {number}: {cause}"));
            let VtkCell { kind, points } = cell.map_err(bad)?;
            let mut flags = self.on_cells.ghost_flags(index) & ABSENT_CELL;
            nodes.clear();
            for &point in points {
                let found = whole(point).filter(|index| (0..point_count as i64).contains(index));
                let point = found.ok_or_else(|| bad(format!("there is no point {point}")))? as usize;
                flags |= self.on_points.ghost_flags(point) & HIDDEN_POINT;
                nodes.push((first_node + point) as u32);
            }
            let dimension = dimension(kind);
            if flags != 0 {
                totals.ghosts += usize::from(dimension == 1);
                continue;
            }
            let Labelled { id, groups, .. } = self.on_cells.labels(intake, index, dimension)?;
            if dimension != 1 {
                totals.not_lines += usize::from(dimension > 1);
                totals.point_masses += usize::from(dimension == 0 && self.values(index).0[columns::MASS] > 0.);
                nodes.iter().try_for_each(|&node| intake.add_node_to(node, groups))?;
                continue;
            }
            if nodes.len() > 2 && SPLINES.contains(&kind) {
                return Err(bad(format!("its type {kind} is a spline; tessellate it into lines")));
            } else if nodes.len() > 2 && CURVES.contains(&kind) {
                nodes[1..].rotate_left(1);
            }
            totals.too_short += usize::from(nodes.len() < 2);
            let cell = DraftEdge { row: number as u32, groups, ..DraftEdge::new(id.unwrap_or(number as i64), [0; 2]) };
            mesh::add_polyline(intake.draft, cell, &nodes)?;
        }
        Ok(())
    }
}
