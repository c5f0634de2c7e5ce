//! Where a file places a copy of one of its parts.

use crate::geometry::{self, Vec3};

/// A linear map, and then a shift.
#[derive(Debug, Clone, Copy)]
pub struct Affine {
    /// What becomes of each axis.
    pub axes: [Vec3; 3],
    pub shift: Vec3,
}

impl Affine {
    pub const IDENTITY: Self = Self { axes: [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]], shift: [0.; 3] };

    /// A turn by so many `degrees` about the line through `origin` along the unit vector `along`.
    pub fn turn(origin: Vec3, along: Vec3, degrees: f64) -> Self {
        // After a right angle, nodes must still lie exactly on their faces.
        let [sine, cosine] = geometry::sin_cos_degrees(degrees);
        let turned = |vector: Vec3| {
            // Rodrigues' formula.
            let across = geometry::cross(along, vector);
            let share = (1. - cosine) * geometry::dot(along, vector);
            std::array::from_fn(|i| cosine * vector[i] + sine * across[i] + share * along[i])
        };
        let axes = Self::IDENTITY.axes.map(turned);
        let shift = geometry::difference(origin, turned(origin));
        Self { axes, shift }
    }

    /// What becomes of a direction, which is not shifted.
    pub fn vector(&self, vector: Vec3) -> Vec3 {
        std::array::from_fn(|i| geometry::dot(vector, self.axes.map(|axis| axis[i])))
    }

    /// What becomes of a point.
    pub fn point(&self, point: Vec3) -> Vec3 {
        let moved = self.vector(point);
        std::array::from_fn(|i| moved[i] + self.shift[i])
    }

    /// The map that applies this one first, and then the `outer` one.
    pub fn then(&self, outer: &Self) -> Self {
        let axes = self.axes.map(|axis| outer.vector(axis));
        let shift = outer.point(self.shift);
        Self { axes, shift }
    }

    /// The factor on volumes.
    pub fn volume(&self) -> f64 {
        let [x, y, z] = self.axes;
        geometry::dot(x, geometry::cross(y, z)).abs()
    }
}
