//! A store of ours that is read to be changed.

use std::ops::Range;
use std::path::Path;

use serde_json::Value;

use crate::error::Result;
use crate::network::draft::MergedNode;
use crate::network::read::arrays::Arrays;
use crate::network::read::arrays::cursor::Cursor;
use crate::network::read::arrays::stored::{Content, RowBlock, SourceArray};
use crate::network::read::files::unreadable;
use crate::network::read::intake::Intake;
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::Place;
use crate::network::stored::Network;
use crate::network::{columns, limits};
use crate::store::{Element, MappedArray};

pub fn read_json(path: &Path) -> Result<Value> {
    let text = std::fs::read(path).map_err(|e| unreadable(path, e))?;
    serde_json::from_slice(&text).map_err(|e| unreadable(path, e))
}

/// Reads a store of ours, in which a missing chunk is an error.
pub fn read_store(path: &Path, intake: &mut Intake) -> Result<()> {
    let network = Network::open(path)?;
    let file = &path.display().to_string();
    let position = cursor(file, &network.position, 3, f64::from)?;
    let edge_nodes = cursor(file, &network.edge_nodes, 2, f64::from)?;
    let mut arrays = Arrays::new(position, edge_nodes)?;
    add_labels(&mut arrays, &network, file)?;
    add_properties(&mut arrays, &network, file)?;
    arrays.group_sets.clone_from(&network.header.groups);
    if let Some(lacking) = &network.lacking {
        arrays.lacking = Some(cursor(file, lacking, 1, f64::from)?);
    }
    if let Some(merged) = &network.merged {
        arrays.merged = Some(cursor(file, merged, 2, |id| id as f64)?);
    }
    arrays.is_as_written = true;
    arrays.is_from_store = true;
    arrays.read(Place { file, kind: "array" }, intake)?;
    read_merged(&mut arrays, intake)?;
    intake.draft.repairs.clone_from(&network.header.repairs);
    Ok(())
}

/// Opens an `array` of the store `file` as rows of `width` values, which `convert` turns into doubles.
fn cursor<'a, T: Element>(
    file: &str,
    array: &'a MappedArray<T>,
    width: usize,
    convert: fn(T) -> f64,
) -> Result<Cursor<'a>> {
    let chunk_rows = array.rows_of(0).end.max(1);
    let last_chunk = array.chunks().saturating_sub(1);
    let rows = array.rows_of(last_chunk).end;
    // A cursor asks only for whole chunks.
    let fetch = move |ranges: &[Range<u64>]| {
        let wanted = ranges[0].start as usize..ranges[0].end as usize;
        let mut values = Vec::with_capacity(wanted.len() * width);
        for chunk in wanted.start / chunk_rows..wanted.end.div_ceil(chunk_rows) {
            values.extend(array.read(chunk)?.iter().map(|&value| convert(value)));
        }
        Ok(RowBlock::Numbers(values))
    };
    let stored = SourceArray {
        name: String::new(),
        path: file.to_owned(),
        shape: vec![rows as u64, width as u64],
        chunk: vec![chunk_rows as u64, width as u64],
        dimensions: Vec::new(),
        attributes: Vec::new(),
        content: Content::Numbers,
        fetch: Box::new(fetch),
    };
    Cursor::new(stored, 0)
}

/// Adds the arrays of ids, groups and supports.
fn add_labels<'a>(arrays: &mut Arrays<'a>, network: &'a Network, file: &str) -> Result<()> {
    for (site, name, ids, groups) in [
        (Site::Nodes, "node_id", &network.node_id, &network.node_group),
        (Site::Edges, "edge_id", &network.edge_id, &network.edge_group),
    ] {
        let data = cursor(file, ids, 1, |id| id as f64)?;
        arrays.on(site).push(Named { name: name.into(), meaning: Meaning::Id { rank: 0 }, data });
        if let Some(groups) = groups {
            let data = cursor(file, groups, 1, f64::from)?;
            arrays.on(site).push(Named { name: "group".into(), meaning: Meaning::Groups, data });
        }
    }
    if let Some(support) = &network.support {
        let data = cursor(file, support, 1, f64::from)?;
        arrays.on(Site::Nodes).push(Named { name: "support".into(), meaning: Meaning::Support { rank: 0 }, data });
    }
    Ok(())
}

/// Adds the arrays of the edges' properties.
fn add_properties<'a>(arrays: &mut Arrays<'a>, network: &'a Network, file: &str) -> Result<()> {
    for (name, array) in [
        ("normal", Some(&network.normal)),
        ("stiffness", Some(&network.stiffness)),
        ("inertia", Some(&network.inertia)),
        ("coupling", network.coupling.as_ref()),
        ("taper", network.taper.as_ref()),
        ("section_moduli", network.section_moduli.as_ref()),
        ("torsion_modulus", network.torsion_modulus.as_ref()),
        ("free_strains", network.free_strains.as_ref()),
    ] {
        if let Some(array) = array
            && let Some(meaning) = Meaning::of(name, Site::Edges)
        {
            let data = cursor(file, array, meaning.width(), f64::from)?;
            arrays.on(Site::Edges).push(Named { name: name.into(), meaning, data });
        }
    }
    for &(property, ref array) in &network.described {
        let data = cursor(file, array, 1, f64::from)?;
        let meaning = Meaning::Properties(property..property + 1);
        arrays.on(Site::Edges).push(Named { name: columns::NAMES[property].into(), meaning, data });
    }
    for (property, is_given) in (columns::FREE_STRAINS..).zip(network.header.free_strains) {
        if !is_given {
            arrays.not_given.push(property);
        }
    }
    Ok(())
}

/// Reads the ids of the nodes that were joined to others, after the nodes themselves.
pub fn read_merged(arrays: &mut Arrays, intake: &mut Intake) -> Result<()> {
    if intake.is_survey {
        return Ok(());
    }
    let Some(pairs) = &mut arrays.merged else { return Ok(()) };
    let valid_ids = 1 - limits::ID..limits::ID;
    for _ in 0..pairs.rows {
        let [id, survivor] = pairs.pair(&valid_ids)?;
        // A user may have given the id to a node again.
        if intake.draft.find_node(id).is_none() {
            intake.draft.merged.push(MergedNode { id, survivor })?;
        }
    }
    Ok(())
}
