//! The chunks of a mapped array as bytes. Nothing here depends on the type of the values, so it is compiled once.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::{MmapOptions, MmapRaw};
use zarrs::array::codec::Crc32cCodec;
use zarrs::array::{Array, ArrayBuilder, DataType, FillValue};
use zarrs::filesystem::FilesystemStore;

use super::lease::{Lease, Lender};
use crate::error::{Error, Result};
use crate::store::{files, read_ahead, system};

/// When chunks are used in their order, reading runs so many chunks ahead.
const CHUNKS_AHEAD: usize = 8;

const CHECKSUM_BYTES: usize = 4;
/// An array that claims more chunks is taken to be damaged, before its entries exhaust the memory.
const MOST_CHUNKS: u64 = 1 << 24;

/// The files behind a [`MappedArray`](super::MappedArray). Methods of the same name are described there.
pub struct ChunkFiles {
    path: PathBuf,
    rows: usize,
    chunk_rows: usize,
    /// The values in a row.
    width: usize,
    value_bytes: usize,
    /// One for each chunk.
    entries: Vec<ChunkEntry>,
    writable: bool,
    lender: Lender,
    /// The chunk after the one that was lent last.
    next_in_order: AtomicUsize,
}

/// What is known of one chunk.
struct ChunkEntry {
    file: PathBuf,
    /// Its map, if that is kept between uses.
    map: Mutex<Option<KeptMap>>,
    /// Its map is to be kept once it is made.
    is_kept: AtomicBool,
    /// The checksum has been compared, or this process is the writer.
    is_trusted: AtomicBool,
}

impl ChunkEntry {
    fn lock_map(&self) -> MutexGuard<'_, Option<KeptMap>> {
        self.map.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets go of the map that is kept. Whoever is using it still has it.
    fn release_map(&self) {
        *self.lock_map() = None;
    }
}

/// What will be done with most of a chunk.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Overwrite,
}

/// The number of maps that all arrays of this process keep between uses.
static KEPT_MAPS: AtomicUsize = AtomicUsize::new(0);

/// A map that counts against the system's limit on their number.
struct KeptMap(Arc<MmapRaw>);

impl KeptMap {
    /// Keeps a `map`, unless half of the limit is taken. The other half is for chunks in use, buffers and threads.
    fn new(map: &Arc<MmapRaw>) -> Option<Self> {
        let one_more_if_room = |kept| (kept < system::most_maps() / 2).then_some(kept + 1);
        KEPT_MAPS.fetch_update(Relaxed, Relaxed, one_more_if_room).ok()?;
        Some(Self(map.clone()))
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
        let shape: Vec<u64> = dimensions.iter().map(|&(_, size)| size as u64).collect();
        let mut chunk_shape = shape.clone();
        chunk_shape[0] = chunk_rows as u64;
        files::remove(path)?;
        files::create_dir(path)?;
        let metadata = ArrayBuilder::new(shape, chunk_shape, data_type, FillValue::new(vec![0; value_bytes]))
            .bytes_to_bytes_codecs(vec![Arc::new(Crc32cCodec::new())])
            .chunk_key_encoding_default_separator(zarrs::array::ChunkKeySeparator::Dot)
            .dimension_names(Some(dimensions.iter().map(|&(name, _)| name)))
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
        let rows = match array.shape().first() {
            Some(&rows) if *array.data_type() == data_type => rows,
            _ => return Err(damaged(&"its type or shape is not the expected one")),
        };
        let chunks = rows.div_ceil(chunk_shape[0] as u64);
        if chunks > MOST_CHUNKS {
            return Err(damaged(&format!("it claims {chunks} chunks")));
        }
        let mut entries = Vec::with_capacity(chunks as usize);
        for chunk in 0..chunks {
            index[0] = chunk;
            entries.push(ChunkEntry {
                file: store.key_to_fspath(&array.chunk_key(&index)),
                map: Mutex::new(None),
                is_kept: AtomicBool::new(false),
                is_trusted: AtomicBool::new(writable),
            });
        }
        Ok(Self {
            path: path.to_owned(),
            rows: rows as usize,
            chunk_rows: chunk_shape[0],
            width: chunk_shape[1..].iter().product(),
            entries,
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
        let first = chunk * self.chunk_rows;
        first..self.rows.min(first + self.chunk_rows)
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

    /// The bytes of a chunk's values, with its padding.
    #[inline]
    pub fn chunk_bytes(&self) -> usize {
        self.chunk_rows * self.width * self.value_bytes
    }

    /// The bytes of a chunk's file: its values, and then their checksum.
    fn file_bytes(&self) -> u64 {
        (self.chunk_bytes() + CHECKSUM_BYTES) as u64
    }

    pub fn keep_mapped(&self, chunks: Range<usize>) {
        for (chunk, entry) in self.entries.iter().enumerate() {
            let is_kept = chunks.contains(&chunk);
            entry.is_kept.store(is_kept, Relaxed);
            if !is_kept {
                entry.release_map();
            }
        }
    }

    pub fn write(&self, chunk: usize, bytes: &[u8]) -> Result<()> {
        assert_eq!(bytes.len() / self.value_bytes, self.values_in(chunk), "{}", self.path.display());
        let padding = vec![0; self.chunk_bytes() - bytes.len()];
        let checksum = crc32c::crc32c_append(crc32c::crc32c(bytes), &padding);
        let entry = &self.entries[chunk];
        entry.release_map();
        files::replace(&entry.file, &[bytes, &padding, &checksum.to_le_bytes()])
    }

    pub fn allocate(&self, chunk: usize) -> Result<()> {
        let entry = &self.entries[chunk];
        entry.release_map();
        files::allocate(&entry.file, self.file_bytes())?;
        Ok(())
    }

    pub fn paths(&self, chunks: Range<usize>) -> Vec<PathBuf> {
        let files = self.entries[chunks].iter().map(|entry| entry.file.clone());
        files.chain([self.path.join("zarr.json"), self.path.clone()]).collect()
    }

    pub fn read(&self, chunk: usize) -> Result<Mapping> {
        self.lend(chunk, self.lender.reader(chunk), Access::Read)
    }

    pub fn edit(&self, chunk: usize) -> Result<MappingMut> {
        self.lend_mut(chunk, Access::Overwrite)
    }

    fn lend_mut(&self, chunk: usize, access: Access) -> Result<MappingMut> {
        assert!(self.writable, "{} is open for reading", self.path.display());
        self.lend(chunk, self.lender.writer(chunk), access).map(MappingMut)
    }

    pub fn seal(&self, chunk: usize) -> Result<()> {
        let mut mapped = self.lend_mut(chunk, Access::Read)?;
        let (values, checksum) = mapped.bytes_mut().split_at_mut(self.chunk_bytes());
        checksum.copy_from_slice(&crc32c::crc32c(values).to_le_bytes());
        Ok(())
    }

    /// Maps a chunk for the holder of a `lease`, or fails if none was given out. The first use compares the checksum.
    fn lend(&self, chunk: usize, lease: Option<Lease>, access: Access) -> Result<Mapping> {
        let entry = &self.entries[chunk];
        let lease = lease.ok_or_else(|| Error::io(&entry.file, "the chunk would be changed while it is in use"))?;
        let is_in_order = self.next_in_order.swap(chunk + 1, Relaxed) == chunk;
        if is_in_order {
            self.read_ahead(chunk + CHUNKS_AHEAD);
        }
        let mut cached = entry.lock_map();
        let map = match &*cached {
            Some(KeptMap(map)) => map.clone(),
            None => Arc::new(self.map(entry, access)?),
        };
        if cached.is_none() && entry.is_kept.load(Relaxed) {
            *cached = KeptMap::new(&map);
        }
        let mapped = Mapping { map, _lease: lease };
        if !entry.is_trusted.load(Relaxed) {
            let (values, checksum) = mapped.bytes().split_at(self.chunk_bytes());
            if crc32c::crc32c(values).to_le_bytes() != checksum {
                return Err(Error::io(&entry.file, "the chunk is altered: its checksum does not match"));
            }
            entry.is_trusted.store(true, Relaxed);
        }
        Ok(mapped)
    }

    /// Has a chunk brought into the page cache, if there is such a chunk and it is not mapped.
    fn read_ahead(&self, chunk: usize) {
        let Some(entry) = self.entries.get(chunk) else { return };
        let is_unmapped = entry.map.try_lock().is_ok_and(|map| map.is_none());
        if is_unmapped {
            read_ahead::request(&entry.file, 0..self.file_bytes());
        }
    }

    /// Maps the file of a chunk, unless it is missing or has the wrong size.
    fn map(&self, entry: &ChunkEntry, access: Access) -> Result<MmapRaw> {
        let file = File::options().read(true).write(self.writable).open(&entry.file).map_err(|e| match e.kind() {
            std::io::ErrorKind::NotFound => Error::io(&entry.file, "the chunk is missing"),
            _ => Error::io(&entry.file, e),
        })?;
        let found = file.metadata().map_err(|e| Error::io(&entry.file, e))?.len();
        let expected = self.file_bytes();
        if found != expected {
            let cause = format!("the chunk is truncated or altered: {found} bytes, not {expected}");
            return Err(Error::io(&entry.file, cause));
        }
        // One call that reads and maps every page is several times cheaper than a fault for each.
        let mut options = MmapOptions::new();
        if access == Access::Read {
            options.populate();
        }
        let map = if self.writable { options.map_raw(&file) } else { options.map_raw_read_only(&file) };
        let map = map.map_err(|e| files::map_failure(&entry.file, &e))?;
        #[cfg(target_os = "linux")]
        if access == Access::Overwrite {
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
        // SAFETY: `lend_mut` has checked that the map is writable, and a writer's lease is the chunk's only one.
        unsafe { std::slice::from_raw_parts_mut(self.0.map.as_mut_ptr(), self.0.map.len()) }
    }
}
