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
const POINTS: &str = "points";
const EDGES: &str = "edges";
const PROPERTIES: &str = "properties";
const POINT_TYPES: &str = "types_points";
const END_TYPES: &str = "types_faces";
/// The datasets that only this format has.
const OWN: [&str; 5] = [POINTS, EDGES, PROPERTIES, POINT_TYPES, END_TYPES];

/// Whether a file that starts so is HDF5. A block of the writer's own may come first, as MATLAB's does.
pub fn has_signature(start: &[u8]) -> bool {
    let is_at = |offset: usize| start.get(offset..).is_some_and(|rest| rest.starts_with(SIGNATURE));
    // Such a block has 512 bytes, or a higher power of two.
    is_at(0) || (9..16).any(|power| is_at(1 << power))
}

pub fn read(path: &Path, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
    // The HDF5 crate is young, and a damaged file must not end in its panic.
    let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| read_arrays(path, intake))) else {
        return Err(unreadable(path, "the file is damaged"));
    };
    let has_types = outcome?;
    if has_types {
        return node_types::interpret(recipe.node_types, intake);
    }
    if recipe.node_types.is_some() {
        intake.notes.unused(NETWORK_KEY, "node_types", Some("the file has no types"));
    }
    Ok(())
}

fn open_file(path: &Path) -> hdf5_reader::error::Result<Hdf5File> {
    // Plain reads, since a map of the whole file would count as resident.
    let storage = Arc::new(FileStorage::open(path)?);
    let options = OpenOptions::default().with_chunk_cache_bytes(0).with_filter_registry(chunks::filters());
    Hdf5File::from_storage_with_options(storage, options)
}

/// Fills the draft, and returns whether the file gives types to its nodes.
fn read_arrays(path: &Path, intake: &mut Intake) -> Result<bool> {
    let damaged = |e| damaged(path, e);
    let file = open_file(path).map_err(damaged)?;
    let root = file.root_group().map_err(damaged)?;
    let mut outside = links::of(&file, &root).map_err(damaged)?;
    let domain_link = take(&mut outside, DOMAIN).ok_or_else(|| unreadable(path, "has no group /domain"))?;
    domain_link.require_inside(path, "")?;
    let domain =
        root.group(&domain_link.name).map_err(|e| unreadable(path, format!("cannot read its group /domain: {e}")))?;
    let mut inside = links::of(&file, &domain).map_err(damaged)?;

    // What a soft link leads to is read under the link's name, and so is not unused.
    let is_linked_to =
        |name: &str| domain_link.leads_through(name) || inside.iter().any(|link| link.leads_through(name));
    outside.retain(|member| !is_linked_to(&member.name));
    let linked_siblings: Vec<String> = inside.iter().filter_map(GroupLink::sibling).collect();

    let name = &path.display().to_string();
    let place = Place { file: name, kind: "dataset" };
    let notes = &mut intake.notes;
    let open = |link: &GroupLink| dataset::open(path, &file, &domain, link);
    let (mut arrays, has_types) = open_own_datasets(path, &mut inside, &open, notes)?;
    for link in inside {
        if choose::is_known(&link.name) && domain.group(&link.name).is_err() {
            arrays.add(open(&link)?, place, notes)?;
        } else if !linked_siblings.contains(&link.name) {
            choose::note_unknown(notes, Place { file: name, kind: link.kind(&domain) }, &link.name, &OWN);
        }
    }
    for link in outside {
        let is_misplaced = choose::is_known(&link.name) || OWN.contains(&link.name.as_str());
        let remark = if is_misplaced { Some("it must be in /domain") } else { None };
        notes.unused(Place { file: name, kind: link.kind(&root) }, &format!("/{}", link.name), remark);
    }
    group_attributes(path, &root, notes)?;
    arrays.group_sets = group_attributes(path, &domain, notes)?;
    arrays.read(place, intake)?;
    Ok(has_types)
}

/// Takes the format's [`OWN`] datasets out of `links`. Returns them opened, and whether some give types to the nodes.
fn open_own_datasets(
    path: &Path,
    links: &mut Vec<GroupLink>,
    open: &dyn Fn(&GroupLink) -> Result<SourceArray<'static>>,
    notes: &mut Notes,
) -> Result<(Arrays<'static>, bool)> {
    let file = &path.display().to_string();
    let mut open_required = |name: &str| {
        let link = take(links, name).ok_or_else(|| unreadable(path, format!("has no dataset /domain/{name}")))?;
        open(&link)
    };
    let points = open_required(POINTS)?;
    let edges = open_required(EDGES)?;
    let mut arrays = Arrays::choose(points, edges, file, notes)?;
    if let Some(link) = take(links, PROPERTIES) {
        let data = arrays.open(open(&link)?, Site::Edges, &columns::COUNTS, file, notes)?;
        let meaning = Meaning::Properties(columns::by_count(data.width).unwrap_or_default());
        arrays.on(Site::Edges).push(Named { name: PROPERTIES.into(), meaning, data });
    }
    let mut has_types = false;
    if let Some(link) = take(links, END_TYPES) {
        arrays.end_support = Some(arrays.open(open(&link)?, Site::Edges, &[2], file, notes)?);
        has_types = true;
    }
    if let Some(link) = take(links, POINT_TYPES) {
        let data = arrays.open(open(&link)?, Site::Nodes, &[1], file, notes)?;
        let meaning = Meaning::Support { rank: 0 };
        arrays.on(Site::Nodes).push(Named { name: POINT_TYPES.into(), meaning, data });
        has_types = true;
    }
    Ok((arrays, has_types))
}

/// Removes and returns the link with this name, or else one that has it in another case.
fn take(links: &mut Vec<GroupLink>, name: &str) -> Option<GroupLink> {
    let found = choose::position_by_name(links.iter().map(|link| &link.name), name)?;
    Some(links.remove(found))
}

/// Notes the attributes of a group as unused, but for the `groups` of `/domain`. Returns the sets that this lists.
fn group_attributes(path: &Path, group: &Group, notes: &mut Notes) -> Result<Vec<Vec<String>>> {
    let mut sets = Vec::new();
    let place = Place { file: &path.display().to_string(), kind: "attribute" };
    for attribute in group.attributes().map_err(|e| damaged(path, e))? {
        let lists_groups = attribute.name.eq_ignore_ascii_case("groups") && group.name() != "/";
        match attribute.read_strings() {
            Ok(names) if lists_groups => sets = names.into_iter().map(|name| vec![name]).collect(),
            _ => notes.unused(place, &attribute.name, None),
        }
    }
    Ok(sets)
}
