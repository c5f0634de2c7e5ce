//! What each command does with its arguments.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::arguments::{
    ArchiveArguments, ExportArguments, GenerateArguments, ImportArguments, InspectArguments, PipelineArguments,
    PlotArguments, ResourceArguments, RestoreArguments, RunArguments, StoreArguments, VerifyArguments,
};
use super::console::{note, print};
use super::progress::Reporter;
use super::signals::Signals;
use crate::alike;
use crate::comm::{Alone, Communicator};
use crate::error::{Error, Result};
use crate::pipeline::{self, Allowance, ArchiveWork, Options, Pipeline, Progress};
use crate::results::{ExportFormat, ExportSpec, PlotSpec};
use crate::store::memory::readable;

fn has_extension(path: impl AsRef<Path>, extension: &str) -> bool {
    path.as_ref().extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn allowance(resources: &ResourceArguments) -> Allowance {
    Allowance::of(&resources.options(), &Alone)
}

/// Applies the `settings` of `--set` to a pipeline, in their order.
pub fn with_settings(mut pipeline: Pipeline, settings: &[(String, String)]) -> Result<Pipeline> {
    for (key, value) in settings {
        pipeline.set(key, value)?;
    }
    Ok(pipeline)
}

/// Loads the pipeline file and applies `--set`. Returns it with the folder of its run.
fn load_pipeline(target: &PipelineArguments) -> Result<(Pipeline, PathBuf)> {
    let pipeline = with_settings(Pipeline::load(&target.pipeline)?, &target.set)?;
    let out = target.out.clone().unwrap_or_else(|| target.pipeline.with_extension("out"));
    Ok((pipeline, out))
}

/// `beamwave run`, as one of the ranks of `comm`. Only the root prints.
pub fn run(comm: &dyn Communicator, run: &RunArguments) -> Result<()> {
    let (pipeline, out) = load_pipeline(&run.target)?;
    let options = Options { restart: run.restart, ..run.target.resources.options() };
    let is_alone = comm.size() == 1;
    let signals = Signals::watch(is_alone)?;
    let reporter = comm.is_root().then(Reporter::default);
    pipeline.run_on(comm, &out, &options, &|progress| {
        if let Some(reporter) = &reporter {
            reporter.show(progress);
        }
        signals.observe(progress)
    })?;
    // This clears the progress bar before the result is printed.
    drop(reporter);
    if comm.is_root() {
        let description = pipeline::describe_run(&out)?;
        print(&format!("{:<12}{}\n{}", "folder", out.display(), description.text))?;
        let conclusion = pipeline::conclusion(&out, allowance(&run.target.resources))?;
        print(&conclusion)?;
    }
    Ok(())
}

/// `beamwave check`.
pub fn check(target: &PipelineArguments) -> Result<()> {
    let (pipeline, out) = load_pipeline(target)?;
    let reporter = Reporter::default();
    let forecast = pipeline.check(&out, &target.resources.options(), &|progress| {
        reporter.show(progress);
        ControlFlow::Continue(())
    })?;
    print(&forecast.to_string())
}

/// `beamwave import`.
pub fn import(import: &ImportArguments) -> Result<()> {
    match &import.edges {
        Some(edges) => prepare_network(&import.store, "network", &[("nodes", &import.source), ("edges", edges)]),
        None => prepare_network(&import.store, "network", &[("file", &import.source)]),
    }
}

/// `beamwave generate`.
pub fn generate(generate: &GenerateArguments) -> Result<()> {
    prepare_network(&generate.store, "network.generate", &[("kind", &generate.kind)])
}

/// Runs the network stage alone, into the store that `store` names.
///
/// `arguments` are the command's own, each with the key of `table` that it sets. A single one that ends in `.toml` is a
/// pipeline file instead.
fn prepare_network(store: &StoreArguments, table: &str, arguments: &[(&str, &String)]) -> Result<()> {
    let pipeline = match arguments {
        [(_, file)] if has_extension(file, "toml") => with_settings(Pipeline::load(file)?, &store.set)?,
        _ => pipeline_from_arguments(table, arguments, &store.set)?,
    };
    let reporter = Reporter::default();
    let options = store.resources.options();
    let sizes = pipeline.prepare_network(&store.out, &options, &|progress| reporter.show(progress))?;
    print(&format!("{}: {} nodes, {} edges", store.out.display(), sizes.nodes, sizes.edges))
}

/// A pipeline that has only the command's `arguments` and the `settings` of `--set`.
///
/// A key belongs to `table`, unless it is one of the `settings` and starts with `network` or `material`.
fn pipeline_from_arguments(
    table: &str,
    arguments: &[(&str, &String)],
    settings: &[(String, String)],
) -> Result<Pipeline> {
    let mut pipeline = Pipeline::unnamed("")?;
    for (key, text) in arguments {
        pipeline.set_argument(&format!("{table}.{key}"), text)?;
    }
    for (key, value) in settings {
        let names_its_table = matches!(key.split('.').next(), Some("network" | "material"));
        if names_its_table {
            pipeline.set(key, value)?;
        } else {
            pipeline.set(&format!("{table}.{key}"), value)?;
        }
    }
    Ok(pipeline)
}

/// `beamwave inspect`.
pub fn inspect(inspect: &InspectArguments) -> Result<()> {
    let description = pipeline::inspect(&inspect.path, allowance(&inspect.resources))?;
    if inspect.json { print(&format!("{:#}", description.json)) } else { print(&description.text) }
}

/// `beamwave verify`.
pub fn verify(VerifyArguments { path, resources }: &VerifyArguments) -> Result<()> {
    let faults = pipeline::verify(path, allowance(resources))?;
    for fault in &faults {
        note(&fault.to_string());
    }
    match faults.len() {
        0 => print(&format!("{}: every chunk is intact", path.display())),
        1 => Err(Error::failed(format!("{}: 1 file is missing or damaged", path.display()))),
        count => Err(Error::failed(format!("{}: {count} files are missing or damaged", path.display()))),
    }
}

/// Prints the names of the files that were written. Many that differ only in their numbers become one line.
fn print_paths(files: &[PathBuf]) -> Result<()> {
    let names: Vec<String> = files.iter().map(|file| file.display().to_string()).collect();
    for line in alike::merged(&names) {
        print(&line)?;
    }
    Ok(())
}

fn warn(words: &str) {
    note(&format!("warning: {words}"));
}

/// `beamwave export`.
pub fn export(export: ExportArguments) -> Result<()> {
    let ExportArguments { path, format, out, fields, frame, every, samples, by_id, resources } = export;
    let default_format = match &out {
        Some(out) if has_extension(out, "csv") => ExportFormat::Csv,
        Some(out) if has_extension(out, "3mf") => ExportFormat::ThreeMf,
        _ => ExportFormat::Vtk,
    };
    let format = format.unwrap_or(default_format);
    let by_id = by_id.then_some(true);
    let spec = ExportSpec { format, path: out, fields, frame, every, samples, by_id, ..ExportSpec::default() };
    if format == ExportFormat::Archive {
        return make_archive(&path, &spec, &resources);
    }
    let files = pipeline::export(&path, &spec, allowance(&resources), &warn)?;
    print_paths(&files)
}

/// Does some `work` on an archive with these `resources`.
fn with_archive(
    resources: &ResourceArguments,
    work: impl FnOnce(ArchiveWork) -> Result<PathBuf> + Send,
) -> Result<PathBuf> {
    let allowance = allowance(resources);
    let reporter = Reporter::default();
    let tell = |progress: Progress| reporter.show(progress);
    allowance.install(|| work(ArchiveWork { budget: allowance.budget, tell: &tell }))
}

/// Archives the run in `folder` as a `spec` says, and tells what came of it.
fn make_archive(folder: &Path, spec: &ExportSpec, resources: &ResourceArguments) -> Result<()> {
    let file = with_archive(resources, |work| pipeline::archive(folder, spec, work))?;
    let description = pipeline::describe_run(&file)?.json;
    let size = readable(description["archive_bytes"].as_u64().unwrap_or(0));
    let precision = description["precision"].to_string();
    print(&format!("{}: {size}, precision {}", file.display(), precision.trim_matches('"')))
}

/// `beamwave archive`.
pub fn archive(archive: ArchiveArguments) -> Result<()> {
    let ArchiveArguments { path, out, precision, no_state, with_network, resources } = archive;
    let spec = ExportSpec {
        format: ExportFormat::Archive,
        path: out,
        precision,
        state: Some(!no_state),
        network: Some(with_network),
        ..ExportSpec::default()
    };
    make_archive(&path, &spec, &resources)
}

/// `beamwave restore`.
pub fn restore(RestoreArguments { path, out, resources }: &RestoreArguments) -> Result<()> {
    let folder = with_archive(resources, |work| pipeline::restore(path, out.as_deref(), work))?;
    print(&folder.display().to_string())
}

/// `beamwave plot`.
pub fn plot(plot: PlotArguments) -> Result<()> {
    let spec = PlotSpec {
        kind: plot.kind,
        path: plot.out,
        field: plot.field,
        component: plot.component,
        frame: plot.frame,
        view: plot.view,
        warp: plot.warp,
        limit: plot.limit,
        every: plot.every,
        center: plot.center,
        probes: plot.probes,
        over: plot.over,
        direction: plot.direction,
        period: plot.period,
        width: plot.width,
        format: plot.format,
        title: plot.title,
        from: plot.from,
        thickness: plot.thickness,
    };
    let files = pipeline::plot(&plot.path, &spec, allowance(&plot.resources))?;
    print_paths(&files)
}
