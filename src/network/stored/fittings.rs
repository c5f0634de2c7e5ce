//! The masses and hinges that a network's file gives, which apply beside those of a pipeline.

use serde::{Deserialize, Serialize};

/// What each bit of a release stands for.
const RELEASED: [&str; 6] = ["N", "V1", "V2", "T", "M1", "M2"];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FileFittings {
    pub masses: Vec<FileMass>,
    pub releases: Vec<FileRelease>,
    /// The elements are those of a plane model, so nothing leaves the x-y plane.
    pub is_planar: bool,
    /// Some edges stand for truss elements, which have no bending.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_trusses: bool,
}

/// The same mass on each of some nodes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileMass {
    /// The mass three times, and the moments of inertia about the global axes.
    pub inertia: [f64; 6],
    /// Their ids.
    pub nodes: Vec<i64>,
}

/// The same hinges on each edge of a group, which follows them through any cutting.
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
}

impl FileRelease {
    pub fn new(masks: [u8; 2]) -> Self {
        let at_end = |(mask, end): (u8, &str)| {
            let names = Vec::from_iter((0..6).filter(|bit| mask >> bit & 1 == 1).map(|bit| RELEASED[bit]));
            (mask != 0).then(|| format!("{} at the {end}", names.join(" ")))
        };
        let ends = Vec::from_iter(masks.into_iter().zip(["start", "end"]).filter_map(at_end));
        Self { group: format!("released {}", ends.join(" and ")), masks }
    }
}
