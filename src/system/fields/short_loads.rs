//! Where edges must be cut for the forces under their loads to be right.

use super::solution::CurrentSolution;
use crate::beam::EdgeSolution;
use crate::error::Result;
use crate::network::CutPoint;
use crate::system::equations::Equations;
use crate::system::loads::UnevenShapes;
use crate::system::state::State;

/// Where the edges of all ranks must be cut.
#[derive(Default)]
pub struct LoadCuts {
    /// By edge, and then along it.
    pub points: Vec<CutPoint>,
    /// Some load is too fine even for these cuts.
    pub is_incomplete: bool,
}

/// The cuts after which the load `shapes` leave no force off by more than a `share` of its greatest on its edge in a `state`. An
/// error that causes less than the strain `floor` is always allowed.
pub fn cuts_for_loads(
    equations: &Equations,
    state: &State,
    shapes: &UnevenShapes,
    share: f64,
    floor: f64,
) -> Result<LoadCuts> {
    if shapes.is_empty() {
        return Ok(LoadCuts::default());
    }
    let context = &equations.context;
    let push_allowed_errors = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
        let stiffness = solution.edge.computed_stiffness(solution.method);
        let greatest = if share > 0. { solution.greatest_forces() } else { [0.; 6] };
        for c in 0..6 {
            // A force of this size has as much energy as an axial strain of `floor`.
            let negligible = floor * (stiffness[c] * stiffness[0]).sqrt();
            rows.push(negligible.max(share * greatest[c]));
        }
    };
    let mut own = LoadCuts::default();
    CurrentSolution::new(equations, state, false).emit(&push_allowed_errors, &mut |chunk, allowed| {
        let ids = context.setup.network.edge_id.read(chunk)?;
        for loaded in shapes.hard_edges(context, chunk)? {
            let (fractions, is_complete) = loaded.cuts(allowed.as_chunks().0[loaded.index]);
            own.points.extend(fractions.into_iter().map(|at| CutPoint { edge: ids[loaded.index], at }));
            own.is_incomplete |= !is_complete;
        }
        Ok(())
    })?;
    let comm = context.partition.comm;
    let mut points = comm.gather_values(&own.points).concat();
    points.sort_by(CutPoint::order);
    Ok(LoadCuts { points, is_incomplete: comm.any(own.is_incomplete) })
}
