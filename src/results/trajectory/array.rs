//! One array of the trajectory: its shape, how it is cut, and its Zarr metadata.
//!
//! A file holds one block of the network for some frames. Its chunks are *slabs* of frames times *strips* of rows. For
//! a large block the file is a Zarr shard whose slabs are single frames, so that neither a frame nor a history has to
//! decode all of it. For a small block it is one plain chunk.
//!
//! Nothing lies in between, because other readers open a shard once for its index and again for a chunk. A chunk
//! that grew inside a shard meanwhile would look damaged to them.

use std::ops::{Index, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};
use zarrs::array::codec::{Crc32cCodec, ZstdCodec};
use zarrs::array::{ArrayBuilder, ChunkKeySeparator, FillValue, data_type};

use super::blosc;
use crate::error::{Error, Result};
use crate::system::Field;

/// A shard holds as many frames as fit in this many bytes before compression, and at least one.
const SHARD_BYTES: usize = 512 << 10;
/// A small block's plain chunk holds as many frames as fit in this many bytes before compression.
const SLAB_BYTES: usize = 128 << 10;
/// A block is small up to this many bytes in a frame, which would compress poorly on their own.
const SMALL_BYTES: usize = 16 << 10;
/// A block is cut into strips of at least this many bytes.
const STRIP_BYTES: usize = 32 << 10;
/// More strips make a history cheaper to read, and the index longer.
const MOST_STRIPS: usize = 32;
/// Higher levels gain a percent or two on floating-point data, at several times the cost.
const ZSTD_LEVEL: i32 = 1;

/// The type of the stored numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StoredNumber {
    F32,
    F64,
    /// An `f64` that ends in zero bits, and so gains from a shuffle.
    Rounded,
    I64,
    U32,
}

impl StoredNumber {
    /// The value of whatever was never written: NaN, so that not even other programs take it for rest.
    pub fn fill_value(self) -> Vec<u8> {
        match self {
            Self::F32 => f32::NAN.to_le_bytes().to_vec(),
            Self::F64 | Self::Rounded => f64::NAN.to_le_bytes().to_vec(),
            Self::I64 => (-1i64).to_le_bytes().to_vec(),
            Self::U32 => u32::MAX.to_le_bytes().to_vec(),
        }
    }

    fn bytes(self) -> usize {
        if matches!(self, Self::F32 | Self::U32) { 4 } else { 8 }
    }
}

/// The dimension of nodes or of edges.
#[derive(Debug, Clone, Copy)]
pub struct RowDimension {
    pub name: &'static str,
    pub count: usize,
    pub per_block: usize,
}

/// A dimension within a row, such as that of a vector's components.
#[derive(Debug, Clone, Copy)]
pub struct TailDimension {
    pub name: &'static str,
    pub length: usize,
}

/// What an array holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ArrayKey {
    Time,
    Step,
    NodeId,
    Position,
    EdgeId,
    EdgeNodes,
    Field(Field),
    InputEdgeId,
    InputSpan,
    /// The copy, with this name, of an array on edges that forces are derived from.
    EdgeData(&'static str),
}

impl ArrayKey {
    /// The name of the array's folder.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Step => "step",
            Self::NodeId => "node_id",
            Self::Position => "position",
            Self::EdgeId => "edge_id",
            Self::EdgeNodes => "edge_nodes",
            Self::Field(field) => field.name(),
            Self::InputEdgeId => "input_edge_id",
            Self::InputSpan => "input_span",
            Self::EdgeData(name) => name,
        }
    }
}

/// All arrays of a trajectory.
pub struct TrajectoryArrays {
    pub all: Vec<TrajectoryArray>,
}

impl TrajectoryArrays {
    /// The array with this key, if the trajectory has it.
    pub fn get(&self, key: ArrayKey) -> Option<&TrajectoryArray> {
        self.all.iter().find(|array| array.key == key)
    }

    /// The most bytes that a file of any of them holds, once it is decoded.
    pub fn largest_file_bytes(&self) -> u64 {
        self.all.iter().map(|array| array.shard_frames() * array.block_bytes()).max().unwrap_or(0) as u64
    }
}

impl Index<ArrayKey> for TrajectoryArrays {
    type Output = TrajectoryArray;

    fn index(&self, key: ArrayKey) -> &TrajectoryArray {
        self.get(key).expect("an array of the layout")
    }
}

/// An array whose dimensions are time, rows and a tail, any of which may be absent.
#[derive(Debug, Clone)]
pub struct TrajectoryArray {
    pub key: ArrayKey,
    pub number: StoredNumber,
    pub rows: Option<RowDimension>,
    pub tail: Vec<TailDimension>,
}

impl TrajectoryArray {
    /// The name of its folder.
    pub fn name(&self) -> &'static str {
        self.key.name()
    }

    /// Whether it grows with each frame.
    pub fn has_time(&self) -> bool {
        matches!(self.key, ArrayKey::Time | ArrayKey::Step | ArrayKey::Field(_))
    }

    /// The number of blocks of rows.
    pub fn blocks(&self) -> usize {
        self.rows.map_or(1, |rows| rows.count.div_ceil(rows.per_block))
    }

    /// The rows in a full block.
    pub fn block_rows(&self) -> usize {
        self.rows.map_or(1, |rows| rows.per_block)
    }

    /// The rows of a block, without padding.
    pub fn rows_of(&self, block: usize) -> Range<usize> {
        let start = block * self.block_rows();
        start..(start + self.block_rows()).min(self.row_count())
    }

    /// The rows in all blocks together.
    pub fn row_count(&self) -> usize {
        self.rows.map_or(1, |rows| rows.count)
    }

    /// The numbers in a row.
    pub fn row_length(&self) -> usize {
        self.tail.iter().map(|dimension| dimension.length).product()
    }

    /// The bytes in a row.
    pub fn row_bytes(&self) -> usize {
        self.row_length() * self.number.bytes()
    }

    /// The bytes in one frame of a full block.
    pub fn block_bytes(&self) -> usize {
        self.block_rows() * self.row_bytes()
    }

    /// Whether one frame of a block would compress poorly on its own.
    fn is_small(&self) -> bool {
        self.block_bytes() <= SMALL_BYTES
    }

    /// The frames in a file, which are a power of two.
    pub fn shard_frames(&self) -> usize {
        if !self.has_time() {
            return 1;
        }
        let file_bytes = if self.is_small() { SLAB_BYTES } else { SHARD_BYTES };
        let fitting = (file_bytes / self.block_bytes()).max(1);
        1 << fitting.ilog2()
    }

    /// The frames in a chunk.
    pub fn slab_frames(&self) -> usize {
        if self.is_small() { self.shard_frames() } else { 1 }
    }

    /// The strips in a block. Zarr wants them all of one size.
    pub fn strips(&self) -> usize {
        let most = (self.block_bytes() / STRIP_BYTES).clamp(1, MOST_STRIPS);
        (1..=most).rfind(|&strips| self.block_rows().is_multiple_of(strips)).unwrap_or(1)
    }

    /// The bytes in one frame of a strip.
    pub fn strip_bytes(&self) -> usize {
        self.block_bytes() / self.strips()
    }

    /// The chunks in a full file.
    pub fn chunks(&self) -> usize {
        self.shard_frames() / self.slab_frames() * self.strips()
    }

    /// Whether a file has several chunks, and so an index.
    pub fn is_sharded(&self) -> bool {
        self.chunks() > 1
    }

    /// The file that holds a frame of a block, from the trajectory's folder.
    pub fn file_name(&self, frame: usize, block: usize) -> String {
        let mut name = format!("{}/c", self.name());
        for index in self.dimensions(frame / self.shard_frames(), block, |_| 0) {
            name += &format!(".{index}");
        }
        name
    }

    /// The file that holds a frame of a block, in the trajectory at `store`.
    pub fn file(&self, store: &Path, frame: usize, block: usize) -> PathBuf {
        store.join(self.file_name(frame, block))
    }

    /// The frames and the block of each of its files, in a trajectory of so many `frames`.
    pub fn shards(&self, frames: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
        let frames = if self.has_time() { frames } else { 1 };
        let in_time = split(0..frames, self.shard_frames());
        in_time.flat_map(|frames| (0..self.blocks()).map(move |block| (frames.clone(), block)))
    }

    /// Whether it is a field that may be rounded.
    pub fn may_be_rounded(&self) -> bool {
        matches!(self.key, ArrayKey::Field(field) if !field.is_of_state())
    }

    /// One entry for each dimension that the array has, from those for its `time`, its `rows` and each of its `tail`.
    fn dimensions<T>(&self, time: T, rows: T, tail: fn(&TailDimension) -> T) -> Vec<T> {
        let mut entries = Vec::new();
        if self.has_time() {
            entries.push(time);
        }
        if self.rows.is_some() {
            entries.push(rows);
        }
        entries.extend(self.tail.iter().map(tail));
        entries
    }

    /// The array's `zarr.json` when it shows this many frames.
    pub fn metadata(&self, frames: usize) -> Result<Value> {
        let shape = |frames: usize, rows: usize| self.dimensions(frames as u64, rows as u64, |tail| tail.length as u64);
        let data_type = match self.number {
            StoredNumber::F32 => data_type::float32(),
            StoredNumber::F64 | StoredNumber::Rounded => data_type::float64(),
            StoredNumber::I64 => data_type::int64(),
            StoredNumber::U32 => data_type::uint32(),
        };
        let array_shape = shape(frames, self.row_count());
        let file_shape = shape(self.shard_frames(), self.block_rows());
        let chunk_shape = shape(self.slab_frames(), self.block_rows() / self.strips());
        let rows_name = self.rows.map_or("", |rows| rows.name);
        let failed =
            |e: &dyn std::fmt::Display| Error::failed(format!("cannot describe the array {}: {e}", self.name()));
        let metadata = ArrayBuilder::new(array_shape, file_shape, data_type, FillValue::new(self.number.fill_value()))
            .subchunk_shape(self.is_sharded().then_some(chunk_shape))
            .bytes_to_bytes_codecs(vec![Arc::new(ZstdCodec::new(ZSTD_LEVEL, false)), Arc::new(Crc32cCodec::new())])
            .chunk_key_encoding_default_separator(ChunkKeySeparator::Dot)
            .dimension_names(Some(self.dimensions("time", rows_name, |tail| tail.name)))
            .build_metadata()
            .map_err(|e| failed(&e))?;
        let mut metadata = serde_json::to_value(metadata).map_err(|e| failed(&e))?;
        if self.number == StoredNumber::Rounded {
            // Blosc takes the place of zstd. zarrs is built without it, and so cannot describe it.
            let configuration = json!({
                "cname": "zstd", "clevel": ZSTD_LEVEL, "shuffle": "shuffle", "typesize": self.row_bytes(), "blocksize": 0
            });
            let chain = if self.is_sharded() { &mut metadata["codecs"][0]["configuration"] } else { &mut metadata };
            chain["codecs"][1] = json!({ "name": "blosc", "configuration": configuration });
        }
        Ok(metadata)
    }

    /// Compresses a chunk and appends its checksum.
    pub fn encode(&self, raw: &[u8]) -> Result<Vec<u8>, String> {
        let compressed = match self.number {
            StoredNumber::Rounded => blosc::encode(raw, self.row_bytes() as u8, ZSTD_LEVEL),
            _ => zstd::bulk::compress(raw, ZSTD_LEVEL),
        };
        compressed.map(with_checksum).map_err(|e| e.to_string())
    }

    /// Checks and decompresses a chunk.
    pub fn decode(&self, encoded: &[u8]) -> Result<Vec<u8>, String> {
        let compressed = without_checksum(encoded)?;
        let length = self.slab_frames() * self.strip_bytes();
        let raw = match self.number {
            StoredNumber::Rounded => blosc::decode(compressed, length),
            _ => zstd::bulk::decompress(compressed, length),
        };
        match raw {
            Ok(raw) if raw.len() == length => Ok(raw),
            _ => Err("the chunk is altered: it has another shape".into()),
        }
    }
}

/// Cuts a `range` at the multiples of a `length`.
pub fn split(range: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(range, length).map(move |(number, within)| number * length + within.start..number * length + within.end)
}

/// The number of each piece of this `length` that a `range` touches, and what it covers of that piece.
pub fn pieces(range: Range<usize>, length: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    let end = if range.is_empty() { 0 } else { range.end.div_ceil(length) };
    (range.start / length..end).map(move |number| {
        let start = number * length;
        (number, range.start.saturating_sub(start)..length.min(range.end - start))
    })
}

/// `bytes` and then their CRC-32C. The codec of zarrs would do the same, but start a pool of threads for it.
pub fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32c::crc32c(&bytes).to_le_bytes());
    bytes
}

/// Undoes [`with_checksum`].
pub fn without_checksum(bytes: &[u8]) -> Result<&[u8], String> {
    match bytes.split_last_chunk() {
        Some((content, checksum)) if crc32c::crc32c(content).to_le_bytes() == *checksum => Ok(content),
        _ => Err("the chunk is truncated or altered: its checksum does not match".into()),
    }
}
