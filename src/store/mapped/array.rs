//! Uncompressed Zarr arrays, chunked by rows, whose chunks are mapped into memory.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use zarrs::array::{DataType, data_type};

use super::chunk_files::{ChunkFiles, Mapping, MappingMut};
use crate::error::Result;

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
    files: ChunkFiles,
    element: PhantomData<T>,
}

impl<T: Element> MappedArray<T> {
    /// Starts an array with no chunks yet. `dimensions` are names and sizes, the rows first.
    pub fn create(path: &Path, dimensions: &[(&str, usize)], chunk_rows: usize) -> Result<Self> {
        ChunkFiles::create(path, dimensions, chunk_rows, T::data_type(), size_of::<T>())?;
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
        let files = ChunkFiles::open(path, T::data_type(), size_of::<T>(), writable)?;
        Ok(Self { files, element: PhantomData })
    }

    /// Fails unless the array has this many rows, in chunks of this many, each of `width` values.
    pub fn expect_shape(self, rows: usize, chunk_rows: usize, width: usize) -> Result<Self> {
        self.files.require_shape(rows, chunk_rows, width)?;
        Ok(self)
    }

    /// The number of chunks.
    pub fn chunks(&self) -> usize {
        self.files.chunks()
    }

    /// The rows that a chunk holds.
    pub fn rows_of(&self, chunk: usize) -> Range<usize> {
        self.files.rows_of(chunk)
    }

    /// Lets these chunks stay mapped once they have been used, and releases the others.
    pub fn keep_mapped(&self, chunks: Range<usize>) {
        self.files.keep_mapped(chunks);
    }

    /// Writes a whole chunk and its checksum. `values` holds just the chunk's rows.
    pub fn write(&self, chunk: usize, values: &[T]) -> Result<()> {
        self.files.write(chunk, bytemuck::cast_slice(values))
    }

    /// Creates a chunk of zeros, to be changed through [`Self::edit`].
    pub fn allocate(&self, chunk: usize) -> Result<()> {
        self.files.allocate(chunk)
    }

    /// What must be synced for the disk to have these chunks: their files, the metadata and the folder.
    pub fn paths(&self, chunks: Range<usize>) -> Vec<PathBuf> {
        self.files.paths(chunks)
    }

    /// Maps a chunk to read its rows. It fails while the chunk is being edited.
    pub fn read(&self, chunk: usize) -> Result<Chunk<T>> {
        let mapping = self.files.read(chunk)?;
        Ok(Chunk { mapping, len: self.files.values_in(chunk), element: PhantomData })
    }

    /// Maps a chunk to change it in place. It fails while the chunk is in any other use.
    pub fn edit(&self, chunk: usize) -> Result<ChunkMut<T>> {
        let mapping = self.files.edit(chunk)?;
        Ok(ChunkMut { mapping, len: self.files.values_in(chunk), element: PhantomData })
    }

    /// Brings the checksum of an edited chunk up to date.
    pub fn seal(&self, chunk: usize) -> Result<()> {
        self.files.seal(chunk)
    }

    /// Copies out the given rows, which ascend, each of `N` values.
    pub fn gather<const N: usize>(&self, rows: impl IntoIterator<Item = usize>) -> Result<Vec<[T; N]>> {
        let rows = rows.into_iter();
        let mut values = Vec::with_capacity(rows.size_hint().0);
        let mut rows = rows.peekable();
        while let Some(&first) = rows.peek() {
            let chunk = self.files.chunk_of(first)?;
            let range = self.rows_of(chunk);
            let mapped = self.read(chunk)?;
            while let Some(row) = rows.next_if(|row| range.contains(row)) {
                values.push(mapped.rows::<N>()[row - range.start]);
            }
        }
        Ok(values)
    }
}

/// The values of a mapped chunk, without its padding.
pub struct Chunk<T> {
    mapping: Mapping,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Chunk<T> {
    /// The values as rows of `N`.
    pub fn rows<const N: usize>(&self) -> &[[T; N]] {
        self.as_chunks().0
    }
}

impl<T: Pod> Deref for Chunk<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.mapping.bytes()[..self.len * size_of::<T>()])
    }
}

/// A mapped chunk whose changes go to its file.
pub struct ChunkMut<T> {
    mapping: MappingMut,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Deref for ChunkMut<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.mapping.bytes()[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for ChunkMut<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.mapping.bytes_mut()[..self.len * size_of::<T>()])
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use zarrs::array::Array;
    use zarrs::filesystem::FilesystemStore;

    use super::*;

    /// Writes five rows of two numbers, from 0 to 9. The first chunk is written whole, and the second is edited.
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
        assert!(array.edit(0).is_err());
        assert!(array.edit(1).is_ok());
        drop(readers);
        let writer = array.edit(0).unwrap();
        assert!(array.edit(0).is_err());
        assert!(array.read(0).is_err());
        drop(writer);
        assert_eq!(array.read(0).unwrap()[5], 5.);
    }

    #[test]
    fn two_handles_of_an_array_exclude_each_other_too() {
        let dir = tempfile::tempdir().unwrap();
        five_rows(&dir.path().join("a"));
        std::os::unix::fs::symlink("a", dir.path().join("link")).unwrap();
        let first = MappedArray::<f64>::open(&dir.path().join("a")).unwrap();
        let second = MappedArray::<f64>::open_to_write(&dir.path().join("link")).unwrap();
        let reader = first.read(0).unwrap();
        drop(first);
        assert!(second.edit(0).is_err());
        drop(reader);
        let _writer = second.edit(0).unwrap();
        assert!(MappedArray::<f64>::open(&dir.path().join("a")).unwrap().read(0).is_err());
    }

    #[test]
    fn a_damaged_chunk_is_named() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("a");
        let file = dir.path().join("a/c.1.0");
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
