//! A Zarr group that a user wrote, or one of ours that a user has changed.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::array::UserArray;
use super::changes::{has_our_form, is_rewritten};
use super::store::{read_json, read_merged};
use crate::error::Result;
use crate::network::read::arrays::cursor::Cursor;
use crate::network::read::arrays::stored::SourceArray;
use crate::network::read::arrays::{Arrays, choose};
use crate::network::read::files::{list, unreadable};
use crate::network::read::intake::Intake;
use crate::network::read::names::Site;
use crate::network::read::notes::{Notes, Place};
use crate::network::stored::NetworkHeader;

/// The arrays that every network has.
const REQUIRED: [&str; 2] = ["position", "edge_nodes"];
/// The further arrays that every store of ours has. They tell such a store even if its attributes have been dropped.
const ALWAYS_OURS: [&str; 5] = ["node_id", "edge_id", "normal", "stiffness", "inertia"];
/// The array of our stores that numbers the connected parts. It is made anew, and so not read.
const PART: &str = "part";
/// Starts the names of further arrays of our stores that are made anew.
const ORIGIN_PREFIX: &str = "origin_";
/// The attributes that say nothing about the network, beside those of a [`NetworkHeader`]. The last is xarray's.
const BOOKKEEPING: [&str; 4] = ["beamwave_store", "format_version", "seal", "coordinates"];

/// Whether a folder is a Zarr group, of version 3 or 2.
pub fn is_group(folder: &Path) -> bool {
    folder.join("zarr.json").exists() || folder.join(".zgroup").exists()
}

fn is_subgroup(member: &Path) -> bool {
    if member.join(".zgroup").exists() {
        return true;
    }
    read_json(&member.join("zarr.json")).is_ok_and(|metadata| metadata["node_type"] == "group")
}

/// The attributes of a group, of version 3 or 2.
fn attributes(group: &Path) -> Result<Map<String, Value>> {
    let version_3 = group.join("zarr.json");
    let version_2 = group.join(".zattrs");
    let attributes = if version_3.exists() {
        read_json(&version_3)?.get_mut("attributes").map(Value::take)
    } else if version_2.exists() {
        Some(read_json(&version_2)?)
    } else {
        None
    };
    match attributes {
        Some(Value::Object(attributes)) => Ok(attributes),
        _ => Ok(Map::new()),
    }
}

fn name_of(member: &Path) -> String {
    member.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Reads a Zarr group into the draft.
pub fn read(path: &Path, intake: &mut Intake) -> Result<()> {
    let file = &path.display().to_string();
    let mut arrays = open_arrays(path, file, &mut intake.notes)?;
    arrays.group_sets = read_attributes(path, file, &mut intake.notes)?;
    arrays.read(Place { file, kind: "array" }, intake)?;
    read_merged(&mut arrays, intake)
}

/// Opens the arrays of a group, and gathers the warnings on their absent chunks.
///
/// Zarr leaves out a chunk that holds only the fill value. That is suspect in the required arrays, and in an array of
/// ours unless Python has been through the whole store.
struct ArrayOpener {
    /// The group's own metadata is not as Python writes it.
    is_as_written: bool,
    warnings: Vec<String>,
}

impl ArrayOpener {
    fn open_required(&mut self, member: &Path) -> Result<SourceArray<'static>> {
        let array = UserArray::open(member)?;
        self.warn_of_absent_chunk(&array);
        array.into_stored()
    }

    fn open(&mut self, member: &Path) -> Result<SourceArray<'static>> {
        let array = UserArray::open(member)?;
        if self.is_as_written && has_our_form(member) == Some(true) {
            self.warn_of_absent_chunk(&array);
        }
        array.into_stored()
    }

    fn warn_of_absent_chunk(&mut self, array: &UserArray) {
        if let Some(chunk) = array.absent_chunk() {
            self.warnings.push(format!("{} is absent, so that chunk holds the array's fill value", chunk.display()));
        }
    }
}

/// Removes and returns the member of the `group` that has this name, in whatever case.
fn take_required(members: &mut Vec<PathBuf>, name: &str, group: &Path) -> Result<PathBuf> {
    let names = members.iter().map(|member| name_of(member));
    match choose::position_by_name(names, name) {
        Some(found) => Ok(members.remove(found)),
        None => Err(unreadable(group, format!("has no array `{name}`"))),
    }
}

/// Opens the arrays that mean something, and notes the other members. Messages call the group `file`.
fn open_arrays(path: &Path, file: &str, notes: &mut Notes) -> Result<Arrays<'static>> {
    let mut members = list(path)?;
    members.retain(|member| (member.is_dir() || member.is_symlink()) && !name_of(member).starts_with('.'));
    let position = take_required(&mut members, REQUIRED[0], path)?;
    let edge_nodes = take_required(&mut members, REQUIRED[1], path)?;

    let is_as_written = read_json(&path.join("zarr.json")).is_ok_and(|metadata| !is_rewritten(&metadata));
    let mut opener = ArrayOpener { is_as_written, warnings: Vec::new() };
    let position = opener.open_required(&position)?;
    let edge_nodes = opener.open_required(&edge_nodes)?;
    let mut arrays = Arrays::choose(position, edge_nodes, file, notes)?;
    arrays.support_name = Some("support");

    let place = Place { file, kind: "array" };
    let is_from_ours = ALWAYS_OURS.iter().all(|name| path.join(name).is_dir());
    arrays.is_from_store = is_from_ours;
    let is_made_anew = |name: &str| (is_from_ours && name == PART) || name.starts_with(ORIGIN_PREFIX);
    for member in &members {
        match name_of(member).as_str() {
            "lacking" => {
                let stored = opener.open(member)?;
                arrays.lacking = Some(arrays.open(stored, Site::Edges, &[1], file, notes)?);
            }
            "merged" => {
                let cursor = Cursor::new(opener.open(member)?, 0)?;
                arrays.merged = Some(cursor.shaped(None, &[2])?);
            }
            name if is_subgroup(member) => notes.unused(Place { file, kind: "group" }, name, None),
            name if is_made_anew(name) => {}
            name if choose::is_known(name) => match opener.open(member) {
                Ok(stored) => arrays.add(stored, place, notes)?,
                Err(_) if choose::is_vague(name) => notes.unused(place, name, Some("it cannot be read")),
                Err(error) => return Err(error),
            },
            name => choose::note_unknown(notes, place, name, &REQUIRED),
        }
    }
    notes.warnings.extend(opener.warnings);
    Ok(arrays)
}

/// Returns the sets of groups that the group's attributes list, and notes the other attributes.
fn read_attributes(path: &Path, file: &str, notes: &mut Notes) -> Result<Vec<Vec<String>>> {
    let attributes = attributes(path)?;
    let header = serde_json::from_value::<NetworkHeader>(attributes.clone().into()).ok();
    // What a header of ours says may not fit the arrays any more, so it is not taken over.
    if let Some(header) = &header
        && let Some(warning) = header.losses(&format!("{file} was saved again, so it"))
    {
        notes.warnings.push(warning);
    }
    let header_fields = json!(header);
    let mut sets = Vec::new();
    for (name, value) in attributes {
        if name.eq_ignore_ascii_case("groups") {
            let cause = "the attribute `groups` must list names, or lists of names";
            sets = group_sets(&value).ok_or_else(|| unreadable(path, cause))?;
        } else if !BOOKKEEPING.contains(&name.as_str()) && header_fields.get(&name).is_none() {
            notes.unknown(Place { file, kind: "attribute" }, &name, &["groups"]);
        }
    }
    Ok(sets)
}

/// The sets in the attribute `groups`, each of which is a name or a list of names. Nothing if it holds anything else.
fn group_sets(attribute: &Value) -> Option<Vec<Vec<String>>> {
    let mut sets = Vec::new();
    if attribute.is_null() {
        return Some(sets);
    }
    for set in as_list(attribute) {
        let mut names = Vec::new();
        for name in as_list(set) {
            names.push(name.as_str()?.to_owned());
        }
        sets.push(names);
    }
    Some(sets)
}

/// The entries of a list. Any other value is taken as a list of one.
fn as_list(value: &Value) -> &[Value] {
    match value {
        Value::Array(entries) => entries,
        _ => std::slice::from_ref(value),
    }
}
