//! HyperHDG's `.geo.h5`.

mod chunks;
mod dataset;
mod links;
mod number;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use hdf5_reader::group::Group;
use hdf5_reader::storage::FileStorage;
use hdf5_reader::{Hdf5File, OpenOptions};

use self::dataset::damaged;
use self::links::GroupLink;
use super::arrays::stored::SourceArray;
use super::arrays::{Arrays, choose};
use super::files::unreadable;
use super::intake::Intake;
use super::names::{Meaning, Named, Site};
use super::node_types;
use super::notes::{NETWORK_KEY, Notes, Place};
use crate::error::Result;
use crate::network::columns;
use crate::network::recipe::Recipe;

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const DOMAIN: &str = "domain";
/// The datasets that only this format has.
const OWN: [&str; 5] = ["points", "edges", "properties", "types_points", "types_faces"];

/// Whether a file that starts so is HDF5. A block of the writer's own may come first, as MATLAB's does.
pub fn has_signature(start: &[u8]) -> bool {
    let offsets = std::iter::once(0).chain((9..16).map(|power| 1 << power));
    offsets.filter_map(|offset| start.get(offset..)).any(|rest| rest.starts_with(SIGNATURE))
}

pub fn read(path: &Path, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
    // The HDF5 crate is young, and a damaged file must not end in its panic.
    let has_types = catch_unwind(AssertUnwindSafe(|| read_arrays(path, intake)))
        .map_err(|_| unreadable(path, "the file is damaged"))??;
    if !has_types && recipe.node_types.is_some() {
        intake.notes.unused(NETWORK_KEY, "node_types", Some("the file has no types"));
    }
    if has_types { node_types::interpret(recipe.node_types, intake) } else { Ok(()) }
}

/// Returns whether the file gives types to its nodes.
fn read_arrays(path: &Path, intake: &mut Intake) -> Result<bool> {
    let damaged = |e| damaged(path, e);
    let name = &path.display().to_string();
    // Plain reads, since a map of the whole file would count as resident.
    let storage = Arc::new(FileStorage::open(path).map_err(damaged)?);
    let options = OpenOptions::default().with_chunk_cache_bytes(0).with_filter_registry(chunks::filters());
    let file = Hdf5File::from_storage_with_options(storage, options).map_err(damaged)?;
    let root = file.root_group().map_err(damaged)?;
    let mut outside = links::of(&file, &root).map_err(damaged)?;
    let link = take(&mut outside, DOMAIN).ok_or_else(|| unreadable(path, "has no group /domain"))?;
    link.require_inside(path, "")?;
    let domain = root.group(&link.name).map_err(|e| unreadable(path, format!("cannot read its group /domain: {e}")))?;
    let mut inside = links::of(&file, &domain).map_err(damaged)?;
    outside.retain(|other| !inside.iter().chain([&link]).any(|link| link.leads_through(&other.name)));
    let sources: Vec<String> = inside.iter().filter_map(GroupLink::sibling).collect();

    let place = Place { file: name, kind: "dataset" };
    let notes = &mut intake.notes;
    let open = |link: GroupLink| dataset::open(path, &file, &domain, &link);
    let [points, edges, properties, types_points, types_faces] =
        OWN.map(|name| take(&mut inside, name).map(open).transpose());
    let required = |dataset: Result<Option<SourceArray<'static>>>, name| {
        dataset?.ok_or_else(|| unreadable(path, format!("has no dataset /domain/{name}")))
    };
    let mut arrays = Arrays::choose(required(points, OWN[0])?, required(edges, OWN[1])?, name, notes)?;
    if let Some(properties) = properties? {
        let data = arrays.open(properties, Site::Edges, &columns::COUNTS, name, notes)?;
        let meaning = Meaning::Properties(columns::by_count(data.width).unwrap_or_default());
        arrays.on(Site::Edges).push(Named { name: OWN[2].into(), meaning, data });
    }
    arrays.end_support = types_faces?.map(|types| arrays.open(types, Site::Edges, &[2], name, notes)).transpose()?;
    let types = types_points?.map(|types| arrays.open(types, Site::Nodes, &[1], name, notes)).transpose()?;
    let has_types = types.is_some() || arrays.end_support.is_some();
    arrays.on(Site::Nodes).extend(types.map(|data| Named {
        name: OWN[3].into(),
        meaning: Meaning::Support { rank: 0 },
        data,
    }));
    for link in inside {
        if choose::is_known(&link.name) && domain.group(&link.name).is_err() {
            arrays.add(open(link)?, place, notes)?;
        } else if !sources.contains(&link.name) {
            choose::note_unknown(notes, Place { file: name, kind: link.kind(&domain) }, &link.name, &OWN);
        }
    }
    for link in outside {
        let remark =
            (choose::is_known(&link.name) || OWN.contains(&link.name.as_str())).then_some("it must be in /domain");
        notes.unused(Place { file: name, kind: link.kind(&root) }, &format!("/{}", link.name), remark);
    }
    group_attributes(path, &root, notes)?;
    arrays.group_sets = group_attributes(path, &domain, notes)?;
    arrays.read(place, intake).map(|()| has_types)
}

/// Removes the link with this name, or else one that has it in another case.
fn take(links: &mut Vec<GroupLink>, name: &str) -> Option<GroupLink> {
    let exact = links.iter().position(|link| link.name == name);
    let alike = || links.iter().position(|link| columns::plain(&link.name) == columns::plain(name));
    exact.or_else(alike).map(|found| links.remove(found))
}

/// Notes the attributes of a group, and returns the sets of groups that those of `/domain` list.
fn group_attributes(path: &Path, group: &Group, notes: &mut Notes) -> Result<Vec<Vec<String>>> {
    let mut sets = Vec::new();
    let place = Place { file: &path.display().to_string(), kind: "attribute" };
    for attribute in group.attributes().map_err(|e| damaged(path, e))? {
        let is_list = attribute.name.eq_ignore_ascii_case("groups") && group.name() != "/";
        match attribute.read_strings().ok().filter(|_| is_list) {
            Some(names) => sets = names.into_iter().map(|name| vec![name]).collect(),
            None => notes.unused(place, &attribute.name, None),
        }
    }
    Ok(sets)
}
