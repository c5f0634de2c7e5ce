//! `[initial] from`: the state of another run.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::analysis::Checkpoint;
use crate::beam::RigidLimit;
use crate::error::{Error, ErrorKind, Result};
use crate::network::Network;
use crate::pipeline::folder::{Lock, Manifest, RunState, WORK, changes};
use crate::pipeline::job::Job;
use crate::pipeline::schedule;
use crate::results::Trajectory;
use crate::system::{Field, StateSource};

/// The state that a run starts from, held so that it cannot change.
pub struct Origin {
    /// Equal for equal states, wherever their folders are.
    pub identity: String,
    /// The folder of the run that has the state.
    pub path: PathBuf,
    network_digest: String,
    /// The tables of its run's preload.
    preload: Vec<Value>,
    kept: Kept,
    _lock: Lock,
}

/// Where a run keeps a state.
enum Kept {
    Checkpoint(Box<Checkpoint>),
    /// A trajectory, and the number of the frame.
    Frame(Box<Trajectory>, usize),
}

/// The refusal of the run at `path` as an origin.
fn refusal(path: &Path, cause: &str) -> Error {
    Error::input(format!("{}: {cause}", path.display()))
}

/// The loads and the supports of a resolved `pipeline` that are preloads.
fn preload_tables(pipeline: &Value) -> Vec<Value> {
    let tables = ["load", "support"].into_iter().filter_map(|key| pipeline[key].as_array()).flatten();
    tables.filter(|table| table["preload"] == true).cloned().collect()
}

impl Kept {
    /// The checkpoint of the run at `path`.
    fn checkpoint(path: &Path) -> Result<Self> {
        let Some(checkpoint) = Checkpoint::load(&path.join(WORK))? else {
            let cause = "has no checkpoint; `frame` starts from a stored frame that has the field `state`";
            return Err(refusal(path, cause));
        };
        Ok(Self::Checkpoint(Box::new(checkpoint)))
    }

    /// A `frame` of the run at `path`, which counts back from the end if it is negative.
    fn frame(path: &Path, frame: i64) -> Result<Self> {
        let trajectory = Trajectory::open(path)?;
        if !trajectory.has(Field::State) {
            return Err(refusal(path, "its frames lack the field `state`").at_key("initial.frame"));
        }
        let frames = trajectory.frames() as i64;
        if !(-frames..frames).contains(&frame) {
            return Err(refusal(path, &format!("has {frames} frames, counted from 0")).at_key("initial.frame"));
        }
        Ok(Self::Frame(Box::new(trajectory), frame.rem_euclid(frames) as usize))
    }

    /// The step that the state is of.
    fn step(&self) -> Result<usize> {
        match self {
            Self::Checkpoint(checkpoint) => Ok(checkpoint.step),
            Self::Frame(trajectory, frame) => Ok(trajectory.steps()?[*frame] as usize),
        }
    }
}

impl Origin {
    /// Opens the run that the pipeline names, if it names one. `out` is the new run's folder.
    pub fn open(job: &Job, out: &Path) -> Result<Option<Self>> {
        let Some(path) = job.origin_path() else { return Ok(None) };
        match Self::open_at(path, job.tables.initial.frame, out) {
            Ok(origin) if origin.is_large() && !job.tables.large_motion => {
                Err(refusal(&origin.path, "its motion is large, so this run needs `large_motion = true` too")
                    .at_key("initial.from"))
            }
            Ok(origin) => Ok(Some(origin)),
            Err(error) if error.kind() == ErrorKind::Input => Err(error.at_key("initial.from")),
            Err(error) => Err(error),
        }
    }

    fn open_at(path: PathBuf, frame: Option<i64>, out: &Path) -> Result<Self> {
        if let (Ok(from), Ok(to)) = (path.canonicalize(), out.canonicalize())
            && from == to
        {
            return Err(refusal(&path, "a run cannot start from itself; raise time.steps to extend it"));
        }
        let lock = Lock::shared(&path)?;
        let manifest = Manifest::of_run(&path)?;
        if manifest.state == RunState::Preparing {
            return Err(refusal(&path, "has no results yet"));
        }
        let kept = match frame {
            None => Kept::checkpoint(&path)?,
            Some(frame) => Kept::frame(&path, frame)?,
        };
        let step = kept.step()?;
        let phases = schedule::first_steps(&manifest.phases, step);
        let model = changes::essence(&manifest.pipeline);
        let text = json!([model, manifest.network_digest, manifest.origin, phases, step]).to_string();
        let identity = format!("{:08x}", crc32c::crc32c(text.as_bytes()));
        let preload = preload_tables(&manifest.pipeline);
        Ok(Self { identity, network_digest: manifest.network_digest, preload, path, kept, _lock: lock })
    }

    /// The warning for a `job` whose preload is not that of the state.
    pub fn preload_warning(&self, job: &Job) -> Option<String> {
        if self.preload == preload_tables(&job.layout.pipeline) {
            return None;
        }
        Some(format!(
            "{} has another preload. Its motion was counted from that one's state, and is now added to the state under this \
             run's; a load that is a preload in only one of the two thus acts twice, or is gone at once",
            self.path.display()
        ))
    }

    /// Refuses a state of another network.
    pub fn fits(&self, network: &Network) -> Result<()> {
        if self.network_digest == network.header.digest {
            return Ok(());
        }
        let cause =
            format!("{} ran on another network; both need the same [network] and [material]", self.path.display());
        Err(Error::input(cause).at_key("initial.from"))
    }
}

impl StateSource for Origin {
    fn degree(&self) -> usize {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.degree(),
            Kept::Frame(trajectory, _) => trajectory.layout().degree,
        }
    }

    fn rigid_limit(&self) -> Option<RigidLimit> {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.rigid_limit(),
            Kept::Frame(trajectory, _) => trajectory.layout().rigid,
        }
    }

    fn nodes(&self, block: usize) -> Result<Vec<[f64; 6]>> {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.nodes(block),
            Kept::Frame(trajectory, frame) => {
                Ok(trajectory.block(Field::NodalState, *frame, block)?.as_chunks().0.to_vec())
            }
        }
    }

    fn velocities(&self, block: usize) -> Result<Option<Vec<[f64; 6]>>> {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.velocities(block),
            Kept::Frame(trajectory, frame) => trajectory.mass_velocities(*frame, block),
        }
    }

    fn edges(&self, chunk: usize) -> Result<Vec<f64>> {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.edges(chunk),
            Kept::Frame(trajectory, frame) => trajectory.block(Field::State, *frame, chunk),
        }
    }

    fn is_large(&self) -> bool {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.is_large(),
            Kept::Frame(trajectory, _) => trajectory.layout().is_large_motion,
        }
    }

    fn openings(&self, chunk: usize) -> Result<Vec<f64>> {
        match &self.kept {
            Kept::Checkpoint(checkpoint) => checkpoint.openings(chunk),
            Kept::Frame(trajectory, frame) if trajectory.has(Field::Opening) => {
                trajectory.block(Field::Opening, *frame, chunk)
            }
            Kept::Frame(..) => Ok(Vec::new()),
        }
    }
}
