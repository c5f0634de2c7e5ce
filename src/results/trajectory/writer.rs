//! Writing frames.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::{Map, json};

use super::array::{ArrayKey, StoredNumber, TrajectoryArray, TrajectoryArrays};
use super::layout::{TrajectoryHeader, TrajectoryLayout};
use super::shard::ShardDraft;
use super::spool::Spool;
use crate::error::{Error, ErrorKind, Result};
use crate::network::Network;
use crate::results::folder::{NETWORK, REFINED};
use crate::store::{Element, MappedArray, files, group};
use crate::system::{ChunkValues, EdgeData, Field};

/// One rank's way to add frames to a trajectory.
///
/// For each frame, every rank calls [`put`](Self::put) for its blocks of each of [`TrajectoryLayout::stored_fields`],
/// and then [`end_frame`](Self::end_frame). Readers see the frames once every rank has called [`flush`](Self::flush)
/// and after that the root has called [`publish`](Self::publish).
pub struct TrajectoryWriter {
    path: PathBuf,
    header: TrajectoryHeader,
    arrays: TrajectoryArrays,
    spool: Spool,
    is_root: bool,
    /// The frames that have been ended.
    ended: usize,
    /// The frames that are in their files.
    flushed: usize,
    /// The frames that a checkpoint relies on.
    saved: usize,
    /// The frames whose files have been handed out to be synced.
    synced: usize,
    /// The blocks of nodes and the chunks of edges that this rank writes.
    own_blocks: BTreeSet<usize>,
    own_chunks: BTreeSet<usize>,
}

impl TrajectoryWriter {
    /// Starts the store at `path` with the network's geometry and no frames. Only the root calls it. It copies
    /// those of the run's `edge_data` that the `layout` keeps.
    pub fn create(path: &Path, network: &Network, layout: &TrajectoryLayout, edge_data: &EdgeData) -> Result<()> {
        let arrays = layout.arrays(&network.sizes());
        for array in &arrays.all {
            files::create_dir(&path.join(array.name()))?;
        }
        copy_array(&network.node_id, &arrays[ArrayKey::NodeId], path)?;
        copy_array(&network.position, &arrays[ArrayKey::Position], path)?;
        copy_array(&network.edge_id, &arrays[ArrayKey::EdgeId], path)?;
        copy_array(&network.edge_nodes, &arrays[ArrayKey::EdgeNodes], path)?;
        if layout.has_pieces {
            for chunk in 0..network.sizes().chunks() {
                let pieces = network.wholes(chunk)?.into_iter().zip(network.pieces(chunk)?);
                let (ids, spans): (Vec<i64>, Vec<[f64; 2]>) =
                    pieces.map(|(whole, piece)| (whole.id, whole.span_of(&piece))).unzip();
                write_static_block(&arrays[ArrayKey::InputEdgeId], path, chunk, bytemuck::cast_slice(&ids))?;
                write_static_block(&arrays[ArrayKey::InputSpan], path, chunk, bytemuck::cast_slice(&spans))?;
            }
        }
        for source in edge_data.iter() {
            let Some(key) = layout.copy_of(source.declaration) else { continue };
            for chunk in 0..network.sizes().chunks() {
                copy_edge_data(source.read(chunk)?, &arrays[key], path, chunk)?;
            }
        }
        write_metadata(path, &header(path, network, layout, 0), &arrays, |_| true)
    }

    /// Removes all that a writer may have put at `path`, and nothing else.
    pub fn remove(path: &Path) -> Result<()> {
        for name in ["zarr.json", "zarr.json.partial"].into_iter().chain(TrajectoryLayout::array_names()) {
            files::remove(&path.join(name))?;
        }
        Ok(())
    }

    /// Continues after the first `keep_frames` frames. The root opens first, and drops any later ones.
    pub fn open(
        path: &Path,
        network: &Network,
        layout: &TrajectoryLayout,
        keep_frames: usize,
        is_root: bool,
    ) -> Result<Self> {
        let header = header(path, network, layout, keep_frames);
        let arrays = layout.arrays(&network.sizes());
        if is_root {
            check_same(path, &header)?;
            write_metadata(path, &header, &arrays, TrajectoryArray::has_time)?;
            for array in arrays.all.iter().filter(|array| array.has_time()) {
                drop_shards(path, array, keep_frames)?;
            }
        }
        Ok(Self {
            path: path.to_owned(),
            header,
            spool: Spool::start(path.to_owned(), arrays.all.clone(), keep_frames)?,
            arrays,
            is_root,
            ended: keep_frames,
            flushed: keep_frames,
            saved: keep_frames,
            synced: keep_frames,
            own_blocks: BTreeSet::new(),
            own_chunks: BTreeSet::new(),
        })
    }

    pub fn layout(&self) -> &TrajectoryLayout {
        &self.header.layout
    }

    /// The number of frames that have been ended, the kept ones included.
    pub fn frames(&self) -> usize {
        self.ended
    }

    /// Hands over the rows of a node block or an edge chunk in the current frame.
    ///
    /// `largest` is the field's largest absolute value in the whole frame, and is read only if
    /// [`TrajectoryLayout::needs_largest`].
    pub fn put(&mut self, field: Field, block: usize, mut values: Vec<f64>, largest: f64) -> Result<()> {
        let layout = &self.header.layout;
        let array = &self.arrays[ArrayKey::Field(field)];
        assert_eq!(values.len(), array.rows_of(block).len() * field.width(layout.degree), "{}", array.name());
        let limit = if array.number == StoredNumber::F32 { f64::from(f32::MAX) } else { f64::MAX };
        // A stress that is not a number only says that the section is not known.
        let may_be_nan = field.needs_sections();
        let is_unfit = |value: f64| value.abs() > limit || (value.is_nan() && !may_be_nan);
        if let Some(value) = values.iter().find(|&&value| is_unfit(value)) {
            let advice = if value.is_finite() { ", too large for f32; set output.precision = \"f64\"" } else { "" };
            return Err(Error::failed(format!("the {} in frame {} is {value:e}{advice}", array.name(), self.ended)));
        }
        layout.precision_of(field).round(&mut values, largest);
        let rows = match array.number {
            StoredNumber::F32 => {
                let singles: Vec<[u8; 4]> = values.iter().map(|&value| (value as f32).to_le_bytes()).collect();
                singles.into_flattened()
            }
            _ => bytemuck::cast_slice(&values).to_vec(),
        };
        let own = if field.is_nodal() { &mut self.own_blocks } else { &mut self.own_chunks };
        own.insert(block);
        self.spool.put(array.key, self.ended, block, rows)
    }

    /// Ends the current frame.
    pub fn end_frame(&mut self, time: f64, step: usize) -> Result<()> {
        if self.is_root {
            self.spool.put(ArrayKey::Time, self.ended, 0, time.to_le_bytes().to_vec())?;
            self.spool.put(ArrayKey::Step, self.ended, 0, (step as i64).to_le_bytes().to_vec())?;
        }
        self.ended += 1;
        Ok(())
    }

    /// Waits until this rank's blocks are in their files, though not for the disk.
    pub fn flush(&mut self) -> Result<()> {
        self.spool.flush(self.saved)?;
        self.flushed = self.ended;
        Ok(())
    }

    /// As [`flush`](Self::flush), before a checkpoint: once the caller has synced these frames, adding to their files
    /// never puts them at risk from a power cut.
    pub fn flush_for_checkpoint(&mut self) -> Result<()> {
        self.saved = self.ended;
        self.flush()
    }

    /// The files and folders that this rank has written since the last call, as far as it has flushed them.
    pub fn take_unsynced(&mut self) -> impl Iterator<Item = PathBuf> {
        let frames = self.synced..self.flushed;
        self.synced = self.flushed;
        let writer = &*self;
        let of_arrays = writer.arrays.all.iter().flat_map(move |array| writer.paths_of(array, frames.clone()));
        of_arrays.chain(writer.metadata_paths(&writer.path))
    }

    /// What this rank writes of an array in these `frames`. An array without time comes with the first frame.
    fn paths_of(&self, array: &TrajectoryArray, frames: Range<usize>) -> impl Iterator<Item = PathBuf> {
        let frames = if array.has_time() { frames } else { frames.start..1 };
        let blocks = match array.key {
            ArrayKey::Field(field) if field.is_nodal() => Vec::from_iter(self.own_blocks.iter().copied()),
            ArrayKey::Field(_) => Vec::from_iter(self.own_chunks.iter().copied()),
            _ if self.is_root => Vec::from_iter(0..array.blocks()),
            _ => Vec::new(),
        };
        let first_shard_start = frames.start - frames.start % array.shard_frames();
        let shard_starts = (first_shard_start..frames.end).step_by(array.shard_frames());
        let files = shard_starts
            .flat_map(move |frame| blocks.clone().into_iter().map(move |block| array.file(&self.path, frame, block)));
        files.chain(self.metadata_paths(&self.path.join(array.name())))
    }

    /// The folder of an array or of the group, and its metadata. Only the root writes them.
    fn metadata_paths(&self, folder: &Path) -> Vec<PathBuf> {
        if self.is_root { vec![folder.join("zarr.json"), folder.to_owned()] } else { Vec::new() }
    }

    /// Shows the flushed frames to readers. It does nothing but on the root.
    pub fn publish(&mut self) -> Result<()> {
        if !self.is_root || self.header.frames == self.flushed {
            return Ok(());
        }
        self.header.frames = self.flushed;
        write_metadata(&self.path, &self.header, &self.arrays, TrajectoryArray::has_time)
    }
}

/// Writes a block of an array that has no time.
fn write_static_block(array: &TrajectoryArray, path: &Path, block: usize, rows: &[u8]) -> Result<()> {
    let mut draft = ShardDraft::new(array, path, 0, block)?;
    draft.push(array, rows)?;
    draft.write(array, path, 0)
}

/// Writes the `values` of a `chunk` of some data on edges into the trajectory at `path`. A chunk without any has zeros.
fn copy_edge_data(values: Option<ChunkValues>, to: &TrajectoryArray, path: &Path, chunk: usize) -> Result<()> {
    let mut rows: Vec<u8> = values.as_ref().map_or(Vec::new(), |values| values.as_slice().to_vec());
    if to.number == StoredNumber::U32 {
        rows = rows.into_iter().flat_map(|byte| u32::from(byte).to_le_bytes()).collect();
    }
    rows.resize(to.rows_of(chunk).len() * to.row_bytes(), 0);
    write_static_block(to, path, chunk, &rows)
}

/// Copies an array of the network into the trajectory at `path`.
fn copy_array<T: Element>(from: &MappedArray<T>, to: &TrajectoryArray, path: &Path) -> Result<()> {
    for block in 0..from.chunks() {
        write_static_block(to, path, block, bytemuck::cast_slice(&from.read(block)?))?;
    }
    Ok(())
}

/// The attributes of the trajectory at `path` when it shows so many `frames`.
fn header(path: &Path, network: &Network, layout: &TrajectoryLayout, frames: usize) -> TrajectoryHeader {
    let is_beside = [NETWORK, REFINED].iter().any(|name| network.path == path.with_file_name(name));
    // JSON can hold a path only if that is UTF-8.
    let absolute_path = network.path.canonicalize().ok().filter(|path| path.to_str().is_some());
    TrajectoryHeader {
        frames,
        sizes: network.sizes(),
        bounds: network.header.bounds,
        network_digest: network.header.digest.clone(),
        network_path: if is_beside { None } else { absolute_path },
        tiling: None,
        layout: layout.clone(),
    }
}

/// Refuses to add frames of another kind to a store.
fn check_same(path: &Path, new: &TrajectoryHeader) -> Result<()> {
    let is_like_new = |old: &TrajectoryHeader| {
        old.sizes == new.sizes
            && old.network_digest == new.network_digest
            && old.layout.stored_fields() == new.layout.stored_fields()
            && old.layout.precision == new.layout.precision
            && old.layout.degree == new.layout.degree
    };
    match group::read::<TrajectoryHeader>(path, "trajectory") {
        Ok(old) if is_like_new(&old) => Ok(()),
        Ok(_) => Err(Error::input(format!(
            "{}: holds other fields, another precision or another network; use --restart",
            path.display()
        ))),
        // Metadata that a power cut has damaged is written anew.
        Err(error) if error.kind() == ErrorKind::Failed => Ok(()),
        Err(error) => Err(error),
    }
}

/// Writes the metadata of the `changed` arrays, and then of the group.
///
/// The group's file repeats that of all arrays. xarray reads only this copy, so all of them grow at one stroke.
pub(super) fn write_metadata(
    path: &Path,
    header: &TrajectoryHeader,
    arrays: &TrajectoryArrays,
    changed: fn(&TrajectoryArray) -> bool,
) -> Result<()> {
    let mut all = Map::new();
    for array in &arrays.all {
        let metadata = header.metadata_of(array)?;
        if changed(array) {
            files::replace(&path.join(array.name()).join("zarr.json"), &[format!("{metadata:#}\n").as_bytes()])?;
        }
        all.insert(array.name().to_owned(), metadata);
    }
    let mut metadata = group::metadata(path, "trajectory", header)?;
    metadata["consolidated_metadata"] = json!({ "kind": "inline", "must_understand": false, "metadata": all });
    files::replace(&path.join("zarr.json"), &[format!("{metadata:#}\n").as_bytes()])
}

/// Removes half-written shards, and those that hold none of the first `frames` frames.
fn drop_shards(path: &Path, array: &TrajectoryArray, frames: usize) -> Result<()> {
    let folder = path.join(array.name());
    let kept_shards = frames.div_ceil(array.shard_frames());
    for entry in std::fs::read_dir(&folder).map_err(|e| Error::io(&folder, e))? {
        let entry = entry.map_err(|e| Error::io(&folder, e))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let Some(shard) = shard_in_time(&name) else { continue };
        if shard >= kept_shards || name.ends_with(".partial") {
            files::remove(&entry.path())?;
        }
    }
    Ok(())
}

/// The place in time of the shard whose file has this `name`, such as 3 for `c.3.0.0`.
fn shard_in_time(name: &str) -> Option<usize> {
    let indices = name.strip_prefix("c.")?;
    indices.split('.').next()?.parse().ok()
}
