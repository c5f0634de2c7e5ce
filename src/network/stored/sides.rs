//! Coordinates along the sides of a cell, which need not be at right angles.

use crate::geometry::{self, Vec3};

/// Three vectors that span a cell. Any of them may be zero, and the others are independent.
#[derive(Debug, Clone, Copy)]
pub struct Sides {
    pub vectors: [Vec3; 3],
    /// For each side, the unit vector along its part that is orthogonal to the other two.
    normals: [Vec3; 3],
    /// For each side, the length of its part that is orthogonal to the other two.
    heights: [f64; 3],
}

impl Sides {
    pub fn new(vectors: [Vec3; 3]) -> Self {
        let mut normals = [[0.; 3]; 3];
        let mut heights = [0.; 3];
        for side in 0..3 {
            let first_other = vectors[(side + 1) % 3];
            let second_other = part_across(vectors[(side + 2) % 3], first_other);
            let upright = part_across(part_across(vectors[side], first_other), second_other);
            heights[side] = geometry::norm(upright);
            if heights[side] > 0. {
                normals[side] = geometry::unit(upright);
            }
        }
        Self { vectors, normals, heights }
    }

    /// The number of sides that stand out from the line or the plane of the others by more than the height `least`.
    pub fn count_higher_than(&self, least: f64) -> usize {
        self.heights.iter().filter(|&&height| height > least).count()
    }

    /// The coordinates of the vector `way` in the three sides. The one along a side of no length is 0.
    #[inline]
    pub fn fractions(&self, way: Vec3) -> Vec3 {
        let mut fractions = [0.; 3];
        for side in 0..3 {
            if self.heights[side] > 0. {
                fractions[side] = geometry::dot(way, self.normals[side]) / self.heights[side];
            }
        }
        fractions
    }

    /// The vector that has these coordinates in the three sides.
    #[inline]
    pub fn way(&self, fractions: Vec3) -> Vec3 {
        let mut way = [0.; 3];
        for side in 0..3 {
            for axis in 0..3 {
                way[axis] += fractions[side] * self.vectors[side][axis];
            }
        }
        way
    }
}

/// What is left of a `vector` without its part along an `other`, which may be zero.
pub fn part_across(vector: Vec3, other: Vec3) -> Vec3 {
    if geometry::norm(other) == 0. {
        return vector;
    }
    let direction = geometry::unit(other);
    let along = geometry::dot(vector, direction);
    geometry::difference(vector, direction.map(|component| component * along))
}
