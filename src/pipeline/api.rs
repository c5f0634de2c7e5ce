//! The pipeline file, and running its stages.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::file::{self, Document, PipelineTables};
use super::folder::Lock;
use super::job::Job;
use super::options::{Allowance, Observer, Options, Progress};
use super::run::Run;
use super::stages::{Outlook, admit, advice, check, post, prepare, simulate};
use crate::comm::{Alone, Communicator};
use crate::error::{Error, Result};
use crate::network::Sizes;

/// A simulation from the network to the plots, as a pipeline file describes it.
///
/// Keys and values are checked when it runs, so that [`set`](Self::set) may pass through incomplete states.
///
/// ```
/// use beamwave::{Options, Pipeline};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let out = folder.path();
/// let mut pipeline = Pipeline::load("pipelines/tap.toml")?;
/// pipeline.set("network.generate.size", "200")?.set("time.steps", "2")?.set("output.report", "false")?;
/// let run = pipeline.run(out, &Options::default())?;
/// assert_eq!(run.times()?.len(), 3);
/// # Ok::<(), beamwave::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Pipeline {
    document: Document,
    /// The folder that paths are relative to.
    base: PathBuf,
}

impl Pipeline {
    /// Reads a pipeline file. Paths in it are relative to its folder.
    ///
    /// # Errors
    /// If the file cannot be read, or is not TOML.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let document = Document::parse(&path.display().to_string(), &file::read_text(path)?)?;
        let base = path.parent().map(Path::to_owned).unwrap_or_default();
        Ok(Self { document, base })
    }

    /// Reads the text of a pipeline file, which may be empty. Paths in it are relative to the working directory.
    ///
    /// # Errors
    /// If the text is not TOML.
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self { document: Document::parse("pipeline", text)?, base: PathBuf::new() })
    }

    /// Sets a dotted key such as `load[0].force` to a TOML value, as `--set` does.
    ///
    /// # Errors
    /// If the value is malformed, or the key leads past the end of a list or into a single value.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        self.document.set(key, value)?;
        Ok(self)
    }

    /// Runs every stage that the folder `out` does not hold yet, and opens the results.
    ///
    /// # Errors
    /// With [`ErrorKind::Input`](crate::ErrorKind::Input) for a bad pipeline or network, an impossible budget, or a
    /// folder that is in use or holds another model's results. Otherwise if the work fails.
    pub fn run(&self, out: impl AsRef<Path>, options: &Options) -> Result<Run> {
        self.run_with(out, options, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run), and tells `observer` how it goes. If that breaks, the run checkpoints and stops.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use beamwave::{ErrorKind, Options, Pipeline, Progress};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let out = folder.path();
    /// let mut pipeline = Pipeline::load("tests/cases/frame-loaded/pipeline.toml")?;
    /// pipeline.set("output.report", "false")?;
    /// let stopped = pipeline.run_with(out, &Options::default(), |progress| match progress {
    ///     Progress::Step { step: 10, .. } => ControlFlow::Break(()),
    ///     _ => ControlFlow::Continue(()),
    /// });
    /// assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);
    /// assert_eq!(beamwave::Run::open(out)?.times()?.len(), 11);
    ///
    /// let finished = pipeline.run(out, &Options::default())?;
    /// assert_eq!(finished.times()?.len(), 41);
    /// # Ok::<(), beamwave::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`run`](Self::run), and with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted) if it was stopped.
    pub fn run_with(
        &self,
        out: impl AsRef<Path>,
        options: &Options,
        observer: impl Fn(Progress) -> ControlFlow<()> + Sync,
    ) -> Result<Run> {
        let run = self.run_on(&Alone, out.as_ref(), options, &observer)?;
        Ok(run.expect("a process that is alone is the root"))
    }

    /// A pipeline whose `text` no user has written, so that errors name neither a file nor a line.
    pub(crate) fn unnamed(text: &str) -> Result<Self> {
        Ok(Self { document: Document::parse("", text)?, base: PathBuf::new() })
    }

    /// The pipeline's keys and values, not yet checked.
    #[cfg(feature = "python")]
    pub(crate) fn values(&self) -> &serde_json::Value {
        self.document.values()
    }

    /// Sets a key to a string that is no override, such as a path among the arguments.
    pub(crate) fn set_argument(&mut self, key: &str, text: &str) -> Result<()> {
        self.document.set_argument(key, text)
    }

    /// This rank's part of a run. The root opens the results, before another run can take the folder.
    pub(crate) fn run_on(
        &self,
        comm: &dyn Communicator,
        out: &Path,
        options: &Options,
        observer: Observer,
    ) -> Result<Option<Run>> {
        self.with_job(comm, Some(out), options, observer, |job| {
            admit::require_agreement(job, out, options.restart)?;
            let mut folder = None;
            let mut plan = None;
            if comm.is_root() {
                let admitted = admit::admit(job, out, options.restart)?;
                folder = Some(admitted.folder);
                plan = admitted.plan;
            }
            let simulates = comm.any(folder.as_ref().is_some_and(|folder| !folder.is_finished()));
            if simulates {
                simulate::simulate(job, out, folder.as_mut(), plan)?;
            } else {
                job.stage("the simulation is up to date");
            }
            let Some(mut folder) = folder else { return Ok(None) };
            post::post(job, &mut folder)?;
            if simulates {
                post::name_stale_files(job, &folder);
            }
            Run::open(out).map(Some)
        })
    }

    /// The network stage alone, into the store `dest`.
    pub(crate) fn prepare_network(
        &self,
        dest: &Path,
        options: &Options,
        tell: &(dyn Fn(Progress) + Sync),
    ) -> Result<Sizes> {
        let allowance = Allowance::of(options, &Alone);
        let work = || {
            let tables = self.document.read(&self.base)?;
            // The store may be that of a run that is going on.
            let is_a_runs = dest.file_name().is_some_and(|name| name == crate::results::NETWORK);
            let _lock = match dest.parent() {
                Some(folder) if is_a_runs => Some(Lock::shared(folder)?),
                _ => None,
            };
            let wanted = prepare::WantedNetwork::new(&tables, &self.base, allowance.budget)?;
            let current = wanted.current(dest, false).filter(|store| store.verify().is_empty());
            let network = wanted.obtain(current, dest, tell)?;
            Ok(network.sizes())
        };
        allowance.install(work).map_err(|error| self.document.locate(error))
    }

    /// Does `work` with its tables, and with the folder that their paths are relative to.
    pub(super) fn with_tables<T>(&self, work: impl FnOnce(&PipelineTables, &Path) -> Result<T>) -> Result<T> {
        let outcome = self.document.read(&self.base).and_then(|tables| work(&tables, &self.base));
        outcome.map_err(|error| self.document.locate(error))
    }

    /// What a run into `out` would need.
    pub(crate) fn check(&self, out: &Path, options: &Options, observer: Observer) -> Result<Outlook> {
        self.with_job(&Alone, Some(out), options, observer, |job| check::check(job, out))
    }

    /// Does `work` with the checked pipeline, on its threads. `out` is the folder of the run, if it has one.
    pub(crate) fn with_job<T: Send>(
        &self,
        comm: &dyn Communicator,
        out: Option<&Path>,
        options: &Options,
        observer: Observer,
        work: impl FnOnce(&Job) -> Result<T> + Send,
    ) -> Result<T> {
        let allowance = Allowance::of(options, comm);
        let outcome = allowance.install(|| {
            let job = Job::new(&self.document, &self.base, comm, allowance, observer)?;
            work(&job).map_err(|error| advice::advise(&job, out, error))
        });
        outcome.map_err(|error: Error| self.document.locate(error))
    }
}
