//! The commands that look at what is stored.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::folder::{MANIFEST, Manifest, RunState, bytes_below};
use super::options::Allowance;
use super::specimen::Specimen;
use super::stages::spelling;
use crate::error::{Error, Result};
use crate::network;
use crate::results::{self, ExportSpec, NETWORK, PlotSpec, REPORT, SUMMARY, Summary, TRAJECTORY, Trajectory};
use crate::store::archive::is_archive;
use crate::store::group;
use crate::store::memory::readable;

/// One description, for people and for programs.
pub struct Inspection {
    pub text: String,
    pub json: Value,
}

/// Describes a run, or a network in any readable format.
pub fn inspect(path: &Path, allowance: Allowance) -> Result<Inspection> {
    if is_run(path) {
        return allowance.install(|| describe_run(path));
    }
    let path = &network_of_folder(path)?;
    let description = allowance.install(|| network::describe(path, allowance.budget))?;
    let json = serde_json::to_value(&description).map_err(|e| Error::io(path, e))?;
    Ok(Inspection { text: description.to_string(), json })
}

/// Describes a run.
pub fn describe_run(path: &Path) -> Result<Inspection> {
    let trajectory = Trajectory::open(path)?;
    let folder = &trajectory.folder_with(&[SUMMARY, MANIFEST])?;
    let layout = trajectory.layout();
    let sizes = trajectory.sizes();
    let summary = Summary::read(&folder.join(SUMMARY))?;
    let facts = json!({
        "analysis": layout.analysis,
        "finished": Manifest::read(folder)?.map(|manifest| manifest.state == RunState::Finished),
        "nodes": sizes.nodes,
        "edges": sizes.edges,
        "frames": trajectory.frames(),
        "last_step": trajectory.steps()?.last(),
        "last_time": trajectory.times()?.last(),
        "fields": layout.fields,
        "precision": layout.precision,
        "trajectory_bytes": stored_bytes(&trajectory)?,
        "archive_bytes": trajectory.archive().map(|archive| archive.bytes),
    });
    let mut lines = Vec::new();
    for (name, value) in facts.as_object().into_iter().flatten() {
        if !value.is_null() {
            lines.push(fact_line(name, value));
        }
    }
    if let Some(summary) = &summary {
        lines.extend(summary_lines(summary));
    }
    let mut json = facts;
    json["summary"] = json!(summary);
    json["pipeline"] = layout.pipeline.clone();
    Ok(Inspection { text: lines.join("\n"), json })
}

/// The bytes that a `trajectory` takes on disk, or in its archive.
fn stored_bytes(trajectory: &Trajectory) -> Result<u64> {
    let Some(archive) = trajectory.archive() else { return Ok(bytes_below(trajectory.path())) };
    let members = archive.names().into_iter().filter(|name| name.starts_with(TRAJECTORY));
    members.map(|name| Ok(archive.sizes(&name)?[0])).sum()
}

/// A line of a description, with its `text` in the second column.
fn line(name: &str, text: impl Display) -> String {
    format!("{name:<12}{text}")
}

/// The line for a fact that has this `name` and `value` in JSON.
fn fact_line(name: &str, value: &Value) -> String {
    if let Some(name) = name.strip_suffix("_bytes") {
        return line(name, readable(value.as_u64().unwrap_or(0)));
    }
    if let Value::Array(items) = value {
        let words: Vec<String> = items.iter().map(spelling).collect();
        return line(name, words.join(", "));
    }
    line(&name.replace('_', " "), value.to_string().trim_matches('"'))
}

/// The lines that only a finished run has.
fn summary_lines(summary: &Summary) -> Vec<String> {
    let Summary { solver, mean_iterations, seconds_per_step, .. } = summary;
    let mut solver = solver.clone();
    if summary.steps > 0 {
        solver += &format!(", {mean_iterations:.1} iterations and {seconds_per_step:.3} s a step");
    }
    let mut lines = vec![line("solver", solver), line("peak memory", readable(summary.peak_memory_bytes))];
    for (name, text) in summary.analysis.contents().presenter.inspection(&summary.findings) {
        lines.push(line(name, text));
    }
    lines.extend(summary.selections.iter().map(|selection| line("selected", selection)));
    lines.extend(summary.notes.iter().map(|note| line("note", note)));
    lines.extend(summary.repairs.iter().map(|repair| line("repaired", repair)));
    lines.extend(summary.warnings.iter().map(|warning| line("warning", warning)));
    lines
}

/// The main result of a run, a line for each sentence, and then where its report is.
pub fn conclusion(folder: &Path, allowance: Allowance) -> Result<String> {
    let sentences = allowance.install(|| results::main_result(folder, allowance.budget))?;
    let mut lines: Vec<String> = sentences.iter().map(|sentence| line("result", sentence)).collect();
    let report = folder.join(REPORT);
    if report.exists() {
        lines.push(line("report", report.display()));
    }
    Ok(lines.join("\n"))
}

/// Exports a run, or a network in any readable format. Returns what was written.
pub fn export(
    path: &Path,
    spec: &ExportSpec,
    allowance: Allowance,
    warn: &(dyn Fn(&str) + Sync),
) -> Result<Vec<PathBuf>> {
    if is_run(path) {
        return allowance.install(|| results::export(path, spec, allowance.budget, warn));
    }
    let plain = ExportSpec { format: spec.format, path: spec.path.clone(), ..ExportSpec::default() };
    let dest = match &spec.path {
        Some(dest) if *spec == plain => dest,
        _ => {
            let cause = "is no run, so it takes only --format, and needs -o";
            return Err(Error::input(format!("{}: {cause}", path.display())));
        }
    };
    allowance.install(|| Ok(vec![Specimen::open(path, dest, allowance.budget)?.export(spec.format, dest, warn)?]))
}

/// Plots a run, or the network of a pipeline or in any readable format. Returns what was written.
pub fn plot(path: &Path, spec: &PlotSpec, allowance: Allowance) -> Result<Vec<PathBuf>> {
    let budget = allowance.budget;
    if is_run(path) || !path.exists() {
        return allowance.install(|| results::plot(path, spec, budget));
    }
    spec.check_for_network().map_err(|error| Error::input(format!("{}: {error}", path.display())))?;
    let product = spec.path.as_deref().unwrap_or(Path::new("network"));
    let path = &network_of_folder(path)?;
    let draw = || Ok(vec![Specimen::open(path, product, budget)?.plot(spec, budget)?]);
    allowance.install(draw)
}

/// The store of a run that has no frames yet, if `path` is its folder, and else `path` itself.
fn network_of_folder(path: &Path) -> Result<PathBuf> {
    let store = path.join(NETWORK);
    let is_prepared_run = group::kind(&store).is_some() && Manifest::read(path)?.is_some();
    Ok(if is_prepared_run { store } else { path.to_owned() })
}

/// Whether `path` is a run's folder, its trajectory or its archive.
fn is_run(path: &Path) -> bool {
    is_archive(path) || path.join(TRAJECTORY).exists() || group::kind(path).as_deref() == Some("trajectory")
}
