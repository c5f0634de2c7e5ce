//! Running the program, and reading what it wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the repository, as an argument for the program.
pub fn repository_argument(path: &str) -> String {
    repository(path).display().to_string()
}

/// The pipeline file of a reference case.
pub fn case(name: &str) -> String {
    repository_argument(&format!("tests/cases/{name}/pipeline.toml"))
}

/// A value for `PATH` with which a shell finds the program that is being tested.
pub fn path_with_beamwave() -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_beamwave")).parent().unwrap();
    format!("{}:{}", programs.display(), std::env::var("PATH").unwrap())
}

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Runs a command to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Asserts the exit status, and that standard error has each of `words`.
    #[track_caller]
    pub fn expect(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not in: {}", self.stderr);
        }
        self
    }

    /// The word that follows the first place where standard error has `words`.
    #[track_caller]
    pub fn word_after(&self, words: &str) -> &str {
        let (_, rest) = self.stderr.split_once(words).unwrap();
        rest.split(' ').next().unwrap()
    }

    /// The amount for `--memory` that a refusal ends with, such as `53MiB`.
    #[track_caller]
    pub fn advised_memory(&self) -> String {
        let (_, amount) = self.stderr.rsplit_once("--memory ").unwrap();
        amount.trim().to_owned()
    }
}

/// A temporary folder in which the program runs.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `beamwave` with these arguments, not yet started.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(program());
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs `beamwave` to its end.
    pub fn beamwave(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs `beamwave`, which must succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &[&str]) -> Outcome {
        self.beamwave(arguments).expect(0, &[])
    }

    /// Runs a pipeline into the folder `out`, with `--set` for each of `settings`.
    pub fn run(&self, pipeline: &str, out: &str, settings: &[&str]) -> Outcome {
        self.beamwave(&run_arguments(pipeline, out, settings))
    }

    /// Runs a pipeline into the folder `out`, with `--set` for each of `settings`, and then further `flags`.
    pub fn run_with_flags(&self, pipeline: &str, out: &str, settings: &[&str], flags: &[&str]) -> Outcome {
        let mut arguments = run_arguments(pipeline, out, settings);
        arguments.extend(flags);
        self.beamwave(&arguments)
    }

    /// The results of the finished run in the folder `out`.
    #[track_caller]
    pub fn answer(&self, out: &str) -> Answer {
        Answer { folder: self.path(out), summary: self.json(&format!("{out}/summary.json")) }
    }

    /// Asserts that the run in the folder `out` took no more memory than an `amount` such as `53MiB`.
    #[track_caller]
    pub fn assert_peak_within(&self, out: &str, amount: &str) {
        let peak = self.answer(out).summary["peak_memory_bytes"].as_u64().unwrap();
        let mebibytes: u64 = amount.trim_end_matches("MiB").parse().unwrap();
        assert!(peak <= mebibytes << 20, "{peak} is above {amount}");
    }
}

/// The arguments of `beamwave run`.
pub fn run_arguments<'a>(pipeline: &'a str, out: &'a str, settings: &[&'a str]) -> Vec<&'a str> {
    let mut arguments = vec!["run", pipeline, "--out", out];
    for setting in settings {
        arguments.extend(["--set", setting]);
    }
    arguments
}

/// The columns of a CSV file of numbers, by name.
#[track_caller]
pub fn columns(path: &Path) -> BTreeMap<String, Vec<f64>> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let names = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let mut columns = BTreeMap::new();
    for (index, name) in names.iter().enumerate() {
        let values = rows.iter().map(|row| row[index].parse().unwrap()).collect();
        columns.insert(name.to_owned(), values);
    }
    columns
}

/// Asserts that two series differ by at most `tolerance` times the largest expected value.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected.iter().fold(0., |largest, value| value.abs().max(largest));
    for (index, (a, b)) in actual.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance * scale, "entry {index} is {a:e}, not {b:e}; the largest is {scale:e}");
    }
}

/// Asserts that each column of `expected` is close to the column of `actual` with its name, as [`assert_close`] judges.
#[track_caller]
pub fn assert_columns_close(
    actual: &BTreeMap<String, Vec<f64>>,
    expected: &BTreeMap<String, Vec<f64>>,
    tolerance: f64,
) {
    for (name, values) in expected {
        assert_close(&actual[name], values, tolerance);
    }
}

/// The content of every file below `folder`, by its path from there.
pub fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    let mut folders = vec![folder.to_owned()];
    while let Some(next) = folders.pop() {
        for entry in fs::read_dir(next).unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                folders.push(path);
            } else {
                let name = path.strip_prefix(folder).unwrap().to_owned();
                found.insert(name, fs::read(&path).unwrap());
            }
        }
    }
    found
}

/// Copies a folder with all that is in it.
pub fn copy_folder(from: &Path, to: &Path) {
    for (name, content) in files(from) {
        fs::create_dir_all(to.join(&name).parent().unwrap()).unwrap();
        fs::write(to.join(name), content).unwrap();
    }
}

/// A small transient model that needs no other file: a cross, held at five tips and shaken at the sixth.
pub const SMALL: &str = r#"
[network]
subdivide = 2

[network.generate]
kind = "cross"

[[support]]
where = "x^2 + y^2 + z^2 > 0.99 and x < 0.99"

[[load]]
kind = "point"
face = "xmax"
force = ["sin(5*t)", 0, "t"]

[time]
step = 0.1
steps = 5

[output]
every = 2
precision = "f64"
report = false

[[probe]]
name = "tip"
at = [1, 0, 0]
"#;

impl Sandbox {
    /// A sandbox that has [`SMALL`] as `small.toml`.
    pub fn with_small() -> Self {
        let sandbox = Self::new();
        sandbox.write("small.toml", SMALL);
        sandbox
    }

    /// The files of a run's trajectory, and its CSV logs.
    fn result_files(&self, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let is_log = |name: &Path| name.extension().is_some_and(|extension| extension == "csv");
        let mut all = files(&self.path(run));
        all.retain(|name, _| name.starts_with("trajectory.zarr") || is_log(name));
        all
    }

    /// Asserts that two runs hold the same trajectory and logs, bit for bit.
    #[track_caller]
    pub fn assert_same_results(&self, run: &str, other: &str) {
        let a = self.result_files(run);
        let b = self.result_files(other);
        assert!(a.contains_key(Path::new("energy.csv")));
        assert_eq!(a.keys().collect::<Vec<_>>(), b.keys().collect::<Vec<_>>());
        for (name, content) in &a {
            assert!(*content == b[name], "{} differs between {run} and {other}", name.display());
        }
    }
}

/// A steel rod with a radius of 0.02.
pub const STEEL_BAR: &str = "material = { youngs_modulus = 210e9, poisson_ratio = 0.3, density = 7850, \
                             section = { shape = 'circle', radius = 0.02 } }";

/// The stiffnesses of the beams in most tests: EA, kG1A, kG2A, GJ, EI1 and EI2.
pub const STIFFNESS: &str = "stiffness = [1e6, 1e5, 1e5, 1e3, 1e3, 1e3]";
/// A mass of 1 per length.
pub const INERTIA: &str = "inertia = [1, 1, 1, 2e-3, 1e-3, 1e-3]";

/// A small model in `model.toml`, whose runs go to numbered folders.
pub struct Model {
    pub sandbox: Sandbox,
    runs: std::cell::Cell<usize>,
}

/// The results of a finished run.
pub struct Answer {
    pub folder: PathBuf,
    pub summary: serde_json::Value,
}

impl Model {
    /// A model with these `nodes` and `edges`, whose ids count from 1, and with the further keys in `pipeline`.
    ///
    /// `edges` is a table without its ids: the header and then the rows, separated by `;`.
    pub fn new(nodes: &[[f64; 3]], edges: &str, pipeline: &str) -> Self {
        let sandbox = Sandbox::new();
        let rows: String = (1..).zip(nodes).map(|(id, [x, y, z])| format!("{id},{x},{y},{z}\n")).collect();
        sandbox.write("net/nodes.csv", format!("id,x,y,z\n{rows}"));
        let mut lines = edges.split(';').map(str::trim);
        let header = lines.next().unwrap();
        let rows: String = (1..).zip(lines).map(|(id, row)| format!("{id},{row}\n")).collect();
        sandbox.write("net/edges.csv", format!("id,{header}\n{rows}"));
        let common = "network.file = 'net'\noutput.report = false\noutput.precision = 'f64'";
        sandbox.write("model.toml", format!("{common}\n{pipeline}"));
        Self { sandbox, runs: 0.into() }
    }

    /// A chain of edges through these places on the x axis.
    pub fn chain(places: &[f64], pipeline: &str) -> Self {
        let edges: String = (1..places.len()).map(|id| format!(";{id},{}", id + 1)).collect();
        let nodes: Vec<_> = places.iter().map(|&x| [x, 0., 0.]).collect();
        Self::new(&nodes, &format!("node1,node2{edges}"), pipeline)
    }

    /// Runs the model with these settings into the next numbered folder, however that ends.
    pub fn try_with(&self, settings: &[&str]) -> Outcome {
        self.runs.set(self.runs.get() + 1);
        self.sandbox.run("model.toml", &self.runs.get().to_string(), settings)
    }

    /// Runs the model with these settings into the next numbered folder, which must succeed.
    #[track_caller]
    pub fn with(&self, settings: &[&str]) -> Answer {
        self.try_with(settings).expect(0, &[]);
        self.sandbox.answer(&self.runs.get().to_string())
    }
}

impl Answer {
    /// A column of one of the run's tables.
    #[track_caller]
    pub fn column(&self, table: &str, name: &str) -> Vec<f64> {
        columns(&self.folder.join(table)).remove(name).unwrap()
    }

    /// The sum of a component of the reactions.
    pub fn reaction(&self, name: &str) -> f64 {
        self.column("reactions.csv", name).iter().sum()
    }

    /// The last value of a probe's component, such as `tip.uz`.
    pub fn probed(&self, name: &str) -> f64 {
        *self.column("probes.csv", name).last().unwrap()
    }

    /// The number at a JSON `pointer` in the summary.
    #[track_caller]
    pub fn figure(&self, pointer: &str) -> f64 {
        self.summary.pointer(pointer).and_then(serde_json::Value::as_f64).unwrap()
    }

    pub fn frequencies(&self) -> Vec<f64> {
        serde_json::from_value(self.summary["frequencies"].clone()).unwrap()
    }

    /// The buckling factors.
    pub fn factors(&self) -> Vec<f64> {
        serde_json::from_value(self.summary["buckling_factors"].clone()).unwrap()
    }

    /// The columns of its last frame as it is exported for each edge, with the `fields` of edges in this list.
    #[track_caller]
    pub fn exported_edges(&self, fields: &str) -> BTreeMap<String, Vec<f64>> {
        let tables = self.folder.join("tables");
        let mut command = Command::new(program());
        command.arg("export").arg(&self.folder).args(["--format", "csv", "--frame", "-1", "--fields", fields, "-o"]);
        Outcome::of(command.arg(&tables)).expect(0, &[]);
        columns(&tables.join("edges.csv"))
    }

    pub fn warnings(&self) -> Vec<String> {
        serde_json::from_value(self.summary["warnings"].clone()).unwrap()
    }

    /// Asserts that one warning has all of these words.
    #[track_caller]
    pub fn warns(self, words: &[&str]) -> Self {
        let warnings = self.warnings();
        let has_all_words = |warning: &String| words.iter().all(|word| warning.contains(word));
        assert!(warnings.iter().any(has_all_words), "{warnings:?}");
        self
    }

    /// Asserts that one note has these words.
    #[track_caller]
    pub fn notes(self, words: &str) -> Self {
        assert!(self.summary["notes"].to_string().contains(words), "{}", self.summary["notes"]);
        self
    }

    /// Asserts that in each step, the energy plus what was dissipated equals the first energy plus the work, to 1e-10.
    #[track_caller]
    pub fn balanced(self) -> Self {
        self.balanced_to(1e-10)
    }

    /// Asserts what [`Self::balanced`] does, to any `tolerance`. Newton's method keeps the energy only to that of the solver.
    #[track_caller]
    pub fn balanced_to(self, tolerance: f64) -> Self {
        let total = self.column("energy.csv", "total");
        let dissipated = self.column("energy.csv", "dissipated");
        let work = self.column("energy.csv", "work");
        let accounted: Vec<f64> = total.iter().zip(&dissipated).map(|(total, dissipated)| total + dissipated).collect();
        assert!(accounted.iter().any(|&energy| energy > 0.));
        let supplied: Vec<f64> = work.iter().map(|work| total[0] + work).collect();
        assert_close(&accounted, &supplied, tolerance);
        self
    }

    /// Asserts that any warning is about the limits of linear theory, which the round loads of a test may well pass.
    #[track_caller]
    pub fn silent_but_for_size(self) -> Self {
        let warnings = self.warnings();
        assert!(warnings.iter().all(|warning| warning.contains("linear theory")), "{warnings:?}");
        self
    }

    /// Asserts that there is no warning.
    #[track_caller]
    pub fn silent(self) -> Self {
        assert_eq!(self.summary["warnings"], serde_json::json!([]));
        self
    }
}

/// Asserts that each value is within the share `tolerance` of its own expected one.
#[track_caller]
pub fn assert_each_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let is_close = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance * b.abs());
    assert!(is_close, "{actual:?} is not {expected:?}");
}

/// The program that is tested. The variable `BEAMWAVE` may name another build of it, such as a release.
pub fn program() -> std::ffi::OsString {
    std::env::var_os("BEAMWAVE").unwrap_or(env!("CARGO_BIN_EXE_beamwave").into())
}
