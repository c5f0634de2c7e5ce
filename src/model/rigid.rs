//! A rigid body, as the user describes it.

use super::selector::Selector;
use crate::geometry::Vec3;

/// Nodes that move as one body.
#[derive(Debug, Clone)]
pub struct Rigid {
    /// What messages call it, such as `rigid[0]`.
    pub key: String,
    pub selector: Selector,
    /// Its reference point. By default that is the mean of its nodes.
    pub at: Option<Vec3>,
}
