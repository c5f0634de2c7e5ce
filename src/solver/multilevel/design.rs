//! The parameters of a factor in levels. Checkpoints store them.

use serde::{Deserialize, Serialize};

/// The parameters of the factor. With the network and the ranks, they decide its bits.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct MultilevelDesign {
    pub tolerances: Tolerances,
    /// The compensation that is tried first. After a bad pivot, a safer one is used.
    pub compensation: Compensation,
    /// The most nodes in a region of the first level.
    pub subdomain_nodes: usize,
    /// The bytes for the fronts while the factor is made. With too few, more is dropped.
    pub room: u64,
    /// Whether the network is thick in all directions, so that its regions need more of that room.
    pub is_solid: bool,
    /// Whether the matrix has so little inertia that bending the whole network is among its softest motions.
    #[serde(default)]
    pub bends_as_a_whole: bool,
}

/// How closely a factor follows the matrix.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Tolerances {
    /// The size under which fill is rerouted, if the eliminated node has four neighbours. With more neighbours, that
    /// size grows in proportion.
    pub fill: f64,
    /// The size under which a block of the factor is not stored, but added to the hub's.
    pub block: f64,
}

/// How much stiffness is given back for fill that is rerouted.
///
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
    /// All kinds, from the least safe to the safest.
    pub const ALL: [Self; 4] = [Self::None, Self::Light, Self::Heavy, Self::Full];

    /// The next safer kind, if there is one.
    pub fn safer(self) -> Self {
        match self {
            Self::None => Self::Light,
            Self::Light => Self::Heavy,
            Self::Heavy | Self::Full => Self::Full,
        }
    }
}
