//! A run's folder, opened to export or plot it.

use std::path::{Path, PathBuf};
use std::sync::{LazyLock, OnceLock};

use super::folder::{PROBES, SUMMARY, table_names};
use super::{Quantity, Summary, Trajectory, TrajectoryLayout};
use crate::analysis::Contents;
use crate::analysis::findings::{RunView, ShownFrame, SummaryValues};
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::{Network, Sizes};
use crate::store::memory::{Budget, MIB};
use crate::store::table::StoredTable;
use crate::system::Field;
use crate::units::{Dimension, Units};

/// The most caches of node blocks that a reader of frames has.
const CACHES: u64 = 3;
/// A cache takes one part in this many of the budget. A smaller one reads more blocks twice.
const CACHE_SHARE: u64 = 32;
/// The most that a cache takes, which leaves a large budget to the frames that are drawn at once.
const MOST_CACHE_BYTES: u64 = 48 * MIB;
/// What all caches together can hold of a node: its state, its position and a vertex.
const CACHED_NODE_BYTES: u64 = 8 * (6 + 3 + 4);
/// The most memory that reading takes for each node of a block and each edge of a chunk.
const ROW_BYTES: usize = 250;
/// What an edge takes on top of [`ROW_BYTES`] if fields are derived, beside the copies of its state.
const SOLUTION_EDGE_BYTES: usize = 680;
/// The copies of a chunk's state that exist while it is decoded.
const STATE_COPIES: usize = 3;

/// The findings of a run that has not finished.
static NO_VALUES: LazyLock<SummaryValues> = LazyLock::new(SummaryValues::default);

/// A run that has a frame or has finished. An analysis that finds no shape finishes without any frame.
pub struct StoredRun {
    /// Where its summary and its tables are. Those of an archive are temporary copies.
    pub folder: PathBuf,
    pub trajectory: Trajectory,
    /// What the run's analysis says of it.
    pub contents: &'static Contents,
    /// The time of each frame.
    pub times: Vec<f64>,
    /// `None` until the run has finished.
    pub summary: Option<Summary>,
    pub budget: Budget,
    network: OnceLock<Result<Network>>,
    /// For each block of nodes, the chunks with an edge that ends in it.
    touching: OnceLock<Result<Vec<Vec<usize>>>>,
}

impl StoredRun {
    /// Opens a run's folder, the folder of its trajectory, or its archive.
    pub fn open(folder: &Path, budget: Budget) -> Result<Self> {
        let mut trajectory = Trajectory::open(folder)?;
        let folder = trajectory.folder_with(&[&[SUMMARY][..], &table_names()].concat())?;
        let summary = Summary::read(&folder.join(SUMMARY))?;
        if trajectory.frames() == 0 {
            if summary.is_none() {
                return Err(Error::input(format!("{}: has no frames yet", trajectory.path().display())));
            }
            // The run may have stored its frames and finished since the trajectory was opened.
            trajectory = Trajectory::open(trajectory.path())?;
        }
        let times = trajectory.times()?;
        let contents = trajectory.layout().contents();
        let network = OnceLock::new();
        let touching = OnceLock::new();
        Ok(Self { folder, trajectory, contents, times, summary, budget, network, touching })
    }

    /// Where its exports or its plots go by default: in the folder with this `name` in the run's, or beside an archive.
    pub fn default_folder(&self, name: &str) -> PathBuf {
        match self.trajectory.archive() {
            Some(archive) => archive.path.with_extension(name),
            None => self.folder.join(name),
        }
    }

    /// What the analysis's presenter may read of the run.
    pub fn view(&self) -> RunView<'_> {
        let (values, total_mass) = match &self.summary {
            Some(summary) => (&summary.findings, summary.total_mass),
            None => (&*NO_VALUES, None),
        };
        RunView { folder: &self.folder, units: self.units(), values, total_mass }
    }

    /// What the frame with this `number` shows. A real part may be shown at a `phase` of its period.
    pub fn frame_label(&self, number: usize, phase: Option<f64>) -> String {
        let frame = ShownFrame { number, time: self.times[number], is_at_phase: phase.is_some() };
        self.contents.presenter.frame_label(&self.view(), frame)
    }

    /// The table with this file name, unless it is absent or has no rows.
    pub fn table(&self, name: &str) -> Result<Option<StoredTable>> {
        self.view().table(name)
    }

    /// The run's `probes.csv`, unless it has no probes or no rows.
    pub fn probe_log(&self) -> Result<Option<StoredTable>> {
        Ok(self.table(PROBES)?.filter(StoredTable::has_probes))
    }

    /// The network, which is opened only for what is derived from the state.
    pub fn network(&self) -> Result<&Network> {
        let network = self.network.get_or_init(|| self.trajectory.network());
        network.as_ref().map_err(Error::clone)
    }

    /// The chunks with an edge that ends in a block.
    pub fn chunks_touching(&self, block: usize) -> Result<&[usize]> {
        let by_block = self.touching.get_or_init(|| self.trajectory.touching_chunks());
        let by_block = by_block.as_ref().map_err(Error::clone)?;
        Ok(&by_block[block])
    }

    /// Whether a quantity is a stress, and the network knows no section to find that from.
    fn lacks_sections_for(&self, quantity: Quantity) -> bool {
        quantity.field().needs_sections() && !self.trajectory.layout().has_sections
    }

    /// Whether a quantity is stored or can be derived.
    pub fn offers(&self, quantity: Quantity) -> bool {
        let can_derive = self.trajectory.has(Field::State) && !self.lacks_sections_for(quantity);
        self.trajectory.has(quantity.field()) || can_derive
    }

    /// Refuses a quantity that the run does not offer.
    pub fn require(&self, quantity: Quantity) -> Result<()> {
        if self.offers(quantity) {
            return Ok(());
        }
        let path = self.trajectory.path().display();
        let name = quantity.field().name();
        let advice = if self.lacks_sections_for(quantity) {
            "its network knows no section".to_owned()
        } else {
            format!("add \"{name}\" or \"state\" to output.fields")
        };
        Err(Error::input(format!("{path}: holds no {name}; {advice}")))
    }

    /// Refuses a run that has finished without any frame.
    pub fn require_frames(&self) -> Result<()> {
        if self.times.is_empty() {
            let folder = self.trajectory.archive().map_or(&self.folder, |archive| &archive.path).display();
            return Err(Error::input(format!("{folder}: the run has finished without any frame")));
        }
        Ok(())
    }

    /// The frame that a user means by `number`, which counts back from the end if negative.
    pub fn frame_number(&self, number: i64) -> Result<usize> {
        self.require_frames()?;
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
        self.require_frames()?;
        let last = self.times.len() - 1;
        Ok((0..last).step_by(every).chain([last]).collect())
    }

    pub fn units(&self) -> &Units {
        &self.trajectory.layout().units
    }

    /// A `value` to so many `digits`, with its unit.
    pub fn amount(&self, value: f64, digits: usize, dimension: Dimension) -> String {
        self.view().amount(value, digits, dimension)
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
        caches + self.trajectory.unpacking_bytes() + reader_bytes(self.trajectory.layout(), &sizes)
    }
}

/// The most memory that one reader of frames takes beside its caches.
pub fn reader_bytes(layout: &TrajectoryLayout, sizes: &Sizes) -> u64 {
    let mut edge_bytes = ROW_BYTES;
    if layout.fields.contains(&Field::State) {
        let state_bytes = size_of::<f64>() * Field::State.width(layout.degree);
        edge_bytes += STATE_COPIES * state_bytes + SOLUTION_EDGE_BYTES;
    }
    (ROW_BYTES * sizes.block_nodes + edge_bytes * sizes.chunk_edges) as u64
}

/// The memory in which so many `bytes` fit beside the caches, which grow with the budget.
pub fn with_cache_room(bytes: u64) -> u64 {
    bytes * CACHE_SHARE / (CACHE_SHARE - CACHES)
}
