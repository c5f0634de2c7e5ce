//! The stages after the simulation: exports, plots and the report. Each is skipped if what it made is unchanged.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::archive::{ArchiveWork, Archived, archive_held};
use crate::pipeline::folder::{Folder, PostProduct, files_below};
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{self, EXPORTS, ExportFormat, ExportSpec, PLOTS, PlotSpec, SUMMARY, Trajectory};
use crate::store::digest;

/// Makes the exports, the plots and the report that the pipeline asks for.
pub fn post(job: &Job, folder: &mut Folder) -> Result<()> {
    let out = folder.path.clone();
    let budget = job.allowance.budget;
    let is_archive = |(_, spec): &(usize, &ExportSpec)| spec.format == ExportFormat::Archive;
    let (archives, exports): (Vec<_>, Vec<_>) = job.tables.export.iter().enumerate().partition(is_archive);
    for (index, spec) in exports {
        let placed = ExportSpec { path: beside_pipeline(job, spec.path.as_deref()), ..spec.clone() };
        let export = || results::export(&out, &placed, budget, &|words| job.tell(Progress::Warning(words)));
        stage_of_frames(job, folder, &format!("export[{index}]"), json!({ "export": spec }), export)?;
    }
    for (index, spec) in job.tables.plot.iter().enumerate() {
        let placed = PlotSpec { path: beside_pipeline(job, spec.path.as_deref()), ..spec.clone() };
        let plot = || results::plot(&out, &placed, budget);
        stage_of_frames(job, folder, &format!("plot[{index}]"), json!({ "plot": spec }), plot)?;
    }
    if job.tables.output.report {
        let report = || Ok(vec![results::report(&out, budget)?]);
        stage(job, folder, "report", json!("report"), report)?;
    }
    // An archive comes last, since it holds all the others.
    for (index, spec) in archives {
        let placed = ExportSpec { path: beside_pipeline(job, spec.path.as_deref()), ..spec.clone() };
        let key = format!("export[{index}]");
        let work = ArchiveWork { budget, tell: &|progress| job.tell(progress) };
        let others = json!([job.tables.export, job.tables.plot, job.tables.output.report]);
        stage(job, folder, &key, json!({ "export": spec, "holds": others }), || {
            match archive_held(&out, &placed, work)? {
                Archived::Written(file) => Ok(vec![file]),
                Archived::RestoredFrom(file) => {
                    job.stage(&format!("{} stays as it is, since the run was restored from it", file.display()));
                    Ok(Vec::new())
                }
            }
        })?;
    }
    Ok(())
}

/// A [`stage`] that may need frames. If the run has finished without any, which no pipeline can foresee, its refusal
/// is only a warning.
fn stage_of_frames(
    job: &Job,
    folder: &mut Folder,
    key: &str,
    settings: Value,
    make: impl FnOnce() -> Result<Vec<PathBuf>>,
) -> Result<()> {
    match stage(job, folder, key, settings, make) {
        Err(error) if error.kind() == ErrorKind::Input && has_no_frames(&folder.path) => {
            job.tell(Progress::Warning(&format!("{key} is left out: {error}")));
            Ok(())
        }
        outcome => outcome,
    }
}

fn has_no_frames(out: &Path) -> bool {
    Trajectory::open(out).is_ok_and(|trajectory| trajectory.frames() == 0)
}

/// The absolute form of a `path` that the pipeline gives relative to its own folder.
fn beside_pipeline(job: &Job, path: Option<&Path>) -> Option<PathBuf> {
    std::path::absolute(job.base.join(path?)).ok()
}

/// Calls `make` and records the files that it returns, unless a product with these `settings` is still as it was made.
/// Messages call the stage by its `key`.
fn stage(
    job: &Job,
    folder: &mut Folder,
    key: &str,
    settings: Value,
    make: impl FnOnce() -> Result<Vec<PathBuf>>,
) -> Result<()> {
    let digest_of = |files: &[PathBuf]| digest::of_files(&[], files.iter().map(|file| folder.path.join(file)));
    let is_unchanged = |product: &PostProduct| digest_of(&product.files).is_ok_and(|digest| digest == product.digest);
    if folder.manifest.products.iter().any(|product| product.settings == settings && is_unchanged(product)) {
        job.stage(&format!("{key} is up to date"));
        return Ok(());
    }
    job.stage(&format!("writing {key}"));
    if job.is_stopping() {
        return Err(Error::new(ErrorKind::Interrupted, format!("stopped before {key}; the same command continues")));
    }
    let blame = |error: Error| if error.kind() == ErrorKind::Input { error.at_key(key) } else { error };
    let made = make().map_err(blame)?;
    let files = as_recorded(&folder.path, &made)?;
    let digest = digest_of(&files)?;
    folder.update(|manifest| add_product(&mut manifest.products, PostProduct { settings, files, digest }))
}

/// The paths of some `files` as the manifest has them: relative to the run's `folder` if they are in it.
fn as_recorded(folder: &Path, files: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let root = std::path::absolute(folder).map_err(|e| Error::io(folder, e))?;
    let absolute = files.iter().filter_map(|file| std::path::absolute(file).ok());
    Ok(absolute.map(|file| file.strip_prefix(&root).unwrap_or(&file).to_owned()).collect())
}

/// Adds a `new` product. An earlier one that has lost a file to it is no longer up to date.
fn add_product(products: &mut Vec<PostProduct>, new: PostProduct) {
    let taken: HashSet<&PathBuf> = new.files.iter().collect();
    for product in products.iter_mut() {
        if product.files.iter().any(|file| taken.contains(file)) {
            product.settings = Value::Null;
            product.files.retain(|file| !taken.contains(file));
        }
    }
    products.retain(|product| !product.files.is_empty());
    products.push(new);
}

/// Warns of exports and plots that are older than the results that were just made. They are the user's to remove.
pub fn name_stale_files(job: &Job, folder: &Folder) {
    let date = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    let finished = date(&folder.path.join(SUMMARY));
    let recorded = folder.manifest.products.iter().flat_map(|product| &product.files);
    let mut stale: BTreeSet<PathBuf> = recorded.map(|file| folder.path.join(file)).collect();
    stale.extend([EXPORTS, PLOTS].iter().flat_map(|name| files_below(&folder.path.join(name))));
    stale.retain(|file| date(file) < finished && results::is_product(file));
    let Some(example) = stale.last() else { return };
    let others = if stale.len() > 1 { format!(" and {} more files", stale.len() - 1) } else { String::new() };
    let example = example.display();
    let warning = format!("stale: {example}{others} came from earlier results; export or plot again, or remove them");
    job.tell(Progress::Warning(&warning));
}
