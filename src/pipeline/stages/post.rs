//! The stages after the simulation: exports, plots and the report. Each is skipped if what it made is unchanged.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::folder::{Folder, PostProduct, files_below};
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::{self, EXPORTS, ExportSpec, PLOTS, PlotSpec, SUMMARY};
use crate::store::digest;

pub fn post(job: &Job, folder: &mut Folder) -> Result<()> {
    let out = folder.path.clone();
    let budget = job.allowance.budget;
    let beside_pipeline =
        |path: &Option<PathBuf>| path.as_ref().and_then(|p| std::path::absolute(job.base.join(p)).ok());
    for (index, spec) in job.tables.export.iter().enumerate() {
        let placed = ExportSpec { path: beside_pipeline(&spec.path), ..spec.clone() };
        stage(job, folder, &format!("export[{index}]"), json!({ "export": spec }), || {
            results::export(&out, &placed, budget)
        })?;
    }
    for (index, spec) in job.tables.plot.iter().enumerate() {
        let placed = PlotSpec { path: beside_pipeline(&spec.path), ..spec.clone() };
        stage(job, folder, &format!("plot[{index}]"), json!({ "plot": spec }), || {
            results::plot(&out, &placed, budget)
        })?;
    }
    if job.tables.output.report {
        stage(job, folder, "report", json!("report"), || results::report(&out, budget).map(|path| vec![path]))?;
    }
    Ok(())
}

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
    let root = std::path::absolute(&folder.path).map_err(|e| Error::io(&folder.path, e))?;
    let absolute = made.iter().filter_map(|file| std::path::absolute(file).ok());
    let files: Vec<_> = absolute.map(|file| file.strip_prefix(&root).unwrap_or(&file).to_owned()).collect();
    let digest = digest_of(&files)?;
    folder.update(|manifest| {
        // An earlier product whose file is now another's is no longer up to date.
        let own: std::collections::HashSet<_> = files.iter().collect();
        for product in manifest.products.iter_mut().filter(|product| product.files.iter().any(|f| own.contains(f))) {
            product.settings = Value::Null;
            product.files.retain(|file| !own.contains(file));
        }
        manifest.products.retain(|product| !product.files.is_empty());
        manifest.products.push(PostProduct { settings, files, digest });
    })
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
    job.tell(Progress::Warning(&format!(
        "stale: {}{others} came from earlier results; export or plot again, or remove them",
        example.display()
    )));
}
