//! What a simulation writes in a run's folder, and the room that it takes.

use std::fs;
use std::path::{Path, PathBuf};

use crate::analysis::{CELL_LOG, PATH_LOG};
use crate::results::{ENERGY, PROBES, REACTIONS, REFINED, REPORT, SUMMARY, SUPPORTS, TRAJECTORY, TRAVEL};

/// The simulation's own files and its checkpoints.
pub const WORK: &str = "work";

/// The files that any simulation may write, and a new start removes. The manifest lists the tables of its analysis.
pub const RESULT_FILES: [&str; 9] = [SUMMARY, REPORT, ENERGY, PROBES, SUPPORTS, TRAVEL, PATH_LOG, CELL_LOG, REACTIONS];
/// The folders that a simulation writes, and a new start empties.
pub const RESULT_FOLDERS: [&str; 3] = [WORK, TRAJECTORY, REFINED];

/// The disk space that the results in `folder` take now. A run there either reuses it or frees it.
pub fn results_bytes(folder: &Path) -> u64 {
    RESULT_FILES.iter().chain(&RESULT_FOLDERS).map(|name| bytes_below(&folder.join(name))).sum()
}

/// The file at `path`, or all files below it.
pub fn files_below(path: &Path) -> Box<dyn Iterator<Item = PathBuf>> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => {
            // What cannot be read is left out.
            let entries = fs::read_dir(path).into_iter().flatten().flatten();
            Box::new(entries.flat_map(|entry| files_below(&entry.path())))
        }
        Ok(_) => Box::new(std::iter::once(path.to_owned())),
        Err(_) => Box::new(std::iter::empty()),
    }
}

/// The size of a file, or of all files below a folder.
pub fn bytes_below(path: &Path) -> u64 {
    files_below(path).filter_map(|file| file.symlink_metadata().ok()).map(|file| file.len()).sum()
}
