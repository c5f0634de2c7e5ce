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
    while let read @ 1.. = file.read(&mut block)? {
        hash.update(&block[..read]);
    }
    Ok(())
}

/// A hash of `settings` and of these files, which is quick however large they are.
pub fn of_files(settings: &[u8], paths: impl IntoIterator<Item = PathBuf>) -> Result<String> {
    let mut hash = Xxh3::new();
    let mut left = HASHED_BYTES;
    hash.update(settings);
    for path in paths {
        let mut add = || {
            let file = File::open(&path)?;
            let metadata = file.metadata()?;
            hash.update(&metadata.len().to_le_bytes());
            let Some(rest) = left.checked_sub(metadata.len()) else {
                hash.update(format!("{:?}", metadata.modified()?).as_bytes());
                return Ok(());
            };
            left = rest;
            add_content(&mut hash, file)
        };
        add().map_err(|e| Error::input(format!("{}: {e}", path.display())))?;
    }
    Ok(format!("{:032x}", hash.digest128()))
}

/// A hash of all that a file holds.
pub fn of_content(path: &Path) -> Result<String> {
    let mut hash = Xxh3::new();
    File::open(path).and_then(|file| add_content(&mut hash, file)).map_err(|e| Error::io(path, e))?;
    Ok(format!("{:032x}", hash.digest128()))
}
