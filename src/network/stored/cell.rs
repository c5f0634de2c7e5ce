//! The cell that a network stands for, and the nodes that its periods make one.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::periods::Periods;
use super::sides::Sides;
use crate::geometry::{self, Vec3};

/// A box or a skew cell, which may repeat along some of its sides.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct UnitCell {
    /// The lowest and the highest corner. A skew cell has no origin, and these are the corners of the box around its nodes.
    pub corners: [Vec3; 2],
    /// Whether it repeats along each of its [`vectors`](Self::vectors).
    pub periodic: [bool; 3],
    /// The three sides, if it is a skew cell.
    #[serde(default, rename = "vectors", skip_serializing_if = "Option::is_none")]
    skew_sides: Option<[Vec3; 3]>,
}

impl UnitCell {
    /// A box that does not repeat.
    pub fn plain(corners: [Vec3; 2]) -> Self {
        Self::of_box(corners, [false; 3])
    }

    /// A box that repeats along the axes that are `periodic`.
    pub(in crate::network) fn of_box(corners: [Vec3; 2], periodic: [bool; 3]) -> Self {
        Self { corners, periodic, skew_sides: None }
    }

    /// A skew cell, of whose `vectors` the first so many are `repeating`. Its nodes lie between the `corners`.
    pub(in crate::network) fn skew(vectors: [Vec3; 3], repeating: usize, corners: [Vec3; 2]) -> Self {
        let periodic = std::array::from_fn(|side| side < repeating);
        Self { corners, periodic, skew_sides: Some(vectors) }
    }

    pub fn is_periodic(&self) -> bool {
        self.periodic.contains(&true)
    }

    /// Whether it was given by its vectors, even if these are at right angles.
    pub fn is_skew(&self) -> bool {
        self.skew_sides.is_some()
    }

    /// The key of the pipeline that gives such a cell.
    pub fn key(&self) -> &'static str {
        if self.is_skew() { "network.cell" } else { "network.box" }
    }

    /// The three sides. A box has them along x, y and z.
    ///
    /// A skew cell has the given vectors first. Its other sides are at right angles to these and to each other, and as long
    /// as the network is thick that way. So in either kind of cell, a side that does not repeat may be zero.
    pub fn vectors(&self) -> [Vec3; 3] {
        if let Some(sides) = self.skew_sides {
            return sides;
        }
        let [x, y, z] = geometry::difference(self.corners[1], self.corners[0]);
        [[x, 0., 0.], [0., y, 0.], [0., 0., z]]
    }

    /// The coordinates of the vector `way` in the three [`vectors`](Self::vectors). The one along a side of no length is 0.
    pub fn fractions(&self, way: Vec3) -> Vec3 {
        Sides::new(self.vectors()).fractions(way)
    }

    /// The diagonal of a box whose sides are as long as the cell's.
    pub(in crate::network) fn size(&self) -> f64 {
        geometry::norm(self.vectors().map(geometry::norm))
    }

    /// The shifts under which the network repeats.
    pub fn periods(&self) -> Periods {
        let mut vectors = self.vectors();
        for side in 0..3 {
            if !self.periodic[side] {
                vectors[side] = [0.; 3];
            }
        }
        if self.is_skew() { Periods::of_skew_cell(vectors) } else { Periods::of_box(vectors) }
    }
}

/// A node that lies whole periods away from its `leader`, and has that one's unknowns. Both are indices.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Tie {
    pub image: u32,
    pub leader: u32,
}

/// The node that has the unknowns of `node`, by `ties` that ascend.
#[inline]
pub fn leader_of(ties: &[Tie], node: u32) -> u32 {
    match ties.binary_search_by_key(&node, |tie| tie.image) {
        Ok(found) => ties[found].leader,
        Err(_) => node,
    }
}
