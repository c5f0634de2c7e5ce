//! Whether a network has been squeezed so far that its edges must touch.

use faer::{Mat, Side};

use crate::geometry;
use crate::rotation::Matrix3;
use crate::stream::Partition;

/// Contact must matter once a network has only this share of its size left, in some direction.
const LEAST_STRETCH: f64 = 0.6;
/// A direction counts if the network reaches this share as far along it as along any. A sheet that bends is not squeezed.
const LEAST_EXTENT: f64 = 0.1;
/// A network with fewer loops than this is a frame, which may fold far with no contact.
const LEAST_LOOPS: usize = 8;

/// The least stretch of the linear map that best fits these `values` of each rank's nodes. It is 1 if that tells nothing.
pub fn least_stretch(partition: &Partition, values: &[[f64; 6]]) -> f64 {
    let sizes = partition.network.sizes();
    if sizes.edges < sizes.nodes + LEAST_LOOPS {
        return 1.;
    }
    let mut centre = partition
        .positions
        .iter()
        .fold([0.; 3], |sum, &position| geometry::plus(sum, 1. / sizes.nodes as f64, position));
    partition.comm.sum(&mut centre);
    // The sums of the place at rest times itself, and of the present place times that at rest.
    let mut moments: [Matrix3; 2] = [[[0.; 3]; 3]; 2];
    for (&position, &values) in partition.positions.iter().zip(values) {
        let at_rest = geometry::difference(position, centre);
        for i in 0..3 {
            moments[0][i] = geometry::plus(moments[0][i], at_rest[i], at_rest);
            moments[1][i] = geometry::plus(moments[1][i], at_rest[i] + values[i], at_rest);
        }
    }
    partition.comm.sum(moments.as_flattened_mut().as_flattened_mut());
    let [at_rest, present] = moments.map(|moment| Mat::from_fn(3, 3, |i, j| moment[i][j]));
    let Ok(axes) = at_rest.self_adjoint_eigen(Side::Lower) else { return 1. };
    let spread = |axis: usize| axes.S()[axis];
    let counted = Vec::from_iter((0..3).filter(|&axis| spread(axis) > LEAST_EXTENT.powi(2) * spread(2)));
    let images = Mat::from_fn(3, counted.len(), |i, axis| {
        (0..3).map(|j| present[(i, j)] * axes.U()[(j, counted[axis])]).sum::<f64>() / spread(counted[axis])
    });
    let squares =
        Mat::from_fn(counted.len(), counted.len(), |a, b| (0..3).map(|i| images[(i, a)] * images[(i, b)]).sum::<f64>());
    match squares.self_adjoint_eigen(Side::Lower) {
        Ok(stretches) if !counted.is_empty() => stretches.S()[0].max(0.).sqrt(),
        _ => 1.,
    }
}

/// The warning for a network that has come down to this `least_stretch`.
pub fn contact_warning(least_stretch: f64) -> Option<String> {
    if least_stretch >= LEAST_STRETCH {
        return None;
    }
    let percent = 100. * least_stretch;
    Some(format!(
        "the network is squeezed or folded to {percent:.0}% of its size, and there is no contact: edges pass through each other, so a real \
         one would be stiffer"
    ))
}
