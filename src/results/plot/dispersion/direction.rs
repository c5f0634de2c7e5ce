//! The direction in which a network is longest, and its extent along any direction.

use faer::{Mat, Side};

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::results::Trajectory;

/// The nodes have a long axis if their variance along it is this many times that along any axis across it.
const DISTINCT_VARIANCE: f64 = 1.5;

/// The principal axes of the nodes, the long one first. Without a long one they are x, y and z, by their extents.
pub fn principal_axes(trajectory: &Trajectory) -> Result<[Vec3; 3]> {
    if let Ok(eigen) = covariance(trajectory)?.self_adjoint_eigen(Side::Lower) {
        let variances = eigen.S().column_vector();
        if variances[2] > DISTINCT_VARIANCE * variances[1] {
            let axis = |column: usize| [0, 1, 2].map(|row| eigen.U()[(row, column)]);
            return Ok([2, 1, 0].map(|column| pointing_forward(axis(column))));
        }
    }
    let [low, high] = trajectory.bounds();
    let extent = geometry::difference(high, low);
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| extent[b].total_cmp(&extent[a]));
    Ok(order.map(geometry::axis))
}

/// The covariance of the nodes' positions, in units of the diagonal of the box around them.
fn covariance(trajectory: &Trajectory) -> Result<Mat<f64>> {
    let [low, high] = trajectory.bounds();
    let middle = geometry::between(low, high, 0.5);
    let diagonal = geometry::distance(low, high);
    let mut sums = [0.; 3];
    let mut products = [[0.; 3]; 3];
    for block in 0..trajectory.sizes().blocks() {
        for position in trajectory.positions(block)? {
            let offset = geometry::difference(position, middle).map(|part| part / diagonal);
            for i in 0..3 {
                sums[i] += offset[i];
                for j in 0..3 {
                    products[i][j] += offset[i] * offset[j];
                }
            }
        }
    }
    let count = trajectory.sizes().nodes as f64;
    Ok(Mat::from_fn(3, 3, |i, j| (products[i][j] - sums[i] * sums[j] / count) / count))
}

/// An `axis` or its opposite, whichever has its largest component positive.
fn pointing_forward(axis: Vec3) -> Vec3 {
    let largest = axis.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.);
    axis.map(|part| part * largest.signum())
}

/// The lowest and the highest coordinate of the nodes along a `direction` of length 1.
pub fn range_along(trajectory: &Trajectory, direction: Vec3) -> Result<[f64; 2]> {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for block in 0..trajectory.sizes().blocks() {
        for position in trajectory.positions(block)? {
            let place = geometry::dot(position, direction);
            low = low.min(place);
            high = high.max(place);
        }
    }
    Ok([low, high])
}

/// Whether the nodes reach so many `times` as far along the first of three `axes` as along each of the others.
pub fn is_long(trajectory: &Trajectory, [along, across @ ..]: [Vec3; 3], times: f64) -> Result<bool> {
    let [start, end] = range_along(trajectory, along)?;
    for axis in across {
        let [low, high] = range_along(trajectory, axis)?;
        // A sample of exactly that ratio counts in spite of rounding.
        if times * (high - low) > 1.001 * (end - start) {
            return Ok(false);
        }
    }
    Ok(true)
}
