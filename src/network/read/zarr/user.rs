//! A Zarr group that a user wrote, or one of ours that a user has changed.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::array::UserArray;
use super::changes::{has_our_form, is_rewritten};
use super::store::{json, read_merged};
use crate::error::Result;
use crate::network::columns;
use crate::network::read::arrays::cursor::Cursor;
use crate::network::read::arrays::{Arrays, choose};
use crate::network::read::files::{list, unreadable};
use crate::network::read::intake::Intake;
use crate::network::read::names::Site;
use crate::network::read::notes::Place;
use crate::network::stored::NetworkHeader;

const REQUIRED: [&str; 2] = ["position", "edge_nodes"];
/// Every store of ours has these too, so they tell one whose attributes have been dropped.
const ALWAYS_OURS: [&str; 5] = ["node_id", "edge_id", "normal", "stiffness", "inertia"];
/// The arrays of our stores that are made anew: `part`, and those with this prefix.
const PART: &str = "part";
const ORIGIN_PREFIX: &str = "origin_";
/// The attributes that say nothing about the network, beside those of a [`NetworkHeader`]. The last is xarray's.
const BOOKKEEPING: [&str; 4] = ["beamwave_store", "format_version", "seal", "coordinates"];

/// Whether a folder is a Zarr group, of version 3 or 2.
pub fn is_group(folder: &Path) -> bool {
    folder.join("zarr.json").exists() || folder.join(".zgroup").exists()
}

fn is_subgroup(member: &Path) -> bool {
    member.join(".zgroup").exists() || json(&member.join("zarr.json")).is_ok_and(|all| all["node_type"] == "group")
}

fn attributes(group: &Path) -> Result<Map<String, Value>> {
    let attributes = match [group.join("zarr.json"), group.join(".zattrs")] {
        [metadata, _] if metadata.exists() => json(&metadata)?.get_mut("attributes").map(Value::take),
        [_, attributes] => attributes.exists().then(|| json(&attributes)).transpose()?,
    };
    Ok(if let Some(Value::Object(attributes)) = attributes { attributes } else { Map::new() })
}

fn name_of(member: &Path) -> String {
    member.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn read(path: &Path, intake: &mut Intake) -> Result<()> {
    let file = &path.display().to_string();
    let notes = &mut intake.notes;
    let place = Place { file, kind: "array" };
    let mut members = list(path)?;
    members.retain(|member| (member.is_dir() || member.is_symlink()) && !name_of(member).starts_with('.'));
    let mut required = |name: &str| {
        let exact = members.iter().position(|member| name_of(member) == name);
        let alike = || members.iter().position(|member| columns::plain(&name_of(member)) == columns::plain(name));
        let found = exact.or_else(alike).ok_or_else(|| unreadable(path, format!("has no array `{name}`")))?;
        Ok::<PathBuf, _>(members.remove(found))
    };
    let position = required(REQUIRED[0])?;
    let edge_nodes = required(REQUIRED[1])?;
    // Zarr leaves out a chunk that holds only the fill value. That is suspect in these two, and in an array of
    // ours unless Python has been through the whole store.
    let is_as_written = json(&path.join("zarr.json")).is_ok_and(|all| !is_rewritten(&all));
    let mut warnings = Vec::new();
    let mut open = |member: &Path, is_required: bool| {
        let array = UserArray::open(member)?;
        if (is_required || is_as_written && has_our_form(member) == Some(true))
            && let Some(chunk) = array.absent_chunk()
        {
            warnings.push(format!("{} is absent, so that chunk holds the array's fill value", chunk.display()));
        }
        array.into_stored()
    };
    let mut arrays = Arrays::choose(open(&position, true)?, open(&edge_nodes, true)?, file, notes)?;
    arrays.support_name = Some("support");
    let is_from_ours = ALWAYS_OURS.iter().all(|name| path.join(name).is_dir());
    for member in &members {
        match name_of(member).as_str() {
            "lacking" => arrays.lacking = Some(arrays.open(open(member, false)?, Site::Edges, &[1], file, notes)?),
            "merged" => arrays.merged = Some(Cursor::new(open(member, false)?, 0)?.shaped(None, &[2])?),
            name if is_subgroup(member) => notes.unused(Place { file, kind: "group" }, name, None),
            name if name == PART && is_from_ours || name.starts_with(ORIGIN_PREFIX) => {}
            name if choose::is_known(name) => match open(member, false) {
                Err(_) if choose::is_vague(name) => notes.unused(place, name, Some("it cannot be read")),
                opened => arrays.add(opened?, place, notes)?,
            },
            name => choose::note_unknown(notes, place, name, &REQUIRED),
        }
    }
    notes.warnings.extend(warnings);
    let attributes = attributes(path)?;
    let header = serde_json::from_value::<NetworkHeader>(attributes.clone().into()).ok();
    // These may not fit the arrays any more.
    notes.warnings.extend(header.as_ref().and_then(|header| header.losses(&format!("{file} was saved again, so it"))));
    let header = json!(header);
    for (name, value) in attributes {
        if name.eq_ignore_ascii_case("groups") {
            let cause = "the attribute `groups` must list names, or lists of names";
            arrays.group_sets = group_sets(&value).ok_or_else(|| unreadable(path, cause))?;
        } else if !BOOKKEEPING.contains(&name.as_str()) && header.get(&name).is_none() {
            notes.unknown(Place { file, kind: "attribute" }, &name, &["groups"]);
        }
    }
    arrays.read(place, intake)?;
    read_merged(&mut arrays, intake)
}

fn group_sets(attribute: &Value) -> Option<Vec<Vec<String>>> {
    fn entries(value: &Value) -> &[Value] {
        value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
    }
    let names = |set| entries(set).iter().map(|name| name.as_str().map(str::to_owned)).collect();
    if attribute.is_null() { Some(Vec::new()) } else { entries(attribute).iter().map(names).collect() }
}
