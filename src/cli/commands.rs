//! What each command does with its arguments.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::arguments::{
    ExportArguments, GenerateArguments, ImportArguments, InspectArguments, PipelineArguments, PlotArguments,
    ResourceArguments, RunArguments, StoreArguments, VerifyArguments,
};
use super::console::{note, print};
use super::progress::Reporter;
use super::signals::Signals;
use crate::alike;
use crate::comm::{Alone, Communicator};
use crate::error::{Error, Result};
use crate::pipeline::{self, Allowance, Options, Pipeline};
use crate::results::{ExportFormat, ExportSpec, PlotSpec};

fn has_extension(path: impl AsRef<Path>, extension: &str) -> bool {
    path.as_ref().extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn allowance(resources: &ResourceArguments) -> Allowance {
    Allowance::of(&resources.options(), &Alone)
}

fn load_pipeline(target: &PipelineArguments) -> Result<(Pipeline, PathBuf)> {
    let mut pipeline = Pipeline::load(&target.pipeline)?;
    for (key, value) in &target.set {
        pipeline.set(key, value)?;
    }
    Ok((pipeline, target.out.clone().unwrap_or_else(|| target.pipeline.with_extension("out"))))
}

pub fn run(comm: &dyn Communicator, run: &RunArguments) -> Result<()> {
    let (pipeline, out) = load_pipeline(&run.target)?;
    let options = Options { restart: run.restart, ..run.target.resources.options() };
    let signals = Signals::watch(comm.size() == 1)?;
    let reporter = comm.is_root().then(Reporter::default);
    pipeline.run_on(comm, &out, &options, &|progress| {
        reporter.iter().for_each(|reporter| reporter.show(progress));
        signals.observe(progress)
    })?;
    drop(reporter);
    if comm.is_root() {
        print(&format!("{:<12}{}\n{}", "folder", out.display(), pipeline::describe_run(&out)?.text))?;
        print(&pipeline::conclusion(&out, allowance(&run.target.resources))?)?;
    }
    Ok(())
}

pub fn check(target: &PipelineArguments) -> Result<()> {
    let (pipeline, out) = load_pipeline(target)?;
    let reporter = Reporter::default();
    let estimate = pipeline.check(&out, &target.resources.options(), &|progress| {
        reporter.show(progress);
        ControlFlow::Continue(())
    })?;
    print(&estimate.to_string())
}

pub fn import(import: &ImportArguments) -> Result<()> {
    match &import.edges {
        Some(edges) => prepare_network(&import.store, "network", &[("nodes", &import.source), ("edges", edges)]),
        None => prepare_network(&import.store, "network", &[("file", &import.source)]),
    }
}

pub fn generate(generate: &GenerateArguments) -> Result<()> {
    prepare_network(&generate.store, "network.generate", &[("kind", &generate.kind)])
}

/// The `arguments` are a pipeline file, or else keys of `table`.
fn prepare_network(store: &StoreArguments, table: &str, arguments: &[(&str, &String)]) -> Result<()> {
    let file = if let [(_, file)] = arguments { Some(file).filter(|file| has_extension(file, "toml")) } else { None };
    let mut pipeline = file.map_or_else(|| Pipeline::unnamed(""), Pipeline::load)?;
    if file.is_none() {
        arguments.iter().try_for_each(|(key, text)| pipeline.set_argument(&format!("{table}.{key}"), text))?;
    }
    for (key, value) in &store.set {
        let is_whole = file.is_some() || matches!(key.split('.').next(), Some("network" | "material"));
        pipeline.set(&if is_whole { key.clone() } else { format!("{table}.{key}") }, value)?;
    }
    let reporter = Reporter::default();
    let sizes =
        pipeline.prepare_network(&store.out, &store.resources.options(), &|progress| reporter.show(progress))?;
    print(&format!("{}: {} nodes, {} edges", store.out.display(), sizes.nodes, sizes.edges))
}

pub fn inspect(inspect: &InspectArguments) -> Result<()> {
    let description = pipeline::inspect(&inspect.path, allowance(&inspect.resources))?;
    if inspect.json { print(&format!("{:#}", description.json)) } else { print(&description.text) }
}

pub fn verify(VerifyArguments { path, resources }: &VerifyArguments) -> Result<()> {
    let faults = pipeline::verify(path, allowance(resources))?;
    faults.iter().for_each(|fault| note(&fault.to_string()));
    match faults.len() {
        0 => print(&format!("{}: every chunk is intact", path.display())),
        1 => Err(Error::failed(format!("{}: 1 file is missing or damaged", path.display()))),
        count => Err(Error::failed(format!("{}: {count} files are missing or damaged", path.display()))),
    }
}

fn print_paths(files: Vec<PathBuf>) -> Result<()> {
    let names: Vec<String> = files.iter().map(|file| file.display().to_string()).collect();
    alike::merged(&names).iter().try_for_each(|line| print(line))
}

pub fn export(export: ExportArguments) -> Result<()> {
    let ExportArguments { path, format, out, fields, frame, every, samples, resources } = export;
    let is_csv = out.as_ref().is_some_and(|out| has_extension(out, "csv"));
    let format = format.unwrap_or(if is_csv { ExportFormat::Csv } else { ExportFormat::Vtk });
    print_paths(pipeline::export(
        &path,
        &ExportSpec { format, path: out, fields, frame, every, samples },
        allowance(&resources),
        &|words| note(&format!("warning: {words}")),
    )?)
}

pub fn plot(plot: PlotArguments) -> Result<()> {
    let PlotArguments {
        path,
        kind,
        out,
        field,
        component,
        frame,
        view,
        warp,
        limit,
        every,
        center,
        probes,
        over,
        width,
        resources,
    } = plot;
    let spec =
        PlotSpec { kind, path: out, field, component, frame, view, warp, limit, every, center, probes, over, width };
    print_paths(pipeline::plot(&path, &spec, allowance(&resources))?)
}
