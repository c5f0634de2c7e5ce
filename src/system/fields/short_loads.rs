//! Where edges must be cut for the forces under their loads to be right.

use super::emit::by_chunk;
use crate::beam::EdgeSolution;
use crate::error::Result;
use crate::network::CutPoint;
use crate::system::computation::Computation;

/// Where the edges of all ranks must be cut.
#[derive(Default)]
pub struct LoadCuts {
    /// Ascending.
    pub points: Vec<CutPoint>,
    /// Some load is too fine even for those.
    pub is_incomplete: bool,
}

/// The cuts after which the loads at these `times` leave no force off by more than a `share` of its greatest on its edge in the
/// current state. An error that causes less than the strain `floor` is always allowed.
pub fn cuts_for_loads(computation: &Computation, times: &[f64], share: f64, floor: f64) -> Result<LoadCuts> {
    let Computation { context, equations, state, .. } = computation;
    let comm = context.partition.comm;
    let shapes = equations.lines.uneven_shapes(context, times);
    if shapes.is_empty() {
        return Ok(LoadCuts::default());
    }
    let push_allowed = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
        let stiffness = solution.method.stiffness(solution.edge.length, solution.edge.stiffness);
        let greatest = if share > 0. { solution.greatest_forces() } else { [0.; 6] };
        rows.extend((0..6).map(|c| f64::max(share * greatest[c], floor * (stiffness[c] * stiffness[0]).sqrt())));
    };
    let mut own = LoadCuts::default();
    by_chunk(context, &equations.terms.beams.fittings, state, false, &push_allowed, &mut |chunk, allowed| {
        let ids = context.setup.network.edge_id.read(chunk)?;
        for loaded in shapes.hard_edges(context, chunk)? {
            let (fractions, is_complete) = loaded.cuts(allowed.as_chunks().0[loaded.index]);
            own.points.extend(fractions.into_iter().map(|at| CutPoint { edge: ids[loaded.index], at }));
            own.is_incomplete |= !is_complete;
        }
        Ok(())
    })?;
    let mut points = comm.gather_values(&own.points).concat();
    points.sort_by(|a, b| a.edge.cmp(&b.edge).then(a.at.total_cmp(&b.at)));
    Ok(LoadCuts { points, is_incomplete: comm.any(own.is_incomplete) })
}
