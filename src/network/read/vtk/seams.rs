//! Where the pieces of a data set meet, each has its own copy of a point. The copies become one node.

use bytemuck::{Pod, Zeroable};

use super::piece::{COPIED_POINT, VtkPiece};
use crate::error::Result;
use crate::network::draft::{DraftNetwork, IdTally, MergedNode};
use crate::network::read::intake::Intake;
use crate::network::read::names::Meaning;
use crate::store::Buffer;

/// A point of some piece, and the node that it has become.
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
    let joined = mark_copies(pieces, intake)?;
    intake.draft.repairs.extend(joined.sentence("point", "joined {} to their copies in other pieces of the file"));
    remove_copies(intake.draft)
}

/// Sets the `origin` of each node to the node that it becomes, and returns the ids of those that become another.
///
/// That field is free until the nodes are sorted.
fn mark_copies(pieces: &[VtkPiece], intake: &mut Intake) -> Result<IdTally> {
    let mut arrays = pieces.iter().flat_map(|piece| &piece.on_points.arrays);
    let has_ids = arrays.any(|array| matches!(array.meaning, Meaning::Id { .. }));
    let place = |intake: &Intake, point: &SeamPoint| {
        let node = &intake.draft.nodes[point.node as usize];
        // Adding zero turns -0 into 0.
        let position = node.position.map(|value| (value + 0.).to_bits());
        let id = if has_ids { node.id } else { 0 };
        (position, id)
    };
    let mut points = list_points(pieces, intake.draft.nodes.len())?;
    points.sort_unstable_by_key(|point| (place(intake, point), point.node));

    for (index, node) in intake.draft.nodes.iter_mut().enumerate() {
        node.origin = index as u32;
    }
    let mut joined = IdTally::default();
    let mut start = 0;
    while let Some(first) = points.get(start) {
        let count = points[start..].iter().take_while(|point| place(intake, point) == place(intake, first)).count();
        let at_one_place = &points[start..start + count];
        start += count;
        let is_seam = at_one_place.iter().any(|point| point.is_copy != 0 || point.piece != first.piece);
        if !is_seam {
            continue;
        }
        for copy in &at_one_place[1..] {
            joined.add(intake.draft.nodes[copy.node as usize].id);
            merge(copy.node, first.node, intake)?;
        }
    }
    Ok(joined)
}

/// The points of all `pieces`, which are `count`, in the order of the draft's nodes.
fn list_points(pieces: &[VtkPiece], count: usize) -> Result<Buffer<SeamPoint>> {
    let mut points = Buffer::with_capacity(count)?;
    for (number, piece) in pieces.iter().enumerate() {
        for index in 0..piece.point_count() {
            let is_copy = u32::from(piece.on_points.ghost_flags(index) & COPIED_POINT);
            points.push(SeamPoint { node: points.len() as u32, piece: number as u32, is_copy })?;
        }
    }
    Ok(points)
}

/// Gives the groups and the support of the node `copy` to the node `survivor`, and marks it as becoming that.
fn merge(copy: u32, survivor: u32, intake: &mut Intake) -> Result<()> {
    let copy_node = intake.draft.nodes[copy as usize];
    let survivor_id = intake.draft.nodes[survivor as usize].id;
    intake.add_node_to(survivor, copy_node.groups)?;
    intake.draft.nodes[survivor as usize].support |= copy_node.support;
    intake.draft.nodes[copy as usize].origin = survivor;
    if copy_node.id != survivor_id {
        intake.draft.merged.push(MergedNode { id: copy_node.id, survivor: survivor_id })?;
    }
    Ok(())
}

/// Removes each node whose `origin` is another node, and moves its edges to that one.
fn remove_copies(draft: &mut DraftNetwork) -> Result<()> {
    let mut new_index = Buffer::<u32>::with_capacity(draft.nodes.len())?;
    let mut kept = 0;
    for (index, node) in draft.nodes.iter().enumerate() {
        let origin = node.origin as usize;
        if origin == index {
            new_index.push(kept)?;
            kept += 1;
        } else {
            // A copy comes after the node that it becomes.
            let of_survivor = new_index[origin];
            new_index.push(of_survivor)?;
        }
    }
    for edge in draft.edges.iter_mut() {
        edge.nodes = edge.nodes.map(|node| new_index[node as usize]);
    }
    let mut index = 0;
    draft.nodes.retain(|node| {
        let is_kept = node.origin == index;
        index += 1;
        is_kept
    });
    Ok(())
}
