//! Waiting until the disk has what was written, so that a power cut cannot take it.
//!
//! Only the files that are named are waited for. Syncing their whole file system would also wait for scratch files,
//! and for all that other programs and users write there.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rustix::io::Errno;
use xxhash_rust::xxh3::xxh3_64;

use super::system;
use crate::error::{Error, Result};

/// So many files are waited for at once. A disk's journal then serves them together, and a server's delays overlap.
const MOST_THREADS: usize = 16;
/// The stack of a thread that only waits for the disk.
const STACK_BYTES: usize = 128 << 10;
/// No more paths than this are held at a time.
const BATCH: usize = 1024;
/// The time between two looks for new files in [`with_early_syncs`].
const PAUSE: Duration = Duration::from_millis(100);

/// Waits until the disk has an open file or folder, if its file system has a way to tell.
pub(super) fn sync_open(file: &File) -> io::Result<()> {
    const NOT_OFFERED: [Errno; 5] = [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::BADF];
    match file.sync_all() {
        Err(e) if Errno::from_io_error(&e).is_some_and(|errno| NOT_OFFERED.contains(&errno)) => Ok(()),
        outcome => outcome,
    }
}

/// Waits until the disk has the content of a file, or the names in a folder.
pub(super) fn sync_path(path: &Path) -> Result<()> {
    match File::open(path).and_then(|file| sync_open(&file)) {
        Err(e) if e.kind() == ErrorKind::NotFound => Ok(()),
        // Network drives refuse this for folders in several ways. Their servers see to the names.
        Err(e) if matches!(e.kind(), ErrorKind::PermissionDenied | ErrorKind::IsADirectory) && path.is_dir() => Ok(()),
        outcome => outcome.map_err(|e| Error::io(path, e)),
    }
}

/// Waits until the disk has the content of these files, and the names in these folders. Any of them may be absent.
pub fn sync(paths: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    let mut paths = paths.into_iter().peekable();
    while paths.peek().is_some() {
        let batch: Vec<PathBuf> = paths.by_ref().take(BATCH).collect();
        sync_together(&batch)?;
    }
    Ok(())
}

/// Syncs some `paths` on several threads, each of which takes the next that is left.
fn sync_together(paths: &[PathBuf]) -> Result<()> {
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(path) = paths.get(next.fetch_add(1, Relaxed)) {
            sync_path(path)?;
        }
        Ok(())
    };
    // The allocator reserves many addresses for each thread.
    let threads = if system::has_address_limit() { 1 } else { paths.len().min(MOST_THREADS) };
    thread::scope(|scope| {
        let mut others = Vec::new();
        for _ in 1..threads {
            // If a thread cannot be started, the others do its share.
            if let Ok(other) = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
                others.push(other);
            }
        }
        work()?;
        for other in others {
            joined(other)?;
        }
        Ok(())
    })
}

/// The outcome of a `thread`, once it has ended. A panic in it goes on in the caller.
fn joined(thread: thread::ScopedJoinHandle<Result<()>>) -> Result<()> {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// `path` and all files and folders below it. Links are not followed.
pub fn tree(path: &Path) -> Box<dyn Iterator<Item = PathBuf>> {
    let below = |entry: fs::DirEntry| match entry.file_type() {
        Ok(kind) if kind.is_dir() => tree(&entry.path()),
        _ => Box::new(std::iter::once(entry.path())),
    };
    // A folder or an entry that cannot be read is passed over.
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    Box::new(entries.flat_map(below).chain([path.to_owned()]))
}

/// Does `work`, which writes arrays in `store`, and hands each finished chunk to the disk meanwhile, so that a later
/// [`sync`] is short.
pub fn with_early_syncs<T>(store: &Path, work: impl FnOnce() -> T) -> Result<T> {
    thread::scope(|scope| {
        let (working, ended) = mpsc::channel();
        let syncing = scope.spawn(move || sync_new_chunks(store, &ended));
        let outcome = work();
        drop(working);
        joined(syncing)?;
        Ok(outcome)
    })
}

/// Syncs each chunk that appears in a `store`, until the sender of `ended` is dropped.
fn sync_new_chunks(store: &Path, ended: &Receiver<()>) -> Result<()> {
    // Hashes take far less memory than paths, and a chunk that is passed over only waits for the later sync.
    let mut synced = HashSet::new();
    while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
        let chunks = tree(store).filter(|path| is_finished_chunk(path));
        let new_chunks = chunks.filter(|chunk| synced.insert(xxh3_64(chunk.as_os_str().as_encoded_bytes())));
        sync(new_chunks)?;
    }
    Ok(())
}

fn is_finished_chunk(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with("c.") && !name.ends_with(".partial")
}
