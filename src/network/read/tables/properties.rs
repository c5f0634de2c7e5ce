//! A table of properties, apart from the edges that they belong to.

use super::records::Records;
use crate::error::Result;
use crate::network::columns;
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::read::intake::Intake;
use crate::store::Buffer;

/// Gives each edge from `first` on its row of `records`: by id if that table has ids, and otherwise in order.
///
/// `owners` is the table that these edges come from, and `find` gives the index of the edge with an id. If `first` is
/// not 0, the edges are the bonds that follow the fibres.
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
        for index in first..draft.edges.len() {
            in_order.push(index as u32)?;
        }
        in_order.sort_unstable_by_key(|&index| draft.edges[index as usize].line);
    }
    let mut in_order = in_order.iter();
    while records.advance()? {
        let index = match records.id()? {
            Some(id) => find(intake.draft, id),
            None => in_order.next().copied(),
        };
        let Some(index) = index else {
            return Err(records.error(format!("it is not in {}", owners.table.name())));
        };
        let edge = intake.draft.edges[index as usize];
        // An edge that has got its row is marked as coming from this file.
        if edge.file == file {
            return Err(records.error(format!("duplicate id, first used in line {}", edge.line)));
        }
        let mut values = records.values()?;
        let is_bond = first > 0;
        if is_bond {
            values.set(columns::FIBRE, -1.);
        }
        let own_groups = records.groups(intake)?;
        let groups = intake.union(edge.groups, own_groups).map_err(|e| records.error(e))?;
        let row = intake.draft.rows.push(&values)?;
        intake.draft.edges[index as usize] = DraftEdge { row, groups, file, line: records.row.line, ..edge };
    }
    if let Some(edge) = intake.draft.edges[first..].iter().find(|edge| edge.file != file) {
        let name = records.table.name();
        let last_line = records.table.last_line();
        let cause = format!("it has no row in {name}, which ends at line {last_line}");
        return Err(intake.draft.edge_error(edge, &cause));
    }
    Ok(())
}
