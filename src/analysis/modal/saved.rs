//! The checkpoints of a long search for modes.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::krylov::{Krylov, Progress, Start};
use crate::error::{Error, Result};
use crate::pace::Pace;
use crate::store::{disk, files, group};
use crate::system::{Computation, Context};

const KIND: &str = "search for modes";
const FOLDER: &str = "search";
/// A search is saved at most this often, and no sooner after its start.
const SHORTEST: Duration = Duration::from_secs(120);

#[derive(Serialize, Deserialize)]
struct Attributes {
    identity: String,
    vectors: usize,
    progress: Progress,
}

/// Saves one search, and finds it again.
pub struct SavedSearch {
    folder: PathBuf,
    /// Tells it from the search of any other pipeline or network.
    identity: String,
    /// The steps from one checkpoint to the next, if they do not go by time.
    every: Option<usize>,
    clock: Instant,
    pace: Pace,
}

/// Forgets the search that is saved in `work`.
pub fn discard_search(work: &Path) -> Result<()> {
    let folder = work.join(FOLDER);
    [folder.join("zarr.json"), folder.with_extension("partial"), folder].iter().try_for_each(|path| files::remove(path))
}

impl SavedSearch {
    /// That of the pipeline with this `identity`.
    pub fn new(context: &Context, identity: u64, every: Option<usize>) -> Self {
        let identity = format!("{identity:016x}{}", context.setup.network.header.digest);
        let folder = context.setup.work.join(FOLDER);
        let pace = Pace::new(SHORTEST, Duration::ZERO, Duration::ZERO);
        Self { folder, identity, every, clock: Instant::now(), pace }
    }

    fn attributes(&self) -> Option<Attributes> {
        group::read::<Attributes>(&self.folder, KIND).ok().filter(|saved| saved.identity == self.identity)
    }

    /// What it started with, if it was saved.
    pub fn start(&self) -> Option<Start> {
        self.attributes().map(|saved| saved.progress.start)
    }

    /// The search as it was saved.
    pub fn load<'a>(&self, computation: &Computation<'a>) -> Result<Option<Krylov<'a>>> {
        let Some(Attributes { vectors, progress, .. }) = self.attributes() else { return Ok(None) };
        let space = progress.start.space(computation)?;
        let basis: Result<_> = (0..vectors).map(|number| space.load(&self.folder.join(number.to_string()))).collect();
        let damaged = |fault| Error::failed(format!("{fault}\nRestore that file, or give --restart to run anew."));
        Ok(Some(Krylov::resume(space, basis.map_err(damaged)?, progress)))
    }

    pub fn save_if_due(&mut self, context: &Context, krylov: &Krylov) -> Result<()> {
        let by_steps = self.every.map(|every| krylov.progress.steps.is_multiple_of(every));
        let is_due = context.partition.comm.any(by_steps.unwrap_or_else(|| self.pace.is_due(self.clock.elapsed())));
        if is_due { self.save(context, krylov) } else { Ok(()) }
    }

    /// The one before stays whole until this one is.
    pub fn save(&mut self, context: &Context, krylov: &Krylov) -> Result<()> {
        let began = Instant::now();
        let comm = context.partition.comm;
        let partial = self.folder.with_extension("partial");
        comm.on_root(|| files::remove(&partial))?;
        for (number, shape) in krylov.basis.iter().enumerate() {
            krylov.space.save(shape, &partial.join(number.to_string()))?;
        }
        disk::sync(disk::tree(&partial))?;
        comm.barrier();
        comm.on_root(|| {
            let identity = self.identity.clone();
            let progress = krylov.progress.clone();
            group::write(&partial, KIND, &Attributes { identity, vectors: krylov.basis.len(), progress })?;
            files::remove(&self.folder.join("zarr.json"))?;
            files::remove(&self.folder)?;
            std::fs::rename(&partial, &self.folder).map_err(|cause| Error::io(&self.folder, cause))
        })?;
        self.pace.done(self.clock.elapsed(), began.elapsed());
        Ok(())
    }
}
