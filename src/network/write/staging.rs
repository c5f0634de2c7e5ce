//! Making a store appear at once, without touching anything that is not ours.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::network::stored::NetworkHeader;
use crate::store::{disk, files, group, lock};

/// The kind of a store that is being built or taken down.
const UNFINISHED: &str = "unfinished network";

/// Every array that a store can have.
#[rustfmt::skip]
const ARRAYS: [&str; 21] = [
    "node_id", "position", "part", "support", "node_group", "merged", "ties",
    "edge_id", "edge_nodes", "normal", "stiffness", "inertia", "coupling", "taper", "edge_group", "lacking",
    "origin_id", "origin_position", "origin_group", "section_moduli", "torsion_modulus",
];

/// A folder beside the destination in which one process builds the store. It is removed unless it is committed.
pub struct Staging {
    pub folder: PathBuf,
    destination: PathBuf,
    is_committed: bool,
    _lock: File,
}

impl Staging {
    pub fn begin(destination: &Path) -> Result<Self> {
        let name = destination.file_name().ok_or_else(|| foreign(destination))?;
        let destination = destination.with_file_name(name);
        let folder = destination.with_added_extension("partial");
        require_ours(&destination)?;
        if folder.is_symlink() || folder.is_file() {
            take_down(&folder)?;
        }
        let open = || fs::create_dir_all(&folder).and_then(|()| File::open(&folder));
        let lock = lock::exclusive(&folder, &destination, open)?;
        require_ours(&folder)?;
        let staging = Self { folder, destination, is_committed: false, _lock: lock };
        group::write(&staging.folder, UNFINISHED, &())?;
        staging.clear().map(|()| staging)
    }

    /// Gives the folder the arrays of the store at `source`, by hard links where the file system allows.
    pub fn link_arrays_of(&self, source: &Path) -> Result<()> {
        for name in ARRAYS.iter().filter(|name| source.join(name).is_dir()) {
            let from = source.join(name);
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
        if !self.is_committed {
            // What cannot be removed now is removed by the next attempt.
            let _ = remove_arrays(&self.folder).and_then(|()| files::remove(&self.folder));
        }
    }
}

fn entries(folder: &Path) -> Result<Vec<std::ffi::OsString>> {
    let list = || fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<_>>();
    let mut names: Vec<std::ffi::OsString> = list().map_err(|e| Error::io(folder, e))?;
    names.retain(|name| !files::is_litter(name));
    Ok(names)
}

fn foreign(path: &Path) -> Error {
    Error::input(format!("{}: holds something that beamwave did not write; choose another path", path.display()))
}

/// Refuses a path that holds anything but a network of ours, or the remains of one.
fn require_ours(path: &Path) -> Result<()> {
    if fs::symlink_metadata(path).is_err() {
        return Ok(());
    }
    let names = entries(path).map_err(|_| foreign(path))?;
    let marked = group::kind(path).is_some_and(|kind| kind == "network" || kind == UNFINISHED);
    let is_partial = |name: &str| ["zarr.json.partial", "zarr.json.old.partial"].contains(&name);
    let is_ours = |name: &str| is_partial(name) || marked && (name == "zarr.json" || ARRAYS.contains(&name));
    if names.iter().all(|name| name.to_str().is_some_and(is_ours)) { Ok(()) } else { Err(foreign(path)) }
}

fn remove_arrays(store: &Path) -> Result<()> {
    ARRAYS.iter().try_for_each(|name| files::remove(&store.join(name)))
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
