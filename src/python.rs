//! `beamwave._native`, on which the Python package in `python/` stands.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam::channel::{self, RecvTimeoutError};
use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::cli::{self, Reporter};
use crate::comm::Alone;
use crate::error::{Error, ErrorKind, Result};
use crate::network::{Meaning, Site};
use crate::pipeline::{self, Allowance, Edition, Options, Pipeline, Progress, Run, Specimen};
use crate::results::{self, PlotSpec, Trajectory};

create_exception!(beamwave, InputError, PyValueError, "The pipeline, the network or the request is at fault.");
create_exception!(beamwave, RunError, PyRuntimeError, "The work failed, as when a solve does not converge.");

/// How often Python gets to see whether Ctrl-C was pressed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The exception that Python raises for an `error`.
fn exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        _ => RunError::new_err(error.to_string()),
    }
}

/// Does `work` on a thread of its own, without the GIL.
///
/// Only this thread can see signals, so it waits, and calls `listener(is_warning, text)` with what the work tells. An
/// exception from either asks the work to stop, and is raised once it has.
fn watched<T: Send>(
    py: Python,
    listener: &Bound<PyAny>,
    work: impl FnOnce(&(dyn Fn(Progress) -> ControlFlow<()> + Sync)) -> Result<T> + Send,
) -> PyResult<T> {
    let (sender, messages) = channel::unbounded();
    let is_stopping = &AtomicBool::new(false);
    std::thread::scope(|scope| {
        let worker = scope.spawn(move || {
            let lines = sender.clone();
            // Sending cannot fail, since the receiver outlives this thread.
            let reporter = Reporter::with_sink(move |line| _ = lines.send((false, line)));
            work(&|progress| {
                match progress {
                    Progress::Warning(words) => _ = sender.send((true, words.to_owned())),
                    _ => reporter.show(progress),
                }
                if is_stopping.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        });
        let mut raised = None;
        loop {
            let heard = match py.detach(|| messages.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(message) => listener.call1(message).map(drop),
                Err(RecvTimeoutError::Timeout) => Ok(()),
                Err(RecvTimeoutError::Disconnected) => break,
            };
            if let Err(exception) = heard.and_then(|()| py.check_signals()) {
                is_stopping.store(true, Ordering::Relaxed);
                raised.get_or_insert(exception);
            }
        }
        let outcome = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        match raised {
            Some(raised) => Err(raised),
            None => outcome.map_err(exception),
        }
    })
}

/// What `beamwave.run` was asked. The pipeline is in the `file`, or else in the `text`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RunRequest {
    file: Option<PathBuf>,
    text: String,
    settings: Vec<(String, String)>,
    out: PathBuf,
    threads: Option<usize>,
    memory: Option<String>,
    restart: bool,
}

impl RunRequest {
    /// The pipeline with its settings applied, and the options to run it with.
    fn checked(&self) -> Result<(Pipeline, Options)> {
        let mut pipeline = match &self.file {
            Some(file) => Pipeline::load(file)?,
            None => Pipeline::unnamed(&self.text)?,
        };
        for (key, value) in &self.settings {
            pipeline.set(key, value)?;
        }
        let memory = match &self.memory {
            Some(size) => Some(cli::parse_size(size).map_err(|cause| Error::input(format!("memory: {cause}")))?),
            None => None,
        };
        Ok((pipeline, Options { threads: self.threads, memory, restart: self.restart }))
    }
}

/// An [`Edition`] as Python holds it, in a form that can be pickled.
type PlainEdition = (u64, usize);

fn edition_of(run: Run) -> PlainEdition {
    let Edition { inputs, frames } = run.edition();
    (inputs, frames)
}

/// Runs every stage, and returns the edition of its results.
#[pyfunction]
fn run(py: Python, request: RunRequest, listener: &Bound<PyAny>) -> PyResult<PlainEdition> {
    let (pipeline, options) = request.checked().map_err(exception)?;
    let finished = watched(py, listener, |observer| pipeline.run_with(&request.out, &options, observer))?;
    Ok(edition_of(finished))
}

/// Runs the network stage alone.
#[pyfunction]
fn prepare(py: Python, request: RunRequest, listener: &Bound<PyAny>) -> PyResult<()> {
    let (pipeline, options) = request.checked().map_err(exception)?;
    watched(py, listener, |observer| {
        pipeline.prepare_network(&request.out, &options, &|progress| _ = observer(progress))?;
        Ok(())
    })
}

/// Draws the request's network as the table `plot` says, which is given as JSON. Returns the file.
#[pyfunction]
fn plot_network(py: Python, request: RunRequest, plot: &str) -> PyResult<PathBuf> {
    let work = || {
        let (pipeline, options) = request.checked()?;
        let mut spec: PlotSpec = serde_json::from_str(plot).map_err(|cause| Error::input(format!("plot: {cause}")))?;
        spec.path = Some(request.out.clone());
        spec.check_for_network()?;
        let budget = Allowance::of(&options, &Alone).budget;
        Specimen::of_pipeline(&pipeline, &request.out, budget)?.plot(&spec, budget)
    };
    py.detach(work).map_err(exception)
}

/// Writes the request's network in the `format` with this name.
#[pyfunction]
fn export_network(py: Python, request: RunRequest, listener: &Bound<PyAny>, format: &str) -> PyResult<()> {
    let (pipeline, options) = request.checked().map_err(exception)?;
    let format = pipeline::choice(format).map_err(|cause| InputError::new_err(format!("format: {cause}")))?;
    watched(py, listener, |observer| {
        let specimen = Specimen::of_pipeline(&pipeline, &request.out, Allowance::of(&options, &Alone).budget)?;
        specimen.export(format, &request.out, &|words| _ = observer(Progress::Warning(words)))?;
        Ok(())
    })
}

/// The keys and values of the pipeline with its settings, as JSON.
#[pyfunction]
fn tables(request: RunRequest) -> PyResult<String> {
    let (pipeline, _) = request.checked().map_err(exception)?;
    Ok(pipeline.values().to_string())
}

/// What the name of a property stands for: its kind, the values in a row, its rank among the names for that, and whether a
/// missing value is zero.
#[pyfunction]
fn meaning(name: &str, is_on_nodes: bool) -> Option<(&'static str, usize, usize, bool)> {
    let site = if is_on_nodes { Site::Nodes } else { Site::Edges };
    let meaning = Meaning::of(name, site)?;
    let (kind, rank) = match meaning {
        Meaning::Id { rank } => ("id", rank),
        Meaning::Support { rank } => ("support", rank),
        Meaning::Groups => ("groups", 0),
        Meaning::Physical => ("physical", 0),
        Meaning::Member(_) => ("member", 0),
        _ if meaning.depends_on_direction() => ("directed", 0),
        _ => ("number", 0),
    };
    let is_zero_if_missing = meaning == Meaning::Physical || meaning.gives_free_strains();
    Some((kind, meaning.width(), rank, is_zero_if_missing))
}

/// The edition of the results in a folder. It refuses one that holds no run.
#[pyfunction]
fn edition(folder: PathBuf) -> PyResult<PlainEdition> {
    Run::open(folder).map(edition_of).map_err(exception)
}

/// Refuses a folder that no longer holds this edition.
#[pyfunction]
fn require_edition(py: Python, folder: PathBuf, edition: PlainEdition) -> PyResult<()> {
    let (inputs, frames) = edition;
    py.detach(|| Edition { inputs, frames }.require_in(&folder)).map_err(exception)
}

/// The main result of a run, and where its report is.
#[pyfunction]
fn conclusion(py: Python, folder: PathBuf) -> PyResult<String> {
    let allowance = Allowance::of(&Options::default(), &Alone);
    py.detach(|| pipeline::conclusion(&folder, allowance)).map_err(exception)
}

/// The file name of each table that a run may have.
#[pyfunction]
fn table_files() -> Vec<&'static str> {
    results::table_names()
}

/// What each frame of a run shows.
#[pyfunction]
fn frame_labels(py: Python, folder: PathBuf) -> PyResult<Vec<String>> {
    py.detach(|| results::frame_labels(&folder)).map_err(exception)
}

/// The trajectory in an archive, which stays open.
#[pyclass(frozen)]
struct ArchivedFrames(Trajectory);

#[pymethods]
impl ArchivedFrames {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        Trajectory::open(&path).map(Self).map_err(exception)
    }

    /// Its attributes and the metadata of its arrays, as JSON.
    fn description(&self) -> PyResult<String> {
        Ok(self.0.description().map_err(exception)?.to_string())
    }

    /// The bytes of an array from one of its `frames` up to another, and from one of its `rows` up to another.
    fn read(&self, py: Python, name: &str, frames: [usize; 2], rows: [usize; 2]) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.read_bytes(name, frames[0]..frames[1], rows[0]..rows[1])).map_err(exception)
    }

    /// The run's file with this `name`, if it has one.
    fn file(&self, py: Python, name: &str) -> PyResult<Option<PathBuf>> {
        let path = py.detach(|| self.0.folder_with(&[name])).map_err(exception)?.join(name);
        Ok(if path.exists() { Some(path) } else { None })
    }
}

/// The `beamwave` command. Returns its exit status.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| cli::with_arguments(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add("RunError", module.py().get_type::<RunError>())?;
    module.add_class::<ArchivedFrames>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(prepare, module)?)?;
    module.add_function(wrap_pyfunction!(plot_network, module)?)?;
    module.add_function(wrap_pyfunction!(export_network, module)?)?;
    module.add_function(wrap_pyfunction!(tables, module)?)?;
    module.add_function(wrap_pyfunction!(meaning, module)?)?;
    module.add_function(wrap_pyfunction!(edition, module)?)?;
    module.add_function(wrap_pyfunction!(require_edition, module)?)?;
    module.add_function(wrap_pyfunction!(conclusion, module)?)?;
    module.add_function(wrap_pyfunction!(table_files, module)?)?;
    module.add_function(wrap_pyfunction!(frame_labels, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
