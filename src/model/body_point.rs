//! A place on a rigid body, at which something acts or is measured.

use bytemuck::{Pod, Zeroable};

use crate::geometry::Vec3;
use crate::stream::Partition;

/// A point of a rigid body.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BodyPoint {
    pub place: Vec3,
    /// The way from the body's pilot to it.
    pub arm: Vec3,
    pub body: u32,
    /// The index of that pilot in the network.
    pub pilot: u32,
}

impl BodyPoint {
    /// The pilot in local indices, if it is this rank's.
    pub fn own_pilot(&self, partition: &Partition) -> Option<usize> {
        partition.local(self.pilot)
    }
}
