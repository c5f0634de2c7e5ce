//! A factor that is kept for as long as it serves.
//!
//! It is made at the state's *anchor*: the nodal values and the tensions of some earlier moment. A checkpoint keeps those, so a continued
//! run makes the very same factor.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::attached::{AttachedStride, AttachedTangent};
use super::course::Course;
use super::edges::TurningEdges;
use super::sums::StrideSums;
use super::tangent::StoredElements;
use crate::beam::Striding;
use crate::error::Result;
use crate::geometry;
use crate::model::Holding;
use crate::solver::{Design, Elements, SolveEnd, Stop, Vector};
use crate::store::Buffer;
use crate::system::equations::Equations;
use crate::system::linear::Factor;
use crate::system::state::State;

/// A new factor in levels is made once the old one has cost so many iterations more than it did when it was new.
const LEVELS_ITERATIONS: f64 = 120.;
/// A complete factor is quicker to make, and its iterations are dearer.
const COMPLETE_ITERATIONS: f64 = 25.;
/// A factor serves time steps that are up to so many times as long or as short as its own.
const STEP_RANGE: f64 = 2.5;

/// How well the factor still serves. A checkpoint keeps it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct FactorLag {
    /// What the factor is for. There is none until the state has an anchor.
    pub(super) striding: Option<Striding>,
    /// The fewest iterations that it has taken for a digit, if it has been used.
    pace: Option<f64>,
    /// The iterations that it has taken beyond that pace.
    excess: f64,
}

/// The digits of a solve that leaves this share of its `residual`, with one for getting under way.
fn digits(residual: f64) -> f64 {
    1. - residual.clamp(f64::EPSILON, 1.).log10()
}

/// The iterations that a new factor of this `design` is worth.
fn worth(design: &Design) -> f64 {
    if matches!(design, Design::Multilevel(..)) { LEVELS_ITERATIONS } else { COMPLETE_ITERATIONS }
}

impl FactorLag {
    /// The lag of a new factor for this `striding`.
    pub(super) fn none(striding: Striding) -> Self {
        Self { striding: Some(striding), ..Self::default() }
    }

    /// Whether a factor of this `design` is still worth keeping for this `striding`.
    pub(super) fn serves(&self, striding: Striding, design: &Design) -> bool {
        let is_near =
            |own: Striding| own.inertia.max(striding.inertia) <= STEP_RANGE.powi(2) * own.inertia.min(striding.inertia);
        self.striding.is_some_and(is_near) && self.excess < worth(design)
    }

    /// The iterations after which a solve to this `tolerance` is better off with a new factor of this `design`.
    pub(super) fn patience(&self, tolerance: f64, design: &Design) -> usize {
        (self.pace.unwrap_or(0.) * digits(tolerance) + worth(design)) as usize
    }

    /// Counts a solve to this `tolerance` that has had this `end`.
    pub(super) fn count(&mut self, tolerance: f64, end: &SolveEnd) {
        let iterations = end.history.iterations() as f64;
        let is_cut_short = matches!(end.stop, Stop::NegativeCurvature | Stop::Bounded);
        let gained = digits(if is_cut_short { tolerance } else { end.residual });
        if !is_cut_short {
            self.pace = Some(self.pace.unwrap_or(f64::INFINITY).min(iterations.max(1.) / gained));
        }
        self.excess += (iterations - 1. - self.pace.unwrap_or(0.) * gained).max(0.);
    }
}

/// Makes the factor of the `edges` and all that is attached, at the anchor of a `state`. The `course` has its striding, and the rigid
/// bodies have this `holding` there.
pub fn factor_at_anchor<'a>(
    edges: &TurningEdges<'a>,
    course: &Course,
    state: &State,
    holding: &Arc<Holding>,
) -> Result<Factor<'a>> {
    let equations = Equations { holding: holding.clone(), ..edges.equations.clone() };
    let context = &equations.context;
    let partition = &context.partition;
    let anchor = state.anchor();
    // The factor needs the memory of the tangents while it is made.
    edges.tangents.keep_mapped(0..0);
    let rows = edges.factor_rows(course, state, anchor)?;
    let mut attached = AttachedStride {
        equations: &edges.equations,
        striding: course.striding,
        nodes: [anchor; 2],
        is_whole: false,
        tangent: AttachedTangent::default(),
        sums: StrideSums::default(),
    };
    let mut unused = Vector::zeros(anchor.len(), 1)?;
    attached.add_masses(state, &mut unused.parts[0]);
    attached.add_springs(&mut unused.parts[0]);
    drop(unused);

    let mut positions = Buffer::with_capacity(anchor.len())?;
    for (&position, &values) in partition.positions.iter().zip(anchor) {
        positions.push(geometry::plus(position, 1., geometry::halves(values)[0]))?;
    }
    let of_edges: Box<dyn Elements> = Box::new(StoredElements { partition, rows: &rows, unknowns: edges.unknowns });
    let factor = Factor::of_elements(&equations, vec![of_edges, attached.tangent.elements(partition)], &positions)?;
    let kept = context.setup.arrangement.kept_operator(factor.preconditioner.sizes().cached_bytes);
    edges.tangents.keep_mapped(context.first_chunks(kept));
    Ok(factor)
}
