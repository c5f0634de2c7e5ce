//! The commands that look at what is stored.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::file::PipelineTables;
use super::folder::{Manifest, RunState, bytes_below};
use super::options::Allowance;
use super::stages::{ScratchStore, WantedNetwork, spelling};
use crate::error::{Error, Result};
use crate::network::{self, Network};
use crate::results::{
    self, ExportFormat, ExportSpec, NETWORK, PlotSpec, REPORT, SUMMARY, Summary, TRAJECTORY, Trajectory,
};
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
    let store = path.join(NETWORK);
    let path = if group::kind(&store).is_some() && Manifest::read(path)?.is_some() { &store } else { path };
    let description = allowance.install(|| network::describe(path, allowance.budget))?;
    let json = serde_json::to_value(&description).map_err(|e| Error::io(path, e))?;
    Ok(Inspection { text: description.to_string(), json })
}

/// Describes a run.
pub fn describe_run(path: &Path) -> Result<Inspection> {
    let trajectory = Trajectory::open(path)?;
    let folder = trajectory.path().parent().unwrap_or(Path::new(""));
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
        "trajectory_bytes": bytes_below(trajectory.path()),
    });
    let mut lines = Vec::new();
    let mut line = |name: &str, value: &str| lines.push(format!("{name:<12}{value}"));
    for (name, value) in facts.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()) {
        match (name.strip_suffix("_bytes"), value) {
            (Some(name), _) => line(name, &readable(value.as_u64().unwrap_or(0))),
            (_, Value::Array(items)) => line(name, &items.iter().map(spelling).collect::<Vec<_>>().join(", ")),
            _ => line(&name.replace('_', " "), value.to_string().trim_matches('"')),
        }
    }
    if let Some(summary) = &summary {
        let Summary { solver, mean_iterations, seconds_per_step, .. } = summary;
        line("solver", &format!("{solver}, {mean_iterations:.1} iterations and {seconds_per_step:.3} s a step"));
        line("peak memory", &readable(summary.peak_memory_bytes));
        for (name, text) in layout.contents().presenter.inspection(&summary.findings) {
            line(name, &text);
        }
        summary.selections.iter().for_each(|selection| line("selected", &selection.to_string()));
        summary.notes.iter().for_each(|note| line("note", note));
        summary.repairs.iter().for_each(|repair| line("repaired", repair));
        summary.warnings.iter().for_each(|warning| line("warning", warning));
    }
    let mut json = facts;
    json["summary"] = json!(summary);
    json["pipeline"] = layout.pipeline.clone();
    Ok(Inspection { text: lines.join("\n"), json })
}

/// The main result of a run, a line for each sentence, and then where its report is.
pub fn conclusion(folder: &Path, allowance: Allowance) -> Result<String> {
    let sentences = allowance.install(|| results::main_result(folder, allowance.budget))?;
    let mut lines = Vec::from_iter(sentences.iter().map(|sentence| format!("{:<12}{sentence}", "result")));
    let report = folder.join(REPORT);
    lines.extend(report.exists().then(|| format!("{:<12}{}", "report", report.display())));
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
        return allowance.install(|| results::export(path, spec, allowance.budget));
    }
    let whole = ExportSpec { format: spec.format, path: spec.path.clone(), ..ExportSpec::default() };
    let Some(dest) = spec.path.as_ref().filter(|_| *spec == whole) else {
        return Err(Error::input(format!("{}: is no run, so it takes only --format, and needs -o", path.display())));
    };
    allowance.install(|| {
        let mut tables = PipelineTables::default();
        tables.network.file = Some(path.to_owned());
        let store = (group::kind(path).as_deref() == Some("network")).then(|| Network::open(path)).transpose()?;
        let scratch = ScratchStore(dest.with_added_extension(format!("{}.zarr", std::process::id())));
        let network =
            WantedNetwork::new(&tables, Path::new(""), allowance.budget)?.obtain(store, &scratch.0, &|_| ())?;
        network.header.losses("the export").iter().for_each(|words| warn(words));
        match spec.format {
            ExportFormat::Csv => network.export_csv(dest),
            ExportFormat::Vtk => network.export_vtk(dest),
        }
    })?;
    Ok(vec![dest.clone()])
}

/// Plots a run. Returns what was written.
pub fn plot(path: &Path, spec: &PlotSpec, allowance: Allowance) -> Result<Vec<PathBuf>> {
    allowance.install(|| results::plot(path, spec, allowance.budget))
}

fn is_run(path: &Path) -> bool {
    path.join(TRAJECTORY).exists() || group::kind(path).as_deref() == Some("trajectory")
}
