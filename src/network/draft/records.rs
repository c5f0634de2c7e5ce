//! The nodes and edges of a draft.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::geometry::Vec3;

/// No node, or no row.
pub const NONE: u32 = u32::MAX;
/// The support that fixes all six components.
pub const CLAMPED: u32 = 63;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct DraftNode {
    pub id: i64,
    pub position: Vec3,
    /// The radius that its edges have at this node, or 0 if the file gives none.
    pub radius: f64,
    /// The components that are fixed: bit 0 for ux to bit 5 for rz.
    pub support: u32,
    /// The number of its set of groups.
    pub groups: u32,
    /// The line of its file that gives it, or 0.
    pub line: u32,
    /// Its index before the nodes were last sorted.
    pub origin: u32,
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct DraftEdge {
    pub id: i64,
    /// The indices of its first and its second node.
    pub nodes: [u32; 2],
    /// Its row of properties, or [`NONE`].
    pub row: u32,
    /// The number of its set of groups.
    pub groups: u32,
    /// The file and line of its properties, or else of the edge itself.
    pub file: u32,
    pub line: u32,
    /// Its properties describe an edge that may since have been cut. It lies between these fractions of that edge.
    pub span: [f64; 2],
}

/// A node that was joined to another.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct MergedNode {
    pub id: i64,
    /// The id of the node that it was joined to.
    pub survivor: i64,
}

impl DraftNode {
    pub fn new(id: i64, position: Vec3) -> Self {
        Self { id, position, ..Self::zeroed() }
    }
}

impl DraftEdge {
    pub fn new(id: i64, nodes: [u32; 2]) -> Self {
        Self { id, nodes, row: NONE, span: [0., 1.], ..Self::zeroed() }
    }

    /// Whether it starts where the edge that its properties describe starts. An edge that was never cut does.
    pub fn is_first_piece(&self) -> bool {
        self.span[0] == 0.
    }

    /// The share that it has of the length of the edge that its properties describe.
    pub fn share(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    /// The two nodes, the lower first.
    pub fn pair(&self) -> [u32; 2] {
        let [a, b] = self.nodes;
        [a.min(b), a.max(b)]
    }
}

/// Sorts by id. Of edges that a file has given the same id, the one in the earlier line comes first.
pub fn sort_by_id(edges: &mut [DraftEdge]) {
    edges.par_sort_unstable_by_key(|edge| (edge.id, edge.line));
}

/// Sorts by the lower node, then by the higher, and then by id.
pub fn sort_by_nodes(edges: &mut [DraftEdge]) {
    edges.par_sort_unstable_by_key(|edge| (edge.pair(), edge.id));
}
