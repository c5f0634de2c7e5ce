//! The sides of the network's bounding box, which `face` and `rim` select by.

use crate::geometry::{self, Vec3};
use crate::model::selector::Selector;
use crate::network::Network;

/// A point this close to a side, relative to the network's size, is on it.
const ON_SIDE: f64 = 1e-9;

/// The largest extent of the network.
pub fn size(network: &Network) -> f64 {
    let [low, high] = network.header.bounds;
    geometry::difference(high, low).into_iter().fold(0., f64::max)
}

/// The axes among x and y along which the network has an extent, and so a rim.
pub fn lateral_axes(network: &Network) -> impl Iterator<Item = usize> {
    let [low, high] = network.header.bounds;
    let slack = ON_SIDE * size(network);
    (0..2).filter(move |&axis| high[axis] - low[axis] > slack)
}

/// The part of the bounding box that `face` or `rim` means.
pub struct Side<'a> {
    selector: &'a Selector,
    pub bounds: [Vec3; 2],
    /// A point that is no farther outside than this counts as inside.
    pub slack: f64,
    /// The axes along which the network has a rim.
    lateral: Vec<usize>,
}

impl<'a> Side<'a> {
    pub fn new(network: &Network, selector: &'a Selector) -> Self {
        Self {
            selector,
            bounds: network.header.bounds,
            slack: ON_SIDE * size(network),
            lateral: lateral_axes(network).collect(),
        }
    }

    /// How far `point` is outside, or `None` if it is inside.
    pub fn miss(&self, point: Vec3) -> Option<f64> {
        let [low, high] = self.bounds;
        let distance = match *self.selector {
            Selector::Face { axis, upper: true } => high[axis] - point[axis],
            Selector::Face { axis, upper: false } => point[axis] - low[axis],
            Selector::Rim(share) => {
                let mut least = f64::INFINITY;
                for &axis in &self.lateral {
                    let from_nearer_side = (point[axis] - low[axis]).min(high[axis] - point[axis]);
                    let rim_width = share * (high[axis] - low[axis]);
                    least = least.min(from_nearer_side - rim_width);
                }
                least
            }
            _ => f64::INFINITY,
        };
        (distance > self.slack).then_some(distance)
    }
}
