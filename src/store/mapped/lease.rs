//! The rule that a chunk has either one writer or any number of readers, checked as the program runs.
//!
//! The leases are kept for the whole process, so the rule also holds between two handles of one array.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// The users of each chunk that has any.
static USERS: Mutex<BTreeMap<ChunkId, Users>> = Mutex::new(BTreeMap::new());

/// A chunk's number, and the canonical path of its array.
type ChunkId = (usize, Arc<OsStr>);

enum Users {
    Readers(usize),
    Writer,
}

/// Gives out the leases of one array.
pub struct Lender {
    /// The canonical path of the array.
    array: Arc<OsStr>,
}

/// The right to use a chunk, until it is dropped.
pub struct Lease(ChunkId);

impl Lender {
    /// The lender of the array at `path`, however the path is spelled.
    pub fn of(path: &Path) -> io::Result<Self> {
        // Some drives cannot resolve paths.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        Ok(Self { array: path.as_os_str().into() })
    }

    /// A lease to read, unless there is a writer.
    pub fn reader(&self, chunk: usize) -> Option<Lease> {
        let id = (chunk, self.array.clone());
        let mut users = USERS.lock().unwrap_or_else(PoisonError::into_inner);
        let Users::Readers(count) = users.entry(id.clone()).or_insert(Users::Readers(0)) else { return None };
        *count += 1;
        Some(Lease(id))
    }

    /// A lease to write, unless there is any other.
    pub fn writer(&self, chunk: usize) -> Option<Lease> {
        let id = (chunk, self.array.clone());
        let mut users = USERS.lock().unwrap_or_else(PoisonError::into_inner);
        if users.contains_key(&id) {
            return None;
        }
        users.insert(id.clone(), Users::Writer);
        Some(Lease(id))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut users = USERS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Users::Readers(count)) = users.get_mut(&self.0)
            && *count > 1
        {
            *count -= 1;
        } else {
            users.remove(&self.0);
        }
    }
}
