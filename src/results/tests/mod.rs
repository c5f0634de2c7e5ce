//! Results made from formulas rather than by the solver, so that every value is known.

mod dispersion;
mod findings;
mod front;
mod store;

use std::path::PathBuf;

use super::{NETWORK, Precision, TRAJECTORY, Trajectory, TrajectoryLayout, TrajectoryWriter};
use crate::analysis::AnalysisKind;
use crate::beam::Tau;
use crate::network::{Network, prepare};
use crate::store::memory::{Budget, MIB};
use crate::system::Field;

const AMPLE: Budget = Budget(2048 * MIB);

/// A run's folder with a network and a trajectory of displacements.
struct SyntheticRun {
    folder: tempfile::TempDir,
    network: Network,
    layout: TrajectoryLayout,
}

impl SyntheticRun {
    /// `recipe` holds the keys of `[network]`.
    fn new(recipe: &str, precision: Precision) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let material = toml::from_str("stiffness = [1, 1, 1, 1, 1, 1]\ninertia = [1, 1, 1, 1, 1, 1]").unwrap();
        let recipe = toml::from_str(recipe).unwrap();
        let store = folder.path().join(NETWORK);
        let network = prepare(&recipe, Some(&material), folder.path(), &store, AMPLE).unwrap();
        let analysis = AnalysisKind::Transient;
        let fields = vec![Field::Displacement];
        let layout = TrajectoryLayout::new(analysis, fields, precision, 1, Tau::Auto);
        let run = Self { folder, network, layout };
        TrajectoryWriter::create(&run.path(), &run.network, &run.layout, &Default::default()).unwrap();
        run
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join(TRAJECTORY)
    }

    fn writer(&self, keep_frames: usize) -> TrajectoryWriter {
        TrajectoryWriter::open(&self.path(), &self.network, &self.layout, keep_frames, true).unwrap()
    }

    fn reader(&self) -> Trajectory {
        Trajectory::open(self.folder.path()).unwrap()
    }

    /// The displacement of every node at a time.
    fn frame(&self, time: f64, motion: impl Fn([f64; 3], f64) -> [f64; 3]) -> Vec<f64> {
        let positions = self.network.position.gather::<3>(0..self.network.sizes().nodes).unwrap();
        positions.into_iter().flat_map(|position| motion(position, time)).collect()
    }

    /// Adds frames at the times 0, 1, 2 and so on, until there are this many.
    fn add(&self, writer: &mut TrajectoryWriter, frames: usize, motion: impl Fn([f64; 3], f64) -> [f64; 3]) {
        for frame in writer.frames()..frames {
            self.add_frame(writer, frame as f64, &motion);
        }
    }

    /// Adds one frame at a `time`, ten steps after the one before.
    fn add_frame(&self, writer: &mut TrajectoryWriter, time: f64, motion: impl Fn([f64; 3], f64) -> [f64; 3]) {
        let values = self.frame(time, motion);
        for (block, rows) in values.chunks(3 * self.network.sizes().block_nodes).enumerate() {
            writer.put(Field::Displacement, block, rows.to_vec(), largest(&values)).unwrap();
        }
        writer.end_frame(time, 10 * writer.frames()).unwrap();
    }

    /// Continues after `keep_frames` frames up to `frames`, and publishes them.
    fn write(&self, keep_frames: usize, frames: usize, motion: impl Fn([f64; 3], f64) -> [f64; 3]) {
        let mut writer = self.writer(keep_frames);
        self.add(&mut writer, frames, motion);
        writer.flush().unwrap();
        writer.publish().unwrap();
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0., |largest, value| value.abs().max(largest))
}
