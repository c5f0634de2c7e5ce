//! Making a store appear at once, without touching anything that is not ours.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::network::columns::{DESCRIBED, NAMES};
use crate::network::stored::NetworkHeader;
use crate::store::{disk, files, group, lock};

/// The kind of a store that is being built or taken down.
const UNFINISHED: &str = "unfinished network";

/// Every array that a store can have, beside those of the [`DESCRIBED`] properties.
#[rustfmt::skip]
const ARRAYS: [&str; 22] = [
    "node_id", "position", "part", "support", "node_group", "merged", "ties",
    "edge_id", "edge_nodes", "normal", "stiffness", "inertia", "coupling", "taper", "edge_group", "lacking",
    "origin_id", "origin_position", "origin_group", "section_moduli", "torsion_modulus", "free_strains",
];

fn all_arrays() -> impl Iterator<Item = &'static str> {
    ARRAYS.into_iter().chain(DESCRIBED.map(|property| NAMES[property]))
}

/// A folder beside the destination in which one process builds the store. It is removed unless it is committed.
pub struct Staging {
    pub folder: PathBuf,
    destination: PathBuf,
    is_committed: bool,
    _lock: File,
}

impl Staging {
    /// Makes and locks an empty folder beside `destination`. Refuses if either holds anything that is not ours.
    pub fn begin(destination: &Path) -> Result<Self> {
        let name = destination.file_name().ok_or_else(|| foreign(destination))?;
        let destination = destination.with_file_name(name);
        let folder = destination.with_added_extension("partial");
        require_ours(&destination)?;
        if folder.is_symlink() || folder.is_file() {
            take_down(&folder)?;
        }
        let open = || {
            fs::create_dir_all(&folder)?;
            File::open(&folder)
        };
        let lock = lock::exclusive(&folder, &destination, open)?;
        require_ours(&folder)?;
        let staging = Self { folder, destination, is_committed: false, _lock: lock };
        group::write(&staging.folder, UNFINISHED, &())?;
        staging.clear()?;
        Ok(staging)
    }

    /// Gives the folder the arrays of the store at `source`, by hard links where the file system allows.
    pub fn link_arrays_of(&self, source: &Path) -> Result<()> {
        for name in all_arrays() {
            let from = source.join(name);
            if !from.is_dir() {
                continue;
            }
            let to = self.folder.join(name);
            files::create_dir(&to)?;
            files::before_write(&to)?;
            for entry in entries(&from)? {
                files::link_or_copy(&from.join(&entry), &to.join(&entry))?;
            }
        }
        Ok(())
    }

    /// Removes the arrays, so that they can be written anew.
    pub fn clear(&self) -> Result<()> {
        remove_arrays(&self.folder)
    }

    /// Puts the store in the destination's place.
    pub fn commit(mut self, header: &NetworkHeader) -> Result<()> {
        disk::sync(disk::tree(&self.folder))?;
        group::write(&self.folder, "network", header)?;
        put_in_place(&self.folder, &self.destination)?;
        // From now on, a folder of that name is the next writer's.
        self.is_committed = true;
        Ok(())
    }
}

/// Moves a finished store to `destination`, in the place of any that is there.
pub fn put_in_place(store: &Path, destination: &Path) -> Result<()> {
    take_down(destination)?;
    files::before_write(destination)?;
    fs::rename(store, destination).map_err(|e| Error::io(destination, e))
}

impl Drop for Staging {
    fn drop(&mut self) {
        if self.is_committed {
            return;
        }
        // What cannot be removed now is removed by the next attempt.
        if remove_arrays(&self.folder).is_ok() {
            let _ = files::remove(&self.folder);
        }
    }
}

/// The names in a `folder`, without the litter that other programs leave there.
fn entries(folder: &Path) -> Result<Vec<OsString>> {
    let failed = |e| Error::io(folder, e);
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(failed)? {
        let name = entry.map_err(failed)?.file_name();
        if !files::is_litter(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

/// The refusal of a `path` that is not ours to replace.
fn foreign(path: &Path) -> Error {
    Error::input(format!("{}: holds something that beamwave did not write; choose another path", path.display()))
}

/// Refuses a path that holds anything but a network of ours, or the remains of one.
fn require_ours(path: &Path) -> Result<()> {
    if fs::symlink_metadata(path).is_err() {
        return Ok(());
    }
    let names = entries(path).map_err(|_| foreign(path))?;
    let is_marked = group::kind(path).is_some_and(|kind| kind == "network" || kind == UNFINISHED);
    for name in &names {
        let Some(name) = name.to_str() else { return Err(foreign(path)) };
        let is_partial_header = name == "zarr.json.partial" || name == "zarr.json.old.partial";
        let is_of_store = name == "zarr.json" || all_arrays().any(|array| array == name);
        let is_ours = is_partial_header || (is_marked && is_of_store);
        if !is_ours {
            return Err(foreign(path));
        }
    }
    Ok(())
}

fn remove_arrays(store: &Path) -> Result<()> {
    for name in all_arrays() {
        files::remove(&store.join(name))?;
    }
    Ok(())
}

/// Removes a store so that, at any moment, what is left is known to be ours and known to be unfinished.
pub fn take_down(store: &Path) -> Result<()> {
    require_ours(store)?;
    if store.is_dir() && !store.is_symlink() {
        group::write(store, UNFINISHED, &())?;
        remove_arrays(store)?;
    }
    files::remove(store)
}
