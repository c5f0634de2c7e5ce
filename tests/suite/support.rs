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

/// The pipeline file of a reference case.
pub fn case(name: &str) -> String {
    repository(&format!("tests/cases/{name}/pipeline.toml")).display().to_string()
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
        // `BEAMWAVE` may name another build of the program, such as a release.
        let mut command = Command::new(std::env::var_os("BEAMWAVE").unwrap_or(env!("CARGO_BIN_EXE_beamwave").into()));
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
}

/// The arguments of `beamwave run`.
pub fn run_arguments<'a>(pipeline: &'a str, out: &'a str, settings: &[&'a str]) -> Vec<&'a str> {
    ["run", pipeline, "--out", out].into_iter().chain(settings.iter().flat_map(|&setting| ["--set", setting])).collect()
}

/// The columns of a CSV file of numbers, by name.
#[track_caller]
pub fn columns(path: &Path) -> BTreeMap<String, Vec<f64>> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let names = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let column = |index: usize| rows.iter().map(|row| row[index].parse().unwrap()).collect();
    names.iter().enumerate().map(|(index, name)| (name.to_owned(), column(index))).collect()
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

/// Every file below `folder`, by its path from there.
pub fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    let mut folders = vec![folder.to_owned()];
    while let Some(next) = folders.pop() {
        for path in fs::read_dir(next).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else {
                found.insert(path.strip_prefix(folder).unwrap().to_owned(), fs::read(&path).unwrap());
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
    /// With [`SMALL`] as `small.toml`.
    pub fn with_small() -> Self {
        let sandbox = Self::new();
        sandbox.write("small.toml", SMALL);
        sandbox
    }

    /// Asserts that two runs hold the same trajectory and logs, bit for bit.
    #[track_caller]
    pub fn assert_same_results(&self, run: &str, other: &str) {
        let [a, b] = [run, other].map(|run| {
            let mut all = files(&self.path(run));
            all.retain(|name, _| name.starts_with("trajectory.zarr") || name.extension().is_some_and(|e| e == "csv"));
            all
        });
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

/// The cantilever of most tests: EA, kG1A, kG2A, GJ, EI1 and EI2.
pub const STIFFNESS: &str = "stiffness = [1e6, 1e5, 1e5, 1e3, 1e3, 1e3]";
/// A mass of 1 per length.
pub const INERTIA: &str = "inertia = [1, 1, 1, 2e-3, 1e-3, 1e-3]";

/// A small model in `model.toml`, whose runs go to numbered folders.
pub struct Model {
    pub sandbox: Sandbox,
    runs: std::cell::Cell<usize>,
}

/// A finished run of a [`Model`].
pub struct Answer {
    pub folder: PathBuf,
    pub summary: serde_json::Value,
}

impl Model {
    /// Nodes and edges count from 1. `edges` is a table without its ids: the header, and then rows separated by `;`.
    pub fn new(nodes: &[[f64; 3]], edges: &str, pipeline: &str) -> Self {
        let sandbox = Sandbox::new();
        let rows: String = (1..).zip(nodes).map(|(id, [x, y, z])| format!("{id},{x},{y},{z}\n")).collect();
        sandbox.write("net/nodes.csv", format!("id,x,y,z\n{rows}"));
        let row = |(id, row): (usize, &str)| if id == 0 { format!("id,{row}\n") } else { format!("{id},{row}\n") };
        sandbox.write("net/edges.csv", edges.split(';').map(str::trim).enumerate().map(row).collect::<String>());
        let common = "network.file = 'net'\noutput.report = false\noutput.precision = 'f64'";
        sandbox.write("model.toml", format!("{common}\n{pipeline}"));
        Self { sandbox, runs: 0.into() }
    }

    /// A chain of edges through these places on the x axis.
    pub fn chain(places: &[f64], pipeline: &str) -> Self {
        let edges: String = (1..places.len()).map(|id| format!(";{id},{}", id + 1)).collect();
        Self::new(&places.iter().map(|&x| [x, 0., 0.]).collect::<Vec<_>>(), &format!("node1,node2{edges}"), pipeline)
    }

    /// Runs it with these settings, however that ends.
    pub fn try_with(&self, settings: &[&str]) -> Outcome {
        self.runs.set(self.runs.get() + 1);
        self.sandbox.run("model.toml", &self.runs.get().to_string(), settings)
    }

    /// Runs it with these settings, which must succeed.
    #[track_caller]
    pub fn with(&self, settings: &[&str]) -> Answer {
        self.try_with(settings).expect(0, &[]);
        let out = self.runs.get().to_string();
        Answer { folder: self.sandbox.path(&out), summary: self.sandbox.json(&format!("{out}/summary.json")) }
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

    /// Asserts that one warning has all of these words.
    #[track_caller]
    pub fn warns(self, words: &[&str]) -> Self {
        let warnings: Vec<String> = serde_json::from_value(self.summary["warnings"].clone()).unwrap();
        assert!(warnings.iter().any(|warning| words.iter().all(|word| warning.contains(word))), "{warnings:?}");
        self
    }

    /// Asserts that one note has these words.
    #[track_caller]
    pub fn notes(self, words: &str) -> Self {
        assert!(self.summary["notes"].to_string().contains(words), "{}", self.summary["notes"]);
        self
    }

    /// Asserts that the energy and what is dissipated, less the work, stay within 1e-10 of the largest.
    #[track_caller]
    pub fn balanced(self) -> Self {
        let [total, dissipated, work] = ["total", "dissipated", "work"].map(|name| self.column("energy.csv", name));
        let accounted: Vec<f64> = total.iter().zip(&dissipated).map(|(total, dissipated)| total + dissipated).collect();
        assert!(accounted.iter().any(|&energy| energy > 0.));
        assert_close(&accounted, &work.iter().map(|work| total[0] + work).collect::<Vec<_>>(), 1e-10);
        self
    }

    /// Asserts that there is no warning, unless it says that the run has left linear theory, as unit loads may make it do.
    #[track_caller]
    pub fn silent_but_for_size(self) -> Self {
        let warnings: Vec<String> = serde_json::from_value(self.summary["warnings"].clone()).unwrap();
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
