//! Uncompressed Zarr arrays, chunked by rows, whose chunks are mapped into memory.

use std::fs::File;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;
use memmap2::{MmapOptions, MmapRaw};
use zarrs::array::codec::Crc32cCodec;
use zarrs::array::{Array, ArrayBuilder, ArrayMetadataOptions, DataType, FillValue, data_type};
use zarrs::filesystem::FilesystemStore;

use super::lease::{Lease, Users};
use super::{files, system};
use crate::error::{Error, Result};

const CHECKSUM_BYTES: usize = 4;

/// A number that an array can hold.
pub trait Element: Pod + Send + Sync {
    /// Its Zarr type.
    fn data_type() -> DataType;
}

macro_rules! elements {
    ($($rust:ty => $zarr:ident),*) => {$(
        impl Element for $rust {
            fn data_type() -> DataType {
                data_type::$zarr()
            }
        }
    )*};
}
elements!(f64 => float64, f32 => float32, i64 => int64, u32 => uint32, u8 => uint8);

/// An array of rows. Each chunk is a file of little-endian values, padded to full size, and then their CRC-32C.
///
/// A chunk is mapped while it is in use, and afterwards only if [`Self::keep_mapped`] says so. A missing or damaged
/// chunk is an error, never zeros.
pub struct MappedArray<T> {
    path: PathBuf,
    rows: usize,
    chunk_rows: usize,
    width: usize,
    slots: Vec<Slot>,
    writable: bool,
    element: PhantomData<T>,
}

struct Slot {
    file: PathBuf,
    map: Mutex<Option<KeptMap>>,
    kept: AtomicBool,
    /// The checksum has been compared, or this process is the writer.
    trusted: AtomicBool,
    users: Users,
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

impl<T: Element> MappedArray<T> {
    /// Starts an array with no chunks yet. `dimensions` are names and sizes, the rows first.
    pub fn create(path: &Path, dimensions: &[(&str, usize)], chunk_rows: usize) -> Result<Self> {
        let shape: Vec<u64> = dimensions.iter().map(|d| d.1 as u64).collect();
        let mut chunk_shape = shape.clone();
        chunk_shape[0] = chunk_rows as u64;
        files::remove(path)?;
        files::create_dir(path)?;
        files::before_write(path)?;
        let store = Arc::new(FilesystemStore::new(path).map_err(|e| Error::io(path, e))?);
        let array = ArrayBuilder::new(shape, chunk_shape, T::data_type(), FillValue::new(vec![0; size_of::<T>()]))
            .bytes_to_bytes_codecs(vec![Arc::new(Crc32cCodec::new())])
            .chunk_key_encoding_default_separator(zarrs::array::ChunkKeySeparator::Dot)
            .dimension_names(Some(dimensions.iter().map(|d| d.0)))
            .build(store, "/")
            .map_err(|e| Error::io(path, e))?;
        let options = ArrayMetadataOptions::default().with_include_zarrs_metadata(false);
        array.store_metadata_opt(&options).map_err(|e| Error::io(path, e))?;
        Self::open_to_write(path)
    }

    /// Opens an array to read it. Each chunk's checksum is compared when the chunk is first used.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, false)
    }

    /// Opens an array that is still being written, so its checksums mean nothing yet.
    pub fn open_to_write(path: &Path) -> Result<Self> {
        Self::open_as(path, true)
    }

    fn open_as(path: &Path, writable: bool) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| Error::io(path, format!("missing or damaged array: {cause}"));
        std::fs::metadata(path.join("zarr.json")).map_err(|e| damaged(&e))?;
        let store = Arc::new(FilesystemStore::new(path).map_err(|e| damaged(&e))?);
        let array = Array::open(store.clone(), "/").map_err(|e| damaged(&e))?;
        let mut index = vec![0; array.dimensionality()];
        let chunk_shape = array.chunk_shape_usize(&index).map_err(|e| damaged(&e))?;
        let (Some(&rows), true) = (array.shape().first(), *array.data_type() == T::data_type()) else {
            return Err(damaged(&"its type or shape is not the expected one"));
        };
        let chunks = rows.div_ceil(chunk_shape[0] as u64);
        if chunks > 1 << 24 {
            return Err(damaged(&format!("it claims {chunks} chunks")));
        }
        let slots = (0..chunks).map(|chunk| {
            index[0] = chunk;
            Slot {
                file: store.key_to_fspath(&array.chunk_key(&index)),
                map: Mutex::new(None),
                kept: false.into(),
                trusted: writable.into(),
                users: Users::default(),
            }
        });
        Ok(Self {
            path: path.to_owned(),
            rows: rows as usize,
            chunk_rows: chunk_shape[0],
            width: chunk_shape[1..].iter().product(),
            slots: slots.collect(),
            writable,
            element: PhantomData,
        })
    }

    /// Fails unless the array has this many rows, in chunks of this many, each of `width` values.
    pub fn expect_shape(self, rows: usize, chunk_rows: usize, width: usize) -> Result<Self> {
        let (found, expected) = ([self.rows, self.chunk_rows, self.width], [rows, chunk_rows, width]);
        if found == expected {
            return Ok(self);
        }
        Err(Error::io(&self.path, format!("has rows, chunk rows and width {found:?}, not {expected:?}")))
    }

    /// The number of chunks.
    pub fn chunks(&self) -> usize {
        self.slots.len()
    }

    /// The rows that a chunk holds.
    pub fn rows_of(&self, chunk: usize) -> Range<usize> {
        chunk * self.chunk_rows..((chunk + 1) * self.chunk_rows).min(self.rows)
    }

    /// The bytes of values in one full chunk.
    pub fn chunk_bytes(&self) -> usize {
        self.chunk_rows * self.width * size_of::<T>()
    }

    /// Lets these chunks stay mapped once they have been used, and releases the others.
    pub fn keep_mapped(&self, chunks: Range<usize>) {
        for (chunk, slot) in self.slots.iter().enumerate() {
            slot.kept.store(chunks.contains(&chunk), Relaxed);
            if !chunks.contains(&chunk) {
                slot.map.lock().unwrap_or_else(PoisonError::into_inner).take();
            }
        }
    }

    /// Writes a whole chunk and its checksum. `values` holds just the chunk's rows.
    pub fn write(&self, chunk: usize, values: &[T]) -> Result<()> {
        assert_eq!(values.len(), self.rows_of(chunk).len() * self.width, "{}", self.path.display());
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let padding = vec![0; self.chunk_bytes() - bytes.len()];
        let checksum = crc32c::crc32c_append(crc32c::crc32c(bytes), &padding);
        let slot = &self.slots[chunk];
        slot.map.lock().unwrap_or_else(PoisonError::into_inner).take();
        files::replace(&slot.file, &[bytes, &padding, &checksum.to_le_bytes()])
    }

    /// Creates a chunk of zeros, to be changed through [`Self::edit`].
    pub fn allocate(&self, chunk: usize) -> Result<()> {
        files::allocate(&self.slots[chunk].file, (self.chunk_bytes() + CHECKSUM_BYTES) as u64).map(drop)
    }

    /// Maps a chunk to read its rows. It fails while the chunk is being edited.
    pub fn read(&self, chunk: usize) -> Result<Chunk<T>> {
        self.lend(chunk, self.slots[chunk].users.reader())
    }

    /// Maps a chunk to change it in place. It fails while the chunk is in any other use.
    pub fn edit(&self, chunk: usize) -> Result<ChunkMut<T>> {
        assert!(self.writable, "{} is open for reading", self.path.display());
        self.lend(chunk, self.slots[chunk].users.writer()).map(ChunkMut)
    }

    fn lend(&self, chunk: usize, lease: Option<Lease>) -> Result<Chunk<T>> {
        let slot = &self.slots[chunk];
        let lease = lease.ok_or_else(|| Error::io(&slot.file, "the chunk would be changed while it is in use"))?;
        let mut cached = slot.map.lock().unwrap_or_else(PoisonError::into_inner);
        let map = match &*cached {
            Some(KeptMap(map)) => map.clone(),
            None => Arc::new(self.map(slot)?),
        };
        if cached.is_none() && slot.kept.load(Relaxed) {
            *cached = KeptMap::new(&map);
        }
        let mapped = Chunk { map, len: self.rows_of(chunk).len() * self.width, _lease: lease, element: PhantomData };
        if !slot.trusted.load(Relaxed) {
            let (values, checksum) = mapped.bytes().split_at(self.chunk_bytes());
            if crc32c::crc32c(values).to_le_bytes() != checksum {
                return Err(Error::io(&slot.file, "the chunk is altered: its checksum does not match"));
            }
            slot.trusted.store(true, Relaxed);
        }
        Ok(mapped)
    }

    /// Brings the checksum of an edited chunk up to date.
    pub fn seal(&self, chunk: usize) -> Result<()> {
        let mut mapped = self.edit(chunk)?;
        let (values, checksum) = mapped.bytes_mut().split_at_mut(self.chunk_bytes());
        checksum.copy_from_slice(&crc32c::crc32c(values).to_le_bytes());
        Ok(())
    }

    /// Copies out the given rows, which ascend, each of `N` values.
    pub fn gather<const N: usize>(&self, rows: impl IntoIterator<Item = usize>) -> Result<Vec<[T; N]>> {
        let rows = rows.into_iter();
        let mut values = Vec::with_capacity(rows.size_hint().0);
        let mut rows = rows.peekable();
        while let Some(&first) = rows.peek() {
            if first >= self.rows {
                return Err(Error::io(&self.path, format!("has {} rows, and none numbered {first}", self.rows)));
            }
            let chunk = first / self.chunk_rows;
            let (range, mapped) = (self.rows_of(chunk), self.read(chunk)?);
            while let Some(row) = rows.next_if(|row| range.contains(row)) {
                values.push(mapped.rows::<N>()[row - range.start]);
            }
        }
        Ok(values)
    }

    fn map(&self, slot: &Slot) -> Result<MmapRaw> {
        let file = File::options().read(true).write(self.writable).open(&slot.file).map_err(|e| match e.kind() {
            std::io::ErrorKind::NotFound => Error::io(&slot.file, "the chunk is missing"),
            _ => Error::io(&slot.file, e),
        })?;
        let found = file.metadata().map_err(|e| Error::io(&slot.file, e))?.len();
        let expected = (self.chunk_bytes() + CHECKSUM_BYTES) as u64;
        if found != expected {
            return Err(Error::io(
                &slot.file,
                format!("the chunk is truncated or altered: {found} bytes, not {expected}"),
            ));
        }
        // One call that reads and maps every page is several times cheaper than a fault for each.
        let mut options = MmapOptions::new();
        options.populate();
        if self.writable { options.map_raw(&file) } else { options.map_raw_read_only(&file) }
            .map_err(|e| Error::io(&slot.file, e))
    }
}

/// The values of a mapped chunk, without its padding.
pub struct Chunk<T> {
    map: Arc<MmapRaw>,
    len: usize,
    _lease: Lease,
    element: PhantomData<T>,
}

impl<T: Pod> Chunk<T> {
    fn bytes(&self) -> &[u8] {
        // SAFETY: the map lives as long as `self`. Chunk files are replaced by renaming and never truncated, and
        // the lease keeps any other handle from changing the bytes.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr(), self.map.len()) }
    }

    /// The values as rows of `N`.
    pub fn rows<const N: usize>(&self) -> &[[T; N]] {
        self.as_chunks().0
    }
}

impl<T: Pod> Deref for Chunk<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.bytes()[..self.len * size_of::<T>()])
    }
}

/// A mapped chunk whose changes go to its file.
pub struct ChunkMut<T>(Chunk<T>);

impl<T: Pod> ChunkMut<T> {
    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: `edit` has checked that the map is writable, and a writer's lease is the chunk's only one.
        unsafe { std::slice::from_raw_parts_mut(self.0.map.as_mut_ptr(), self.0.map.len()) }
    }
}

impl<T: Pod> Deref for ChunkMut<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for ChunkMut<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes = self.0.len * size_of::<T>();
        bytemuck::cast_slice_mut(&mut self.bytes_mut()[..bytes])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn five_rows(path: &Path) {
        let array = MappedArray::<f64>::create(path, &[("row", 5), ("pair", 2)], 3).unwrap();
        array.write(0, &[0., 1., 2., 3., 4., 5.]).unwrap();
        array.allocate(1).unwrap();
        array.edit(1).unwrap().copy_from_slice(&[6., 7., 8., 9.]);
        array.seal(1).unwrap();
    }

    #[test]
    fn a_zarr_reader_sees_written_and_edited_chunks() {
        let dir = tempfile::tempdir().unwrap();
        five_rows(&dir.path().join("a"));
        let array = Array::open(Arc::new(FilesystemStore::new(dir.path()).unwrap()), "/a").unwrap();
        let values: Vec<f64> = array.retrieve_array_subset(&array.subset_all()).unwrap();
        assert_eq!(values, (0..10).map(f64::from).collect::<Vec<_>>());
        let rows = MappedArray::<f64>::open(&dir.path().join("a")).unwrap().gather::<2>([1, 4]).unwrap();
        assert_eq!(rows, [[2., 3.], [8., 9.]]);
    }

    #[test]
    fn a_chunk_has_one_writer_or_any_number_of_readers() {
        let dir = tempfile::tempdir().unwrap();
        five_rows(&dir.path().join("a"));
        let array = MappedArray::<f64>::open_to_write(&dir.path().join("a")).unwrap();
        let readers = [array.read(0).unwrap(), array.read(0).unwrap()];
        assert!(array.edit(0).is_err() && array.edit(1).is_ok());
        drop(readers);
        let writer = array.edit(0).unwrap();
        assert!(array.edit(0).is_err() && array.read(0).is_err());
        drop(writer);
        assert_eq!(array.read(0).unwrap()[5], 5.);
    }

    #[test]
    fn a_damaged_chunk_is_named() {
        let dir = tempfile::tempdir().unwrap();
        let (path, file) = (dir.path().join("a"), dir.path().join("a/c.1.0"));
        five_rows(&path);
        let cause = || MappedArray::<f64>::open(&path).unwrap().read(1).err().unwrap().to_string();
        std::fs::write(&file, [1; 52]).unwrap();
        assert!(cause().contains("c.1.0: the chunk is altered"));
        std::fs::write(&file, [1; 20]).unwrap();
        assert!(cause().contains("truncated"));
        std::fs::remove_file(&file).unwrap();
        assert!(cause().contains("missing"));
    }
}
