//! Reading frames.

use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use serde_json::Value;

use super::array::{ArrayKey, StoredNumber, TrajectoryArray, TrajectoryArrays, pieces, split};
use super::layout::{TrajectoryHeader, TrajectoryLayout};
use super::packed::PackedField;
use super::shard::Shard;
use crate::error::{Error, Result};
use crate::network::{Network, Sizes};
use crate::results::folder::{NETWORK, REFINED, TRAJECTORY, simulated_network};
use crate::store::archive::ArchiveReader;
use crate::store::group;
use crate::system::{ChunkData, ChunkValues, Field, kept_in_trajectories};

/// A store that names a higher degree is damaged, and its rows could be of any size.
const HIGHEST_CREDIBLE_DEGREE: usize = 64;
/// Nothing that is stored shrinks by more than this factor, since no two nodes have the same id.
const MOST_ROWS_A_BYTE: u64 = 100;

/// The stretch of one of the input's edges that a piece of it covers.
#[derive(Clone, Copy)]
pub struct InputStretch {
    pub edge_id: i64,
    /// The fractions of the input's edge at which the piece starts and ends.
    pub span: [f64; 2],
}

/// An open `trajectory.zarr`, with the frames that were whole when it was opened. It may be in an archive.
pub struct Trajectory {
    path: PathBuf,
    pub(super) header: TrajectoryHeader,
    pub(super) arrays: TrajectoryArrays,
    archive: Option<ArchiveReader>,
}

impl Trajectory {
    /// Opens the store at `path`, or the one in the run folder or the archive `path`.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_file() {
            return Self::in_archive(ArchiveReader::open(path)?);
        }
        if !path.exists() && path.extension().is_some_and(|extension| extension == "zip") {
            return Err(Error::input(format!("{}: no such file", path.display())));
        }
        let path = if path.join("zarr.json").exists() { path.to_owned() } else { path.join(TRAJECTORY) };
        if !path.exists() {
            let folder = path.parent().unwrap_or(&path).display();
            return Err(Error::input(format!("{folder}: not the folder of a run, since it has no {TRAJECTORY}")));
        }
        let header = group::read(&path, "trajectory")?;
        Self::checked(path, header, None)
    }

    /// Opens the one in an `archive`, and refuses it if that is too small for what it claims to hold.
    fn in_archive(archive: ArchiveReader) -> Result<Self> {
        let attributes = archive.group(&format!("{TRAJECTORY}/"), "trajectory")?;
        let header: TrajectoryHeader =
            serde_json::from_value(attributes).map_err(|cause| archive.damaged(TRAJECTORY, cause))?;
        let impossible = archive.damaged(TRAJECTORY, "its sizes are impossible");
        let Sizes { nodes, edges, block_nodes, chunk_edges } = header.sizes;
        let most_rows = nodes.max(edges).max(block_nodes).max(chunk_edges) as u64;
        if most_rows / MOST_ROWS_A_BYTE > archive.bytes || header.tiling.is_some_and(|tiling| !tiling.is_credible()) {
            return Err(impossible);
        }
        let members = archive.members();
        let trajectory = Self::checked(archive.path.clone(), header, Some(archive))?;
        let needed = |array: &TrajectoryArray| match trajectory.packed(array) {
            Some((packed, _)) => packed.members(),
            None => array.shards(trajectory.frames()).take(members + 1).count(),
        };
        if trajectory.arrays.all.iter().any(|array| needed(array) > members) {
            return Err(impossible);
        }
        Ok(trajectory)
    }

    /// The trajectory at `path`, unless its `header` cannot be true.
    fn checked(path: PathBuf, header: TrajectoryHeader, archive: Option<ArchiveReader>) -> Result<Self> {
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
        Ok(Self { path, header, arrays, archive })
    }

    /// Where the store is, or the archive that has it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The archive that it is in, if any.
    pub fn archive(&self) -> Option<&ArchiveReader> {
        self.archive.as_ref()
    }

    /// A folder in which the run's files and folders with these `names` can be read, as far as it has them.
    pub fn folder_with(&self, names: &[&str]) -> Result<PathBuf> {
        match &self.archive {
            Some(archive) => archive.folder_with(names),
            None => Ok(self.path.parent().unwrap_or(Path::new("")).to_owned()),
        }
    }

    /// The memory that a read takes beside its result, if it has to unpack a tile.
    pub fn unpacking_bytes(&self) -> u64 {
        self.header.tiling.map_or(0, |tiling| tiling.tile_bytes())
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
        let beside = simulated_network(&self.folder_with(&[NETWORK, REFINED])?);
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
        Ok(bytemuck::pod_collect_to_vec(&self.bytes(&self.arrays[ArrayKey::Time], 0..self.frames(), 0..1)?))
    }

    /// The step of each frame.
    pub fn steps(&self) -> Result<Vec<i64>> {
        Ok(bytemuck::pod_collect_to_vec(&self.bytes(&self.arrays[ArrayKey::Step], 0..self.frames(), 0..1)?))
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
        let ends: Vec<[u32; 2]> = self.static_rows(ArrayKey::EdgeNodes, chunk)?;
        if ends.as_flattened().iter().any(|&node| node as usize >= self.sizes().nodes) {
            return Err(Error::io(&self.path, "damaged: an edge ends at a node that is not there"));
        }
        Ok(ends)
    }

    /// For each block of nodes, the chunks with an edge that ends in it.
    pub fn touching_chunks(&self) -> Result<Vec<Vec<usize>>> {
        let sizes = self.sizes();
        let mut touching = vec![Vec::new(); sizes.blocks()];
        for chunk in 0..sizes.chunks() {
            for &node in self.edge_nodes(chunk)?.as_flattened() {
                let chunks = &mut touching[node as usize / sizes.block_nodes];
                if chunks.last() != Some(&chunk) {
                    chunks.push(chunk);
                }
            }
        }
        Ok(touching)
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
        self.in_frame(array, frame, array.rows_of(block))
    }

    /// All rows of a field in a frame.
    pub fn frame(&self, field: Field, frame: usize) -> Result<Vec<f64>> {
        let array = self.array(field)?;
        self.in_frame(array, frame, 0..array.row_count())
    }

    /// Some `rows` of a field's `array` in a frame.
    fn in_frame(&self, array: &TrajectoryArray, frame: usize, rows: Range<usize>) -> Result<Vec<f64>> {
        if frame >= self.frames() {
            let path = self.path.display();
            let frames = self.frames();
            return Err(Error::input(format!("{path}: has {frames} frames, and none numbered {frame}")));
        }
        self.values(array, frame..frame + 1, rows)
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
        self.values(array, 0..self.frames(), row..row + 1)
    }

    /// Reads every chunk, and returns an error for each file that is missing or damaged.
    pub fn verify(&self) -> Vec<Error> {
        self.arrays.all.iter().flat_map(|array| self.verify_array(array)).collect()
    }

    /// Reads every chunk of an `array`, and returns an error for each file that is missing or damaged.
    pub(super) fn verify_array(&self, array: &TrajectoryArray) -> Vec<Error> {
        if let Some((packed, archive)) = self.packed(array) {
            // The last frame of a window needs all of its chunks.
            let fault = |place| {
                let [frames, rows] = packed.ranges(place);
                packed.read(archive, frames.end - 1..frames.end, rows).err()
            };
            return packed.places().into_iter().filter_map(fault).collect();
        }
        // In an archive, the metadata has a checksum of its own.
        let mut faults =
            if self.archive.is_some() { Vec::new() } else { Vec::from_iter(self.verify_metadata(array).err()) };
        for (frames, block) in array.shards(self.frames()) {
            faults.extend(self.shard(array, frames.start, block).and_then(|shard| shard.verify(frames)).err());
        }
        faults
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
        let array = &self.arrays[key];
        Ok(bytemuck::pod_collect_to_vec(&self.bytes(array, 0..1, array.rows_of(block))?))
    }

    /// How an `array` is packed and in which archive, if it is.
    pub(super) fn packed(&self, array: &TrajectoryArray) -> Option<(PackedField, &ArchiveReader)> {
        if !array.may_be_rounded() {
            return None;
        }
        Some((PackedField::new(array, self.frames(), self.header.tiling?), self.archive.as_ref()?))
    }

    /// The shard that holds a `frame` of a `block`.
    fn shard<'a>(&self, array: &'a TrajectoryArray, frame: usize, block: usize) -> Result<Shard<'a>> {
        match &self.archive {
            Some(archive) => Shard::in_archive(array, archive, frame, block),
            None => Shard::open(array, &self.path, frame, block),
        }
    }

    /// The values of some `rows` of a field's `array` in some `frames`, frame by frame and row by row.
    pub(super) fn values(&self, array: &TrajectoryArray, frames: Range<usize>, rows: Range<usize>) -> Result<Vec<f64>> {
        match self.packed(array) {
            Some((packed, archive)) => packed.read(archive, frames, rows),
            None => Ok(to_doubles(array, &self.bytes(array, frames, rows)?)),
        }
    }

    /// The stored bytes of some `rows` in some `frames` of an `array` that is not packed. It decodes only the chunks that have any.
    pub(super) fn bytes(&self, array: &TrajectoryArray, frames: Range<usize>, rows: Range<usize>) -> Result<Vec<u8>> {
        let row_bytes = array.row_bytes();
        let frame_bytes = rows.len() * row_bytes;
        let strip_rows = array.block_rows() / array.strips();
        let mut bytes = Vec::new();
        for in_shard in split(frames.clone(), array.shard_frames()) {
            bytes.resize((in_shard.end - frames.start) * frame_bytes, 0);
            for (block, in_block) in pieces(rows.clone(), array.block_rows()) {
                let shard = self.shard(array, in_shard.start, block)?;
                for (strip, in_strip) in pieces(in_block, strip_rows) {
                    let first_row = block * array.block_rows() + strip * strip_rows + in_strip.start;
                    let wanted = in_strip.start * row_bytes..in_strip.end * row_bytes;
                    for slab in split(in_shard.clone(), array.slab_frames()) {
                        let raw = shard.strip_until(slab.end - 1, strip)?;
                        for (frame, stored) in slab.rev().zip(raw.rchunks(array.strip_bytes())) {
                            let start = (frame - frames.start) * frame_bytes + (first_row - rows.start) * row_bytes;
                            bytes[start..][..wanted.len()].copy_from_slice(&stored[wanted.clone()]);
                        }
                    }
                }
            }
        }
        Ok(bytes)
    }
}

/// The shape that some `metadata` gives an `array`, without the dimension of time.
fn shape_of_frame<'a>(array: &TrajectoryArray, metadata: &'a Value) -> Option<&'a [Value]> {
    let shape = metadata["shape"].as_array()?;
    if array.has_time() { shape.get(1..) } else { Some(shape) }
}

/// The values in some `bytes` of an `array` of floating-point numbers.
fn to_doubles(array: &TrajectoryArray, bytes: &[u8]) -> Vec<f64> {
    match array.number {
        StoredNumber::F32 => bytes.as_chunks().0.iter().map(|&value| f64::from(f32::from_le_bytes(value))).collect(),
        _ => bytemuck::pod_collect_to_vec(bytes),
    }
}
