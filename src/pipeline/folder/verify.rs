//! Finding what is missing or damaged in a run or a store.

use std::path::Path;

use super::claim::Lock;
use super::contents::WORK;
use super::manifest::{MANIFEST, Manifest, RunState, holds_results};
use crate::analysis::Checkpoint;
use crate::analysis::{CELL_LOG, PATH_LOG};
use crate::error::{Error, ErrorKind, Result};
use crate::network::Network;
use crate::pipeline::file::PipelineTables;
use crate::pipeline::options::Allowance;
use crate::pipeline::schedule::Schedule;
use crate::results::{
    self, ENERGY, NETWORK, PROBES, REACTIONS, REFINED, SUMMARY, SUPPORTS, Summary, TRAJECTORY, TRAVEL, Trajectory,
};
use crate::store::archive::ArchiveReader;
use crate::store::{digest, group};

/// Reads all of a run, of an archive or of a single store. Returns the faults; an error means that it could not look.
pub fn verify(path: &Path, allowance: Allowance) -> Result<Vec<Error>> {
    allowance.install(|| match group::kind(path).as_deref() {
        Some("network") => network_faults(path),
        Some("trajectory") => trajectory_faults(path),
        _ if path.is_file() => archive_faults(path),
        _ => run_faults(path),
    })
}

/// The faults of an archive. Its tables and its network were verified as it was written, so their checksums will do.
fn archive_faults(path: &Path) -> Result<Vec<Error>> {
    let trajectory = match Trajectory::open(path) {
        Err(fault) if fault.kind() != ErrorKind::Input => return Ok(vec![fault]),
        opened => opened?,
    };
    let faults = trajectory.archive().map(ArchiveReader::verify).unwrap_or_default();
    Ok(if faults.is_empty() { trajectory.verify() } else { faults })
}

/// The faults of a finished run's tables and of its refined network, and `with_network` also those of the prepared one.
pub fn faults_beside_frames(folder: &Path, manifest: &Manifest, with_network: bool) -> Result<Vec<Error>> {
    let mut found = table_faults(folder, manifest, 0);
    if with_network {
        found.extend(network_faults(&folder.join(NETWORK))?);
    }
    if folder.join(REFINED).exists() {
        found.extend(network_faults(&folder.join(REFINED))?);
    }
    Ok(found)
}

/// What `verify` finds in a `store`, if that could be `opened`. A newer format is a refusal, and anything else that
/// keeps a store from opening is a fault.
fn store_faults<T>(store: &Path, opened: Result<T>, verify: impl FnOnce(T) -> Vec<Error>) -> Result<Vec<Error>> {
    match opened {
        Ok(store) => Ok(verify(store)),
        Err(error) if error.kind() == ErrorKind::Input && store.join("zarr.json").exists() => Err(error),
        Err(error) => Ok(vec![error]),
    }
}

fn network_faults(path: &Path) -> Result<Vec<Error>> {
    store_faults(path, Network::open(path), |network| network.verify())
}

fn trajectory_faults(path: &Path) -> Result<Vec<Error>> {
    store_faults(path, Trajectory::open(path), |trajectory| trajectory.verify())
}

fn run_faults(folder: &Path) -> Result<Vec<Error>> {
    let mut found = Vec::new();
    let manifest = match Manifest::examine(folder)? {
        Some(Ok(manifest)) if manifest.state == RunState::Preparing => {
            return Err(Error::input(format!("{}: the run has no results yet", folder.display())));
        }
        Some(Ok(manifest)) => Some(manifest),
        _ if holds_results(folder) => {
            found.push(Error::io(&folder.join(MANIFEST), "the run's record is missing or damaged"));
            None
        }
        _ => {
            // The folder is no run's, and this says why not.
            Manifest::of_run(folder)?;
            return Ok(found);
        }
    };
    found.extend(network_faults(&folder.join(NETWORK))?);
    if folder.join(REFINED).exists() {
        found.extend(network_faults(&folder.join(REFINED))?);
    }
    found.extend(trajectory_faults(&folder.join(TRAJECTORY))?);
    // A run that is going on replaces its checkpoint and its tables while they are being read.
    let Ok(_lock) = Lock::shared(folder) else { return Ok(found) };
    let checkpoint = Checkpoint::load(&folder.join(WORK));
    let saved_rows = match &checkpoint {
        Ok(Some(checkpoint)) => checkpoint.step + 1,
        _ => 0,
    };
    let verify_checkpoint = |checkpoint: Option<Checkpoint>| checkpoint.map(|found| found.verify()).unwrap_or_default();
    found.extend(store_faults(folder, checkpoint, verify_checkpoint)?);
    if let Some(manifest) = &manifest {
        found.extend(table_faults(folder, manifest, saved_rows));
    }
    Ok(found)
}

/// The rows that the logs of a finished run must have. Its pipeline has these `tables`, if it can still be read.
fn finished_rows(folder: &Path, manifest: &Manifest, tables: Option<&PipelineTables>) -> usize {
    let Some(tables) = tables else { return manifest.steps() + 1 };
    let Ok(analysis) = tables.analysis() else { return manifest.steps() + 1 };
    let mut schedule = Schedule::new(&*analysis, 1);
    if tables.analysis.contents().may_end_early {
        // Only the summary knows how far the run went. If that is lost, it is a fault of its own.
        let Ok(Some(summary)) = Summary::read(&folder.join(SUMMARY)) else { return 0 };
        schedule.steps = summary.steps;
    }
    schedule.records()
}

/// Checks that the table with this `name` has at least so many `rows`, and is as the manifest knows it.
fn check_table(folder: &Path, manifest: &Manifest, name: &str, rows: usize) -> Result<()> {
    let path = folder.join(name);
    results::verify_table(&path, rows)?;
    if let Some(digest) = manifest.tables.get(name)
        && *digest != digest::of_content(&path)?
    {
        return Err(Error::io(&path, "the table is altered: its checksum does not match"));
    }
    Ok(())
}

/// The faults of the tables and the summary. An unfinished run vouches only for its `saved_rows`.
fn table_faults(folder: &Path, manifest: &Manifest, saved_rows: usize) -> Vec<Error> {
    let is_finished = manifest.state == RunState::Finished;
    let tables = PipelineTables::from_value(&manifest.pipeline).ok();
    let log_rows = if is_finished { finished_rows(folder, manifest, tables.as_ref()) } else { saved_rows };
    let mut expected = vec![(ENERGY, log_rows)];
    if manifest.pipeline["probe"].as_array().is_some_and(|probes| !probes.is_empty()) {
        expected.push((PROBES, log_rows));
    }
    for name in [SUPPORTS, TRAVEL, PATH_LOG, CELL_LOG].into_iter().filter(|name| manifest.tables.contains_key(*name)) {
        expected.push((name, log_rows));
    }
    // A run that has finished without any record may have found nothing to put in its tables.
    let least_rows = log_rows.min(1);
    if is_finished && tables.is_some_and(|tables| tables.analysis.contents().has_reactions) {
        expected.push((REACTIONS, least_rows));
    }
    for name in manifest.found_tables() {
        expected.push((name, least_rows));
    }

    let mut found = Vec::new();
    for (name, rows) in expected {
        if let Err(fault) = check_table(folder, manifest, name, rows) {
            found.push(fault);
        }
    }
    let summary = folder.join(SUMMARY);
    match Summary::read(&summary) {
        Ok(None) if is_finished => found.push(Error::io(&summary, "the summary is missing")),
        Ok(_) => {}
        Err(fault) => found.push(fault),
    }
    found
}
