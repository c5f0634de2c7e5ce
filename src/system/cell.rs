//! The mean deformation and the mean stress of a periodic cell.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::rotation::{self, Matrix3};
use crate::stream::Partition;

/// The images among a rank's nodes. All ranks must call a method together.
pub struct CellSides {
    /// Each image in local indices, with the way to it from its leader.
    images: Vec<(usize, Vec3)>,
}

impl CellSides {
    pub fn new(partition: &Partition) -> Result<Self> {
        let own = Vec::from_iter(
            partition.ties.all.iter().filter_map(|tie| Some((partition.local(tie.image)?, tie.leader as usize))),
        );
        let of_leaders = partition.network.position.gather::<3>(own.iter().map(|&(_, leader)| leader))?;
        let with_period = |(&(image, _), leader): (&(usize, usize), Vec3)| {
            (image, geometry::difference(partition.positions[image], leader))
        };
        Ok(Self { images: own.iter().zip(of_leaders).map(with_period).collect() })
    }

    pub fn images(&self) -> impl Iterator<Item = usize> {
        self.images.iter().map(|&(image, _)| image)
    }

    /// Gives each image the `values` of its leader, and what a mean `deformation` adds between the two.
    pub fn spread(&self, partition: &Partition, values: &mut [[f64; 6]], deformation: &Matrix3) {
        partition.ties.spread(values);
        for &(image, period) in &self.images {
            values[image] =
                geometry::plus(values[image], 1., geometry::joined(rotation::product(deformation, period), [0.; 3]));
        }
    }

    /// The mean force per area at rest, by the direction of the force and then of the area's normal. `exerted` gives what the cell's own
    /// edges and springs exert on an image. It is per width if the cell repeats along two sides, and the force itself if along one.
    pub fn mean_stress(&self, partition: &Partition, exerted: impl Fn(usize) -> [f64; 6]) -> Matrix3 {
        let mut sums = [[0.; 3]; 3];
        for &(image, period) in &self.images {
            for (row, force) in sums.iter_mut().zip(exerted(image)) {
                *row = geometry::plus(*row, -force, period);
            }
        }
        partition.comm.sum(sums.as_flattened_mut());
        let cell = partition.network.header.unit_cell();
        let sides = Vec::from_iter(
            cell.vectors().into_iter().zip(cell.periodic).filter(|&(_, repeats)| repeats).map(|(side, _)| side),
        );
        let size = match sides[..] {
            [a, b, c] => geometry::dot(geometry::cross(a, b), c).abs(),
            [a, b] => geometry::norm(geometry::cross(a, b)),
            [a] => geometry::norm(a),
            _ => 1.,
        };
        sums.map(|row| row.map(|sum| sum / size))
    }
}
