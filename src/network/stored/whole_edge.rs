//! An edge of the input, whichever pieces it has been cut into.

use bytemuck::{Pod, Zeroable};

use crate::geometry::{self, Vec3};

/// An edge as the input gave it, before any cutting, which is how a selector sees it.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct WholeEdge {
    pub id: i64,
    pub node_ids: [i64; 2],
    pub ends: [Vec3; 2],
    /// The set of groups of each end.
    pub node_groups: [u32; 2],
}

impl WholeEdge {
    /// The fractions of this edge at which a `piece` starts and ends.
    pub fn span_of(&self, piece: &Self) -> [f64; 2] {
        let [from, to] = self.ends;
        let length = geometry::distance(from, to);
        if length == 0. {
            return [0., 1.];
        }
        piece.ends.map(|end| geometry::distance(from, end) / length)
    }
}
