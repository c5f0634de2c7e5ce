//! The cross-sections of a sample. A *station* is the nodes that lie about equally far along it.

use std::ops::Range;

use super::direction::range_along;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::results::Quantity;
use crate::results::frame::FrameReader;
use crate::results::node_cache::NodeCache;
use crate::results::run::StoredRun;

/// A longer sample has thicker stations, which bounds the memory.
const MOST_STATIONS: usize = 1 << 14;
/// A station is at most as thick as this share of an edge's reach. That keeps the planes of a lattice apart.
const THICKNESS_SHARE: f64 = 0.25;
/// Nodes are first counted in even slices, with so many for each station that there may be.
const SLICES_PER_STATION: usize = 16;

/// The nodes in a slice or in a station.
#[derive(Clone, Copy, Default)]
struct NodeGroup {
    count: f64,
    /// The sum of their places.
    sum: f64,
}

impl NodeGroup {
    fn mean_place(self) -> f64 {
        self.sum / self.count
    }
}

/// Even slices across a sample. A place is a distance along the sample from its first node.
struct Slicing {
    direction: Vec3,
    start: f64,
    length: f64,
    slices: usize,
}

impl Slicing {
    fn place(&self, position: Vec3) -> f64 {
        geometry::dot(position, self.direction) - self.start
    }

    fn slice(&self, position: Vec3) -> usize {
        ((self.place(position) / self.length * self.slices as f64) as usize).min(self.slices - 1)
    }
}

/// The stations of a sample, in their order along it.
pub struct Stations {
    slicing: Slicing,
    station_of_slice: Vec<u32>,
    groups: Vec<NodeGroup>,
    /// How far an edge typically reaches along the sample.
    pub edge_reach: f64,
}

/// The mean of how far the edges reach along a `direction`. Each counts by its reach, so those across do not count.
fn edge_reach(run: &StoredRun, direction: Vec3) -> Result<f64> {
    let trajectory = &run.trajectory;
    let mut positions = NodeCache::<3>::new(run);
    let mut sum = 0.;
    let mut squares = 0.;
    for chunk in 0..trajectory.sizes().chunks() {
        for [from, to] in positions.end_positions(&trajectory.edge_nodes(chunk)?, trajectory)? {
            let reach = geometry::dot(geometry::difference(to, from), direction).abs();
            sum += reach;
            squares += reach * reach;
        }
    }
    Ok(if sum > 0. { squares / sum } else { 0. })
}

impl Stations {
    /// The most stations that so many `nodes` make.
    pub fn most(nodes: usize) -> usize {
        nodes.min(MOST_STATIONS + 1)
    }

    /// The most memory that the stations of so many `nodes` take while they are found.
    pub fn bytes(nodes: usize) -> u64 {
        let of_slices = SLICES_PER_STATION * (size_of::<NodeGroup>() + size_of::<u32>());
        (Self::most(nodes) * (of_slices + 2 * size_of::<NodeGroup>())) as u64
    }

    /// Groups the nodes of a `run` along a `direction` of length 1.
    pub fn find(run: &StoredRun, direction: Vec3) -> Result<Self> {
        let sizes = run.trajectory.sizes();
        let [start, end] = range_along(&run.trajectory, direction)?;
        let slices = SLICES_PER_STATION * Self::most(sizes.nodes);
        let slicing = Slicing { direction, start, length: end - start, slices };
        let mut in_slices = vec![NodeGroup::default(); slices];
        for block in 0..sizes.blocks() {
            for position in run.trajectory.positions(block)? {
                let group = &mut in_slices[slicing.slice(position)];
                group.count += 1.;
                group.sum += slicing.place(position);
            }
        }

        let edge_reach = edge_reach(run, direction)?;
        let thickness = (THICKNESS_SHARE * edge_reach).max(slicing.length / MOST_STATIONS as f64);
        let mut station_of_slice = vec![0; slices];
        let mut groups: Vec<NodeGroup> = Vec::new();
        let mut end_of_station = f64::MIN;
        for (slice, nodes) in in_slices.into_iter().enumerate().filter(|(_, nodes)| nodes.count > 0.) {
            if groups.is_empty() || nodes.mean_place() > end_of_station {
                groups.push(NodeGroup::default());
                end_of_station = nodes.mean_place() + thickness;
            }
            let station = groups.len() - 1;
            groups[station].count += nodes.count;
            groups[station].sum += nodes.sum;
            station_of_slice[slice] = station as u32;
        }
        Ok(Self { slicing, station_of_slice, groups, edge_reach })
    }

    pub fn count(&self) -> usize {
        self.groups.len()
    }

    /// The mean place of each station's nodes.
    pub fn places(&self) -> Vec<f64> {
        self.groups.iter().map(|group| group.mean_place()).collect()
    }

    /// For each of these `frames`, the mean of a nodal `quantity` over each station.
    pub fn means(&self, run: &StoredRun, quantity: Quantity, frames: Range<usize>) -> Result<Vec<Vec<Vec3>>> {
        let mut means = vec![vec![[0.; 3]; self.count()]; frames.len()];
        for block in 0..run.trajectory.sizes().blocks() {
            let station_of = |position| self.station_of_slice[self.slicing.slice(position)] as usize;
            let stations: Vec<usize> = run.trajectory.positions(block)?.into_iter().map(station_of).collect();
            for (frame, means) in frames.clone().zip(&mut means) {
                let values = FrameReader::new(run, frame).values(quantity, block)?;
                for (&station, value) in stations.iter().zip(values.as_chunks::<3>().0) {
                    let share = self.groups[station].count.recip();
                    for axis in 0..3 {
                        means[station][axis] += share * value[axis];
                    }
                }
            }
        }
        Ok(means)
    }
}
