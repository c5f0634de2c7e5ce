//! The user's files and folders.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::network::refusal::error_at;
use crate::network::sorting;

/// A failure to read one of the user's files.
pub fn unreadable(path: &Path, cause: impl Display) -> Error {
    error_at(path.display(), 0, cause)
}

/// What a folder holds, sorted.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(|e| unreadable(folder, e))? {
        let entry = entry.map_err(|e| unreadable(folder, e))?;
        paths.push(entry.path());
    }
    sorting::sort_list(&mut paths, PathBuf::cmp);
    Ok(paths)
}
