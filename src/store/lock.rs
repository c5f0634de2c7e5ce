//! Keeping two processes from writing in one place. A lock lasts until its file is closed, or the process ends.

use std::fs::{File, Metadata, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::error::{Error, Result};

/// Refuses a `place` if the `attempt` to lock it has met the lock of another process.
fn require_free(attempt: Result<(), TryLockError>, place: &Path) -> Result<()> {
    match attempt {
        Err(TryLockError::WouldBlock) => {
            Err(Error::input(format!("{}: is in use by another beamwave process", place.display())))
        }
        // Some cluster file systems have no locks, which is no reason not to run.
        _ => Ok(()),
    }
}

/// Opens the file or folder at `path` with `open`, for this process alone. Errors name `place`.
pub fn exclusive(path: &Path, place: &Path, open: impl Fn() -> io::Result<File>) -> Result<File> {
    let take = || -> Result<File> {
        let file = open().map_err(|e| Error::io(place, e))?;
        require_free(file.try_lock(), place)?;
        Ok(file)
    };
    let file = take()?;
    // Its last holder may have moved it away between the opening and the lock.
    let inode = |metadata: io::Result<Metadata>| metadata.ok().map(|metadata| metadata.ino());
    if inode(file.metadata()) == inode(path.metadata()) {
        return Ok(file);
    }
    drop(file);
    take()
}

/// Keeps writers away from `path` if it exists, while others may read too. Errors name `place`.
pub fn shared(path: &Path, place: &Path) -> Result<Option<File>> {
    let Ok(file) = File::open(path) else { return Ok(None) };
    require_free(file.try_lock_shared(), place)?;
    Ok(Some(file))
}
