//! Zarr groups that say what they hold and in which format version.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::files;
use crate::error::{Error, Result};

/// The version of every store that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u64 = 1;

/// The metadata of the group at `path`: its `kind`, the format version and the fields of `attributes`.
pub fn metadata(path: &Path, kind: &str, attributes: &impl Serialize) -> Result<Value> {
    let own = serde_json::to_value(attributes).map_err(|e| Error::io(path, e))?;
    Ok(metadata_with(kind, own))
}

/// The metadata of a group of this `kind` with its `own` attributes. It is apart so that it is compiled only once.
fn metadata_with(kind: &str, own: Value) -> Value {
    let mut all = json!({ "beamwave_store": kind, "format_version": FORMAT_VERSION });
    if let Value::Object(all) = &mut all
        && let Value::Object(own) = own
    {
        all.extend(own);
    }
    json!({ "zarr_format": 3, "node_type": "group", "attributes": all })
}

/// Commits the [`metadata`] of the group at `path`.
pub fn write(path: &Path, kind: &str, attributes: &impl Serialize) -> Result<()> {
    commit(path, &metadata(path, kind, attributes)?)
}

fn commit(path: &Path, metadata: &Value) -> Result<()> {
    files::create_dir(path)?;
    files::commit(&path.join("zarr.json"), format!("{metadata:#}\n").as_bytes())
}

/// The attributes of the group at `path`, or null if it has none.
fn attributes(path: &Path) -> Result<Value> {
    let file = path.join("zarr.json");
    let text = std::fs::read(&file).map_err(|e| Error::input(format!("{}: {e}", file.display())))?;
    let metadata: Value = serde_json::from_slice(&text).map_err(|e| damaged(path, e))?;
    Ok(metadata.get("attributes").cloned().unwrap_or_default())
}

/// The kind of beamwave store at `path`, if there is one.
pub fn kind(path: &Path) -> Option<String> {
    let all = attributes(path).ok()?;
    all["beamwave_store"].as_str().map(str::to_owned)
}

/// Reads the attributes of a store of this `kind`, and refuses one from a newer release.
pub fn read<T: DeserializeOwned>(path: &Path, kind: &str) -> Result<T> {
    let all = of_kind(path, kind, attributes(path)?)?;
    serde_json::from_value(all).map_err(|e| damaged(path, e))
}

/// `all` the attributes of the group at `path`, if it is of this `kind` and not from a newer release.
pub fn of_kind(path: &Path, kind: &str, all: Value) -> Result<Value> {
    if all["beamwave_store"] != kind {
        return Err(Error::input(format!("{}: not a beamwave {kind}", path.display())));
    }
    require_version(path, &all)?;
    Ok(all)
}

fn damaged(path: &Path, cause: serde_json::Error) -> Error {
    Error::io(&path.join("zarr.json"), format!("damaged: {cause}"))
}

/// Refuses the `attributes` of what a newer release wrote at `path`.
pub fn require_version(path: &Path, attributes: &Value) -> Result<()> {
    if let Some(version) = attributes["format_version"].as_u64()
        && version > FORMAT_VERSION
    {
        return Err(Error::input(format!(
            "{}: has format version {version}, and this beamwave reads up to {FORMAT_VERSION}; use a newer release",
            path.display()
        )));
    }
    Ok(())
}
