//! A run's folder as one file, and back.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file::PipelineTables;
use super::folder::{Edition, LOCK, Lock, MANIFEST, Manifest, RunState, WORK, faults_beside_frames};
use super::options::Progress;
use super::stages::WantedNetwork;
use crate::error::{Error, Result};
use crate::network;
use crate::results::{
    ExportSpec, FrameRequest, NETWORK, Precision, TRAJECTORY, Trajectory, TrajectoryArchiver, TrajectoryLayout,
    restore_trajectory, restoring_memory,
};
use crate::store::archive::{ArchiveReader, ArchiveWriter, MemberStorage, is_archive, may_be_member};
use crate::store::memory::{BASELINE, Budget};
use crate::store::{disk, files, output};
use crate::system::Field;

/// Each archive carries the page of the manual that gives its format.
const GUIDE: &str = include_str!("../../docs/archives.md");
const USUAL_PRECISION: f64 = 1e-4;

/// The attributes of an archive's root.
#[derive(Serialize, Deserialize)]
struct ArchiveHeader {
    /// The release that wrote it.
    release: String,
    /// How exact its frames are, against those that were computed.
    precision: Precision,
    /// The digest of `network.zarr`, if that was left out since the pipeline generates it.
    generated_network: Option<String>,
    /// Tells the results that it was made of from any others.
    #[serde(default)]
    source: String,
}

/// What an archive is made or restored with.
#[derive(Clone, Copy)]
pub struct ArchiveWork<'a> {
    pub budget: Budget,
    pub tell: &'a (dyn Fn(Progress) + Sync),
}

/// Where the archive of the run in `folder` goes: where a `spec` says, or else beside the folder.
fn destination(folder: &Path, spec: &ExportSpec) -> Result<PathBuf> {
    match &spec.path {
        Some(path) => Ok(path.clone()),
        None if folder.extension().is_some_and(|extension| extension == "out") => Ok(folder.with_extension("zip")),
        None if folder.file_name().is_some() => Ok(folder.with_added_extension("zip")),
        None => Ok(folder.canonicalize().map_err(|cause| Error::io(folder, cause))?.with_added_extension("zip")),
    }
}

/// Archives the run in `folder`, which nobody may be writing, and returns the file.
pub fn archive(folder: &Path, spec: &ExportSpec, work: ArchiveWork) -> Result<PathBuf> {
    if is_archive(folder) {
        return Err(Error::input(format!("{}: is an archive already; restore it first", folder.display())));
    }
    Manifest::of_run(folder)?;
    let _lock = Lock::shared(folder)?;
    match archive_held(folder, spec, work)? {
        Archived::Written(file) => Ok(file),
        Archived::RestoredFrom(file) => Err(Error::input(format!(
            "{}: holds the results that this folder was restored from, and stays as it is; choose another path",
            file.display()
        ))),
    }
}

/// What has come of archiving a run.
pub enum Archived {
    Written(PathBuf),
    /// The run was restored from this file. A new archive in its place would be rounded twice.
    RestoredFrom(PathBuf),
}

/// What tells the results in a `trajectory` from any others.
fn source_of(trajectory: &Trajectory) -> String {
    let Edition { inputs, frames } = Edition::of(trajectory);
    format!("{inputs:016x}-{frames}")
}

/// The [`source_of`] the results that the archive at `path` was made of, if it can be read.
fn made_of(path: &Path) -> Option<String> {
    let header: ArchiveHeader = ArchiveReader::open(path).ok()?.attributes().ok()?;
    Some(header.source)
}

/// Refuses a `dest` that is no archive but has content, or that lies in one of the stores of the run in `folder`.
fn require_free(dest: &Path, folder: &Path) -> Result<()> {
    let refuse = |cause: &str| Err(Error::input(format!("{}: {cause}; choose another path", dest.display())));
    if dest.is_dir() || dest.to_string_lossy().ends_with(std::path::is_separator) {
        return refuse("is a folder, and an archive is one file");
    }
    if output::is_signed(dest, output::SIGNATURE) {
        return refuse("exists, and is no archive");
    }
    let absolute = std::path::absolute(dest).map_err(|cause| Error::io(dest, cause))?;
    let existing = absolute.ancestors().find_map(|ancestor| ancestor.canonicalize().ok()).unwrap_or_default();
    let holds_it = |store: &str| folder.join(store).canonicalize().is_ok_and(|store| existing.starts_with(store));
    if [WORK, TRAJECTORY, NETWORK].into_iter().any(holds_it) {
        return refuse("lies in one of the run's stores");
    }
    output::claim(dest, output::SIGNATURE)
}

/// The warning for an archive with the `new` layout, if it keeps less of the same results than the `old` one that it replaces.
fn loss_warning(dest: &Path, old: &TrajectoryLayout, new: &TrajectoryLayout) -> Option<String> {
    let bound = |layout: &TrajectoryLayout| match layout.precision {
        Precision::Bound(bound) => bound,
        Precision::F32 | Precision::F64 => 0.,
    };
    let loss = if old.fields.contains(&Field::State) && !new.fields.contains(&Field::State) {
        "the state"
    } else if bound(old) < bound(new) {
        "more exact frames"
    } else {
        return None;
    };
    Some(format!("{}: the archive that is replaced had {loss}, which now only the run's folder has", dest.display()))
}

/// Makes sure that the archive of the results `source` can be written to `dest`. An archive there may be all that is left of another
/// run. So it is replaced only if it has the same results, or if the pipeline of the run in `folder` made it, as its `manifest` knows.
fn claim(dest: &Path, source: &str, folder: &Path, manifest: &Manifest) -> Result<()> {
    if !is_archive(dest) {
        return require_free(dest, folder);
    }
    let is_dest = |file: &PathBuf| folder.join(file).canonicalize().ok() == dest.canonicalize().ok();
    let is_product = manifest.products.iter().flat_map(|product| &product.files).any(is_dest);
    if is_product || made_of(dest).as_deref() == Some(source) {
        return Ok(());
    }
    Err(Error::input(format!("{}: is the archive of other results; remove it, or choose another path", dest.display())))
}

/// Archives the run in a `folder` that this process holds, unless it was restored from that file.
pub fn archive_held(folder: &Path, spec: &ExportSpec, work: ArchiveWork) -> Result<Archived> {
    spec.check()?;
    let manifest = Manifest::of_run(folder)?;
    if manifest.state != RunState::Finished {
        return Err(Error::input(format!("{}: the run has not finished; continue it first", folder.display())));
    }
    let trajectory = Trajectory::open(folder)?;
    let request =
        FrameRequest { precision: spec.precision.unwrap_or(USUAL_PRECISION), keeps_state: spec.state.unwrap_or(true) };
    let archiver = TrajectoryArchiver::new(&trajectory, request, work.budget)?;
    // Forces are derived from the state and the network together.
    let needs_network = spec.network.unwrap_or(false) || archiver.layout().fields.contains(&Field::State);
    let generated_network = if needs_network { None } else { generated_digest(folder, &manifest, work.budget) };
    if let Some(fault) = faults_beside_frames(folder, &manifest, generated_network.is_none())?.into_iter().next() {
        return Err(fault);
    }

    let dest = destination(folder, spec)?;
    let mut left_out = vec![WORK, LOCK, TRAJECTORY];
    if generated_network.is_some() {
        left_out.push(NETWORK);
    }
    let members = members(folder, &left_out, work)?;
    let source = source_of(&trajectory);
    let earlier = if is_archive(&dest) { Trajectory::open(&dest).ok() } else { None };
    let is_rounded_alike =
        |earlier: &Trajectory| source_of(earlier) == source && made_of(&dest).as_ref() != Some(&source);
    if earlier.as_ref().is_some_and(is_rounded_alike) {
        return Ok(Archived::RestoredFrom(dest));
    }
    claim(&dest, &source, folder, &manifest)?;
    if let Some(earlier) = earlier
        && made_of(&dest).as_ref() == Some(&source)
        && let Some(warning) = loss_warning(&dest, earlier.layout(), archiver.layout())
    {
        (work.tell)(Progress::Warning(&warning));
    }
    let mut writer = ArchiveWriter::create(&dest, GUIDE)?;
    for name in members {
        writer.add_file(&name, &folder.join(&name), MemberStorage::Deflated)?;
    }
    archiver.write(&mut writer)?;
    let release = env!("CARGO_PKG_VERSION").to_owned();
    writer.finish(&ArchiveHeader { release, precision: archiver.layout().precision, generated_network, source })?;
    Ok(Archived::Written(dest))
}

/// The digest of the network in `folder`, if this release generates it from the pipeline in the `manifest`.
fn generated_digest(folder: &Path, manifest: &Manifest, budget: Budget) -> Option<String> {
    let tables = PipelineTables::from_value(&manifest.pipeline).ok()?;
    tables.network.generate.as_ref()?;
    let wanted = WantedNetwork::new(&tables, Path::new(""), budget).ok()?;
    Some(wanted.current(&folder.join(NETWORK), false)?.header.digest)
}

/// The names of the files below a run's `folder`, but for those in its entries that are `left_out`, and for archives.
fn members(folder: &Path, left_out: &[&str], work: ArchiveWork) -> Result<Vec<String>> {
    let mut names = Vec::new();
    let mut waiting = vec![String::new()];
    while let Some(prefix) = waiting.pop() {
        let below = folder.join(&prefix);
        for entry in std::fs::read_dir(&below).map_err(|cause| Error::io(&below, cause))? {
            let entry = entry.map_err(|cause| Error::io(&below, cause))?;
            let path = entry.path();
            let name = entry.file_name().into_string().ok().map(|name| format!("{prefix}{name}"));
            match name.filter(|name| may_be_member(name)) {
                Some(name) if left_out.contains(&name.as_str()) => {}
                _ if files::is_litter(&entry.file_name()) || is_archive(&path) => {}
                Some(name) if path.is_file() => names.push(name),
                // A link to a folder may lead anywhere, or round in a circle.
                Some(name) if path.is_dir() && (!path.is_symlink() || name == NETWORK) => {
                    waiting.push(format!("{name}/"));
                }
                _ => (work.tell)(Progress::Warning(&format!(
                    "{} is left out of the archive, since it is no plain file or has an unfit name",
                    path.display()
                ))),
            }
        }
    }
    names.sort();
    Ok(names)
}

/// Makes a run's folder of the archive at `path`, and returns it. That is `out`, or else beside the archive. It appears only once it is
/// whole, and replaces nothing.
pub fn restore(path: &Path, out: Option<&Path>, work: ArchiveWork) -> Result<PathBuf> {
    let trajectory = Trajectory::open(path)?;
    let archive = trajectory.archive().ok_or_else(|| Error::input(format!("{}: is not an archive", path.display())))?;
    let header: ArchiveHeader = archive.attributes()?;
    let dest = out.map_or_else(|| path.with_extension("out"), Path::to_owned);
    let is_empty = std::fs::read_dir(&dest).is_ok_and(|mut entries| entries.next().is_none());
    if dest.symlink_metadata().is_ok() && !is_empty {
        return Err(Error::input(format!("{}: exists already; name another folder with -o", dest.display())));
    }
    // An empty folder may be named by a link.
    let absolute =
        dest.canonicalize().or_else(|_| std::path::absolute(&dest)).map_err(|cause| Error::io(&dest, cause))?;
    if std::env::current_dir().is_ok_and(|current| current == absolute) {
        return Err(Error::input(format!(
            "{}: the current folder cannot be replaced; name a new one with -o",
            dest.display()
        )));
    }
    let parent = absolute.parent().unwrap_or(&absolute);
    files::create_dir(parent)?;
    let prefix = format!("{}.partial-", absolute.file_name().unwrap_or_default().display());
    let scratch = tempfile::TempDir::with_prefix_in(prefix, parent).map_err(|cause| Error::io(parent, cause))?;
    // The scratch folder itself is private, which a run's folder should not be.
    let folder = scratch.path().join("run");

    let mut names = archive.names();
    names.retain(|name| name.split('/').next() != Some(TRAJECTORY));
    files::create_dir(&folder)?;
    archive.unpack(&names, &folder)?;
    if let Some(digest) = header.generated_network {
        let tables = generating_pipeline(&folder, archive)?;
        let wanted = WantedNetwork::new(&tables, Path::new(""), work.budget)?;
        // A refusal names an amount that is enough for both.
        let need = match wanted.forecast() {
            Ok(forecast) => forecast.least_memory,
            Err(refusal) => refusal.shortfall().ok_or(refusal)?.enough.saturating_sub(BASELINE),
        };
        work.budget.require(need.max(restoring_memory(&trajectory)), "restoring the archive")?;
        generate_again(&folder, &wanted, &digest, &header.release, work)?;
    }
    restore_trajectory(&trajectory, archive, &folder, work.budget)?;
    disk::sync(disk::tree(&folder))?;
    std::fs::rename(&folder, &absolute).map_err(|cause| Error::io(&dest, cause))?;
    disk::sync([parent.to_owned()])?;
    Ok(dest)
}

/// The pipeline of the run in `folder`, whose `archive` has left the network to it.
fn generating_pipeline(folder: &Path, archive: &ArchiveReader) -> Result<PipelineTables> {
    let pipeline = Manifest::of_run(folder)?.pipeline;
    let tables = PipelineTables::from_value(&pipeline).map_err(|cause| archive.damaged(MANIFEST, cause))?;
    if tables.network.generate.is_none() {
        return Err(archive.damaged(MANIFEST, "there is no network, and the pipeline generates none"));
    }
    Ok(tables)
}

/// Generates the `wanted` network of the run in `folder`. If that lacks the `digest` which it had in some `release`, the run stays
/// without one.
fn generate_again(folder: &Path, wanted: &WantedNetwork, digest: &str, release: &str, work: ArchiveWork) -> Result<()> {
    let store = folder.join(NETWORK);
    if wanted.obtain(None, &store, work.tell)?.header.digest != digest {
        network::take_down(&store)?;
        (work.tell)(Progress::Warning(&format!(
            "the network that is generated here is not quite the run's, so {NETWORK} is left out; the frames and the tables are \
             whole. Release {release} made the archive"
        )));
    }
    Ok(())
}
