//! The changes to the sizes of the edges that `[network]` asks for.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::store::Buffer;

/// A row of the table `network.radii`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ListedRadius {
    /// The id of an edge of the input.
    pub edge: i64,
    /// With 0, the edge is left out.
    pub radius: f64,
    /// The line of the table that gives it.
    pub line: u32,
    /// It is 1 once the edge has been found.
    pub is_found: u32,
}

/// The new radii, and a factor on every section's size after those.
pub struct Resizing {
    /// They ascend by id.
    pub listed: Buffer<ListedRadius>,
    /// The radius of the edges that are not listed.
    pub of_others: Option<f64>,
    pub factor: f64,
}

impl Resizing {
    /// One that changes nothing.
    pub fn none() -> Result<Self> {
        Ok(Self { listed: Buffer::with_capacity(0)?, of_others: None, factor: 1. })
    }

    /// Where the input's `edge` with this id is listed.
    pub fn find(&self, edge: i64) -> Option<usize> {
        self.listed.binary_search_by_key(&edge, |listed| listed.edge).ok()
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&self.listed[..]) as u64
    }
}
