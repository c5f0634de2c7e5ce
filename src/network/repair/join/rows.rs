//! The properties of the edges of a network whose beams are about to be joined, and those of its links.

use super::contacts::Contact;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftNetwork, IdTally, PropertyRows};
use crate::network::material::resolve::EdgeSection;
use crate::network::material::{Material, resolve};

/// So many rows are fetched at once, if all are in memory.
const BATCH: usize = 1 << 12;

/// Gives each contact that needs a link its row, and moves the radii of the nodes to their edges, since beams of different
/// sizes are to share nodes. The `contacts` ascend by their first edges.
pub fn prepare(draft: &mut DraftNetwork, material: &Material, contacts: &mut [Contact]) -> Result<()> {
    let has_links = contacts.iter().any(Contact::needs_link);
    let has_radii = draft.has_radii();
    if contacts.is_empty() || (!has_links && !has_radii) {
        return Ok(());
    }
    let mut new_columns = Vec::new();
    if has_radii {
        new_columns.extend([columns::RADIUS, columns::TAPER]);
    }
    if has_links {
        new_columns.extend(columns::STIFFNESS..columns::SECOND_NORMAL);
        new_columns.extend(columns::INERTIA..columns::COUPLING);
        new_columns.extend(columns::MODULI..=columns::TORSION_MODULUS);
        if material.is_general() {
            new_columns.extend(columns::COUPLING..=columns::TAPER);
        }
    }
    let mut rows = draft.rows.widened(new_columns)?;
    if has_links {
        add_links(draft, material, contacts, &mut rows)?;
    }
    if has_radii {
        move_radii(draft, &mut rows)?;
    }
    draft.rows = rows;
    Ok(())
}

/// Adds to `rows` the properties of the link of each contact that needs one.
fn add_links(
    draft: &mut DraftNetwork,
    material: &Material,
    contacts: &mut [Contact],
    rows: &mut PropertyRows,
) -> Result<()> {
    for contact in contacts.iter_mut().filter(|contact| contact.needs_link()) {
        contact.link_normal = normal_of_link(draft, contact);
    }
    let mut links = contacts.iter_mut().filter(|contact| contact.needs_link()).peekable();
    resolve::for_each_section(draft, material, None, |index, section| {
        while let Some(contact) = links.next_if(|contact| contact.edges[0] as usize == index) {
            let values = link_properties(section, contact.at[0], contact.link_normal);
            contact.link_row = rows.push(&values)?;
        }
        Ok(())
    })?;
    Ok(())
}

/// The n1 of a link comes from the first of its two beams that is well across it, or else from an axis.
fn normal_of_link(draft: &DraftNetwork, contact: &Contact) -> Vec3 {
    let ends = contact.edges.map(|edge| draft.ends(&draft.edges[edge as usize]));
    let [from, to] = [0, 1].map(|side| geometry::between(ends[side][0], ends[side][1], contact.at[side]));
    let along = geometry::unit(geometry::difference(to, from));
    let tangents = ends.map(|[from, to]| geometry::unit(geometry::difference(to, from)));
    let guides = [tangents[0], tangents[1], geometry::axis(0), geometry::axis(1), geometry::axis(2)];
    for guide in guides {
        let across = geometry::cross(geometry::cross(along, guide), along);
        if geometry::norm(across) > 0.5 {
            return geometry::unit(across);
        }
    }
    // A link whose ends have moved together is dropped again, and any normal will do.
    tangents[0]
}

/// A link has the section that the thinner beam has `at` the contact, and no mass, since it lies within the two beams.
fn link_properties(section: &EdgeSection, at: f64, normal: Vec3) -> EdgeProperties {
    let size = 1. + (section.taper - 1.) * at;
    let mut values = EdgeProperties::NONE;
    for (index, &stiffness) in section.stiffness.iter().enumerate() {
        // A stiffness of zero is one that is still to come from a material.
        if stiffness > 0. {
            let power = if index < 3 { 2 } else { 4 };
            values.set(columns::STIFFNESS + index, stiffness * size.powi(power));
        }
    }
    values.0[columns::NORMAL..columns::SECOND_NORMAL].copy_from_slice(&normal);
    values.0[columns::INERTIA..columns::TAPER].fill(0.);
    values.set(columns::TAPER, 1.);
    values.set_moduli(section.moduli.scaled(size));
    values
}

/// Gives each edge that takes its size from its nodes a new one of the `rows`, which has that size.
fn move_radii(draft: &mut DraftNetwork, rows: &mut PropertyRows) -> Result<()> {
    let at_once = draft.rows.finish()?.unwrap_or(BATCH).max(1);
    let mut with_own_size = IdTally::default();
    for first in (0..draft.edges.len()).step_by(at_once) {
        let window = first..draft.edges.len().min(first + at_once);
        let fetched = draft.rows.fetch(draft.edges[window.clone()].iter().map(|edge| edge.row))?;
        for index in window {
            let mut edge = draft.edges[index];
            let mut values = fetched.get(index - first);
            let Some(radii) = draft.radii(&edge) else { continue };
            if resolve::take_node_radii(&mut edge, radii, &mut values) {
                edge.row = rows.push(&values)?;
                draft.edges[index] = edge;
            } else if edge.is_first_piece() {
                with_own_size.add(edge.id);
            }
        }
    }
    for node in draft.nodes.iter_mut() {
        node.radius = 0.;
    }
    draft.warnings.extend(with_own_size.sentence("edge", resolve::WITHOUT_NODE_RADII));
    Ok(())
}
