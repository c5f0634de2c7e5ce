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

/// A fraction that was computed may miss an end of its fibre by this much.
const ROUNDING: f64 = 1e-9;

/// Splits the fibres where they are connected, and adds a bond for each connection.
///
/// `properties` is the table of the bonds' properties, if any. Connections without ids are counted from `base`.
pub fn connect(records: &mut Records, properties: Option<&mut Records>, base: i64, intake: &mut Intake) -> Result<()> {
    let fibre_count = intake.draft.edges.len();
    let mut cuts = add_bonds(records, properties.is_none(), base, intake)?;
    let bonds = fibre_count..intake.draft.edges.len();
    if let Some(properties) = properties {
        let find_bond = |draft: &DraftNetwork, id| {
            let among_bonds = draft.edges[fibre_count..].binary_search_by_key(&id, |bond| bond.id).ok()?;
            Some((fibre_count + among_bonds) as u32)
        };
        properties::read(properties, records, fibre_count, find_bond, intake)?;
    }
    let draft = &mut *intake.draft;
    // The fibres may have the same ids as the connections, so the bonds get new ones.
    for bond in &mut draft.edges[fibre_count..] {
        draft.last_edge_id += 1;
        bond.id = draft.last_edge_id;
    }
    let mut node_of_slot = Buffer::zeroed(cuts.len())?;
    node_of_slot.fill(NONE);
    cut::split(draft, &mut cuts, &mut node_of_slot)?;
    for bond in &mut draft.edges[bonds] {
        bond.nodes = bond.nodes.map(|slot| node_of_slot[slot as usize]);
    }
    Ok(())
}

/// Appends a bond for each connection to the draft's edges, sorted by id, and returns the cuts in the fibres.
///
/// In place of its nodes, a bond has the slots of its two cuts.
fn add_bonds(records: &mut Records, with_properties: bool, base: i64, intake: &mut Intake) -> Result<Buffer<Cut>> {
    let file = intake.draft.add_file(records.table.name());
    let mut cuts = Buffer::with_capacity(0)?;
    let mut bonds = Buffer::<DraftEdge>::with_capacity(0)?;
    while records.advance()? {
        let first_slot = cuts.len() as u32;
        let slots = [first_slot, first_slot + 1];
        for (end, slot) in slots.into_iter().enumerate() {
            cuts.push(read_cut(records, end, slot, intake.draft)?)?;
        }
        let id = records.id()?.unwrap_or(base + bonds.len() as i64);
        let groups = records.groups(intake)?;
        let mut values = records.values()?;
        values.set(columns::FIBRE, -1.);
        let row = if with_properties { intake.draft.rows.push(&values)? } else { NONE };
        bonds.push(DraftEdge { row, groups, file, line: records.row.line, ..DraftEdge::new(id, slots) })?;
    }
    sort_by_id(&mut bonds);
    if let Some([first, second]) = bonds.windows(2).find(|pair| pair[0].id == pair[1].id) {
        let cause = format!("duplicate connection id {}, first used in line {}", first.id, first.line);
        return Err(error_at(records.table.name(), second.line, cause));
    }
    intake.draft.edges.extend(&bonds)?;
    Ok(cuts)
}

/// Where one `end` of the current connection, 0 or 1, cuts its fibre.
fn read_cut(records: &Records, end: usize, slot: u32, draft: &DraftNetwork) -> Result<Cut> {
    let id = records.integer(records.layout.required[end])?;
    let fraction = records.number(records.layout.required[2 + end])?;
    let edge = draft.find_edge(id).ok_or_else(|| records.error(format!("there is no fibre {id}")))?;
    if !(-ROUNDING..=1. + ROUNDING).contains(&fraction) {
        return Err(records.error(format!("a{} must be from 0 to 1, but is {fraction}", end + 1)));
    }
    // Adding zero turns -0 into 0.
    let at = fraction.clamp(0., 1.) + 0.;
    Ok(Cut { edge, slot, at })
}
