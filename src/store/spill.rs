//! A scratch file for data that does not fit in memory, and is read back again and again in a known order.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::{Mmap, MmapOptions};

use super::{files, read_ahead};
use crate::error::{Error, Result};

/// Extents start at multiples of this, so that no two share a page.
const ALIGNMENT: u64 = 64 << 10;

/// A stretch of a [`SpillFile`].
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    offset: u64,
    pub bytes: usize,
}

/// A scratch file whose extents are each written once, from any thread. It is removed when it is dropped.
pub struct SpillFile {
    path: PathBuf,
    file: File,
    /// The offset of the next extent.
    end: AtomicU64,
}

impl SpillFile {
    /// Starts an empty file, in the place of any at `path`.
    pub fn create(path: &Path) -> Result<Self> {
        if let Some(folder) = path.parent() {
            files::create_dir(folder)?;
        }
        files::remove(path)?;
        let file =
            File::options().read(true).write(true).create_new(true).open(path).map_err(|e| Error::io(path, e))?;
        Ok(Self { path: path.to_owned(), file, end: AtomicU64::new(0) })
    }

    /// Writes `bytes` as a new extent.
    pub fn append(&self, bytes: &[u8]) -> Result<Extent> {
        files::before_write(&self.path)?;
        let room = (bytes.len() as u64).next_multiple_of(ALIGNMENT);
        let offset = self.end.fetch_add(room, Relaxed);
        self.file.write_all_at(bytes, offset).map_err(|e| Error::io(&self.path, e))?;
        Ok(Extent { offset, bytes: bytes.len() })
    }

    /// Starts reading an extent from the disk, and does not wait for it.
    pub fn read_ahead(&self, extent: Extent) {
        read_ahead::request(&self.path, extent.offset..extent.offset + extent.bytes as u64);
    }

    /// Maps an extent, and reads all of it at once.
    pub fn map(&self, extent: Extent) -> Result<Mmap> {
        let mut options = MmapOptions::new();
        options.offset(extent.offset).len(extent.bytes).populate();
        // SAFETY: the file is this process's own, and an extent never changes once it is written.
        let map = unsafe { options.map(&self.file) };
        map.map_err(|e| files::map_failure(&self.path, &e))
    }
}

impl Drop for SpillFile {
    fn drop(&mut self) {
        // Only room is lost if this fails, and the next run clears the folder.
        let _ = files::remove(&self.path);
    }
}
