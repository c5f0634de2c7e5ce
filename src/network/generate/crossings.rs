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
    pub edges: [u32; 2],
    /// The fraction of the way along each.
    pub at: [f64; 2],
    /// The difference of their heights there.
    pub gap: f64,
}

/// An edge in the list of a cell.
#[derive(Clone, Copy)]
struct Segment {
    edge: u32,
    start: Vec3,
    /// From its start to its end.
    along: Vec3,
}

/// The signed area of the parallelogram of two directions, seen from above.
fn area_in_plan(a: Vec3, b: Vec3) -> f64 {
    geometry::cross(a, b)[2]
}

/// Visits each crossing in plan of two edges in the square.
pub fn for_each_crossing(
    draft: &DraftNetwork,
    size: f64,
    length_per_area: f64,
    mut visit: impl FnMut(Crossing) -> Result<()>,
) -> Result<()> {
    // A crossing counts in the one cell that holds it.
    let cells =
        (size * length_per_area / CELL_DENSITY).min((draft.edges.len() as f64).sqrt() * 2.).ceil().max(1.) as usize;
    let side = size / cells as f64;
    let cell_of = |v: f64| ((v / side) as usize).min(cells - 1);
    let margin = CELL_OVERLAP * side;
    let mut row: Vec<Vec<Segment>> = vec![Vec::new(); cells];
    for j in 0..cells {
        let bottom = j as f64 * side - margin;
        let top = (j + 1) as f64 * side + margin;
        for (index, edge) in draft.edges.iter().enumerate() {
            let [a, b] = draft.ends(edge);
            if a[1].max(b[1]) < bottom || a[1].min(b[1]) > top {
                continue;
            }
            let strip = [[f64::NEG_INFINITY, bottom, f64::NEG_INFINITY], [f64::INFINITY, top, f64::INFINITY]];
            let Some(span) = geometry::clip(a, b, strip) else { continue };
            let [p, q] = span.map(|at| geometry::between(a, b, at)[0]);
            for cell in &mut row[cell_of(p.min(q) - margin)..=cell_of(p.max(q) + margin)] {
                cell.push(Segment { edge: index as u32, start: a, along: geometry::difference(b, a) });
            }
        }
        for (i, cell) in row.iter_mut().enumerate() {
            for (later, &Segment { edge: second, start: b, along: v }) in cell.iter().enumerate() {
                for &Segment { edge: first, start: a, along: u } in &cell[..later] {
                    // Solves a + s u = b + t v in plan, by Cramer's rule.
                    let w = geometry::difference(b, a);
                    let area = area_in_plan(u, v);
                    let s = area_in_plan(w, v) / area;
                    let t = area_in_plan(w, u) / area;
                    let on_both = s > 0. && s < 1. && t > 0. && t < 1.;
                    if on_both && cell_of(a[0] + s * u[0]) == i && cell_of(a[1] + s * u[1]) == j {
                        let gap = (w[2] + t * v[2] - s * u[2]).abs();
                        visit(Crossing { edges: [first, second], at: [s, t], gap })?;
                    }
                }
            }
            cell.clear();
        }
    }
    Ok(())
}
