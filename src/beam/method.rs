//! How every edge is discretised: its degree, its stabilisation, and the stand-in for a stiffness that is too large.

use serde::{Deserialize, Serialize};

use super::ends::PARTNER;
use super::state::StateLayout;
use crate::simd::{BATCH, Number, Real};

/// The polynomial degree, unless the user gives another.
pub const DEFAULT_DEGREE: usize = 3;

/// The most that kGA counts for, in units of EI/h². Beyond that, shear adds less to a deflection (1e-8) than rounding
/// would take from it.
const MOST_SHEAR: f64 = 3e8;

/// Rigid stiffnesses keep their ratios up to this, since those decide how rigid edges share a load.
const RIGID_RANGE: f64 = 1e3;

/// The settings that all edges share.
#[derive(Debug, Clone, Copy)]
pub struct Discretisation {
    pub degree: usize,
    pub tau: Tau,
    /// What stands in for rigid stiffnesses, if the network has any.
    pub rigid: Option<RigidLimit>,
}

/// The rule for the stabilisation τ, which ties an edge's polynomials to its nodal values.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tau {
    /// The edge's own stiffness in each component.
    Auto,
    /// `factor` times the edge's length to the power `exponent`.
    Power { factor: f64, exponent: f64 },
}

impl Tau {
    /// τ for each component of an edge with this `length` and `stiffness`.
    #[inline(always)]
    pub fn of<R: Real>(self, length: R, stiffness: &[R; 6]) -> [R; 6] {
        match self {
            Self::Auto => {
                let mut tau = *stiffness;
                for c in 0..6 {
                    tau[c] = tau[c] / length;
                }
                // A sideways force at the end meets shear and bending in series.
                let bending = (length * length * length).times(1. / 12.);
                tau[1] = (length / stiffness[1] + bending / stiffness[5]).inverse();
                tau[2] = (length / stiffness[2] + bending / stiffness[4]).inverse();
                tau
            }
            Self::Power { factor, exponent } => {
                let mut lanes = [0.; BATCH];
                length.store(&mut lanes);
                for lane in &mut lanes[..R::LANES] {
                    *lane = factor * lane.powf(exponent);
                }
                [R::load(length.isa(), &lanes); 6]
            }
        }
    }
}

/// What stands in for stiffnesses so large that they mean "rigid". Its stiffnesses are forces, as EA is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RigidLimit {
    /// A stiffness above this is rigid.
    pub threshold: f64,
    /// About the least of the rigid stiffnesses.
    pub least: f64,
    /// What replaces `least`. Greater stiffnesses are replaced in proportion, up to [`RIGID_RANGE`] times this.
    pub stand_in: f64,
    /// The square of a typical edge's length. GJ and EI are divided by it to make them forces.
    pub area: f64,
}

impl RigidLimit {
    /// What the `stiffness` of a `component` is computed with: itself, unless it is rigid.
    fn apply(&self, stiffness: f64, component: usize) -> f64 {
        let unit = if component < 3 { 1. } else { self.area };
        if stiffness <= self.threshold * unit {
            return stiffness;
        }
        let ratio = (stiffness / (unit * self.least)).clamp(1., RIGID_RANGE);
        stiffness.min(unit * self.stand_in * ratio)
    }
}

impl Discretisation {
    /// The number of basis polynomials in each component.
    #[inline(always)]
    pub fn basis_size(&self) -> usize {
        self.degree + 1
    }

    pub fn state_layout(&self) -> StateLayout {
        StateLayout::of_degree(self.degree)
    }

    /// The stiffness that an edge of this `length` and perhaps under a `tension` is computed with. An ordinary one is as it was given.
    #[inline(always)]
    pub fn stiffness<R: Real>(&self, length: R, given: [R; 6], tension: Option<R>) -> [R; 6] {
        let mut stiffness = given;
        if let Some(limit) = &self.rigid {
            for c in 0..6 {
                let mut lanes = [0.; BATCH];
                stiffness[c].store(&mut lanes);
                let limited = lanes.map(|lane| limit.apply(lane, c));
                stiffness[c] = R::load(length.isa(), &limited);
            }
        }
        let shear_per_bending = (length * length).inverse().times(MOST_SHEAR);
        for u in 1..3 {
            let mut most = shear_per_bending * stiffness[PARTNER[u]];
            if let Some(tension) = tension {
                // A cable is held sideways by its tension, and hardly by bending.
                most = most + (tension * tension.positive()).times(MOST_SHEAR);
            }
            stiffness[u] = stiffness[u].min(most);
        }
        stiffness
    }
}
