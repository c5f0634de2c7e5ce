//! The checkpoints of a long search for modes.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::krylov::{Krylov, SearchProgress, SearchStart};
use crate::error::{Error, Result};
use crate::pace::Pace;
use crate::store::{disk, files, group};
use crate::system::{Context, Equations, Lanczos, LanczosProjection, Metric};

const KIND: &str = "search for modes";
const FOLDER: &str = "search";
/// A search is saved at most this often, and no sooner after its start.
const SHORTEST: Duration = Duration::from_secs(120);

/// The attributes of the group that holds the basis.
#[derive(Serialize, Deserialize)]
struct SearchAttributes {
    identity: String,
    /// The size of the basis.
    vectors: usize,
    progress: SavedProgress,
}

/// All of a search but its basis.
#[derive(Serialize, Deserialize)]
struct SavedProgress {
    #[serde(flatten)]
    search: SearchProgress,
    /// The [`LanczosProjection::columns`].
    projected: Vec<Vec<f64>>,
    recent: usize,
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
    // Without its attributes, what is left of it is no search.
    files::remove(&folder.join("zarr.json"))?;
    files::remove(&folder.with_extension("partial"))?;
    files::remove(&folder)
}

impl SavedSearch {
    /// The checkpoints of the pipeline with this `identity`, which come after `every` so many steps or else by time.
    pub fn new(context: &Context, identity: u64, every: Option<usize>) -> Self {
        let identity = format!("{identity:016x}{}", context.setup.network.header.digest);
        let folder = context.setup.work.join(FOLDER);
        let pace = Pace::new(SHORTEST, Duration::ZERO, Duration::ZERO);
        Self { folder, identity, every, clock: Instant::now(), pace }
    }

    fn attributes(&self) -> Option<SearchAttributes> {
        let saved: SearchAttributes = group::read(&self.folder, KIND).ok()?;
        if saved.identity == self.identity { Some(saved) } else { None }
    }

    /// What the search started with, if it was saved.
    pub fn start(&self) -> Option<SearchStart> {
        self.attributes().map(|saved| saved.progress.search.start)
    }

    /// The search as it was saved.
    pub fn load<'a>(&self, equations: &Equations<'a>) -> Result<Option<Krylov<'a>>> {
        let Some(SearchAttributes { vectors, progress, .. }) = self.attributes() else { return Ok(None) };
        let space = progress.search.start.space(equations)?;
        let damaged = |fault| Error::failed(format!("{fault}\nRestore that file, or give --restart to run anew."));
        let mut basis = Vec::new();
        for number in 0..vectors {
            basis.push(space.load(&self.folder.join(number.to_string())).map_err(damaged)?);
        }
        let projection = LanczosProjection { columns: progress.projected, recent: progress.recent };
        let lanczos = Lanczos::resume(space, Metric::Mass, basis, projection);
        Ok(Some(Krylov { lanczos, progress: progress.search }))
    }

    pub fn save_if_due(&mut self, context: &Context, krylov: &Krylov) -> Result<()> {
        let is_due = match self.every {
            Some(every) => krylov.progress.steps.is_multiple_of(every),
            None => self.pace.is_due(self.clock.elapsed()),
        };
        if context.partition.comm.any(is_due) { self.save(context, krylov) } else { Ok(()) }
    }

    /// Writes a checkpoint. The one before stays whole until this one is.
    pub fn save(&mut self, context: &Context, krylov: &Krylov) -> Result<()> {
        let lanczos = &krylov.lanczos;
        let began = Instant::now();
        let comm = context.partition.comm;
        let partial = self.folder.with_extension("partial");
        comm.on_root(|| files::remove(&partial))?;
        for (number, shape) in lanczos.basis.iter().enumerate() {
            lanczos.space.save(shape, &partial.join(number.to_string()))?;
        }
        disk::sync(disk::tree(&partial))?;
        comm.barrier();
        comm.on_root(|| {
            let LanczosProjection { columns, recent } = lanczos.projection.clone();
            let attributes = SearchAttributes {
                identity: self.identity.clone(),
                vectors: lanczos.basis.len(),
                progress: SavedProgress { search: krylov.progress, projected: columns, recent },
            };
            group::write(&partial, KIND, &attributes)?;
            files::remove(&self.folder.join("zarr.json"))?;
            files::remove(&self.folder)?;
            std::fs::rename(&partial, &self.folder).map_err(|cause| Error::io(&self.folder, cause))
        })?;
        self.pace.done(self.clock.elapsed(), began.elapsed());
        Ok(())
    }
}
