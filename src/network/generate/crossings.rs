//! Finding where the fibres of a sheet cross, as it is seen from above.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::DraftNetwork;

/// The side of a cell times the length per area, with which about thirty fibres pass through it. Larger cells have
/// more pairs to try, and smaller ones more copies of each fibre.
const CELL_DENSITY: f64 = 24.;
/// The share of its side by which a cell reaches into its neighbours, so that rounding loses no crossing.
const CELL_OVERLAP: f64 = 1e-6;

/// Where two edges cross in plan.
pub struct Crossing {
    /// The indices of the two edges.
    pub edges: [u32; 2],
    /// The fraction of the way along each edge.
    pub at: [f64; 2],
    /// The difference of their heights there.
    pub gap: f64,
}

/// An edge in the list of a cell.
#[derive(Clone, Copy)]
struct Segment {
    edge: u32,
    start: Vec3,
    /// The vector from its start to its end.
    along: Vec3,
}

/// The signed area of the parallelogram of two directions, seen from above.
fn area_in_plan(a: Vec3, b: Vec3) -> f64 {
    geometry::cross(a, b)[2]
}

/// Where two segments cross in plan, if they do, and the x and y of that place.
#[inline]
fn crossing_of(first: &Segment, second: &Segment) -> Option<(Crossing, [f64; 2])> {
    // Solves first.start + s u = second.start + t v in plan, by Cramer's rule.
    let u = first.along;
    let v = second.along;
    let offset = geometry::difference(second.start, first.start);
    let area = area_in_plan(u, v);
    let s = area_in_plan(offset, v) / area;
    let t = area_in_plan(offset, u) / area;
    let is_on_both = s > 0. && s < 1. && t > 0. && t < 1.;
    if !is_on_both {
        return None;
    }
    let place = [first.start[0] + s * u[0], first.start[1] + s * u[1]];
    let gap = (offset[2] + t * v[2] - s * u[2]).abs();
    Some((Crossing { edges: [first.edge, second.edge], at: [s, t], gap }, place))
}

/// The rectangle of a sheet, cut into cells. Only edges that pass through one cell are compared.
struct PlanGrid {
    /// The number of cells along x and y.
    cells: [usize; 2],
    /// The sides of a cell.
    sides: [f64; 2],
}

impl PlanGrid {
    fn new(size: [f64; 2], length_per_area: f64, edges: usize) -> Self {
        let most = (edges as f64).sqrt() * 2.;
        let cells = size.map(|length| (length * length_per_area / CELL_DENSITY).min(most).ceil().max(1.) as usize);
        Self { cells, sides: [0, 1].map(|axis| size[axis] / cells[axis] as f64) }
    }

    /// The number along an `axis` of the cell that holds a `coordinate`.
    fn cell_of(&self, axis: usize, coordinate: f64) -> usize {
        ((coordinate / self.sides[axis]) as usize).min(self.cells[axis] - 1)
    }

    /// Adds each edge of the draft to the `lists` of those cells of the numbered `row` that it passes through.
    fn fill_row(&self, draft: &DraftNetwork, row: usize, lists: &mut [Vec<Segment>]) {
        let margin = CELL_OVERLAP * self.sides[0].max(self.sides[1]);
        let bottom = row as f64 * self.sides[1] - margin;
        let top = (row + 1) as f64 * self.sides[1] + margin;
        let strip = [[f64::NEG_INFINITY, bottom, f64::NEG_INFINITY], [f64::INFINITY, top, f64::INFINITY]];
        for (index, edge) in draft.edges.iter().enumerate() {
            let [from, to] = draft.ends(edge);
            // Most edges miss the row, which this sees faster than clipping does.
            if from[1].max(to[1]) < bottom || from[1].min(to[1]) > top {
                continue;
            }
            let Some(span) = geometry::clip(from, to, strip) else { continue };
            let [entry_x, exit_x] = span.map(|at| geometry::between(from, to, at)[0]);
            let first = self.cell_of(0, entry_x.min(exit_x) - margin);
            let last = self.cell_of(0, entry_x.max(exit_x) + margin);
            let segment = Segment { edge: index as u32, start: from, along: geometry::difference(to, from) };
            for list in &mut lists[first..=last] {
                list.push(segment);
            }
        }
    }
}

/// Visits each crossing in plan of two edges, which lie in a rectangle of this `size`.
pub fn for_each_crossing(
    draft: &DraftNetwork,
    size: [f64; 2],
    length_per_area: f64,
    mut visit: impl FnMut(Crossing) -> Result<()>,
) -> Result<()> {
    let grid = PlanGrid::new(size, length_per_area, draft.edges.len());
    let mut lists: Vec<Vec<Segment>> = vec![Vec::new(); grid.cells[0]];
    for row in 0..grid.cells[1] {
        grid.fill_row(draft, row, &mut lists);
        for (column, list) in lists.iter_mut().enumerate() {
            for (later, second) in list.iter().enumerate() {
                for first in &list[..later] {
                    let Some((crossing, [x, y])) = crossing_of(first, second) else { continue };
                    // A crossing counts in the one cell that holds it.
                    if grid.cell_of(0, x) == column && grid.cell_of(1, y) == row {
                        visit(crossing)?;
                    }
                }
            }
            list.clear();
        }
    }
    Ok(())
}
