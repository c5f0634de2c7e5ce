//! Telling whether files have changed.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::Xxh3;

use super::memory::MIB;
use crate::error::{Error, Result};

/// Files up to this size in all are known by their content, and the rest by their size and date.
const HASHED_BYTES: u64 = 64 * MIB;

fn add_content(hash: &mut Xxh3, mut file: File) -> io::Result<()> {
    let mut block = vec![0; 1 << 16];
    loop {
        let read = file.read(&mut block)?;
        if read == 0 {
            return Ok(());
        }
        hash.update(&block[..read]);
    }
}

/// Adds a file's size to a `hash`. Then adds its content if that fits into the `bytes_left`, and else its date.
fn add_file(hash: &mut Xxh3, path: &Path, bytes_left: &mut u64) -> io::Result<()> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    hash.update(&metadata.len().to_le_bytes());
    if metadata.len() > *bytes_left {
        hash.update(format!("{:?}", metadata.modified()?).as_bytes());
        return Ok(());
    }
    *bytes_left -= metadata.len();
    add_content(hash, file)
}

/// A hash of `settings` and of these files, which is quick however large they are.
pub fn of_files(settings: &[u8], paths: impl IntoIterator<Item = PathBuf>) -> Result<String> {
    let mut hash = Xxh3::new();
    hash.update(settings);
    let mut bytes_left = HASHED_BYTES;
    for path in paths {
        add_file(&mut hash, &path, &mut bytes_left).map_err(|e| Error::input(format!("{}: {e}", path.display())))?;
    }
    Ok(format!("{:032x}", hash.digest128()))
}

/// A hash of all that a file holds.
pub fn of_content(path: &Path) -> Result<String> {
    let mut hash = Xxh3::new();
    let file = File::open(path).map_err(|e| Error::io(path, e))?;
    add_content(&mut hash, file).map_err(|e| Error::io(path, e))?;
    Ok(format!("{:032x}", hash.digest128()))
}
