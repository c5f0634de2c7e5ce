//! `run.json`: what a folder's run is, and how far it has come.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::contents::WORK;
use crate::analysis::AnalysisKind;
use crate::error::{Error, Result};
use crate::model::Phase;
use crate::results::TRAJECTORY;
use crate::store::archive::is_archive;
use crate::store::group;

pub const MANIFEST: &str = "run.json";

/// How far a run has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunState {
    /// Nothing in the folder is a result, so any model may take its place.
    #[default]
    Preparing,
    Running,
    Finished,
}

/// `run.json`. It stands outside `work/`, so that an archive is still known without that folder.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u64,
    pub state: RunState,
    /// The resolved pipeline.
    pub pipeline: Value,
    /// The time steps that the run is to take.
    pub phases: Vec<Phase>,
    pub network_digest: String,
    /// Tells the state of `[initial] from` from any other.
    pub origin: Option<String>,
    pub products: Vec<PostProduct>,
    /// The digest of each table of a finished run, by its name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tables: BTreeMap<String, String>,
}

/// What a post stage has made.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PostProduct {
    /// The stage's settings, or nothing once the results have moved on.
    pub settings: Value,
    /// The files, relative to the run's folder if they are in it.
    pub files: Vec<PathBuf>,
    /// The digest of the files as the stage left them.
    #[serde(default)]
    pub digest: String,
}

impl Manifest {
    /// Reads the manifest of the run in `folder`, if there is one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        match Self::examine(folder)? {
            Some(Ok(manifest)) => Ok(Some(manifest)),
            Some(Err(cause)) => Err(damaged(folder, &cause)),
            None => Ok(None),
        }
    }

    /// Reads the manifest of the run in `folder`, if there is one. In place of a damaged one it gives the cause.
    pub fn examine(folder: &Path) -> Result<Option<Result<Self, serde_json::Error>>> {
        let path = folder.join(MANIFEST);
        let text = match fs::read(&path) {
            Err(e) if e.kind() == NotFound || !folder.is_dir() => return Ok(None),
            other => other.map_err(|e| Error::io(&path, e))?,
        };
        let json: Value = match serde_json::from_slice(&text) {
            Ok(json) => json,
            Err(cause) => return Ok(Some(Err(cause))),
        };
        group::require_version(&path, &json)?;
        Ok(Some(serde_json::from_value(json)))
    }

    /// Reads the manifest of the run in `folder`, and refuses a folder without one.
    pub fn of_run(folder: &Path) -> Result<Self> {
        let missing = || {
            let cause = if is_archive(folder) {
                "is an archive; restore it first".to_owned()
            } else if folder.extension().is_some_and(|extension| extension == "zip") && !folder.exists() {
                "no such file".to_owned()
            } else {
                format!("not the folder of a run, since it has no {MANIFEST}")
            };
            Error::input(format!("{}: {cause}", folder.display()))
        };
        Self::read(folder)?.ok_or_else(missing)
    }

    /// The steps that the run is to take.
    pub fn steps(&self) -> usize {
        self.phases.iter().map(|phase| phase.steps).sum()
    }

    /// The tables that the run's analysis has handed over. A file of such a name that is not listed is the user's own.
    pub fn found_tables(&self) -> Vec<&'static str> {
        let mut names = AnalysisKind::all_tables();
        names.retain(|name| self.tables.contains_key(*name));
        names
    }

    /// Notes that the results are about to change.
    pub fn outdate(&mut self) {
        for product in &mut self.products {
            product.settings = Value::Null;
        }
        self.tables.clear();
    }
}

/// Whether the stores in `folder` show that a run of beamwave made it.
pub fn holds_results(folder: &Path) -> bool {
    [TRAJECTORY, WORK].iter().any(|store| group::kind(&folder.join(store)).is_some())
}

/// The refusal of a manifest that cannot be used.
pub fn damaged(folder: &Path, cause: &dyn std::fmt::Display) -> Error {
    let path = folder.join(MANIFEST);
    if holds_results(folder) {
        let cure = "Restore that file, or give --restart to run anew.";
        Error::input(format!("{}: is damaged: {cause}\n{cure}", path.display()))
    } else {
        Error::input(format!("{}: is damaged, or not beamwave's: {cause}", path.display()))
    }
}
