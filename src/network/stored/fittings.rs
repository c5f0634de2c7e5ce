//! The masses, springs, rigid bodies and hinges that a network's file gives, which apply beside those of a pipeline.

use serde::{Deserialize, Serialize};

/// What each bit of a release stands for.
const RELEASED: [&str; 6] = ["N", "V1", "V2", "T", "M1", "M2"];

/// What a network's file says of the model beside its nodes, edges and supports.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FileFittings {
    pub masses: Vec<FileMass>,
    pub releases: Vec<FileRelease>,
    /// The elements are those of a plane model, so nothing leaves the x-y plane.
    pub is_planar: bool,
    /// Some edges stand for truss elements, which have no bending.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_trusses: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub springs: Vec<FileSpring>,
    /// The ids of the nodes of each rigid body.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bodies: Vec<Vec<i64>>,
}

/// Alike springs or dashpots on one component.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileSpring {
    /// The ids of the two nodes of each. One to the ground has its node twice.
    pub ends: Vec<[i64; 2]>,
    pub component: usize,
    pub value: f64,
    /// It acts along the line between its nodes.
    pub is_axial: bool,
    pub is_dashpot: bool,
    pub is_grounded: bool,
}

/// A mass that sits on each of some nodes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileMass {
    /// The mass three times, and the moments of inertia about the global axes.
    pub inertia: [f64; 6],
    /// The ids of the nodes.
    pub nodes: Vec<i64>,
}

/// Hinges that each edge of a group has. The group follows the edges through any cutting.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileRelease {
    pub group: String,
    /// The masks of what is released at the start and at the end.
    pub masks: [u8; 2],
}

impl FileFittings {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The ids of pairs of nodes that its springs and its rigid bodies join.
    pub fn joined_nodes(&self) -> impl Iterator<Item = [i64; 2]> {
        let of_bodies = self.bodies.iter().flat_map(|ids| ids.iter().map(|&id| [ids[0], id]));
        self.springs.iter().flat_map(|spring| spring.ends.iter().copied()).chain(of_bodies)
    }
}

impl FileRelease {
    /// Hinges with these `masks`, on a group that is named after them, such as `released M1 M2 at the end`.
    pub fn new(masks: [u8; 2]) -> Self {
        let mut ends = Vec::new();
        for (mask, end) in masks.into_iter().zip(["start", "end"]) {
            if mask != 0 {
                ends.push(format!("{} at the {end}", released_names(mask).join(" ")));
            }
        }
        Self { group: format!("released {}", ends.join(" and ")), masks }
    }
}

/// The names of the forces and moments that a `mask` releases.
fn released_names(mask: u8) -> Vec<&'static str> {
    let mut names = Vec::new();
    for (bit, name) in RELEASED.into_iter().enumerate() {
        if mask & (1 << bit) != 0 {
            names.push(name);
        }
    }
    names
}
