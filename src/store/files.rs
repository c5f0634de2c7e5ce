//! Writing files so that a kill or a full disk leaves either the old content or the new.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::lock;
use crate::error::{Error, Result};

/// Stands before every write, so that tests can stop a run at each one.
///
/// In a debug build, `BEAMWAVE_FAULT=kill:N` aborts the process at the N-th write, and `full:N` fails that write
/// and all later ones as a full disk would. A release build does nothing here.
pub fn before_write(path: &Path) -> Result<()> {
    use std::sync::atomic::{AtomicU64, Ordering};
    static WRITES: AtomicU64 = AtomicU64::new(0);
    if !cfg!(debug_assertions) {
        return Ok(());
    }
    let Ok(fault) = std::env::var("BEAMWAVE_FAULT") else { return Ok(()) };
    let count = WRITES.fetch_add(1, Ordering::Relaxed) + 1;
    match fault.split_once(':').filter(|(_, at)| at.parse().is_ok_and(|at: u64| count >= at)) {
        Some(("kill", _)) => std::process::abort(),
        Some(("full", _)) => Err(Error::io(path, io::Error::from(io::ErrorKind::StorageFull))),
        _ => Ok(()),
    }
}

/// Creates a folder and its parents.
pub fn create_dir(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|e| Error::io(path, e))
}

/// Removes a file or a folder with all that is in it, if it exists.
pub fn remove(path: &Path) -> Result<()> {
    match fs::symlink_metadata(path) {
        Err(e) if e.kind() == io::ErrorKind::NotFound => Ok(()),
        Ok(entry) if entry.is_dir() => fs::remove_dir_all(path),
        _ => fs::remove_file(path),
    }
    .map_err(|e| Error::io(path, e))
}

/// A file that is written piece by piece, and appears at its path only when it is finished.
pub struct Partial {
    file: BufWriter<File>,
    path: PathBuf,
    /// Where it is meanwhile.
    partial: Option<PathBuf>,
}

impl Partial {
    /// Starts the file that will replace `path`, unless another process is at that already.
    pub fn create(path: &Path) -> Result<Self> {
        before_write(path)?;
        let partial = path.with_added_extension("partial");
        let open = || File::options().write(true).create(true).truncate(false).open(&partial);
        let file = lock::exclusive(&partial, path, open)?;
        // Truncating costs a flush on some file systems, even if nothing is there.
        if file.metadata().is_ok_and(|left_over| left_over.len() > 0) {
            file.set_len(0).map_err(|e| Error::io(path, e))?;
        }
        Ok(Self { file: BufWriter::with_capacity(64 << 10, file), path: path.to_owned(), partial: Some(partial) })
    }

    /// Adds to the end of what was appended.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|e| Error::io(&self.path, e))
    }

    /// Writes at an offset from the start.
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.get_ref().write_all_at(bytes, offset).map_err(|e| Error::io(&self.path, e))
    }

    /// Puts the file in its place. It is safe from a power cut only after [`sync`].
    pub fn finish(self) -> Result<()> {
        self.rename(false)
    }

    fn rename(mut self, durable: bool) -> Result<()> {
        let mut rename = || {
            self.file.flush()?;
            if durable {
                self.file.get_ref().sync_data()?;
            }
            self.partial.iter().try_for_each(|partial| fs::rename(partial, &self.path))
        };
        rename().map_err(|e| Error::io(&self.path, e))?;
        self.partial = None;
        Ok(())
    }
}

impl Write for Partial {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        // The cause that matters is the one that left the file unfinished.
        let _ = self.partial.as_ref().map(fs::remove_file);
    }
}

fn write_and_rename(path: &Path, parts: &[&[u8]], durable: bool) -> Result<()> {
    let mut file = Partial::create(path)?;
    parts.iter().try_for_each(|part| file.append(part))?;
    file.rename(durable)
}

/// Replaces a file at once by the concatenated `parts`. It is safe from a power cut only after [`sync`].
pub fn replace(path: &Path, parts: &[&[u8]]) -> Result<()> {
    write_and_rename(path, parts, false)
}

/// Replaces a file at once, and waits until the disk has it.
pub fn commit(path: &Path, bytes: &[u8]) -> Result<()> {
    write_and_rename(path, &[bytes], true)?;
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    File::open(folder).and_then(|f| f.sync_all()).map_err(|e| Error::io(folder, e))
}

/// Waits until the disk has all that was written below `folder`.
pub fn sync(folder: &Path) -> Result<()> {
    #[cfg(target_os = "linux")]
    fn flush(path: &Path) -> io::Result<()> {
        // One call for the file system is far cheaper than one for each of thousands of chunks.
        Ok(rustix::fs::syncfs(File::open(path)?)?)
    }
    #[cfg(not(target_os = "linux"))]
    fn flush(path: &Path) -> io::Result<()> {
        if path.is_dir() {
            fs::read_dir(path)?.try_for_each(|entry| flush(&entry?.path()))?;
        }
        File::open(path)?.sync_all()
    }
    flush(folder).map_err(|e| Error::io(folder, e))
}

/// Does `work`, which writes below `folder`, and keeps the disk busy meanwhile, so that a later [`sync`] is short.
pub fn with_early_syncs<T>(folder: &Path, work: impl FnOnce() -> T) -> Result<T> {
    const PAUSE: Duration = Duration::from_millis(100);
    std::thread::scope(|scope| {
        let (working, ended) = mpsc::channel::<()>();
        let syncing = scope.spawn(move || {
            while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                sync(folder)?;
            }
            Ok(())
        });
        let outcome = work();
        drop(working);
        syncing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(|()| outcome)
    })
}

/// Creates a file of `bytes` zeros that has its disk space, since a full disk under a map kills the process.
pub fn allocate(path: &Path, bytes: u64) -> Result<File> {
    before_write(path)?;
    remove(path)?;
    let create = || -> io::Result<File> {
        let mut file = File::options().read(true).write(true).create_new(true).open(path)?;
        match rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::empty(), 0, bytes) {
            Err(rustix::io::Errno::OPNOTSUPP | rustix::io::Errno::INVAL) => {
                io::copy(&mut io::Read::take(io::repeat(0), bytes), &mut file)?;
            }
            other => other?,
        }
        Ok(file)
    };
    create().map_err(|e| Error::io(path, e))
}

/// The bytes that can still be written where `path` is or will be.
pub fn free_space(path: &Path) -> Option<u64> {
    let path = std::path::absolute(path).ok()?;
    let stats = path.ancestors().find_map(|folder| rustix::fs::statvfs(folder).ok())?;
    Some(stats.f_bavail.saturating_mul(stats.f_frsize))
}
