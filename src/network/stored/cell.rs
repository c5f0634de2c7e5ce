//! The box that a network stands for, and the nodes that its periods make one.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::geometry::{self, Vec3};

/// A box, which may repeat along some axes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct UnitCell {
    /// The lowest and the highest corner.
    pub corners: [Vec3; 2],
    /// Whether it repeats along x, y and z.
    pub periodic: [bool; 3],
}

impl UnitCell {
    /// A box that does not repeat.
    pub fn plain(corners: [Vec3; 2]) -> Self {
        Self { corners, periodic: [false; 3] }
    }

    pub fn is_periodic(&self) -> bool {
        self.periodic.contains(&true)
    }

    pub fn extent(&self) -> Vec3 {
        geometry::difference(self.corners[1], self.corners[0])
    }

    /// The shift by whole periods that is nearest to the vector `way`.
    #[inline]
    pub fn whole_periods(&self, way: Vec3) -> Vec3 {
        let extent = self.extent();
        let mut shift = [0.; 3];
        for axis in 0..3 {
            if self.periodic[axis] {
                let periods = (way[axis] / extent[axis]).round();
                shift[axis] = periods * extent[axis];
            }
        }
        shift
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
