//! A run's folder, opened to export or plot it.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::folder::SUMMARY;
use super::{Quantity, Summary, Trajectory, TrajectoryLayout};
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::{Network, Sizes};
use crate::store::memory::{Budget, MIB};
use crate::system::Field;
use crate::units::{Dimension, Units};

/// A run that has at least one frame. It need not have finished.
pub struct StoredRun {
    pub folder: PathBuf,
    pub trajectory: Trajectory,
    pub times: Vec<f64>,
    pub summary: Option<Summary>,
    pub budget: Budget,
    network: OnceLock<Result<Network>>,
    touching: OnceLock<Result<Vec<Vec<usize>>>>,
}

impl StoredRun {
    /// Opens a run's folder, or the folder of its trajectory.
    pub fn open(folder: &Path, budget: Budget) -> Result<Self> {
        let trajectory = Trajectory::open(folder)?;
        if trajectory.frames() == 0 {
            return Err(Error::input(format!("{}: has no frames yet", trajectory.path().display())));
        }
        let folder = trajectory.path().parent().unwrap_or(folder).to_owned();
        let times = trajectory.times()?;
        let summary = Summary::read(&folder.join(SUMMARY))?;
        Ok(Self { folder, trajectory, times, summary, budget, network: OnceLock::new(), touching: OnceLock::new() })
    }

    /// The network, which only what is derived from the state needs.
    pub fn network(&self) -> Result<&Network> {
        self.network.get_or_init(|| self.trajectory.network()).as_ref().map_err(Error::clone)
    }

    /// The chunks with an edge that ends in a block.
    pub fn chunks_touching(&self, block: usize) -> Result<&[usize]> {
        let list = || {
            let sizes = self.trajectory.sizes();
            let mut touching = vec![Vec::new(); sizes.blocks()];
            for chunk in 0..sizes.chunks() {
                for &node in self.trajectory.edge_nodes(chunk)?.as_flattened() {
                    let chunks = &mut touching[node as usize / sizes.block_nodes];
                    if chunks.last() != Some(&chunk) {
                        chunks.push(chunk);
                    }
                }
            }
            Ok(touching)
        };
        Ok(&self.touching.get_or_init(list).as_ref().map_err(Error::clone)?[block])
    }

    /// Whether a quantity is stored or can be derived.
    pub fn offers(&self, quantity: Quantity) -> bool {
        let can_derive = !quantity.field().needs_sections() || self.trajectory.layout().has_sections;
        self.trajectory.has(quantity.field()) || self.trajectory.has(Field::State) && can_derive
    }

    /// Refuses a quantity that the run does not offer.
    pub fn require(&self, quantity: Quantity) -> Result<Quantity> {
        let path = self.trajectory.path().display();
        let name = quantity.field().name();
        let advice = match quantity.field().needs_sections() && !self.trajectory.layout().has_sections {
            true => "its network knows no section".to_owned(),
            false => format!("add \"{name}\" or \"state\" to output.fields"),
        };
        self.offers(quantity)
            .then_some(quantity)
            .ok_or_else(|| Error::input(format!("{path}: holds no {name}; {advice}")))
    }

    /// The frame that a user means by `number`, which counts back from the end if negative.
    pub fn frame_number(&self, number: i64) -> Result<usize> {
        let frames = self.times.len() as i64;
        if !(-frames..frames).contains(&number) {
            let path = self.trajectory.path().display();
            let last = frames - 1;
            return Err(Error::input(format!("{path}: has the frames 0 to {last}, and none numbered {number}")));
        }
        Ok(number.rem_euclid(frames) as usize)
    }

    /// Every so many frames, and the last.
    pub fn frames_every(&self, every: usize) -> Result<Vec<usize>> {
        if every == 0 {
            return Err(Error::input("`every` must be at least 1"));
        }
        let last = self.times.len() - 1;
        Ok((0..last).step_by(every).chain([last]).collect())
    }

    pub fn units(&self) -> &Units {
        &self.trajectory.layout().units
    }

    /// A `value` to so many `digits`, with its unit.
    pub fn amount(&self, value: f64, digits: usize, dimension: Dimension) -> String {
        self.units().after(rounded(value, digits), dimension)
    }

    /// The network's length along each axis.
    pub fn extent(&self) -> Vec3 {
        let [low, high] = self.trajectory.bounds();
        geometry::difference(high, low)
    }

    /// The bytes that one cache of node blocks may hold.
    pub fn cache_bytes(&self) -> u64 {
        (self.budget.spare(0) / CACHE_SHARE).min(MOST_CACHE_BYTES)
    }

    /// The most memory that one reader of frames takes, with its caches.
    pub fn reader_bytes(&self) -> u64 {
        let sizes = self.trajectory.sizes();
        let caches = (CACHES * self.cache_bytes()).min(CACHED_NODE_BYTES * sizes.nodes as u64);
        caches + reader_bytes(self.trajectory.layout(), &sizes)
    }
}

/// The most caches of node blocks that a reader of frames has.
const CACHES: u64 = 3;
/// A cache takes one part in this many of the budget. A smaller one reads more blocks twice.
const CACHE_SHARE: u64 = 32;
/// Nor does it take more than this, which leaves a large budget to the frames that are drawn at once.
const MOST_CACHE_BYTES: u64 = 48 * MIB;
/// What all caches together can hold of a node: its state, its position and a vertex.
const CACHED_NODE_BYTES: u64 = 8 * (6 + 3 + 4);
/// The most memory that reading takes for each node of a block and each edge of a chunk.
const ROW_BYTES: usize = 250;
/// What an edge takes on top of that if fields are derived, beside the copies of its state.
const SOLUTION_EDGE_BYTES: usize = 680;
/// The copies of a chunk's state that exist while it is decoded.
const STATE_COPIES: usize = 3;

/// The most memory that one reader of frames takes beside its caches.
pub fn reader_bytes(layout: &TrajectoryLayout, sizes: &Sizes) -> u64 {
    let solution_bytes = match layout.fields.contains(&Field::State) {
        true => STATE_COPIES * size_of::<f64>() * Field::State.width(layout.degree) + SOLUTION_EDGE_BYTES,
        false => 0,
    };
    (ROW_BYTES * sizes.block_nodes + (ROW_BYTES + solution_bytes) * sizes.chunk_edges) as u64
}

/// The memory in which so many `bytes` fit beside the caches, which grow with the budget.
pub fn with_cache_room(bytes: u64) -> u64 {
    bytes * CACHE_SHARE / (CACHE_SHARE - CACHES)
}
