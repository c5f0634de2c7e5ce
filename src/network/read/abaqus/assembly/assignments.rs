//! Giving nodes and elements what the keywords assign to them: supports, sections, releases, masses and links.

use super::Assembly;
use crate::error::Result;
use crate::geometry;
use crate::network::read::abaqus::deck::{Assignment, DeckTarget, IdRange, IdSelection, SetKind};

/// The memory for the mass on a node.
const MASS_BYTES: u64 = 1024;
/// A product of inertia below this share of the moments is only rounding.
const NO_PRODUCT: f64 = 1e-9;

impl Assembly<'_, '_, '_> {
    /// Carries out the assignments of each instance.
    pub(super) fn assign_all(&mut self) -> Result<()> {
        let deck = self.deck;
        for (index, instance) in deck.instances.iter().enumerate() {
            for (target, assignment) in &deck.scopes[instance.scope].assignments.items {
                self.assign(index, target, assignment)?;
            }
        }
        Ok(())
    }

    /// The indices of the nodes or the elements that a `target` means in this `instance`. A set may be empty, but an id must exist.
    pub(super) fn existing_members(&self, instance: usize, kind: SetKind, target: &DeckTarget) -> Result<Vec<usize>> {
        let members = self.members(instance, kind, target)?;
        if members.is_empty()
            && let IdSelection::Ids(IdRange { first, .. }) = target.selection
        {
            let noun = if kind == SetKind::Nodes { "node" } else { "beam" };
            return Err(self.error(target.spot, format!("there is no {noun} {first}")));
        }
        Ok(members)
    }

    fn assign(&mut self, instance: usize, target: &DeckTarget, assignment: &Assignment) -> Result<()> {
        let kind = match assignment {
            Assignment::Rigid(link) => return self.add_rigid_link(instance, target, link),
            Assignment::Support(_) => SetKind::Nodes,
            _ => SetKind::Elements,
        };
        for index in self.existing_members(instance, kind, target)? {
            match *assignment {
                Assignment::Support(mask) => self.intake.draft.nodes[index].support |= u32::from(mask),
                Assignment::Section(section) => {
                    self.elements[index].section = Some(&self.deck.sections[section as usize]);
                }
                Assignment::Release([at_first, at_last]) => {
                    let releases = &mut self.elements[index].releases;
                    releases[0] |= at_first;
                    releases[1] |= at_last;
                }
                Assignment::Mass(mass) => self.add_mass(index, [mass, mass, mass, 0., 0., 0.])?,
                Assignment::RotaryInertia(entries) => self.add_rotary_inertia(index, entries)?,
                Assignment::Spring(constant) => self.add_spring(index, constant)?,
                Assignment::Rigid(_) => unreachable!("a link takes all its nodes at once"),
            }
        }
        Ok(())
    }

    /// Adds three masses and three rotary inertias to the node of the point element with this index.
    fn add_mass(&mut self, element: usize, inertia: [f64; 6]) -> Result<()> {
        let placed = &self.elements[element];
        let [node] = self.nodes(placed)?[..] else {
            let cause = format!("element {} is given a mass, but is a line", placed.element.id);
            return Err(self.error(placed.element.spot, cause));
        };
        let node_id = self.intake.draft.nodes[node as usize].id;
        let sum = self.masses.entry(node_id).or_default();
        for component in 0..6 {
            sum[component] += inertia[component];
        }
        self.intake.reserve_bytes(MASS_BYTES)
    }

    /// Turns a tensor of inertia from the axes of an element's part to the global ones, and adds its diagonal.
    fn add_rotary_inertia(&mut self, element: usize, [xx, yy, zz, xy, xz, yz]: [f64; 6]) -> Result<()> {
        let instance = &self.deck.instances[self.elements[element].instance];
        let tensor = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]];
        // The global axis i, in the axes of the part.
        let global_axis = |i: usize| instance.placement.axes.map(|axis| axis[i]);
        let global_entry = |i: usize, j: usize| {
            let column = tensor.map(|row| geometry::dot(row, global_axis(j)));
            geometry::dot(global_axis(i), column)
        };
        let products = [global_entry(0, 1), global_entry(0, 2), global_entry(1, 2)];
        if products.iter().any(|product| product.abs() > NO_PRODUCT * (xx + yy + zz)) {
            self.unused("*ROTARY INERTIA", "its products of inertia in the global axes");
        }
        let [x, y, z] = [0, 1, 2].map(|axis| global_entry(axis, axis).max(0.));
        self.add_mass(element, [0., 0., 0., x, y, z])
    }
}
