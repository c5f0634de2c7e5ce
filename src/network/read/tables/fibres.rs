//! The connections of a fibre folder.

use super::properties;
use super::records::Records;
use crate::error::Result;
use crate::network::columns;
use crate::network::draft::{DraftEdge, DraftNetwork, NONE, sort_by_id};
use crate::network::read::intake::Intake;
use crate::network::refusal::error_at;
use crate::network::repair::cut::{self, Cut};
use crate::store::Buffer;

/// Splits the fibres where they are connected, and adds a bond for each connection.
pub fn connect(records: &mut Records, properties: Option<&mut Records>, base: i64, intake: &mut Intake) -> Result<()> {
    let file = intake.draft.add_file(records.table.name());
    let fibres = intake.draft.edges.len();
    let mut cuts = Buffer::with_capacity(0)?;
    let mut bonds = Buffer::<DraftEdge>::with_capacity(0)?;
    while records.advance()? {
        let slots = [0, 1].map(|end| cuts.len() as u32 + end);
        for (end, slot) in slots.into_iter().enumerate() {
            let id = records.integer(records.layout.required[end])?;
            let at = records.number(records.layout.required[2 + end])?;
            let edge = intake.draft.find_edge(id).ok_or_else(|| records.error(format!("there is no fibre {id}")))?;
            // A fraction that was computed may miss an end by rounding.
            if !(-1e-9..=1. + 1e-9).contains(&at) {
                return Err(records.error(format!("a{} must be from 0 to 1, but is {at}", end + 1)));
            }
            cuts.push(Cut { edge, slot, at: at.clamp(0., 1.) + 0. })?;
        }
        let id = records.id()?.unwrap_or(base + bonds.len() as i64);
        let groups = intake.groups(records.labels()?.groups).map_err(|e| records.error(e))?;
        let mut values = records.values()?;
        values.set(columns::FIBRE, -1.);
        let row = if properties.is_none() { intake.draft.rows.push(&values)? } else { NONE };
        bonds.push(DraftEdge { row, groups, file, line: records.row.line, ..DraftEdge::new(id, slots) })?;
    }
    sort_by_id(&mut bonds);
    if let Some([first, second]) = bonds.windows(2).find(|pair| pair[0].id == pair[1].id) {
        let cause = format!("duplicate connection id {}, first used in line {}", first.id, first.line);
        return Err(error_at(records.table.name(), second.line, cause));
    }
    intake.draft.edges.extend(&bonds)?;
    let count = bonds.len();
    drop(bonds);
    if let Some(properties) = properties {
        let find = |draft: &DraftNetwork, id| {
            Some((fibres + draft.edges[fibres..].binary_search_by_key(&id, |bond| bond.id).ok()?) as u32)
        };
        properties::read(properties, records, fibres, find, intake)?;
    }
    let draft = &mut *intake.draft;
    // Connections have ids of their own, which the fibres have taken among the edges.
    for bond in &mut draft.edges[fibres..] {
        draft.last_edge_id += 1;
        bond.id = draft.last_edge_id;
    }
    let mut nodes = Buffer::zeroed(cuts.len())?;
    nodes.fill(NONE);
    cut::split(draft, &mut cuts, &mut nodes)?;
    draft.edges[fibres..fibres + count]
        .iter_mut()
        .for_each(|bond| bond.nodes = bond.nodes.map(|slot| nodes[slot as usize]));
    Ok(())
}
