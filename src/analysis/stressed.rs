//! How finely edges must be cut for the geometric stiffness of their forces.
//!
//! Each force has a phase along an edge. That of a compression P is h √(P/EI), which is π at the Euler load of a pinned bar. That of a
//! moment is about the angle by which it bends the edge.

use super::tapers;
use crate::beam::hinge::BENDING_MOMENTS;
use crate::beam::{Beam, Discretisation, SectionForces, Tension, radians_per_edge};
use crate::error::Result;
use crate::network::{CutPoint, Cutting};
use crate::system::{Context, EdgeForces, Equations, StressedEdge};

/// A piece spans at most this share of the phase that a wave may span, since a force goes as the square of a frequency's error.
const FINER_THAN_WAVES: f64 = 0.7;
/// The sway of a preload errs by a twelfth of the square of a bending moment's phase. At this phase, that is 0.02%.
const MOST_PRELOADED_BENDING: f64 = 0.05;
/// The sway of a preload errs by a higher power of a torque's phase, so that may be more.
const MOST_PRELOADED_TWIST: f64 = 0.3;
/// An edge gets at most so many pieces in one round. A factor that was found on edges which are far too long says little.
const MOST_PIECES_FOR_BUCKLING: f64 = 8.;
/// A preload that asks for more pieces than this is far beyond buckling, or beyond linear theory.
const MOST_PIECES_FOR_PRELOAD: f64 = 64.;

/// A taut edge bends only near its ends, within a few times √(EI/N). It is cut at these multiples of that from each end.
const BOUNDARY_LAYERS: [f64; 2] = [2., 6.];
/// Up to this phase of a tension, equal pieces serve as well.
const LEAST_GRADED: f64 = 15.;
/// The phase of a tension that an equal piece may span.
const MOST_TAUT: f64 = 4.;
/// Beyond this phase, the ends change the stiffness of a taut edge by under 0.05%.
const LIKE_A_STRING: f64 = 4000.;

/// What a cut point takes, while the ranks exchange them and the network is cut.
pub const POINT_BYTES: u64 = 100;
/// Advice on memory allows for so many cuts in all, and on a small network for so many on each edge.
const LIKELY_CUTS: f64 = 20_000.;
const LIKELY_CUTS_AN_EDGE: f64 = 8.;

/// The phases of the forces along one edge.
struct ForcePhases {
    compression: f64,
    tension: f64,
    bending: f64,
    twist: f64,
    /// The phase of the change in its axial force, as under its own weight.
    change: f64,
}

/// The greatest magnitude along an edge of one `component` of some `forces`, or a little more.
fn greatest(forces: &SectionForces<f64>, component: usize) -> f64 {
    forces.0[component].iter().map(|term| term.abs()).sum()
}

impl ForcePhases {
    fn of(stressed: &StressedEdge) -> Self {
        let StressedEdge { edge, forces, .. } = stressed;
        let [_, shear_1, shear_2, torsion, bending_1, bending_2] = edge.stiffness;
        // A cone is judged by its thin end.
        let thinning = edge.taper().min(1.).powi(4);
        let weakest = edge.buckling_stiffness(None) / edge.taper().powi(2) * thinning;
        let mean = forces.mean_tension();
        let change = greatest(forces, 0) - mean.abs();
        let compression = (change - mean).max(0.);
        let of_moments =
            [(4, bending_2), (5, bending_1)].map(|(c, other)| greatest(forces, c) / (torsion * other).sqrt());
        Self {
            compression: edge.length * (compression * (1. + compression / shear_1.min(shear_2)) / weakest).sqrt(),
            tension: edge.length * (mean.max(0.) / weakest).sqrt(),
            bending: edge.length * of_moments[0].hypot(of_moments[1]) / thinning,
            twist: edge.length * greatest(forces, 3) / ((bending_1 * bending_2).sqrt() * thinning),
            change: (edge.length.powi(2) * change / weakest).cbrt(),
        }
    }
}

/// What the edges are to be short enough for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StressPurpose {
    /// Their forces are a preload.
    Preload,
    /// They buckle under their forces.
    Buckling,
    /// They have too few factors so far, and may have more if they are shorter. Taut edges add none.
    MoreFactors,
}

/// The fractions at which one edge is to be cut for a `purpose`, ascending.
fn fractions(stressed: &StressedEdge, purpose: StressPurpose, radians: f64, most_taper: Option<f64>) -> Vec<f64> {
    let phases = ForcePhases::of(stressed);
    let mut pieces = if purpose == StressPurpose::Preload {
        let for_moments = (phases.bending / MOST_PRELOADED_BENDING).max(phases.twist / MOST_PRELOADED_TWIST);
        (phases.compression / radians).max(for_moments).max(phases.change).min(MOST_PIECES_FOR_PRELOAD)
    } else {
        ((phases.compression + phases.bending + phases.twist) / radians).min(MOST_PIECES_FOR_BUCKLING)
    };
    if let Some(most) = most_taper {
        let taper = stressed.edge.taper();
        pieces = pieces.max((taper.max(taper.recip()) - 1.) / (most - 1.));
    }
    let is_pinned = stressed.releases.map(|released| released & BENDING_MOMENTS == BENDING_MOMENTS);
    let has_layers = purpose != StressPurpose::MoreFactors && phases.tension < LIKE_A_STRING && is_pinned != [true; 2];
    if has_layers && phases.tension < LEAST_GRADED * pieces.max(1.) {
        pieces = pieces.max(phases.tension / MOST_TAUT);
    }

    let pieces = pieces.ceil().max(1.);
    let mut fractions = Vec::from_iter((1..pieces as usize).map(|cut| cut as f64 / pieces));
    if has_layers && phases.tension >= LEAST_GRADED * pieces {
        for depth in BOUNDARY_LAYERS.map(|layer| layer / phases.tension) {
            fractions.extend(
                [depth, 1. - depth].into_iter().zip(is_pinned).filter(|&(_, pinned)| !pinned).map(|(at, _)| at),
            );
        }
        fractions.sort_by(f64::total_cmp);
    }
    fractions
}

/// A guess, made before any force is known, at the cuts that so many `edges` need for a preload or for so many `factors`.
pub fn likely_cuts_for_forces(edges: usize, factors: usize) -> f64 {
    let on_each = LIKELY_CUTS_AN_EDGE * (edges + factors) as f64;
    on_each.min(LIKELY_CUTS.max(edges as f64))
}

/// The cuts of all ranks, given this rank's `own`. They ascend by edge, and along each.
pub fn gather_cuts(context: &Context, own: &[CutPoint]) -> Vec<CutPoint> {
    let comm = context.partition.comm;
    let mut points = comm.gather_values(own).concat();
    points.sort_by(CutPoint::order);
    points
}

/// The cuts that the edges of some `equations` need for a `purpose`, under `factor` times these `forces` beside any preload.
pub fn cuts_for_forces(
    equations: &Equations,
    forces: &EdgeForces,
    factor: f64,
    purpose: StressPurpose,
) -> Result<Vec<CutPoint>> {
    let context = &equations.context;
    let radians = FINER_THAN_WAVES * radians_per_edge(context.method.degree);
    let most_taper = tapers::accurate_taper(context)?;
    let mut count = 0;
    forces
        .visit(equations, factor, &mut |stressed| count += fractions(&stressed, purpose, radians, most_taper).len())?;
    let count = context.partition.comm.total(count as f64) as u64;
    if count == 0 {
        return Ok(Vec::new());
    }
    if let Some((budget, taken)) = context.setup.arrangement.budget {
        budget.require(taken + POINT_BYTES * count, "cutting the edges for their forces")?;
    }
    let mut own = Vec::new();
    forces.visit(equations, factor, &mut |stressed| {
        let at_edge = fractions(&stressed, purpose, radians, most_taper).into_iter();
        own.extend(at_edge.map(|at| CutPoint { edge: stressed.id, at }));
    })?;
    Ok(gather_cuts(context, &own))
}

/// Whether an edge may be unstable even if its nodes are held. One whose compression has a phase within these `radians` is not.
fn may_buckle_between_nodes(stressed: &StressedEdge, method: Discretisation, radians: f64) -> bool {
    let StressedEdge { edge, forces, releases, .. } = stressed;
    let [_, shear_1, shear_2, ..] = edge.stiffness;
    if forces.mean_tension() > 0.5 * shear_1.min(shear_2) {
        return true;
    }
    if ForcePhases::of(stressed).compression <= radians {
        return false;
    }
    let tension = Some(Tension::new(forces.mean_tension(), edge.length));
    *releases != [0; 2] || !edge.discretised(method, |beam| Beam { tension, ..*beam }.is_stable_inside())
}

/// The edge that needs the most pieces for a `purpose`, under `factor` times some `forces` beside any preload.
pub struct Coarsest {
    /// Its index in the network.
    pub edge: usize,
    pub pieces: usize,
    /// Some edge may buckle between nodes that are held, which no solve for the nodes would show.
    pub may_buckle_inside: bool,
}

impl Coarsest {
    pub fn find(equations: &Equations, forces: &EdgeForces, factor: f64, purpose: StressPurpose) -> Result<Self> {
        let context = &equations.context;
        let radians = FINER_THAN_WAVES * radians_per_edge(context.method.degree);
        let sizes = context.setup.network.sizes();
        let mut own = [1, 0];
        let mut may_buckle_inside = false;
        forces.visit(equations, factor, &mut |stressed| {
            let pieces = fractions(&stressed, purpose, radians, None).len() + 1;
            own = own.max([pieces, sizes.edges_of(stressed.chunk).start + stressed.index]);
            may_buckle_inside |= may_buckle_between_nodes(&stressed, context.method, radians);
        })?;
        let comm = context.partition.comm;
        let [pieces, edge] = comm.gather_values(&[own]).concat().into_iter().max().unwrap_or(own);
        Ok(Self { edge, pieces, may_buckle_inside: comm.any(may_buckle_inside) })
    }
}

/// How much some forces strain a network. A tension counts against the shear stiffness too, since an edge that is pulled by as much
/// as that shears apart.
#[derive(Clone, Copy)]
pub struct StrainLevels {
    /// In any edge.
    pub greatest: f64,
    /// The greatest, if an edge that is shorter than it is thick counts as that long. A tiny gap between two fibres may be
    /// strained many times over with no harm. It is at least the root mean square along all edges.
    pub telling: f64,
}

impl StrainLevels {
    /// The levels under some `forces`, in `equations` without a preload.
    pub fn of(equations: &Equations, forces: &EdgeForces) -> Result<Self> {
        let mut own = Self { greatest: 0., telling: 0. };
        let mut squares = 0.;
        let mut length = 0.;
        forces.visit(equations, 1., &mut |StressedEdge { edge, forces, .. }| {
            let stiffness = edge.computed_stiffness(equations.context.method);
            let of_component = |c: usize| greatest(&forces, c) / (stiffness[c] * stiffness[0]).sqrt();
            let of_tension = forces.mean_tension() / stiffness[1].min(stiffness[2]);
            let strain = (0..6).map(of_component).fold(of_tension, f64::max);
            let radius_of_gyration = (stiffness[4].min(stiffness[5]) / stiffness[0]).sqrt();
            own.greatest = own.greatest.max(strain);
            own.telling = own.telling.max(strain * (edge.length / radius_of_gyration).min(1.));
            squares += strain * strain * edge.length;
            length += edge.length;
        })?;
        let comm = equations.context.partition.comm;
        let mean = (comm.total(squares) / comm.total(length)).sqrt();
        Ok(Self { greatest: comm.largest(own.greatest), telling: comm.largest(own.telling).max(mean) })
    }
}

/// The rounds of cuts that have been asked for so far.
#[derive(Debug, Clone, Default)]
pub struct CutRounds {
    rounds: Vec<Vec<CutPoint>>,
    /// One of them has followed the loads along edges.
    pub follows_loads: bool,
}

impl CutRounds {
    pub fn count(&self) -> usize {
        self.rounds.len()
    }

    pub fn push(&mut self, points: Vec<CutPoint>) {
        self.rounds.push(points);
    }

    /// These rounds, and then a `later` cutting.
    pub fn before(&self, later: Cutting) -> Cutting {
        let earlier = [&self.rounds[..], &later.earlier].concat();
        Cutting { earlier, follows_loads: self.follows_loads || later.follows_loads, ..later }
    }
}
