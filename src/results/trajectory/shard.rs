//! The files of an array: compressed chunks and, if there are several, the index of Zarr's sharding format.
//!
//! zarrs would fill in a missing chunk and change a shard in place. Here a missing chunk is an error, and a shard
//! grows by being replaced at once, with its finished chunks copied as they are.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};

use super::array::{TrajectoryArray, split, with_checksum, without_checksum};
use crate::error::{Error, Result};
use crate::results::folder::TRAJECTORY;
use crate::store::archive::ArchiveReader;
use crate::store::files;

/// Where a chunk lies in its shard, as the index stores it.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct ByteRange {
    offset: u64,
    length: u64,
}

/// The index entry of a chunk that is not there.
const ABSENT: ByteRange = ByteRange { offset: u64::MAX, length: u64::MAX };
/// The CRC-32C after the index.
const CHECKSUM_BYTES: usize = 4;

/// What a shard is read from.
enum ShardContent {
    File(File),
    /// All of an archive's member.
    Member(Vec<u8>),
}

/// A shard that is open for reading.
pub struct Shard<'a> {
    array: &'a TrajectoryArray,
    path: PathBuf,
    content: ShardContent,
    /// The bytes in the file.
    length: u64,
    /// Where each chunk is, slab by slab.
    index: Vec<ByteRange>,
}

impl<'a> Shard<'a> {
    /// Opens the shard that holds a frame of a block.
    pub fn open(array: &'a TrajectoryArray, store: &Path, frame: usize, block: usize) -> Result<Self> {
        let path = array.file(store, frame, block);
        let file = File::open(&path).map_err(|e| match e.kind() {
            std::io::ErrorKind::NotFound => Error::io(&path, "the chunk is missing"),
            _ => Error::io(&path, e),
        })?;
        let length = file.metadata().map_err(|e| Error::io(&path, e))?.len();
        Self::with_index(array, path, ShardContent::File(file), length)
    }

    /// Reads the shard that holds a frame of a block from an `archive`.
    pub fn in_archive(array: &'a TrajectoryArray, archive: &ArchiveReader, frame: usize, block: usize) -> Result<Self> {
        let name = format!("{TRAJECTORY}/{}", array.file_name(frame, block));
        let content = archive.read(&name, archive.bytes)?;
        let length = content.len() as u64;
        Self::with_index(array, archive.path.join(name), ShardContent::Member(content), length)
    }

    /// Reads the index of the shard at `path`, whose `content` has this `length`.
    fn with_index(array: &'a TrajectoryArray, path: PathBuf, content: ShardContent, length: u64) -> Result<Self> {
        let mut shard = Self { array, path, content, length, index: vec![ByteRange { offset: 0, length }] };
        if !array.is_sharded() {
            return Ok(shard);
        }
        let index_bytes = (size_of::<ByteRange>() * array.chunks() + CHECKSUM_BYTES) as u64;
        let index = shard.read(ByteRange { offset: length.saturating_sub(index_bytes), length: index_bytes })?;
        let entries = without_checksum(&index).map_err(|e| Error::io(&shard.path, e))?;
        shard.index = bytemuck::pod_collect_to_vec(entries);
        Ok(shard)
    }

    fn read(&self, ByteRange { offset, length }: ByteRange) -> Result<Vec<u8>> {
        if offset.saturating_add(length) > self.length {
            return Err(Error::io(&self.path, "the chunk is truncated"));
        }
        match &self.content {
            ShardContent::Member(content) => Ok(content[offset as usize..][..length as usize].to_vec()),
            ShardContent::File(file) => {
                let mut bytes = vec![0; length as usize];
                file.read_exact_at(&mut bytes, offset).map_err(|e| Error::io(&self.path, e))?;
                Ok(bytes)
            }
        }
    }

    fn missing_frame(&self, frame: usize) -> Error {
        Error::io(&self.path, format!("the chunk is truncated or out of date: it lacks frame {frame}"))
    }

    /// The compressed chunk that holds a `strip` in a `frame`.
    fn encoded(&self, frame: usize, strip: usize) -> Result<Vec<u8>> {
        let slab = frame % self.array.shard_frames() / self.array.slab_frames();
        match self.index[slab * self.array.strips() + strip] {
            ABSENT => Err(self.missing_frame(frame)),
            entry => self.read(entry),
        }
    }

    /// A strip in the frames from the start of `frame`'s slab up to and including `frame`.
    pub fn strip_until(&self, frame: usize, strip: usize) -> Result<Vec<u8>> {
        let mut raw = self.array.decode(&self.encoded(frame, strip)?).map_err(|e| Error::io(&self.path, e))?;
        let start = frame % self.array.slab_frames() * self.array.strip_bytes();
        // A slab of several frames is written before it is full, with the fill value in place of the frames to come.
        if self.array.slab_frames() > 1 && raw[start..].starts_with(&self.array.number.fill_value()) {
            return Err(self.missing_frame(frame));
        }
        raw.truncate(start + self.array.strip_bytes());
        Ok(raw)
    }

    /// Decodes all of these `frames`, to see that they are whole. Reading the last frame of a slab decodes all of that.
    pub fn verify(&self, frames: Range<usize>) -> Result<()> {
        for slab in split(frames, self.array.slab_frames()) {
            for strip in 0..self.array.strips() {
                self.strip_until(slab.end - 1, strip)?;
            }
        }
        Ok(())
    }
}

/// Consecutive frames of one block that are not yet in their shard.
pub struct ShardDraft {
    block: usize,
    /// The first frame of `chunks`, which starts a slab.
    first: usize,
    /// The compressed chunks of the finished slabs.
    chunks: Vec<Vec<u8>>,
    /// The frames of an unfinished slab. A slab of several frames has a single strip.
    raw: Vec<u8>,
}

impl ShardDraft {
    /// Starts at `frame`, taking over the earlier frames of its slab.
    pub fn new(array: &TrajectoryArray, store: &Path, frame: usize, block: usize) -> Result<Self> {
        let first = frame - frame % array.slab_frames();
        let raw = if first < frame {
            Shard::open(array, store, frame, block)?.strip_until(frame - 1, 0)?
        } else {
            Vec::new()
        };
        Ok(Self { block, first, chunks: Vec::new(), raw })
    }

    /// The memory that the draft holds.
    pub fn bytes(&self) -> usize {
        self.raw.len() + self.chunks.iter().map(Vec::len).sum::<usize>()
    }

    /// Adds the block's rows in the next frame.
    pub fn push(&mut self, array: &TrajectoryArray, rows: &[u8]) -> Result<()> {
        let end = self.raw.len() + array.block_bytes();
        self.raw.extend(rows);
        self.raw.resize(end, 0);
        if end == array.slab_frames() * array.block_bytes() {
            self.finish_slab(array)?;
        }
        Ok(())
    }

    /// Fills up the slab that has been begun, and compresses its strips.
    fn finish_slab(&mut self, array: &TrajectoryArray) -> Result<()> {
        let mut raw = std::mem::take(&mut self.raw);
        let fill_value = array.number.fill_value();
        let missing_bytes = array.slab_frames() * array.block_bytes() - raw.len();
        raw.extend(fill_value.repeat(missing_bytes / fill_value.len()));
        for strip in raw.chunks(raw.len() / array.strips()) {
            let mut chunk = array.encode(strip).map_err(Error::failed)?;
            chunk.shrink_to_fit();
            self.chunks.push(chunk);
        }
        Ok(())
    }

    /// Replaces the shard by its earlier frames and these. A checkpoint relies on the frames below `saved`.
    pub fn write(mut self, array: &TrajectoryArray, store: &Path, saved: usize) -> Result<()> {
        if !self.raw.is_empty() {
            self.finish_slab(array)?;
        }
        let start = self.first - self.first % array.shard_frames();
        let mut chunks = Vec::new();
        if start < self.first {
            let earlier = Shard::open(array, store, start, self.block)?;
            for frame in (start..self.first).step_by(array.slab_frames()) {
                for strip in 0..array.strips() {
                    chunks.push(earlier.encoded(frame, strip)?);
                }
            }
        }
        chunks.append(&mut self.chunks);
        if array.is_sharded() {
            chunks.push(encoded_index(array, &chunks));
        }
        let path = array.file(store, start, self.block);
        if start < saved {
            // A power cut must not take the saved frames along with the new ones.
            files::commit(&path, &chunks.concat())
        } else {
            files::replace(&path, &chunks.iter().map(Vec::as_slice).collect::<Vec<_>>())
        }
    }
}

/// The index of a shard that has these `chunks` so far, with its checksum.
fn encoded_index(array: &TrajectoryArray, chunks: &[Vec<u8>]) -> Vec<u8> {
    let mut index = vec![ABSENT; array.chunks()];
    let mut offset = 0;
    for (entry, chunk) in index.iter_mut().zip(chunks) {
        let length = chunk.len() as u64;
        *entry = ByteRange { offset, length };
        offset += length;
    }
    with_checksum(bytemuck::cast_slice(&index).to_vec())
}
