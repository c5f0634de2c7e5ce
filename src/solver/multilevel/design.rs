//! The parameters of a factor in levels. Checkpoints store them.

use serde::{Deserialize, Serialize};

/// The parameters of the factor. With the network and the ranks, they decide its bits.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct MultilevelDesign {
    pub tolerances: Tolerances,
    /// What is tried first.
    pub compensation: Compensation,
    /// The most nodes in a region of the first level.
    pub subdomain_nodes: usize,
    /// The bytes for the fronts while it is made. With too few, more is dropped.
    pub room: u64,
    /// The network is thick in all directions, so its regions need more of that room.
    pub is_solid: bool,
}

/// How closely a factor follows the matrix.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Tolerances {
    /// Fill is rerouted if its size is under this times a quarter of the eliminated node's degree.
    pub fill: f64,
    /// A block under this size is not stored, but added to the hub's.
    pub block: f64,
}

/// Rerouting can take more energy than there is, and then a pivot is bad. Stiffening the relative motions in return is
/// safer, and slower to converge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Compensation {
    None,
    Light,
    Heavy,
    /// More than rerouting can take, so no pivot is bad.
    Full,
}

impl Compensation {
    pub const ALL: [Self; 4] = [Self::None, Self::Light, Self::Heavy, Self::Full];

    pub fn safer(self) -> Self {
        Self::ALL.into_iter().find(|&other| other > self).unwrap_or(Self::Full)
    }
}
