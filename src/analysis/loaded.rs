//! The balance under loads whose section forces then stiffen or soften the network.

use super::resolution::{LOAD_ERROR, NEGLIGIBLE_STRAIN};
use super::stressed::{CutRounds, gather_cuts};
use crate::beam::EdgeSolution;
use crate::error::Result;
use crate::model::Remarks;
use crate::network::CutPoint;
use crate::system::{Actions, CurrentSolution, Equations, LinearSystem, Outcome, State, cuts_for_loads, find_balance};

/// The most pieces that an edge gets for its forces to be parabolas.
const MOST_PIECES: f64 = 8.;

/// A model at rest under some loads.
pub struct LoadedState {
    pub state: State,
    pub outcome: Outcome,
}

impl LoadedState {
    /// The balance of some `equations` under these `actions`, by solves with the `system` of their stiffness.
    pub fn find(
        equations: &Equations,
        actions: &Actions,
        system: &LinearSystem,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut state = State::temporary(&equations.context, !actions.strains.is_empty())?;
        let outcome = find_balance(equations, actions, system, &mut state, remarks)?;
        remarks.warn_once(actions.warnings());
        Ok(Self { state, outcome })
    }

    /// Adds to some `rounds` the cuts after which parabolas follow the forces under these `actions`, unless they have them already.
    /// Returns whether it has added any.
    pub fn cut_for_loads(&self, equations: &Equations, actions: &Actions, rounds: &mut CutRounds) -> Result<bool> {
        let shapes = actions.lines.uneven_shapes(&equations.context, &[0.]);
        if shapes.is_empty() || rounds.follows_loads {
            return Ok(false);
        }
        let equations = &Equations { shows_preload: false, ..equations.clone() };
        let floor = NEGLIGIBLE_STRAIN * self.outcome.extremes.strain();
        let mut points = cuts_for_loads(equations, &self.state, &shapes, LOAD_ERROR, floor)?.points;
        let mut for_parabolas = self.cuts_for_parabolas(equations, floor)?;
        for_parabolas.retain(|point| !has_cut_near(&points, point));
        points.append(&mut for_parabolas);
        points.sort_by(CutPoint::order);
        if points.is_empty() {
            return Ok(false);
        }
        rounds.follows_loads = true;
        rounds.push(points);
        Ok(true)
    }

    /// The cuts into equal pieces on which a parabola misses no force by more than is allowed, or by the strain `floor`.
    fn cuts_for_parabolas(&self, equations: &Equations, floor: f64) -> Result<Vec<CutPoint>> {
        let push_pieces = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
            let (_, left_out) = solution.parabolic_forces();
            let greatest = solution.greatest_forces();
            let stiffness = solution.edge.computed_stiffness(solution.method);
            let allowed = |c: usize| (LOAD_ERROR * greatest[c]).max(floor * (stiffness[c] * stiffness[0]).sqrt());
            let excess = (0..6).map(|c| left_out[c] / allowed(c)).fold(1., f64::max);
            rows.push(excess.cbrt().ceil().min(MOST_PIECES));
        };
        let mut own = Vec::new();
        CurrentSolution::new(equations, &self.state, false).emit(&push_pieces, &mut |chunk, all_pieces| {
            let ids = equations.context.setup.network.edge_id.read(chunk)?;
            for (&edge, pieces) in ids.iter().zip(all_pieces) {
                own.extend((1..pieces as usize).map(|cut| CutPoint { edge, at: cut as f64 / pieces }));
            }
            Ok(())
        })?;
        Ok(gather_cuts(&equations.context, &own))
    }
}

/// Whether some ascending `points` have one so close beside this `point` that a cut at both would only leave a sliver.
fn has_cut_near(points: &[CutPoint], point: &CutPoint) -> bool {
    let next = points.partition_point(|other| other.order(point).is_lt());
    let beside = &points[next.saturating_sub(1)..points.len().min(next + 1)];
    beside.iter().any(|other| other.edge == point.edge && (other.at - point.at).abs() < 0.25 / MOST_PIECES)
}
