//! A store of ours that is read to be changed.

use std::ops::Range;
use std::path::Path;

use serde_json::Value;

use crate::error::Result;
use crate::network::draft::MergedNode;
use crate::network::limits;
use crate::network::read::arrays::Arrays;
use crate::network::read::arrays::cursor::Cursor;
use crate::network::read::arrays::stored::{Content, RowBlock, SourceArray};
use crate::network::read::files::unreadable;
use crate::network::read::intake::Intake;
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::Place;
use crate::network::stored::Network;
use crate::store::{Element, MappedArray};

pub fn json(path: &Path) -> Result<Value> {
    let text = std::fs::read(path).map_err(|e| unreadable(path, e))?;
    serde_json::from_slice(&text).map_err(|e| unreadable(path, e))
}

/// Reads a store of ours, in which a missing chunk is an error.
pub fn read_store(path: &Path, intake: &mut Intake) -> Result<()> {
    fn cursor<'a, T: Element>(
        name: &str,
        array: &'a MappedArray<T>,
        width: usize,
        convert: fn(T) -> f64,
    ) -> Result<Cursor<'a>> {
        let chunk_rows = array.rows_of(0).end.max(1);
        let rows = array.rows_of(array.chunks().saturating_sub(1)).end;
        let fetch = move |ranges: &[Range<u64>]| {
            let rows = ranges[0].start as usize..ranges[0].end as usize;
            let mut values = Vec::with_capacity(rows.len() * width);
            for chunk in rows.start / chunk_rows..rows.end.div_ceil(chunk_rows) {
                values.extend(array.read(chunk)?.iter().map(|&value| convert(value)));
            }
            Ok(RowBlock::Numbers(values))
        };
        let stored = SourceArray {
            name: String::new(),
            path: name.to_owned(),
            shape: vec![rows as u64, width as u64],
            chunk: vec![chunk_rows as u64, width as u64],
            dimensions: Vec::new(),
            attributes: Vec::new(),
            content: Content::Numbers,
            fetch: Box::new(fetch),
        };
        Cursor::new(stored, 0)
    }
    let network = Network::open(path)?;
    let file = &path.display().to_string();
    let mut arrays =
        Arrays::new(cursor(file, &network.position, 3, f64::from)?, cursor(file, &network.edge_nodes, 2, f64::from)?)?;
    let mut add =
        |site, name: &str, meaning, data| arrays.on(site).push(Named { name: name.to_owned(), meaning, data });
    for (site, name, ids, groups) in [
        (Site::Nodes, "node_id", &network.node_id, &network.node_group),
        (Site::Edges, "edge_id", &network.edge_id, &network.edge_group),
    ] {
        add(site, name, Meaning::Id { rank: 0 }, cursor(file, ids, 1, |id| id as f64)?);
        if let Some(groups) = groups {
            add(site, "group", Meaning::Groups, cursor(file, groups, 1, f64::from)?);
        }
    }
    if let Some(support) = &network.support {
        add(Site::Nodes, "support", Meaning::Support { rank: 0 }, cursor(file, support, 1, f64::from)?);
    }
    for (name, array) in [
        ("normal", Some(&network.normal)),
        ("stiffness", Some(&network.stiffness)),
        ("inertia", Some(&network.inertia)),
        ("coupling", network.coupling.as_ref()),
        ("taper", network.taper.as_ref()),
        ("section_moduli", network.section_moduli.as_ref()),
        ("torsion_modulus", network.torsion_modulus.as_ref()),
    ] {
        if let (Some(array), Some(meaning)) = (array, Meaning::of(name, Site::Edges)) {
            let data = cursor(file, array, meaning.width(), f64::from)?;
            add(Site::Edges, name, meaning, data);
        }
    }
    arrays.group_sets.clone_from(&network.header.groups);
    arrays.lacking = network.lacking.as_ref().map(|array| cursor(file, array, 1, f64::from)).transpose()?;
    arrays.merged = network.merged.as_ref().map(|array| cursor(file, array, 2, |id| id as f64)).transpose()?;
    arrays.is_as_written = true;
    arrays.read(Place { file, kind: "array" }, intake)?;
    read_merged(&mut arrays, intake)?;
    intake.draft.repairs.clone_from(&network.header.repairs);
    Ok(())
}

/// Reads the ids of the nodes that were joined to others, after the nodes themselves.
pub fn read_merged(arrays: &mut Arrays, intake: &mut Intake) -> Result<()> {
    let Some(pairs) = arrays.merged.as_mut().filter(|_| !intake.is_survey) else { return Ok(()) };
    for _ in 0..pairs.rows {
        let [id, survivor] = pairs.pair(&(1 - limits::ID..limits::ID))?;
        // A user may have given the id to a node again.
        if intake.draft.find_node(id).is_none() {
            intake.draft.merged.push(MergedNode { id, survivor })?;
        }
    }
    Ok(())
}
