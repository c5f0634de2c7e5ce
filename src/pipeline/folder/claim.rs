//! Taking a run's folder, and moving it from one state to the next.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use serde::de::IgnoredAny;

use super::contents::{RESULT_FILES, RESULT_FOLDERS, WORK};
use super::manifest::{MANIFEST, Manifest, RunState, damaged, holds_results};
use crate::analysis::Checkpoint;
use crate::error::{Error, Result};
use crate::network;
use crate::results::{LOGS, NETWORK, REACTIONS, REFINED, REPORT, SUMMARY, TRAJECTORY, TrajectoryWriter};
use crate::store::group::{self, FORMAT_VERSION};
use crate::store::{digest, disk, files, lock};

pub const LOCK: &str = ".lock";

/// Keeps other processes from writing to a run until it is dropped, or the process ends in any way.
pub struct Lock(#[expect(dead_code, reason = "held for its lock")] Option<File>);

impl Lock {
    /// For writing to the run in `folder`, which nobody else may do meanwhile.
    fn exclusive(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        let file = lock::exclusive(&path, folder, || File::options().append(true).create(true).open(&path))?;
        Ok(Self(Some(file)))
    }

    /// For reading a run's checkpoint, which others may do at the same time.
    pub fn shared(folder: &Path) -> Result<Self> {
        lock::shared(&folder.join(LOCK), folder).map(Self)
    }
}

/// A run's folder, held by this process.
pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// No run has used the folder before.
    pub is_new: bool,
    _lock: Lock,
}

/// The manifest of a folder that has no results.
fn fresh_manifest() -> Manifest {
    Manifest { format_version: FORMAT_VERSION, ..Manifest::default() }
}

/// The manifest of the run in `folder`, if there is a run. Only a `restart` does without one that is lost or damaged.
fn usable_manifest(folder: &Path, restart: bool) -> Result<Option<Manifest>> {
    match Manifest::examine(folder)? {
        Some(Ok(manifest)) => Ok(Some(manifest)),
        // The results stay until the new model has passed its checks, as they do with a whole manifest.
        _ if restart && holds_results(folder) => Ok(Some(Manifest { state: RunState::Running, ..fresh_manifest() })),
        Some(Err(cause)) => Err(damaged(folder, &cause)),
        None if holds_results(folder) => Err(damaged(folder, &"the file is gone")),
        None => Ok(None),
    }
}

/// Refuses a `folder` that holds no run, but has a file where a run would write one. A prepared network may be there.
fn refuse_foreign_files(folder: &Path) -> Result<()> {
    let mut names = [&RESULT_FILES[..], &RESULT_FOLDERS].concat();
    if group::kind(&folder.join(NETWORK)).is_none() {
        names.push(NETWORK);
    }
    for name in names {
        if folder.join(name).symlink_metadata().is_ok() {
            let cause = format!("holds a {name} that belongs to no run of beamwave; move it, or choose another --out");
            return Err(Error::input(format!("{}: {cause}", folder.display())));
        }
    }
    Ok(())
}

/// Whether a `file` that the manifest lists is inside the run's folder.
fn is_inside(file: &Path) -> bool {
    file.components().all(|part| matches!(part, Component::Normal(_)))
}

impl Folder {
    /// Takes the folder for a run, and creates it if need be. Refuses one where a run would replace a user's file.
    pub fn claim(path: &Path, restart: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{}: is a file, and a run needs a folder", path.display())));
        }
        if usable_manifest(path, restart)?.is_none() {
            refuse_foreign_files(path)?;
        }
        for name in [NETWORK, TRAJECTORY, WORK] {
            let store = path.join(name);
            if let Some(kind) = group::kind(&store) {
                // Reading refuses a newer format.
                group::read::<IgnoredAny>(&store, &kind)?;
            }
        }
        files::create_dir(path)?;
        let lock = Lock::exclusive(path)?;
        // Another run may have changed the manifest before the lock was taken.
        let manifest = usable_manifest(path, restart)?;
        let is_new = manifest.is_none();
        let manifest = manifest.unwrap_or_else(fresh_manifest);
        Ok(Self { path: path.to_owned(), manifest, is_new, _lock: lock })
    }

    pub fn is_finished(&self) -> bool {
        self.manifest.state == RunState::Finished
    }

    /// Changes the manifest, and writes it if that made a difference. Until the next checkpoint, a power cut may bring
    /// back an earlier manifest, but it cannot leave the folder without one.
    pub fn update(&mut self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        let before = self.manifest.clone();
        change(&mut self.manifest);
        let path = self.path.join(MANIFEST);
        let is_first = !path.exists();
        if self.manifest == before && !is_first {
            return Ok(());
        }
        let text = serde_json::to_string_pretty(&self.manifest).map_err(|e| Error::io(&path, e))?;
        let mut file = files::Partial::create(&path)?;
        file.append(format!("{text}\n").as_bytes())?;
        if is_first { file.commit() } else { file.finish_whole() }
    }

    /// Changes the manifest, and waits until no power cut can undo that.
    fn commit(&mut self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        self.update(change)?;
        disk::sync([self.path.clone()])
    }

    /// Removes the results, and what the post stages made of them inside the folder.
    pub fn discard_results(&mut self) -> Result<()> {
        self.discard_steps()?;
        network::take_down(&self.path.join(REFINED))
    }

    /// Does [`Self::discard_results`], but keeps the network that the run has cut finer.
    pub fn discard_steps(&mut self) -> Result<()> {
        // From here on, a kill leaves nothing that could be taken for a result.
        self.commit(|manifest| manifest.state = RunState::Preparing)?;
        let product_files = self.manifest.products.iter().flat_map(|product| &product.files);
        for file in product_files.filter(|file| is_inside(file)) {
            // What cannot be removed is at worst stale.
            let _ = fs::remove_file(self.path.join(file));
        }
        Checkpoint::remove_all(&self.path.join(WORK))?;
        TrajectoryWriter::remove(&self.path.join(TRAJECTORY))?;
        for name in RESULT_FILES.into_iter().chain(self.manifest.found_tables()) {
            files::remove(&self.path.join(name))?;
        }
        self.update(|manifest| {
            for product in &mut manifest.products {
                product.files.retain(|file| !is_inside(file));
            }
            manifest.products.retain(|product| !product.files.is_empty());
            manifest.outdate();
        })
    }

    /// Marks the run as finished, with its tables as they are now. Its analysis has handed over the `found_tables`.
    pub fn finish(&mut self, found_tables: &[&str]) -> Result<()> {
        let mut digests = BTreeMap::new();
        for &name in LOGS.iter().chain(&[REACTIONS]).chain(found_tables) {
            let path = self.path.join(name);
            if path.exists() {
                digests.insert(name.to_owned(), digest::of_content(&path)?);
            }
        }
        let table_paths = digests.keys().map(|name| self.path.join(name));
        disk::sync(table_paths.chain([self.path.clone()]))?;
        self.commit(|manifest| {
            manifest.state = RunState::Finished;
            manifest.tables = digests;
        })
    }

    /// Takes back what only a finished run has, before it goes on.
    pub fn reopen(&mut self) -> Result<()> {
        self.commit(|manifest| {
            manifest.state = RunState::Running;
            manifest.outdate();
        })?;
        files::remove(&self.path.join(SUMMARY))?;
        files::remove(&self.path.join(REPORT))
    }
}
