//! What the selections of nodes and of edges share: the sides of the network, and the test of a `where`.

use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::remarks::counted;
use crate::model::selector::Selector;
use crate::network::Network;

/// A point this close to a side, relative to the network's size, is on it.
const ON_SIDE: f64 = 1e-9;

/// The largest extent of the network.
pub fn size(network: &Network) -> f64 {
    let [low, high] = network.header.bounds;
    geometry::difference(high, low).into_iter().fold(0., f64::max)
}

/// Those of x and y along which the network has an extent, and so a rim.
pub fn lateral_axes(network: &Network) -> impl Iterator<Item = usize> {
    let [low, high] = network.header.bounds;
    let slack = ON_SIDE * size(network);
    (0..2).filter(move |&axis| high[axis] - low[axis] > slack)
}

/// The part of the bounding box that `face` or `rim` means.
pub struct Side<'a> {
    selector: &'a Selector,
    pub bounds: [Vec3; 2],
    pub slack: f64,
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
            Selector::Rim(fraction) => {
                let beyond = |i: usize| (point[i] - low[i]).min(high[i] - point[i]) - fraction * (high[i] - low[i]);
                self.lateral.iter().copied().map(beyond).fold(f64::INFINITY, f64::min)
            }
            _ => f64::INFINITY,
        };
        (distance > self.slack).then_some(distance)
    }
}

/// Whether a value of `where` selects.
pub fn holds(value: f64) -> bool {
    value != 0. && !value.is_nan()
}

/// Refuses `missing` ids of a `noun` that the network has never had. Those that a crop may have taken get only a word.
pub fn refuse_missing(network: &Network, noun: &str, missing: &[i64], doubts: &mut Vec<String>) -> Result<()> {
    let Some(first) = missing.first() else { return Ok(()) };
    if !network.header.was_cropped() {
        return Err(Error::input(format!("the network has no {noun} {first}")));
    }
    doubts.push(format!("the cropped network lacks {} of the list, such as {first}", counted(missing.len(), noun)));
    Ok(())
}

pub fn selects_nothing(network: &Network, noun: &str, doubts: &[String]) -> Error {
    let [low, high] = network.header.bounds;
    let hints: String = doubts.iter().map(|doubt| format!("; {doubt}")).collect();
    Error::input(format!("this selects no {noun}; the network reaches from {low:?} to {high:?}{hints}"))
}
