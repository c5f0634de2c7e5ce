//! The types that HyperHDG's files give their nodes.

use super::intake::Intake;
use crate::error::Result;
use crate::network::draft::{CLAMPED, DraftNetwork, DraftNode};
use crate::network::recipe::NodeTypes;
use crate::network::refusal::error_at;

/// The highest code for box faces: the upper side in x, y and z.
const LAST_FACE_CODE: u32 = 2 + 6 + 18;
/// A node counts as on a face within this share of the extent, since files mark a band and not a plane.
const BAND: f64 = 0.1;

/// The faces that a code names: the axis, and 0 for its lower side or 1 for its upper.
///
/// In base three, the code has a digit for each axis: 0 for no face, 1 for the lower and 2 for the upper.
fn faces(code: u32) -> impl Iterator<Item = (usize, usize)> {
    (0..3).filter_map(move |axis| {
        let digit = code as usize / 3usize.pow(axis as u32) % 3;
        if digit == 0 { None } else { Some((axis, digit - 1)) }
    })
}

/// Turns the nodes' types, which have been read as masks, into supports and groups if they are codes for box faces.
pub fn interpret(choice: Option<NodeTypes>, intake: &mut Intake) -> Result<()> {
    if !are_face_codes(choice, intake)? {
        return Ok(());
    }
    let draft = &mut *intake.draft;
    for node in draft.nodes.iter_mut().filter(|node| node.support != 0) {
        let names = faces(node.support).map(|(axis, side)| ["x", "y", "z"][axis].to_owned() + ["min", "max"][side]);
        node.groups = draft.groups.of(names.collect())?;
        node.support = CLAMPED;
    }
    Ok(())
}

/// Whether the nodes have types that are codes for box faces: by the user's `choice`, or else by where they lie.
fn are_face_codes(choice: Option<NodeTypes>, intake: &mut Intake) -> Result<bool> {
    let draft = &*intake.draft;
    let types = || draft.nodes.iter().map(|node| node.support).filter(|&code| code != 0);
    let Some(highest) = types().max() else { return Ok(false) };
    let refuse = |cause: String| Err(error_at(&intake.name, 0, cause).at_key("network.node_types"));
    match choice {
        Some(NodeTypes::Mask) if highest > CLAMPED => refuse(format!("{highest} is no mask of components")),
        Some(NodeTypes::Mask) => Ok(false),
        Some(NodeTypes::Faces) if highest > LAST_FACE_CODE => refuse(format!("{highest} is no code for box faces")),
        Some(NodeTypes::Faces) => Ok(true),
        None if highest > LAST_FACE_CODE => Ok(false),
        None if !lie_on_their_faces(draft) => {
            let words = "took the node types for masks of fixed components; if they name box faces, set";
            intake.notes.warnings.push(format!("{words} network.node_types = \"faces\""));
            Ok(false)
        }
        None if types().all(|code| code == highest) => {
            let options = "set network.node_types to \"mask\" or \"faces\"";
            refuse(format!("the node type {highest} may be a mask of components or a code for box faces; {options}"))
        }
        None => Ok(true),
    }
}

/// Whether each node lies on the faces that its type would name as a code.
fn lie_on_their_faces(draft: &DraftNetwork) -> bool {
    let corners = draft.bounds();
    let is_on_face = |node: &DraftNode, axis: usize, side: usize| {
        let band = BAND * (corners[1][axis] - corners[0][axis]);
        (node.position[axis] - corners[side][axis]).abs() <= band
    };
    draft.nodes.iter().all(|node| faces(node.support).all(|(axis, side)| is_on_face(node, axis, side)))
}

/// Clamps every node that has a type, which has been read as a mask. Warns if the types are not all alike.
pub fn clamp(intake: &mut Intake) {
    let mut first_type = None;
    let mut types_differ = false;
    for node in intake.draft.nodes.iter_mut().filter(|node| node.support != 0) {
        match first_type {
            None => first_type = Some(node.support),
            Some(first) => types_differ |= first != node.support,
        }
        node.support = CLAMPED;
    }
    if types_differ {
        let words = "the nodes have several types, and all but 0 are clamped; network.node_types says what they mean";
        intake.notes.warnings.push(format!("{}: {words}", intake.name));
    }
}
