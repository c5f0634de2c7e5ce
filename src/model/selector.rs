//! How the user names a set of nodes or edges.

use crate::formula::Formula;

/// A set of nodes, or of edges.
#[derive(Debug, Clone)]
pub enum Selector {
    /// Everything.
    All,
    /// Where the formula is not zero: at a node, or at the middle of an edge.
    Where(Formula),
    /// Nodes by the input's ids, or the edges with both ends among them.
    Nodes(Vec<i64>),
    /// Edges by the input's ids, or their ends.
    Edges(Vec<i64>),
    /// One side of the bounding box, or the edges with both ends on it.
    Face { axis: usize, upper: bool },
    /// A group of the network file.
    Group(String),
    /// Within this share of the x or y extent from a lateral side, or the edges with both ends there.
    Rim(f64),
    /// The reference point of the rigid body with this number. It is no node, and has no edge.
    Body(usize),
}
