//! Where the pieces of a data set meet, each has its own copy of a point. The copies become one node.

use bytemuck::{Pod, Zeroable};

use super::piece::{COPIED_POINT, VtkPiece};
use crate::error::Result;
use crate::network::draft::{IdTally, MergedNode};
use crate::network::read::intake::Intake;
use crate::network::read::names::Meaning;
use crate::store::Buffer;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SeamPoint {
    node: u32,
    piece: u32,
    /// 1 if the file marks it as a copy.
    is_copy: u32,
}

/// Joins the nodes at one place, and with one id if the file gives ids, that are in several pieces or marked as copies.
///
/// The draft's nodes must be the points of `pieces`, in their order.
pub fn join(pieces: &[VtkPiece], intake: &mut Intake) -> Result<()> {
    if pieces.len() == 1 && !pieces[0].on_points.has_ghosts() {
        return Ok(());
    }
    let mut points = Buffer::with_capacity(intake.draft.nodes.len())?;
    for (number, piece) in pieces.iter().enumerate() {
        for index in 0..piece.points.len / 3 {
            let is_copy = u32::from(piece.on_points.ghost_flags(index) & COPIED_POINT);
            points.push(SeamPoint { node: points.len() as u32, piece: number as u32, is_copy })?;
        }
    }
    let mut arrays = pieces.iter().flat_map(|piece| &piece.on_points.arrays);
    let has_ids = arrays.any(|array| matches!(array.meaning, Meaning::Id { .. }));
    let place = |intake: &Intake, point: &SeamPoint| {
        let node = &intake.draft.nodes[point.node as usize];
        (node.position.map(|value| (value + 0.).to_bits()), if has_ids { node.id } else { 0 })
    };
    points.sort_unstable_by_key(|point| (place(intake, point), point.node));

    // Until the nodes are sorted, `origin` is free to hold the node that each one becomes.
    intake.draft.nodes.iter_mut().enumerate().for_each(|(index, node)| node.origin = index as u32);
    let mut joined = IdTally::default();
    let mut start = 0;
    while let Some(first) = points.get(start) {
        let count = points[start..].iter().take_while(|point| place(intake, point) == place(intake, first)).count();
        let copies = &points[start + 1..start + count];
        start += count;
        if first.is_copy == 0 && copies.iter().all(|copy| copy.piece == first.piece && copy.is_copy == 0) {
            continue;
        }
        for copy in copies {
            let [kept, other] = [first, copy].map(|point| intake.draft.nodes[point.node as usize]);
            intake.add_node_to(first.node, other.groups)?;
            intake.draft.nodes[first.node as usize].support |= other.support;
            intake.draft.nodes[copy.node as usize].origin = first.node;
            if other.id != kept.id {
                intake.draft.merged.push(MergedNode { id: other.id, survivor: kept.id })?;
            }
            joined.add(other.id);
        }
    }
    drop(points);
    intake.draft.repairs.extend(joined.sentence("point", "joined {} to their copies in other pieces of the file"));
    remove_copies(intake)
}

fn remove_copies(intake: &mut Intake) -> Result<()> {
    let draft = &mut *intake.draft;
    let mut new_index = Buffer::<u32>::with_capacity(draft.nodes.len())?;
    let mut kept = 0;
    for (index, node) in draft.nodes.iter().enumerate() {
        // A copy comes after the node that it becomes.
        new_index.push(new_index.get(node.origin as usize).copied().unwrap_or(kept))?;
        kept += u32::from(node.origin as usize == index);
    }
    draft.edges.iter_mut().for_each(|edge| edge.nodes = edge.nodes.map(|node| new_index[node as usize]));
    let mut indices = 0..;
    draft.nodes.retain(|node| indices.next() == Some(node.origin));
    Ok(())
}
