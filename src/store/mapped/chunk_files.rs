//! The chunks of a mapped array as bytes. Nothing here depends on the type of the values, so it is compiled once.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use memmap2::{MmapOptions, MmapRaw};
use zarrs::array::codec::Crc32cCodec;
use zarrs::array::{Array, ArrayBuilder, DataType, FillValue};
use zarrs::filesystem::FilesystemStore;

use super::lease::{Lease, Lender};
use crate::error::{Error, Result};
use crate::store::{files, read_ahead, system};

/// When chunks are used in their order, the one so many further on is read ahead.
const CHUNKS_AHEAD: usize = 8;

const CHECKSUM_BYTES: usize = 4;
/// An array that claims more chunks is taken to be damaged, before its entries exhaust the memory.
const MOST_CHUNKS: u64 = 1 << 24;

/// What a [`MappedArray`](super::MappedArray) holds. Its methods are described there.
pub struct ChunkFiles {
    path: PathBuf,
    rows: usize,
    chunk_rows: usize,
    width: usize,
    value_bytes: usize,
    entries: Vec<ChunkEntry>,
    writable: bool,
    lender: Lender,
    /// The one after the chunk that was lent last.
    next_in_order: AtomicUsize,
}

struct ChunkEntry {
    file: PathBuf,
    map: Mutex<Option<KeptMap>>,
    kept: AtomicBool,
    /// The checksum has been compared, or this process is the writer.
    trusted: AtomicBool,
}

/// What will be done with most of a chunk.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Read,
    Overwrite,
}

/// The maps that all arrays of this process keep between uses.
static KEPT_MAPS: AtomicUsize = AtomicUsize::new(0);

/// A map that counts against the system's limit on their number.
struct KeptMap(Arc<MmapRaw>);

impl KeptMap {
    /// `None` once half of the limit is taken. The rest is for chunks in use, buffers and threads.
    fn new(map: &Arc<MmapRaw>) -> Option<Self> {
        let has_room = |kept| (kept < system::most_maps() / 2).then_some(kept + 1);
        KEPT_MAPS.fetch_update(Relaxed, Relaxed, has_room).ok().map(|_| Self(map.clone()))
    }
}

impl Drop for KeptMap {
    fn drop(&mut self) {
        KEPT_MAPS.fetch_sub(1, Relaxed);
    }
}

impl ChunkFiles {
    /// Writes the metadata of an array that has no chunks yet.
    pub fn create(
        path: &Path,
        dimensions: &[(&str, usize)],
        chunk_rows: usize,
        data_type: DataType,
        value_bytes: usize,
    ) -> Result<()> {
        let shape: Vec<u64> = dimensions.iter().map(|d| d.1 as u64).collect();
        let mut chunk_shape = shape.clone();
        chunk_shape[0] = chunk_rows as u64;
        files::remove(path)?;
        files::create_dir(path)?;
        let metadata = ArrayBuilder::new(shape, chunk_shape, data_type, FillValue::new(vec![0; value_bytes]))
            .bytes_to_bytes_codecs(vec![Arc::new(Crc32cCodec::new())])
            .chunk_key_encoding_default_separator(zarrs::array::ChunkKeySeparator::Dot)
            .dimension_names(Some(dimensions.iter().map(|d| d.0)))
            .build_metadata()
            .map_err(|e| Error::io(path, e))?;
        // zarrs would wait for the disk, also for an array that is only scratch.
        let text = serde_json::to_vec_pretty(&metadata).map_err(|e| Error::io(path, e))?;
        files::replace(&path.join("zarr.json"), &[&text])
    }

    pub fn open(path: &Path, data_type: DataType, value_bytes: usize, writable: bool) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| Error::io(path, format!("missing or damaged array: {cause}"));
        std::fs::metadata(path.join("zarr.json")).map_err(|e| damaged(&e))?;
        let store = Arc::new(FilesystemStore::new(path).map_err(|e| damaged(&e))?);
        let array = Array::open(store.clone(), "/").map_err(|e| damaged(&e))?;
        let mut index = vec![0; array.dimensionality()];
        let chunk_shape = array.chunk_shape_usize(&index).map_err(|e| damaged(&e))?;
        let (Some(&rows), true) = (array.shape().first(), *array.data_type() == data_type) else {
            return Err(damaged(&"its type or shape is not the expected one"));
        };
        let chunks = rows.div_ceil(chunk_shape[0] as u64);
        if chunks > MOST_CHUNKS {
            return Err(damaged(&format!("it claims {chunks} chunks")));
        }
        let entries = (0..chunks).map(|chunk| {
            index[0] = chunk;
            ChunkEntry {
                file: store.key_to_fspath(&array.chunk_key(&index)),
                map: Mutex::new(None),
                kept: false.into(),
                trusted: writable.into(),
            }
        });
        Ok(Self {
            path: path.to_owned(),
            rows: rows as usize,
            chunk_rows: chunk_shape[0],
            width: chunk_shape[1..].iter().product(),
            entries: entries.collect(),
            writable,
            lender: Lender::of(path).map_err(|e| damaged(&e))?,
            value_bytes,
            next_in_order: AtomicUsize::new(usize::MAX),
        })
    }

    pub fn require_shape(&self, rows: usize, chunk_rows: usize, width: usize) -> Result<()> {
        let found = [self.rows, self.chunk_rows, self.width];
        let expected = [rows, chunk_rows, width];
        if found == expected {
            return Ok(());
        }
        Err(Error::io(&self.path, format!("has rows, chunk rows and width {found:?}, not {expected:?}")))
    }

    #[inline]
    pub fn chunks(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn rows_of(&self, chunk: usize) -> Range<usize> {
        chunk * self.chunk_rows..((chunk + 1) * self.chunk_rows).min(self.rows)
    }

    /// The chunk that holds a row.
    pub fn chunk_of(&self, row: usize) -> Result<usize> {
        if row >= self.rows {
            return Err(Error::io(&self.path, format!("has {} rows, and none numbered {row}", self.rows)));
        }
        Ok(row / self.chunk_rows)
    }

    /// The values in a chunk, without its padding.
    pub fn values_in(&self, chunk: usize) -> usize {
        self.rows_of(chunk).len() * self.width
    }

    #[inline]
    pub fn chunk_bytes(&self) -> usize {
        self.chunk_rows * self.width * self.value_bytes
    }

    pub fn keep_mapped(&self, chunks: Range<usize>) {
        for (chunk, entry) in self.entries.iter().enumerate() {
            entry.kept.store(chunks.contains(&chunk), Relaxed);
            if !chunks.contains(&chunk) {
                entry.map.lock().unwrap_or_else(PoisonError::into_inner).take();
            }
        }
    }

    pub fn write(&self, chunk: usize, bytes: &[u8]) -> Result<()> {
        assert_eq!(bytes.len() / self.value_bytes, self.values_in(chunk), "{}", self.path.display());
        let padding = vec![0; self.chunk_bytes() - bytes.len()];
        let checksum = crc32c::crc32c_append(crc32c::crc32c(bytes), &padding);
        let entry = &self.entries[chunk];
        entry.map.lock().unwrap_or_else(PoisonError::into_inner).take();
        files::replace(&entry.file, &[bytes, &padding, &checksum.to_le_bytes()])
    }

    pub fn allocate(&self, chunk: usize) -> Result<()> {
        let entry = &self.entries[chunk];
        entry.map.lock().unwrap_or_else(PoisonError::into_inner).take();
        files::allocate(&entry.file, (self.chunk_bytes() + CHECKSUM_BYTES) as u64).map(drop)
    }

    pub fn paths(&self, chunks: Range<usize>) -> Vec<PathBuf> {
        let files = self.entries[chunks].iter().map(|entry| entry.file.clone());
        files.chain([self.path.join("zarr.json"), self.path.clone()]).collect()
    }

    pub fn read(&self, chunk: usize) -> Result<Mapping> {
        self.lend(chunk, self.lender.reader(chunk), Purpose::Read)
    }

    pub fn edit(&self, chunk: usize) -> Result<MappingMut> {
        self.lend_mut(chunk, Purpose::Overwrite)
    }

    fn lend_mut(&self, chunk: usize, purpose: Purpose) -> Result<MappingMut> {
        assert!(self.writable, "{} is open for reading", self.path.display());
        self.lend(chunk, self.lender.writer(chunk), purpose).map(MappingMut)
    }

    pub fn seal(&self, chunk: usize) -> Result<()> {
        let mut mapped = self.lend_mut(chunk, Purpose::Read)?;
        let (values, checksum) = mapped.bytes_mut().split_at_mut(self.chunk_bytes());
        checksum.copy_from_slice(&crc32c::crc32c(values).to_le_bytes());
        Ok(())
    }

    fn lend(&self, chunk: usize, lease: Option<Lease>, purpose: Purpose) -> Result<Mapping> {
        let entry = &self.entries[chunk];
        let lease = lease.ok_or_else(|| Error::io(&entry.file, "the chunk would be changed while it is in use"))?;
        if self.next_in_order.swap(chunk + 1, Relaxed) == chunk {
            self.read_ahead(chunk + CHUNKS_AHEAD);
        }
        let mut cached = entry.map.lock().unwrap_or_else(PoisonError::into_inner);
        let map = match &*cached {
            Some(KeptMap(map)) => map.clone(),
            None => Arc::new(self.map(entry, purpose)?),
        };
        if cached.is_none() && entry.kept.load(Relaxed) {
            *cached = KeptMap::new(&map);
        }
        let mapped = Mapping { map, _lease: lease };
        if !entry.trusted.load(Relaxed) {
            let (values, checksum) = mapped.bytes().split_at(self.chunk_bytes());
            if crc32c::crc32c(values).to_le_bytes() != checksum {
                return Err(Error::io(&entry.file, "the chunk is altered: its checksum does not match"));
            }
            entry.trusted.store(true, Relaxed);
        }
        Ok(mapped)
    }

    fn read_ahead(&self, chunk: usize) {
        let is_unmapped = |entry: &&ChunkEntry| entry.map.try_lock().is_ok_and(|map| map.is_none());
        if let Some(entry) = self.entries.get(chunk).filter(is_unmapped) {
            read_ahead::request(&entry.file, 0..(self.chunk_bytes() + CHECKSUM_BYTES) as u64);
        }
    }

    fn map(&self, entry: &ChunkEntry, purpose: Purpose) -> Result<MmapRaw> {
        let file = File::options().read(true).write(self.writable).open(&entry.file).map_err(|e| match e.kind() {
            std::io::ErrorKind::NotFound => Error::io(&entry.file, "the chunk is missing"),
            _ => Error::io(&entry.file, e),
        })?;
        let found = file.metadata().map_err(|e| Error::io(&entry.file, e))?.len();
        let expected = (self.chunk_bytes() + CHECKSUM_BYTES) as u64;
        if found != expected {
            return Err(Error::io(
                &entry.file,
                format!("the chunk is truncated or altered: {found} bytes, not {expected}"),
            ));
        }
        // One call that reads and maps every page is several times cheaper than a fault for each.
        let mut options = MmapOptions::new();
        if purpose == Purpose::Read {
            options.populate();
        }
        let map = if self.writable { options.map_raw(&file) } else { options.map_raw_read_only(&file) };
        let map = map.map_err(|e| files::map_failure(&entry.file, &e))?;
        #[cfg(target_os = "linux")]
        if purpose == Purpose::Overwrite {
            // Pages that were mapped for reading would each take a fault all the same. Old kernels refuse this.
            let _ = map.advise(memmap2::Advice::PopulateWrite);
        }
        Ok(map)
    }
}

/// The whole file of a chunk, mapped.
pub struct Mapping {
    map: Arc<MmapRaw>,
    _lease: Lease,
}

impl Mapping {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the map lives as long as `self`, and chunk files are replaced, never truncated. The lease keeps
        // every handle in this process from changing the bytes. Other processes are kept out by the lock on a run's
        // folder, ranks edit only their own chunks, and a finished network is never opened to write.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr(), self.map.len()) }
    }
}

/// A mapping whose changes go to its file.
pub struct MappingMut(Mapping);

impl MappingMut {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: `edit` has checked that the map is writable, and a writer's lease is the chunk's only one.
        unsafe { std::slice::from_raw_parts_mut(self.0.map.as_mut_ptr(), self.0.map.len()) }
    }
}
