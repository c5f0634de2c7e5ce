//! The Voronoi cells of random points in a box, one cell at a time, so that a foam of any size takes little memory.

use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::store::Buffer;

/// A face of a cell has the number of the point beyond it. The box's walls have the six numbers from this one on: the low
/// and the high wall along x, then those along y, and then those along z.
pub const FIRST_WALL: u32 = u32::MAX - 5;
/// The wall at z = 0.
pub const FLOOR: u32 = FIRST_WALL + 4;

/// Where three faces of a cell meet.
#[derive(Clone, Copy)]
pub struct Corner {
    /// The numbers of the three faces, ascending.
    pub faces: [u32; 3],
    pub position: Vec3,
}

impl Corner {
    /// The two faces along the edge to `other`, ascending, if there is such an edge.
    pub fn edge_to(&self, other: &Self) -> Option<[u32; 2]> {
        let mut shared = self.faces.into_iter().filter(|face| other.faces.contains(face));
        Some([shared.next()?, shared.next()?])
    }
}

/// As many uniformly random points as a box has unit cubes, sorted by the cube that they are in.
pub struct Points {
    /// The number of cubes along each axis.
    sides: [usize; 3],
    positions: Buffer<Vec3>,
    /// The first point of each cube, and then the number of all points.
    starts: Buffer<u32>,
}

/// The lowest corner of the `cube` with this number in a box with these `sides`. x runs fastest.
fn cube_corner(cube: usize, sides: [usize; 3]) -> [usize; 3] {
    let line = cube / sides[0];
    [cube % sides[0], line % sides[1], line / sides[1]]
}

impl Points {
    /// Random points in a box with these `sides`. If it `is_flat`, all points have the same height.
    pub fn random(sides: [usize; 3], is_flat: bool, random: &mut ChaCha8Rng) -> Result<Self> {
        let count: usize = sides.iter().product();
        let mut starts = Buffer::<u32>::zeroed(count + 1)?;
        let mut positions = Buffer::with_capacity(count)?;
        // Each point first draws its cube, and then its place in that, so that the points come out sorted.
        for _ in 0..count {
            let cube = random.random_range(0..count as u64) as usize;
            starts[cube + 1] += 1;
        }
        for cube in 0..count {
            let low = cube_corner(cube, sides);
            for _ in 0..starts[cube + 1] {
                let [x, y, z] = low.map(|low| low as f64 + random.random::<f64>());
                let height = if is_flat { 0.5 } else { z };
                positions.push([x, y, height])?;
            }
            starts[cube + 1] += starts[cube];
        }
        Ok(Self { sides, positions, starts })
    }

    /// These points and their periodic images, in a box that is larger by so many cubes on each side.
    pub fn with_images(self, margins: [usize; 3]) -> Result<Self> {
        if margins == [0; 3] {
            return Ok(self);
        }
        let sides: [usize; 3] = std::array::from_fn(|i| self.sides[i] + 2 * margins[i]);
        let count: usize = sides.iter().product();
        let mut starts = Buffer::<u32>::zeroed(count + 1)?;
        let mut positions = Buffer::with_capacity(count)?;
        for cube in 0..count {
            let low = cube_corner(cube, sides);
            // The cube that this one repeats is at `low - margins` modulo the sides, here without a negative number.
            let original: [usize; 3] =
                std::array::from_fn(|i| (low[i] + margins[i] * (self.sides[i] - 1)) % self.sides[i]);
            let shift: Vec3 = std::array::from_fn(|i| low[i] as f64 - original[i] as f64);
            for point in self.in_cube(original) {
                let position = self.positions[point as usize];
                positions.push(std::array::from_fn(|i| position[i] + shift[i]))?;
            }
            starts[cube + 1] = positions.len() as u32;
        }
        Ok(Self { sides, positions, starts })
    }

    pub fn count(&self) -> usize {
        self.positions.len()
    }

    /// The numbers of the points in the cube with this lowest corner.
    fn in_cube(&self, [x, y, z]: [usize; 3]) -> Range<u32> {
        let cube = (z * self.sides[1] + y) * self.sides[0] + x;
        self.starts[cube]..self.starts[cube + 1]
    }

    /// The eight corners of the box.
    fn corners_of_box(&self) -> Vec<Corner> {
        let mut corners = Vec::with_capacity(8);
        for number in 0..8u32 {
            // Along each axis, 0 for the low wall and 1 for the high one.
            let walls = [0, 1, 2].map(|axis| (number >> axis) & 1);
            let faces = std::array::from_fn(|axis| FIRST_WALL + 2 * axis as u32 + walls[axis]);
            let position = std::array::from_fn(|axis| f64::from(walls[axis]) * self.sides[axis] as f64);
            corners.push(Corner { faces, position });
        }
        corners
    }

    /// The corners of the part of the box that is nearer to this `point` than to any other.
    pub fn cell(&self, point: usize) -> Vec<Corner> {
        let centre = self.positions[point];
        let mut corners = self.corners_of_box();
        for shell in 0.. {
            self.cut_by_shell(&mut corners, point, shell);
            // A point beyond this shell is at least so far away, and its face half as far.
            if corners.iter().all(|corner| 2. * geometry::distance(corner.position, centre) <= shell as f64) {
                break;
            }
        }
        corners
    }

    /// Cuts from the cell of a `point` what is nearer to a point in any cube that is `shell` cubes away from its own.
    fn cut_by_shell(&self, corners: &mut Vec<Corner>, point: usize, shell: usize) {
        let centre = self.positions[point];
        let home = centre.map(|coordinate| coordinate as usize);
        let along = |axis: usize| home[axis].saturating_sub(shell)..self.sides[axis].min(home[axis] + shell + 1);
        for z in along(2) {
            for y in along(1) {
                for x in along(0) {
                    let cube = [x, y, z];
                    let is_in_shell = (0..3).any(|axis| cube[axis].abs_diff(home[axis]) == shell);
                    if !is_in_shell {
                        continue;
                    }
                    for other in self.in_cube(cube).filter(|&other| other as usize != point) {
                        cut(corners, centre, self.positions[other as usize], other);
                    }
                }
            }
        }
    }
}

/// Cuts off what is nearer to the point `other` than to `centre`, and gives the new face this `number`.
fn cut(corners: &mut Vec<Corner>, centre: Vec3, other: Vec3, number: u32) {
    let middle = geometry::between(centre, other, 0.5);
    let normal = geometry::difference(other, centre);
    let beyond = |corner: &Corner| geometry::dot(geometry::difference(corner.position, middle), normal);
    let lost: Vec<Corner> = corners.extract_if(.., |corner| beyond(corner) > 0.).collect();
    let kept = corners.len();
    // Each edge from a lost corner to a kept one gets a new corner where it passes through the new face.
    for outside in &lost {
        for index in 0..kept {
            let inside = corners[index];
            if let Some([first, second]) = inside.edge_to(outside) {
                let mut faces = [first, second, number];
                faces.sort_unstable();
                let fraction = beyond(&inside) / (beyond(&inside) - beyond(outside));
                let position = geometry::between(inside.position, outside.position, fraction);
                corners.push(Corner { faces, position });
            }
        }
    }
}
