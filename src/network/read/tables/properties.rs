//! A table of properties, apart from the edges that they belong to.

use super::records::Records;
use crate::error::Result;
use crate::network::columns;
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::read::intake::Intake;
use crate::store::Buffer;

/// Gives each edge from `first` on its row of `records`: by id if both tables have ids, and otherwise in order.
pub fn read(
    records: &mut Records,
    owners: &Records,
    first: usize,
    find: impl Fn(&DraftNetwork, i64) -> Option<u32>,
    intake: &mut Intake,
) -> Result<()> {
    let draft = &mut *intake.draft;
    let file = draft.add_file(records.table.name());
    let mut in_order = Buffer::<u32>::with_capacity(draft.edges.len() - first)?;
    if records.layout.id.is_none() {
        (first..draft.edges.len()).try_for_each(|index| in_order.push(index as u32))?;
        in_order.sort_unstable_by_key(|&index| draft.edges[index as usize].line);
    }
    let mut in_order = in_order.iter();
    while records.advance()? {
        let index = match records.id()? {
            Some(id) => find(intake.draft, id),
            None => in_order.next().copied(),
        };
        let index = index.ok_or_else(|| records.error(format!("it is not in {}", owners.table.name())))? as usize;
        let edge = intake.draft.edges[index];
        if edge.file == file {
            return Err(records.error(format!("duplicate id, first used in line {}", edge.line)));
        }
        let mut values = records.values()?;
        if first > 0 {
            values.set(columns::FIBRE, -1.);
        }
        let own = intake.groups(records.labels()?.groups).map_err(|e| records.error(e))?;
        let groups = intake.union(edge.groups, own).map_err(|e| records.error(e))?;
        let row = intake.draft.rows.push(&values)?;
        intake.draft.edges[index] = DraftEdge { row, groups, file, line: records.row.line, ..edge };
    }
    match intake.draft.edges[first..].iter().find(|edge| edge.file != file) {
        Some(edge) => {
            let name = records.table.name();
            let last = records.table.last_line();
            Err(intake.draft.edge_error(edge, &format!("it has no row in {name}, which ends at line {last}")))
        }
        None => Ok(()),
    }
}
