//! The motion that a node is expected to have, going by that of a hub nearby.
//!
//! Whatever the factor leaves out acts only on the departure from that motion, so smooth motions hardly feel it. All
//! nodes share the hub's displacement and rotation. The rotation may also *swing* them around the hub. That is needed
//! where a network is thin, since there its softest motions bend it. Elsewhere it does harm: in a solid, and within the
//! plane of a sheet, a joint turns far more easily than its surroundings. But if the whole network is long and thin, as a tower
//! is, its softest motions turn whole stretches of it, and then every rotation swings.

use crate::geometry::{self, Vec3};
use crate::solver::matrix::{Block, without_fixed};
use crate::solver::preconditioner::Problem;

/// Neighbours count as lying on a line or in a plane if their squared spread across it is under this share.
const THIN: f64 = 1e-4;

/// A whole network counts as long and thin if its squared spread across is under this share. A square tower is then 20 times as
/// tall as it is wide.
const LONG_AND_THIN: f64 = 5e-3;

/// The rotations of a hub that swing its neighbours.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Swing {
    /// No rotation, as in a solid.
    None,
    /// The rotations that tilt the plane with this normal, as in a sheet.
    OutOfPlane(Vec3),
    /// Every rotation, as along a line.
    All,
}

/// The sum of the outer products of some `arms` with themselves.
fn spread_of(arms: impl Iterator<Item = Vec3>) -> [Vec3; 3] {
    let mut spread = [[0.; 3]; 3];
    for arm in arms {
        for i in 0..3 {
            for j in 0..3 {
                spread[i][j] += arm[i] * arm[j];
            }
        }
    }
    spread
}

/// What tells the shape of a spread whose eigenvalues a ≥ b ≥ c are scaled to add up to one.
struct SpreadShape {
    adjugate: [Vec3; 3],
    /// The trace of the adjugate, which is about b.
    minors: f64,
    /// The product abc.
    determinant: f64,
}

impl SpreadShape {
    fn of(spread: [Vec3; 3]) -> Self {
        let trace = spread[0][0] + spread[1][1] + spread[2][2];
        let spread = spread.map(|row| row.map(|value| value / trace));
        let adjugate = [0, 1, 2].map(|i| geometry::cross(spread[(i + 1) % 3], spread[(i + 2) % 3]));
        let minors = adjugate[0][0] + adjugate[1][1] + adjugate[2][2];
        Self { adjugate, minors, determinant: geometry::dot(spread[0], adjugate[0]) }
    }
}

/// Whether the nodes of a `problem` lie near one line, in any direction. All ranks must call it together.
pub fn is_long_and_thin(problem: &Problem) -> bool {
    let comm = problem.partition.comm;
    let mut sum = [0.; 3];
    for position in problem.positions {
        sum = std::array::from_fn(|i| sum[i] + position[i]);
    }
    comm.sum(&mut sum);
    let center = sum.map(|sum| sum / problem.node_count() as f64);
    let mut spread = spread_of(problem.positions.iter().map(|&position| geometry::difference(position, center)));
    comm.sum(spread.as_flattened_mut());
    SpreadShape::of(spread).minors <= LONG_AND_THIN
}

impl Swing {
    /// The swing that suits neighbours at these `arms` from the hub.
    pub fn for_arms(arms: impl Iterator<Item = Vec3>) -> Self {
        let SpreadShape { adjugate, minors, determinant } = SpreadShape::of(spread_of(arms));
        if minors <= THIN {
            Self::All
        } else if determinant <= THIN * minors {
            // Each row of the adjugate is then along the normal, and the longest is the most accurate.
            let mut longest = 0;
            for i in 1..3 {
                if adjugate[i][i] > adjugate[longest][longest] {
                    longest = i;
                }
            }
            Self::OutOfPlane(geometry::unit(adjugate[longest]))
        } else {
            Self::None
        }
    }
}

/// The matrices R that give each neighbour's expected motion from the hub's.
#[derive(Debug, Clone, Copy)]
pub struct Transfer {
    pub swing: Swing,
    /// The mask of the hub's fixed components.
    pub fixed: u8,
}

impl Transfer {
    pub const RIGID: Self = Self { swing: Swing::All, fixed: 0 };

    /// Rᵀ `loads`: the forces and moments in its columns act at this `arm` from the hub, and move to the hub.
    #[inline]
    pub fn gather(&self, loads: &Block, arm: Vec3) -> Block {
        let mut gathered = *loads;
        if self.swing != Swing::None {
            for load in &mut gathered {
                let [force, _] = geometry::halves(*load);
                let mut moment = geometry::cross(arm, force);
                if let Swing::OutOfPlane(normal) = self.swing {
                    let in_plane = geometry::dot(moment, normal);
                    for i in 0..3 {
                        moment[i] -= in_plane * normal[i];
                    }
                }
                for i in 0..3 {
                    load[3 + i] += moment[i];
                }
            }
        }
        without_fixed(gathered, self.fixed, 0)
    }
}
