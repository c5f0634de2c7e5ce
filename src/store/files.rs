//! Writing files so that a kill or a full disk leaves either the old content or the new.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rustix::io::Errno;

use super::{disk, lock};
use crate::error::{Error, Result};

/// Stands before every write, so that tests can stop a run at each one.
///
/// In a debug build, `BEAMWAVE_FAULT=kill:N` aborts the process at the N-th write, and `full:N` fails that write
/// and all later ones as a full disk would. A release build does nothing here.
pub fn before_write(path: &Path) -> Result<()> {
    static WRITES: AtomicU64 = AtomicU64::new(0);
    if !cfg!(debug_assertions) {
        return Ok(());
    }
    let Ok(fault) = std::env::var("BEAMWAVE_FAULT") else { return Ok(()) };
    let count = WRITES.fetch_add(1, Ordering::Relaxed) + 1;
    let Some((kind, first_faulty)) = fault.split_once(':') else { return Ok(()) };
    let is_due = first_faulty.parse().is_ok_and(|first: u64| count >= first);
    match kind {
        "kill" if is_due => std::process::abort(),
        "full" if is_due => Err(Error::io(path, io::Error::from(ErrorKind::StorageFull))),
        _ => Ok(()),
    }
}

/// Creates a folder and its parents.
pub fn create_dir(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|e| Error::io(path, e))
}

/// Removes a file or a folder with all that is in it, if it exists.
pub fn remove(path: &Path) -> Result<()> {
    let outcome = match fs::symlink_metadata(path) {
        Err(e) if e.kind() == ErrorKind::NotFound => Ok(()),
        Ok(entry) if entry.is_dir() => remove_folder(path),
        _ => fs::remove_file(path),
    };
    outcome.map_err(|e| Error::io(path, e))
}

/// Removes a folder, and tries again for about a second while it is busy.
///
/// A network drive keeps a removed file in its folder until it learns that the file is closed, which takes a moment.
fn remove_folder(path: &Path) -> io::Result<()> {
    for milliseconds in [1, 10, 100, 1000] {
        match fs::remove_dir_all(path) {
            Err(e) if matches!(e.kind(), ErrorKind::DirectoryNotEmpty | ErrorKind::ResourceBusy) => {
                std::thread::sleep(Duration::from_millis(milliseconds));
            }
            outcome => return outcome,
        }
    }
    fs::remove_dir_all(path)
}

/// Whether a file of this name is one that a drive or a file browser puts in any folder of its own accord.
pub fn is_litter(name: &OsStr) -> bool {
    const STARTS: [&str; 6] = [".nfs", ".fuse_hidden", ".smbdelete", "._", ".DS_Store", "Thumbs.db"];
    STARTS.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes()))
}

/// Gives the file at `from` the further name `to`, or copies it there on a drive without hard links.
pub fn link_or_copy(from: &Path, to: &Path) -> Result<()> {
    if fs::hard_link(from, to).is_ok() {
        return Ok(());
    }
    copy_content(from, to).map_err(|e| Error::io(to, e))
}

/// Copies a file to a new one. `fs::copy` would also set the permissions, which drives without hard links refuse too.
fn copy_content(from: &Path, to: &Path) -> io::Result<()> {
    let mut source = File::open(from)?;
    let mut copy = File::create_new(to)?;
    io::copy(&mut source, &mut copy)?;
    Ok(())
}

/// Renames a file, in the place of any at `to`.
///
/// Some network drives cannot do that in one step. There the old file stands aside, as `NAME.old.partial`, until the
/// new one is in place.
fn rename_over(from: &Path, to: &Path) -> io::Result<()> {
    let refusal = match fs::rename(from, to) {
        Err(e) if matches!(e.kind(), ErrorKind::AlreadyExists | ErrorKind::PermissionDenied) && to.is_file() => e,
        outcome => return outcome,
    };
    let aside = to.with_added_extension("old.partial");
    // An old file still stands aside only after a kill, and then the file at `to` is newer.
    let _ = fs::remove_file(&aside);
    fs::rename(to, &aside).map_err(|_| refusal)?;
    match fs::rename(from, to) {
        Ok(()) => fs::remove_file(&aside),
        Err(e) => {
            fs::rename(&aside, to)?;
            Err(e)
        }
    }
}

/// A file that is written piece by piece, and appears at its path only when it is finished.
pub struct Partial {
    file: BufWriter<File>,
    path: PathBuf,
    /// Where the file is until it is finished. `None` once it is in its place.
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
        let file = BufWriter::with_capacity(64 << 10, file);
        Ok(Self { file, path: path.to_owned(), partial: Some(partial) })
    }

    /// Adds to the end of what was appended.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|e| Error::io(&self.path, e))
    }

    /// Writes at an offset from the start.
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.get_ref().write_all_at(bytes, offset).map_err(|e| Error::io(&self.path, e))
    }

    /// Puts the file in its place. It is safe from a power cut only after [`disk::sync`].
    pub fn finish(mut self) -> Result<()> {
        self.file.flush().map_err(|e| Error::io(&self.path, e))?;
        self.rename()
    }

    /// Puts the file in its place once the disk has its content. Until its folder is synced, a power cut may bring
    /// back the old file, but it leaves a whole one.
    pub fn finish_whole(mut self) -> Result<()> {
        self.file.flush().map_err(|e| Error::io(&self.path, e))?;
        disk::sync_open(self.file.get_ref()).map_err(|e| Error::io(&self.path, e))?;
        self.rename()
    }

    /// Puts the file in its place, and waits until no power cut can undo that.
    pub fn commit(self) -> Result<()> {
        let folder = match self.path.parent() {
            Some(parent) if !parent.as_os_str().is_empty() => parent.to_owned(),
            _ => PathBuf::from("."),
        };
        self.finish_whole()?;
        disk::sync_path(&folder)
    }

    /// Moves the file, which has been flushed, to its place.
    fn rename(mut self) -> Result<()> {
        if let Some(partial) = &self.partial {
            rename_over(partial, &self.path).map_err(|e| Error::io(&self.path, e))?;
        }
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

impl Seek for Partial {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if let Some(partial) = &self.partial {
            // A failure here is not reported. The cause that matters is the one that left the file unfinished.
            let _ = fs::remove_file(partial);
        }
    }
}

/// Replaces a file at once by the concatenated `parts`. It is safe from a power cut only after [`disk::sync`].
pub fn replace(path: &Path, parts: &[&[u8]]) -> Result<()> {
    let mut file = Partial::create(path)?;
    for part in parts {
        file.append(part)?;
    }
    file.finish()
}

/// Replaces a file at once, and waits until the disk has it.
pub fn commit(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = Partial::create(path)?;
    file.append(bytes)?;
    file.commit()
}

/// Creates a file of `bytes` zeros that has its disk space, since a full disk under a map kills the process.
pub fn allocate(path: &Path, bytes: u64) -> Result<File> {
    before_write(path)?;
    remove(path)?;
    create_zeros(path, bytes).map_err(|e| Error::io(path, e))
}

fn create_zeros(path: &Path, bytes: u64) -> io::Result<File> {
    let mut file = File::options().read(true).write(true).create_new(true).open(path)?;
    match rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::empty(), 0, bytes) {
        Ok(()) => {}
        Err(full @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => return Err(full.into()),
        // The drive lacks the call, or a signal cut it short. Writing always works, or names the real fault.
        Err(_) => {
            let mut zeros = io::Read::take(io::repeat(0), bytes);
            io::copy(&mut zeros, &mut file)?;
        }
    }
    Ok(file)
}

/// The error for a file that could not be mapped.
pub(super) fn map_failure(path: &Path, cause: &io::Error) -> Error {
    match Errno::from_io_error(cause) {
        Some(Errno::NODEV | Errno::INVAL | Errno::NOSYS) => {
            Error::io(path, format!("this drive cannot map files into memory, so use a folder on another: {cause}"))
        }
        _ => Error::io(path, cause),
    }
}

/// The bytes that can still be written where `path` is or will be, if its drive tells.
pub fn free_space(path: &Path) -> Option<u64> {
    let path = std::path::absolute(path).ok()?;
    let stats = path.ancestors().find_map(|folder| rustix::fs::statvfs(folder).ok())?;
    // A network drive that does not know its size gives zero for everything.
    if stats.f_blocks == 0 {
        return None;
    }
    Some(stats.f_bavail.saturating_mul(stats.f_frsize))
}
