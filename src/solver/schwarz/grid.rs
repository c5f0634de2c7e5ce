//! A Cartesian mesh over the network, and its multilinear hat functions.

use crate::geometry;

/// An extent below this share of the largest is only rounding.
const FLAT: f64 = 1e-9;

/// Equal cells over a box. Along an axis with no cells the hats are constant.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    /// The number of cells along x, y and z.
    pub cells: [usize; 3],
    /// The three axes, with those that have cells first.
    axes: [GridAxis; 3],
}

/// How a grid divides one axis.
#[derive(Debug, Clone, Copy)]
struct GridAxis {
    /// 0 for x, 1 for y and 2 for z.
    index: usize,
    origin: f64,
    cells_per_length: f64,
    last_cell: i32,
    /// The difference between the numbers of two hats that are neighbours along this axis.
    stride: usize,
}

/// Equal cubes over a box.
pub struct Cubes {
    pub side: f64,
    /// The number of axes that they divide.
    pub axes: usize,
}

/// The hats that do not vanish at a point.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hats {
    /// How many entries of the two lists are used.
    pub count: usize,
    /// The number of each hat in the grid.
    pub index: [usize; 8],
    /// The value of each hat at the point.
    pub value: [f64; 8],
}

impl Hats {
    /// The number and the value of each hat.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        self.index.into_iter().zip(self.value).take(self.count)
    }
}

impl Grid {
    /// A grid over the box from `low` to `high`, with cells of about this `side`. Every axis that is not flat gets at
    /// least one.
    pub fn new([low, high]: [[f64; 3]; 2], side: f64) -> Self {
        let extent = geometry::difference(high, low);
        let flat = FLAT * extent.into_iter().fold(0., f64::max);
        let mut cells = [0; 3];
        for axis in 0..3 {
            if extent[axis] > flat {
                let nearest = (extent[axis] / side).round() as usize;
                cells[axis] = nearest.max(1);
            }
        }
        let mut axes = [0, 1, 2].map(|index| GridAxis {
            index,
            origin: low[index],
            cells_per_length: cells[index] as f64 / extent[index],
            last_cell: cells[index].min(1 << 30) as i32 - 1,
            stride: count_hats(&cells[..index]),
        });
        axes.sort_by_key(|axis| cells[axis.index] == 0);
        Self { cells, axes }
    }

    /// The cubes of which `count` cover the box. They divide only the axes along which it is longer than a cube.
    pub fn cubes_for([low, high]: [[f64; 3]; 2], count: f64) -> Cubes {
        let mut extent = geometry::difference(high, low);
        extent.sort_by(|a, b| b.total_cmp(a));
        let side = |axes: usize| (extent[..axes].iter().product::<f64>() / count).powf(1. / axes as f64);
        let axes = if extent[2] > side(3) {
            3
        } else if extent[1] > side(2) {
            2
        } else {
            1
        };
        Cubes { side: side(axes), axes }
    }

    /// The number of hats.
    pub fn hats(&self) -> usize {
        count_hats(&self.cells)
    }

    /// The position of a hat along each axis.
    pub fn coordinates(&self, hat: usize) -> [usize; 3] {
        let [nx, ny, _] = self.cells.map(|cells| cells + 1);
        [hat % nx, hat / nx % ny, hat / nx / ny]
    }

    /// The number of axes that have cells.
    fn dimension(&self) -> usize {
        self.cells.iter().filter(|&&cells| cells > 0).count()
    }

    /// The hats at a point of the box.
    pub fn at(&self, point: [f64; 3]) -> Hats {
        let dimension = self.dimension();
        let mut hats = Hats { count: 1 << dimension, index: [0; 8], value: [1.; 8] };
        for d in 0..dimension {
            let axis = &self.axes[d];
            let place = (point[axis.index] - axis.origin) * axis.cells_per_length;
            let cell = (place as i32).min(axis.last_cell);
            let within = place - f64::from(cell);
            // Each hat so far becomes two: one at the lower side of the cell, and one at the upper.
            let so_far = 1 << d;
            for i in 0..so_far {
                hats.index[i] += cell as usize * axis.stride;
                hats.index[so_far + i] = hats.index[i] + axis.stride;
                hats.value[so_far + i] = hats.value[i] * within;
                hats.value[i] *= 1. - within;
            }
        }
        hats
    }
}

/// The number of hats on axes that have so many `cells`.
fn count_hats(cells: &[usize]) -> usize {
    cells.iter().fold(1, |hats, cells| hats.saturating_mul(cells.saturating_add(1)))
}
