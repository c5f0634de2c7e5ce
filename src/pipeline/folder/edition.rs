//! Telling the results that a reader has opened from those that a later run puts in their place.

use std::path::Path;

use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::manifest::{MANIFEST, Manifest};
use crate::error::{Error, Result};
use crate::results::Trajectory;

/// The results that a folder held at one moment.
///
/// A new start removes the trajectory's metadata before any other result, and writes it before any new one. So what
/// was read from the folder belongs to an edition if that is still there afterwards.
#[derive(Debug, Clone, Copy)]
pub struct Edition {
    /// A hash of all that decides the numbers: the pipeline, the network and the state that the run started from.
    pub inputs: u64,
    /// The frames that were whole then.
    pub frames: usize,
}

impl Edition {
    /// The edition that an open `trajectory` shows.
    pub fn of(trajectory: &Trajectory) -> Self {
        // A trajectory can be read without its run's folder.
        let manifest = trajectory.folder_with(&[MANIFEST]).ok().and_then(|folder| Manifest::read(&folder).ok()?);
        let origin = manifest.and_then(|manifest| manifest.origin);
        let inputs = json!([trajectory.layout(), trajectory.network_digest(), origin]);
        Self { inputs: xxh3_64(inputs.to_string().as_bytes()), frames: trajectory.frames() }
    }

    /// Fails unless the run or the trajectory at `path` still has these results. It may have gained frames.
    pub fn require_in(self, path: &Path) -> Result<()> {
        let cause = match Trajectory::open(path).map(|trajectory| Self::of(&trajectory)) {
            Ok(now) if now.inputs == self.inputs && now.frames >= self.frames => return Ok(()),
            Ok(_) => "another run has replaced or extended its results. Give each run a folder of its own, or open \
                      this one again"
                .to_owned(),
            Err(error) => error.to_string(),
        };
        Err(Error::input(format!("{}: the folder has changed since this run was opened: {cause}", path.display())))
    }
}
