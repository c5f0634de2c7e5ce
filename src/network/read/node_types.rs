//! The types that HyperHDG's files give their nodes.

use super::intake::Intake;
use crate::error::Result;
use crate::network::draft::{CLAMPED, DraftNode};
use crate::network::recipe::NodeTypes;
use crate::network::refusal::error_at;

/// The highest code for box faces: the upper side in x, y and z.
const LAST_FACE_CODE: u32 = 2 + 6 + 18;
/// A node counts as on a face within this share of the extent, since files mark a band and not a plane.
const BAND: f64 = 0.1;

/// The faces that a code names: the axis, and 0 for its lower side or 1 for its upper.
fn faces(code: u32) -> impl Iterator<Item = (usize, usize)> {
    (0..3).filter_map(move |axis| Some((axis, (code as usize / 3usize.pow(axis as u32) % 3).checked_sub(1)?)))
}

/// The types have been read as masks. Turns them into supports and groups if they are codes for box faces.
pub fn interpret(choice: Option<NodeTypes>, intake: &mut Intake) -> Result<()> {
    let draft = &mut *intake.draft;
    let corners = draft.bounds();
    let marked = || draft.nodes.iter().filter(|node| node.support != 0);
    let (Some(least), Some(most)) = (marked().map(|node| node.support).min(), marked().map(|node| node.support).max())
    else {
        return Ok(());
    };
    let is_where_it_says = |node: &DraftNode| {
        let band = |axis: usize| BAND * (corners[1][axis] - corners[0][axis]);
        faces(node.support).all(|(axis, side)| (node.position[axis] - corners[side][axis]).abs() <= band(axis))
    };
    let refuse = |cause: String| Err(error_at(&intake.name, 0, cause).at_key("network.node_types"));
    match choice {
        Some(NodeTypes::Mask) if most > CLAMPED => return refuse(format!("{most} is no mask of components")),
        Some(NodeTypes::Mask) => return Ok(()),
        Some(NodeTypes::Faces) if most > LAST_FACE_CODE => return refuse(format!("{most} is no code for box faces")),
        Some(NodeTypes::Faces) => {}
        None if most > LAST_FACE_CODE => return Ok(()),
        None if !marked().all(is_where_it_says) => {
            let words = "took the node types for masks of fixed components; if they name box faces, set";
            intake.notes.warnings.push(format!("{words} network.node_types = \"faces\""));
            return Ok(());
        }
        None if least == most => {
            let options = "set network.node_types to \"mask\" or \"faces\"";
            return refuse(format!(
                "the node type {most} may be a mask of components or a code for box faces; {options}"
            ));
        }
        None => {}
    }
    for node in draft.nodes.iter_mut().filter(|node| node.support != 0) {
        let names = faces(node.support).map(|(axis, side)| ["x", "y", "z"][axis].to_owned() + ["min", "max"][side]);
        node.groups = draft.groups.of(names.collect())?;
        node.support = CLAMPED;
    }
    Ok(())
}

/// The types have been read as masks. Clamps every node that has one, with a word if they are not all alike.
pub fn clamp(intake: &mut Intake) {
    let mut first = None;
    let mut differ = false;
    for node in intake.draft.nodes.iter_mut().filter(|node| node.support != 0) {
        differ |= *first.get_or_insert(node.support) != node.support;
        node.support = CLAMPED;
    }
    let words = "the nodes have several types, and all but 0 are clamped; network.node_types says what they mean";
    intake.notes.warnings.extend(differ.then(|| format!("{}: {words}", intake.name)));
}
