//! The folder of a run: who owns it, and how far it has come.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::analysis::Checkpoint;
use crate::analysis::model::Phase;
use crate::error::{Error, Result};
use crate::results::{ENERGY, NETWORK, PROBES, REACTIONS, REPORT, SUMMARY, TRAJECTORY, TrajectoryWriter};
use crate::store::files;
use crate::store::group::{self, FORMAT_VERSION};

/// The simulation's own files and its checkpoints.
pub const WORK: &str = "work";
const MANIFEST: &str = "run.json";
const LOCK: &str = ".lock";

/// All that a simulation writes, and a new start removes.
const FILES: [&str; 5] = [SUMMARY, REPORT, ENERGY, PROBES, REACTIONS];
const FOLDERS: [&str; 2] = [WORK, TRAJECTORY];

/// How far a run has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// Nothing in the folder is a result, so any model may take its place.
    #[default]
    Preparing,
    Running,
    Finished,
}

/// `run.json`. It stands outside `work/`, so that an archive is still known without that folder.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u64,
    pub state: State,
    pub pipeline: Value,
    pub phases: Vec<Phase>,
    pub network_digest: String,
    /// Tells the state of `[initial] from` from any other.
    pub origin: Option<String>,
    pub products: Vec<Product>,
}

/// What a post stage has made.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Product {
    /// The stage's settings, or nothing once the results have moved on.
    pub settings: Value,
    /// Relative to the run's folder, if they are in it.
    pub files: Vec<PathBuf>,
}

impl Manifest {
    /// Reads that of the run in `folder`, if there is one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST);
        let text = match fs::read(&path) {
            Err(e) if e.kind() == NotFound || !folder.is_dir() => return Ok(None),
            other => other.map_err(|e| Error::io(&path, e))?,
        };
        let unreadable = |e| Error::input(format!("{}: is damaged, or not beamwave's: {e}", path.display()));
        let all: Value = serde_json::from_slice(&text).map_err(unreadable)?;
        group::require_version(&path, &all)?;
        serde_json::from_value(all).map(Some).map_err(unreadable)
    }

    /// As [`read`](Self::read), where there must be one.
    pub fn of_run(folder: &Path) -> Result<Self> {
        let missing =
            || Error::input(format!("{}: not the folder of a run, since it has no {MANIFEST}", folder.display()));
        Self::read(folder)?.ok_or_else(missing)
    }

    /// The steps that the run is to take.
    pub fn steps(&self) -> usize {
        self.phases.iter().map(|phase| phase.steps).sum()
    }
}

/// Keeps other processes from writing to a run until it is dropped, or the process ends in any way.
pub struct Lock(#[expect(dead_code, reason = "held for its lock")] Option<File>);

impl Lock {
    fn take(folder: &Path, file: File, lock: fn(&File) -> Result<(), TryLockError>) -> Result<Self> {
        match lock(&file) {
            Err(TryLockError::WouldBlock) => {
                Err(Error::input(format!("{}: is in use by another beamwave process", folder.display())))
            }
            // Some cluster file systems have no locks, which is no reason not to run.
            _ => Ok(Self(Some(file))),
        }
    }

    fn exclusive(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        let file = File::options().append(true).create(true).open(&path).map_err(|e| Error::io(&path, e))?;
        Self::take(folder, file, File::try_lock)
    }

    /// For reading a run's checkpoint, which others may do at the same time.
    pub fn shared(folder: &Path) -> Result<Self> {
        File::open(folder.join(LOCK)).map_or(Ok(Self(None)), |file| Self::take(folder, file, File::try_lock_shared))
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

impl Folder {
    /// Takes the folder for a run, and creates it if need be. Refuses one where a run would replace a user's file.
    pub fn claim(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{}: is a file, and a run needs a folder", path.display())));
        }
        if Manifest::read(path)?.is_none() {
            let network = Some(NETWORK).filter(|name| group::kind(&path.join(name)).is_none());
            if let Some(name) =
                FILES.into_iter().chain(FOLDERS).chain(network).find(|name| path.join(name).symlink_metadata().is_ok())
            {
                let cause =
                    format!("holds a {name} that belongs to no run of beamwave; move it, or choose another --out");
                return Err(Error::input(format!("{}: {cause}", path.display())));
            }
        }
        for store in [NETWORK, TRAJECTORY, WORK].map(|name| path.join(name)) {
            // Reading refuses a newer format.
            group::kind(&store).map(|kind| group::read::<IgnoredAny>(&store, &kind)).transpose()?;
        }
        files::create_dir(path)?;
        let lock = Lock::exclusive(path)?;
        let fresh = Manifest { format_version: FORMAT_VERSION, ..Manifest::default() };
        let manifest = Manifest::read(path)?;
        Ok(Self { path: path.to_owned(), is_new: manifest.is_none(), manifest: manifest.unwrap_or(fresh), _lock: lock })
    }

    pub fn is_finished(&self) -> bool {
        self.manifest.state == State::Finished
    }

    /// Changes the manifest, and commits it if that made a difference.
    pub fn update(&mut self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        let (before, path) = (self.manifest.clone(), self.path.join(MANIFEST));
        change(&mut self.manifest);
        if self.manifest == before && path.exists() {
            return Ok(());
        }
        let text = serde_json::to_string_pretty(&self.manifest).map_err(|e| Error::io(&path, e))?;
        files::commit(&path, format!("{text}\n").as_bytes())
    }

    /// Removes the results, and what the post stages made of them inside the folder.
    pub fn discard_results(&mut self) -> Result<()> {
        // From here on, a kill leaves nothing that could be taken for a result.
        self.update(|manifest| manifest.state = State::Preparing)?;
        let inside = |file: &&PathBuf| file.components().all(|part| matches!(part, std::path::Component::Normal(_)));
        for file in self.manifest.products.iter().flat_map(|product| &product.files).filter(inside) {
            // What cannot be removed is at worst stale.
            let _ = fs::remove_file(self.path.join(file));
        }
        Checkpoint::remove_all(&self.path.join(WORK))?;
        TrajectoryWriter::remove(&self.path.join(TRAJECTORY))?;
        FILES.iter().try_for_each(|name| files::remove(&self.path.join(name)))?;
        self.update(|manifest| manifest.products.clear())
    }

    /// Takes back what only a finished run has, before it goes on.
    pub fn reopen(&mut self) -> Result<()> {
        self.update(|manifest| {
            manifest.state = State::Running;
            manifest.products.iter_mut().for_each(|product| product.settings = Value::Null);
        })?;
        [SUMMARY, REPORT].iter().try_for_each(|name| files::remove(&self.path.join(name)))
    }
}

/// The disk space that the results in `folder` take now. A run there either reuses it or frees it.
pub fn results_bytes(folder: &Path) -> u64 {
    FILES.iter().chain(&FOLDERS).map(|name| bytes_below(&folder.join(name))).sum()
}

/// The size of a file, or of all files below a folder.
pub fn bytes_below(path: &Path) -> u64 {
    match fs::symlink_metadata(path) {
        Ok(entry) if entry.is_dir() => {
            fs::read_dir(path).into_iter().flatten().flatten().map(|e| bytes_below(&e.path())).sum()
        }
        entry => entry.map_or(0, |entry| entry.len()),
    }
}
