//! Reading frames.

use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use serde_json::Value;

use super::array::{ArrayKey, StoredNumber, TrajectoryArray, TrajectoryArrays};
use super::layout::{TrajectoryHeader, TrajectoryLayout};
use super::shard::Shard;
use crate::error::{Error, Result};
use crate::network::{Network, Sizes};
use crate::results::folder::{TRAJECTORY, simulated_network};
use crate::store::group;
use crate::system::{ChunkData, ChunkValues, Field, kept_in_trajectories};

/// A store that names a higher degree is damaged, and its rows could be of any size.
const HIGHEST_CREDIBLE_DEGREE: usize = 64;

/// The stretch of one of the input's edges that a piece of it covers.
#[derive(Clone, Copy)]
pub struct InputStretch {
    pub edge_id: i64,
    /// The fractions of the input's edge at which the piece starts and ends.
    pub span: [f64; 2],
}

/// An open `trajectory.zarr`, with the frames that were whole when it was opened.
pub struct Trajectory {
    path: PathBuf,
    header: TrajectoryHeader,
    arrays: TrajectoryArrays,
}

impl Trajectory {
    /// Opens the store at `path`, or the one in the run folder `path`.
    pub fn open(path: &Path) -> Result<Self> {
        let path = if path.join("zarr.json").exists() { path.to_owned() } else { path.join(TRAJECTORY) };
        if !path.exists() {
            let folder = path.parent().unwrap_or(&path).display();
            return Err(Error::input(format!("{folder}: not the folder of a run, since it has no {TRAJECTORY}")));
        }
        let header: TrajectoryHeader = group::read(&path, "trajectory")?;
        let Sizes { nodes, edges, block_nodes, chunk_edges } = header.sizes;
        let counts = [nodes, edges, block_nodes, chunk_edges, header.frames.max(1)];
        let has_credible_counts = counts.iter().all(|count| (1..=u32::MAX as usize).contains(count));
        if !has_credible_counts || header.layout.degree > HIGHEST_CREDIBLE_DEGREE {
            return Err(Error::io(&path.join("zarr.json"), "damaged: its sizes are impossible"));
        }
        let arrays = header.layout.arrays(&header.sizes);
        // Forces that were derived without such an array would be wrong.
        if let Some(name) =
            header.layout.edge_data.iter().find(|name| arrays.all.iter().all(|array| array.name() != *name))
        {
            return Err(Error::io(&path, format!("it has the array {name:?}, which only a later release knows")));
        }
        Ok(Self { path, header, arrays })
    }

    /// Where the store is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What each frame holds.
    pub fn layout(&self) -> &TrajectoryLayout {
        &self.header.layout
    }

    /// The network's counts and chunk lengths.
    pub fn sizes(&self) -> Sizes {
        self.header.sizes
    }

    /// The lowest and the highest corner of the box around the network.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        self.header.bounds
    }

    /// Opens the network that the run was made on.
    pub fn network(&self) -> Result<Network> {
        let beside = simulated_network(self.path.parent().unwrap_or(Path::new("")));
        let path = match &self.header.network_path {
            Some(elsewhere) if !beside.exists() => elsewhere,
            _ => &beside,
        };
        let network = Network::open(path)?;
        if network.header.digest != self.header.network_digest || network.sizes() != self.sizes() {
            return Err(Error::input(format!(
                "{}: is no longer the network of {}",
                path.display(),
                self.path.display()
            )));
        }
        Ok(network)
    }

    /// Tells the network that the run was made on from any other.
    pub fn network_digest(&self) -> &str {
        &self.header.network_digest
    }

    /// The number of frames.
    pub fn frames(&self) -> usize {
        self.header.frames
    }

    /// Whether the field is stored.
    pub fn has(&self, field: Field) -> bool {
        self.arrays.get(ArrayKey::Field(field)).is_some()
    }

    /// The time of each frame.
    pub fn times(&self) -> Result<Vec<f64>> {
        Ok(bytemuck::pod_collect_to_vec(&self.row_history(&self.arrays[ArrayKey::Time], 0)?))
    }

    /// The step of each frame.
    pub fn steps(&self) -> Result<Vec<i64>> {
        Ok(bytemuck::pod_collect_to_vec(&self.row_history(&self.arrays[ArrayKey::Step], 0)?))
    }

    /// The input's ids of a block's nodes.
    pub fn node_ids(&self, block: usize) -> Result<Vec<i64>> {
        self.static_rows(ArrayKey::NodeId, block)
    }

    /// The positions of a block's nodes.
    pub fn positions(&self, block: usize) -> Result<Vec<[f64; 3]>> {
        self.static_rows(ArrayKey::Position, block)
    }

    /// The input's ids of a chunk's edges.
    pub fn edge_ids(&self, chunk: usize) -> Result<Vec<i64>> {
        self.static_rows(ArrayKey::EdgeId, chunk)
    }

    /// The indices of the two nodes of a chunk's edges.
    pub fn edge_nodes(&self, chunk: usize) -> Result<Vec<[u32; 2]>> {
        self.static_rows(ArrayKey::EdgeNodes, chunk)
    }

    /// Where on the input's edges a chunk's edges lie. There is nothing unless some edge was cut.
    pub fn pieces(&self, chunk: usize) -> Result<Vec<InputStretch>> {
        if !self.layout().has_pieces {
            return Ok(Vec::new());
        }
        let ids = self.static_rows(ArrayKey::InputEdgeId, chunk)?;
        let spans = self.static_rows(ArrayKey::InputSpan, chunk)?;
        Ok(ids.into_iter().zip(spans).map(|(edge_id, span)| InputStretch { edge_id, span }).collect())
    }

    /// All that it keeps on a chunk's edges for forces to be derived from, such as what their hinges release.
    pub fn edge_data(&self, chunk: usize) -> Result<ChunkData> {
        let mut data = ChunkData::default();
        for (declaration, _) in kept_in_trajectories() {
            let values = match self.layout().copy_of(declaration) {
                None => None,
                Some(key) if self.arrays[key].number == StoredNumber::U32 => {
                    let widened: Vec<u32> = self.static_rows(key, chunk)?;
                    Some(ChunkValues::CopiedBytes(widened.into_iter().map(|value| value as u8).collect()))
                }
                Some(key) => Some(ChunkValues::CopiedNumbers(self.static_rows(key, chunk)?)),
            };
            data.push(declaration, values);
        }
        Ok(data)
    }

    /// The velocities of the masses on a block's nodes in a frame, if they are stored.
    pub fn mass_velocities(&self, frame: usize, block: usize) -> Result<Option<Vec<[f64; 6]>>> {
        if !self.has(Field::MassVelocity) {
            return Ok(None);
        }
        let values = self.block(Field::MassVelocity, frame, block)?;
        Ok(Some(values.as_chunks().0.to_vec()))
    }

    /// The rows of one node block or edge chunk in a frame.
    pub fn block(&self, field: Field, frame: usize, block: usize) -> Result<Vec<f64>> {
        let array = self.array(field)?;
        if frame >= self.frames() {
            let path = self.path.display();
            let frames = self.frames();
            return Err(Error::input(format!("{path}: has {frames} frames, and none numbered {frame}")));
        }
        Ok(to_doubles(array, &self.rows(array, frame, block)?))
    }

    /// All rows of a field in a frame.
    pub fn frame(&self, field: Field, frame: usize) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        for block in 0..self.array(field)?.blocks() {
            values.append(&mut self.block(field, frame, block)?);
        }
        Ok(values)
    }

    /// The row of one node or edge, by its index, in every frame.
    pub fn history(&self, field: Field, row: usize) -> Result<Vec<f64>> {
        let array = self.array(field)?;
        if let Some(rows) = array.rows
            && row >= rows.count
        {
            let path = self.path.display();
            return Err(Error::input(format!("{path}: has {} {}s, and none at index {row}", rows.count, rows.name)));
        }
        Ok(to_doubles(array, &self.row_history(array, row)?))
    }

    /// Reads every chunk, and returns an error for each file that is missing or damaged.
    pub fn verify(&self) -> Vec<Error> {
        let mut faults = Vec::new();
        for array in &self.arrays.all {
            if let Err(fault) = self.verify_metadata(array) {
                faults.push(fault);
            }
            let frames = if array.has_time() { self.frames() } else { 1 };
            for shard_frames in split_frames(0..frames, array.shard_frames()) {
                for block in 0..array.blocks() {
                    if let Err(fault) = self.verify_shard(array, shard_frames.clone(), block) {
                        faults.push(fault);
                    }
                }
            }
        }
        faults
    }

    /// Checks the file that holds these `frames` of a `block`. Reading the last frame of a slab decodes all of it.
    fn verify_shard(&self, array: &TrajectoryArray, frames: Range<usize>, block: usize) -> Result<()> {
        let shard = Shard::open(array, &self.path, frames.start, block)?;
        for slab in split_frames(frames, array.slab_frames()) {
            shard.frame(slab.end - 1)?;
        }
        Ok(())
    }

    /// Checks that an array's `zarr.json`, which only other programs read, describes it rightly.
    fn verify_metadata(&self, array: &TrajectoryArray) -> Result<()> {
        let file = self.path.join(array.name()).join("zarr.json");
        let text = std::fs::read(&file).map_err(|e| Error::io(&file, e))?;
        let found: Value = serde_json::from_slice(&text).map_err(|e| Error::io(&file, format!("damaged: {e}")))?;
        let expected = array.metadata(0)?;
        let keys = ["data_type", "chunk_grid", "chunk_key_encoding", "codecs"];
        let has_same_encoding = keys.iter().all(|&key| found[key] == expected[key]);
        // The number of frames may differ, since an array's own file is a moment ahead of the group's.
        if !has_same_encoding || shape_of_frame(array, &found) != shape_of_frame(array, &expected) {
            return Err(Error::io(&file, "the metadata is altered"));
        }
        Ok(())
    }

    /// The array of a `field`, or a refusal that says how to get it stored.
    fn array(&self, field: Field) -> Result<&TrajectoryArray> {
        self.arrays.get(ArrayKey::Field(field)).ok_or_else(|| {
            let field_to_ask_for = if field == Field::NodalState { Field::State } else { field };
            let name = field_to_ask_for.name();
            Error::input(format!("{}: holds no {name}; add \"{name}\" to output.fields", self.path.display()))
        })
    }

    /// A block of an array that has no time.
    fn static_rows<T: Pod>(&self, key: ArrayKey, block: usize) -> Result<Vec<T>> {
        Ok(bytemuck::pod_collect_to_vec(&self.rows(&self.arrays[key], 0, block)?))
    }

    /// The bytes of a block in a frame, without its padding.
    fn rows(&self, array: &TrajectoryArray, frame: usize, block: usize) -> Result<Vec<u8>> {
        let mut bytes = Shard::open(array, &self.path, frame, block)?.frame(frame)?;
        bytes.truncate(array.rows_of(block).len() * array.row_bytes());
        Ok(bytes)
    }

    /// The bytes of one `row` in every frame.
    fn row_history(&self, array: &TrajectoryArray, row: usize) -> Result<Vec<u8>> {
        let offset = row % array.block_rows() * array.row_bytes();
        let strip = offset / array.strip_bytes();
        let start = offset % array.strip_bytes();
        let mut history = Vec::new();
        for frames in split_frames(0..self.frames(), array.shard_frames()) {
            let shard = Shard::open(array, &self.path, frames.start, row / array.block_rows())?;
            for slab in split_frames(frames, array.slab_frames()) {
                let raw = shard.strip_until(slab.end - 1, strip)?;
                for frame in raw.chunks(array.strip_bytes()) {
                    history.extend(&frame[start..][..array.row_bytes()]);
                }
            }
        }
        Ok(history)
    }
}

/// The shape that some `metadata` gives an `array`, without the dimension of time.
fn shape_of_frame<'a>(array: &TrajectoryArray, metadata: &'a Value) -> Option<&'a [Value]> {
    let shape = metadata["shape"].as_array()?;
    if array.has_time() { shape.get(1..) } else { Some(shape) }
}

/// Cuts `frames` into runs of `length`.
fn split_frames(frames: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    frames.clone().step_by(length).map(move |start| start..frames.end.min(start + length))
}

/// The values in some `bytes` of an `array` of floating-point numbers.
fn to_doubles(array: &TrajectoryArray, bytes: &[u8]) -> Vec<f64> {
    match array.number {
        StoredNumber::F32 => bytes.as_chunks().0.iter().map(|&value| f64::from(f32::from_le_bytes(value))).collect(),
        _ => bytemuck::pod_collect_to_vec(bytes),
    }
}
