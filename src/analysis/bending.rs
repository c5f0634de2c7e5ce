//! Whether the edges are short enough for how far they bend, and how to cut them if they are not.
//!
//! That shows only as a run goes. A run that cuts its edges starts again on those, so it cuts them finer than they need to be so far.

use serde::{Deserialize, Serialize};

use super::linearity::whereabouts;
use super::stressed::{POINT_BYTES, gather_cuts};
use crate::beam::Coarseness;
use crate::error::Result;
use crate::model::{Remarks, counted};
use crate::network::CutPoint;
use crate::store::memory::MIB;
use crate::system::{Context, EdgePeak, Mover, StrideSums, edge_errors};

/// The relative error of the energy that a small network may have. Near a buckling load, a deflection is off by many times that.
const LEAST_TOLERANCE: f64 = 1e-4;
/// That error in a motion with inertia, whose steps are seldom more exact.
const LEAST_TOLERANCE_IN_MOTION: f64 = 1e-3;
/// Up to so many edges, a network is small. Beyond that its tolerance grows in proportion.
const FEW_EDGES: f64 = 200.;
/// The relative error of the energy that a large network may have.
const MOST_TOLERANCE: f64 = 3e-3;
/// A path goes on up to so many times its tolerance, to learn more of where the edges must be cut.
const GROSS: f64 = 8.;
/// The edges are cut for this share of the tolerance.
const MARGIN: f64 = 0.5;
/// The share of the edges that may be too long by themselves, over the tolerance.
const TOO_LONG_SHARE: f64 = 10.;
/// An edge that is cut for being too long by itself is cut to this share of the longest that would do.
const SHORT_ENOUGH: f64 = 0.7;
/// With inertia, an edge that is so many times too long by itself may soon leave its massless nodes no balance.
const WILD: f64 = 3.;
/// A run takes up to so many times the memory that it holds throughout.
const PEAK_OVER_HELD: f64 = 1.8;
const MOST_PIECES: usize = 16;
const MOST_ROUNDS: usize = 10;
/// Cuts allow for angles that grow to at most so many times what they are.
const MOST_FORESIGHT: f64 = 2.5;

/// What a run has seen of its edges' errors. A checkpoint keeps it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct BendingWatch {
    may_cut: bool,
    /// How often the run has started again on finer edges.
    pub rounds: usize,
    /// The memory that finer edges would have taken, if the run has gone on without them for want of it.
    wanted_bytes: Option<u64>,
    /// The greatest energy so far, in a motion with inertia.
    energy: f64,
    /// The greatest relative error of the energy.
    worst: f64,
    /// The most edges that have been too long by themselves at once, and the worst of any.
    too_long: f64,
    longest: EdgePeak,
    /// The first edge that has lost all its length.
    crushed: Option<EdgePeak>,
}

/// How far a run has come with a stride.
#[derive(Debug, Clone, Copy)]
pub struct StrideOutlook {
    pub time: f64,
    /// The factor by which its angles may still grow.
    pub growth: f64,
    /// The errors may be greater further on, and the run will get there.
    pub may_wait: bool,
}

/// The relative error of the energy that a network of so many `edges` may have, at rest or if it `is_moving`.
fn tolerance(edges: f64, is_moving: bool) -> f64 {
    let least = if is_moving { LEAST_TOLERANCE_IN_MOTION } else { LEAST_TOLERANCE };
    (LEAST_TOLERANCE * edges / FEW_EDGES).clamp(least, MOST_TOLERANCE)
}

/// The pieces that bring the errors of an edge with this `coarseness` down to what is `allowed`, if its angles grow by this `factor`.
fn pieces(coarseness: Coarseness, allowed: f64, factor: f64) -> usize {
    let is_enough = |&pieces: &usize| {
        let per_piece = factor / pieces as f64;
        coarseness.slow * per_piece.powi(2) + coarseness.fast * per_piece.powi(4) <= allowed
            && coarseness.excess * per_piece <= SHORT_ENOUGH
    };
    (1..MOST_PIECES).find(is_enough).unwrap_or(MOST_PIECES)
}

impl BendingWatch {
    /// The watch of a run that `may_cut` its edges, and has done so in so many `rounds`.
    pub fn new(may_cut: bool, rounds: usize) -> Self {
        Self { may_cut: may_cut && rounds < MOST_ROUNDS, rounds, ..Self::default() }
    }

    /// Takes the `sums` of the stride that a `mover` has just committed. Returns where the edges are to be cut, if the run is to start again.
    pub fn note(&mut self, mover: &Mover, sums: &StrideSums, outlook: StrideOutlook) -> Result<Option<Vec<CutPoint>>> {
        let context = &mover.edges.equations.context;
        let edges = context.setup.network.sizes().edges as f64;
        let is_moving = sums.energy().kinetic > 0.;
        let tolerance = tolerance(edges, is_moving);
        if is_moving {
            self.energy = self.energy.max(sums.energy().strain);
        }
        let scale = sums.error_scale.max(self.energy).max(sums.energy().kinetic) + sums.rounding / f64::EPSILON;
        let share = if sums.error > 0. { sums.error / scale } else { 0. };
        let may_wait = outlook.may_wait && share > 0.9 * self.worst && share < GROSS * tolerance;
        self.worst = self.worst.max(share);
        self.too_long = self.too_long.max(sums.too_long);
        if sums.longest.value > self.longest.value {
            self.longest = EdgePeak { time: outlook.time, ..sums.longest };
        }
        if sums.crushed.value > 0. {
            self.crushed.get_or_insert(EdgePeak { time: outlook.time, ..sums.crushed });
        }
        let is_too_coarse = (self.worst > tolerance && !may_wait) || sums.too_long > TOO_LONG_SHARE * tolerance * edges;
        let is_wild = is_moving && sums.longest.value > WILD;
        if !self.may_cut || !(is_too_coarse || is_wild) {
            return Ok(None);
        }

        let factor = outlook.growth.min(MOST_FORESIGHT)
            * (self.worst / share.max(f64::MIN_POSITIVE)).sqrt().clamp(1., MOST_FORESIGHT);
        let allowed = |own: f64| MARGIN * tolerance * 0.5 * (own + scale / edges);
        let mut own = Vec::new();
        edge_errors(&mover.edges, &mut |edge, coarseness| {
            let count = pieces(coarseness, allowed(coarseness.energy), factor);
            own.extend((1..count).map(|cut| CutPoint { edge, at: cut as f64 / count as f64 }));
        })?;
        let count = context.partition.comm.total(own.len() as f64) as u64;
        if let Some((budget, taken)) = context.setup.arrangement.budget {
            let growth = 1. + count as f64 / context.setup.network.sizes().nodes as f64;
            let needed = POINT_BYTES * count + (PEAK_OVER_HELD * growth * taken as f64) as u64;
            if context.partition.comm.any(needed > budget.spare(0)) {
                self.may_cut = false;
                self.wanted_bytes = Some(budget.0 - budget.spare(0) + needed);
                return Ok(None);
            }
        }
        Ok(if count > 0 { Some(gather_cuts(context, &own)) } else { None })
    }

    /// Says what is still too coarse, in a run that `is_in_time` or not.
    pub fn remark(&self, context: &Context, is_in_time: bool, remarks: &mut Remarks) -> Result<()> {
        let cure = match self.wanted_bytes {
            Some(bytes) => {
                format!("cutting them takes about --memory {}MiB or more, with --restart", bytes.div_ceil(MIB))
            }
            None => {
                "subdivide them (network.subdivide), or let method.refine cut them in a run that starts from no other"
                    .to_owned()
            }
        };
        if self.worst > MOST_TOLERANCE {
            let percent = 100. * self.worst;
            remarks.warnings.push(format!(
                "the edges are too long for how far they bend, so results may be off by {percent:.1}% or so; {cure}"
            ));
        }
        if let Some(crushed) = self.crushed {
            let edge = whereabouts(context.setup.network, crushed, is_in_time)?;
            remarks.warnings.push(format!(
                "{edge} is crushed to nothing, as only a linear section can be; the results near it mean little"
            ));
        }
        if self.too_long > 0. {
            let edges = counted(self.too_long as usize, "edge");
            let worst = whereabouts(context.setup.network, self.longest, is_in_time)?;
            let words = format!("{edges} bent too far or came too near to buckling to be right, most of all {worst}");
            if self.may_cut {
                remarks.notes.push(format!("{words}; that changes the whole too little to cut the edges again"));
            } else {
                remarks.warnings.push(format!("{words}; {cure}"));
            }
        }
        Ok(())
    }
}
