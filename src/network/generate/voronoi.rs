//! The Voronoi cells of random points in a box, one cell at a time, so that a foam of any size takes little memory.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::store::Buffer;

/// A face of a cell is numbered as the point beyond it. From here on are the walls: the low and high one along x, y and z.
pub const FIRST_WALL: u32 = u32::MAX - 5;
/// The wall at z = 0.
pub const FLOOR: u32 = FIRST_WALL + 4;

/// Where three faces of a cell meet.
#[derive(Clone, Copy)]
pub struct Corner {
    /// Ascending.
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
    sides: [usize; 3],
    positions: Buffer<Vec3>,
    /// The first point of each cube, and then their number.
    starts: Buffer<u32>,
}

impl Points {
    /// A box with these `sides`. If it `is_flat`, all points have the same height.
    pub fn random(sides: [usize; 3], is_flat: bool, random: &mut ChaCha8Rng) -> Result<Self> {
        let count: usize = sides.iter().product();
        let mut starts = Buffer::<u32>::zeroed(count + 1)?;
        let mut positions = Buffer::with_capacity(count)?;
        (0..count).for_each(|_| starts[1 + random.random_range(0..count as u64) as usize] += 1);
        for cube in 0..count {
            let low = [cube % sides[0], cube / sides[0] % sides[1], cube / sides[0] / sides[1]];
            for _ in 0..starts[cube + 1] {
                let [x, y, z] = low.map(|low| low as f64 + random.random::<f64>());
                positions.push([x, y, if is_flat { 0.5 } else { z }])?;
            }
            starts[cube + 1] += starts[cube];
        }
        Ok(Self { sides, positions, starts })
    }

    /// The same points, repeated into a box that is larger by so many cubes on each side.
    pub fn with_images(self, margins: [usize; 3]) -> Result<Self> {
        if margins == [0; 3] {
            return Ok(self);
        }
        let sides: [usize; 3] = std::array::from_fn(|i| self.sides[i] + 2 * margins[i]);
        let count: usize = sides.iter().product();
        let mut starts = Buffer::<u32>::zeroed(count + 1)?;
        let mut positions = Buffer::with_capacity(count)?;
        for cube in 0..count {
            let low = [cube % sides[0], cube / sides[0] % sides[1], cube / sides[0] / sides[1]];
            let [x, y, z] = std::array::from_fn(|i| (low[i] + margins[i] * (self.sides[i] - 1)) % self.sides[i]);
            let original = (z * self.sides[1] + y) * self.sides[0] + x;
            for point in &self.positions[self.starts[original] as usize..self.starts[original + 1] as usize] {
                positions.push(std::array::from_fn(|i| point[i] + (low[i] as f64 - [x, y, z][i] as f64)))?;
            }
            starts[cube + 1] = positions.len() as u32;
        }
        Ok(Self { sides, positions, starts })
    }

    pub fn count(&self) -> usize {
        self.positions.len()
    }

    /// The corners of the part of the box that is nearer to this `point` than to any other.
    pub fn cell(&self, point: usize) -> Vec<Corner> {
        let centre = self.positions[point];
        let corner_of_box = |number: u32| Corner {
            faces: [0, 1, 2].map(|axis| FIRST_WALL + 2 * axis + (number >> axis & 1)),
            position: [0, 1, 2].map(|axis| f64::from(number >> axis & 1) * self.sides[axis] as f64),
        };
        let mut corners: Vec<Corner> = (0..8).map(corner_of_box).collect();
        for shell in 0.. {
            for other in self.in_shell(centre, shell).filter(|&other| other as usize != point) {
                cut(&mut corners, centre, self.positions[other as usize], other);
            }
            // A point beyond this shell is at least so far away, and its face half as far.
            if corners.iter().all(|corner| 2. * geometry::distance(corner.position, centre) <= shell as f64) {
                break;
            }
        }
        corners
    }

    /// The points of the cubes that are `shell` cubes away from the one around `centre`.
    fn in_shell(&self, centre: Vec3, shell: usize) -> impl Iterator<Item = u32> {
        let home = centre.map(|coordinate| coordinate as usize);
        let [nx, ny, _] = self.sides;
        let along = move |axis: usize| home[axis].saturating_sub(shell)..self.sides[axis].min(home[axis] + shell + 1);
        let cubes = along(2).flat_map(move |z| along(1).flat_map(move |y| along(0).map(move |x| [x, y, z])));
        let outermost = cubes.filter(move |cube| (0..3).any(|axis| cube[axis].abs_diff(home[axis]) == shell));
        outermost.map(move |[x, y, z]| (z * ny + y) * nx + x).flat_map(|cube| self.starts[cube]..self.starts[cube + 1])
    }
}

/// Cuts off what is nearer to the point `other` than to `centre`, and gives the new face this `number`.
fn cut(corners: &mut Vec<Corner>, centre: Vec3, other: Vec3, number: u32) {
    let middle = geometry::between(centre, other, 0.5);
    let normal = geometry::difference(other, centre);
    let beyond = |corner: &Corner| geometry::dot(geometry::difference(corner.position, middle), normal);
    let lost: Vec<Corner> = corners.extract_if(.., |corner| beyond(corner) > 0.).collect();
    let kept = corners.len();
    for outside in &lost {
        for index in 0..kept {
            let inside = corners[index];
            if let Some([first, second]) = inside.edge_to(outside) {
                let mut faces = [first, second, number];
                faces.sort_unstable();
                let fraction = beyond(&inside) / (beyond(&inside) - beyond(outside));
                corners
                    .push(Corner { faces, position: geometry::between(inside.position, outside.position, fraction) });
            }
        }
    }
}
