//! The direction of n1 on each edge, which a deck can give in three ways.

use super::{Assembly, PlacedElement};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::material::resolve::PARALLEL;
use crate::network::read::abaqus::deck::USUAL_DIRECTION;

impl Assembly<'_, '_, '_> {
    /// Notes if a row of `*NORMAL` names a node that its element does not have.
    pub(super) fn note_stray_normals(&mut self) {
        let is_on_beam = |&[element, node]: &[i64; 2]| {
            let Ok(index) = self.elements.binary_search_by_key(&element, |placed| placed.id) else { return false };
            let own_id = node % self.numbering.span;
            self.elements[index].element.nodes.contains(&Some(own_id))
        };
        if !self.normals.keys().all(is_on_beam) {
            self.unused("*NORMAL", "where it names no node of a beam");
        }
    }

    fn position(&self, node: u32) -> Vec3 {
        self.intake.draft.nodes[node as usize].position
    }

    /// The n1 of the edge of an element that has the nodes `ends`, unless nothing decides it.
    pub(super) fn normal(&self, placed: &PlacedElement, ends: [u32; 2]) -> Result<Option<Vec3>> {
        let tangent = geometry::unit(geometry::difference(self.position(ends[1]), self.position(ends[0])));
        let Some(guide) = self.rough_normal(placed, ends, tangent)? else { return Ok(None) };
        let across = geometry::cross(tangent, geometry::unit(guide));
        let normal = geometry::cross(across, tangent);
        if geometry::norm(normal) > PARALLEL {
            return Ok(Some(geometry::unit(normal)));
        }
        // A direction along the edge is passed on as it is, to be refused, unless any direction will do.
        Ok(if placed.is_circular() { None } else { Some(guide) })
    }

    /// The rough direction of n1 for an edge: from `*NORMAL`, or else the element's extra node, or else its section.
    fn rough_normal(&self, placed: &PlacedElement, ends: [u32; 2], tangent: Vec3) -> Result<Option<Vec3>> {
        let placement = &self.deck.instances[placed.instance].placement;
        let of_normals = self.given_second_normal(placed, ends).map(|n2| geometry::cross(n2, tangent));
        let of_extra_node = self.towards_extra_node(placed)?;
        let of_section = placed.direction().map(|n1| placement.vector(n1));
        let of_file = of_normals.or(of_extra_node).or(of_section);
        if !placed.element.kind.is_planar {
            return Ok(of_file);
        }
        // In a plane, only CalculiX heeds the file.
        if self.deck.dialect.is_calculix() && of_file.is_some() {
            return Ok(of_file);
        }
        Ok(Some(USUAL_DIRECTION))
    }

    /// The mean of the directions of n2 that `*NORMAL` gives at the `ends` of an edge, if it gives any.
    fn given_second_normal(&self, placed: &PlacedElement, ends: [u32; 2]) -> Option<Vec3> {
        let given_at = |node: u32| {
            let node_id = self.intake.draft.nodes[node as usize].id;
            self.normals.get(&[placed.id, node_id]).map(|&n2| geometry::unit(n2))
        };
        match ends.map(given_at) {
            [Some(first), Some(second)] => Some(geometry::between(first, second, 0.5)),
            [first, second] => first.or(second),
        }
    }

    /// The vector from an element's first node to the node that n1 points to, if it has such a node.
    fn towards_extra_node(&self, placed: &PlacedElement) -> Result<Option<Vec3>> {
        let Some(first) = self.node(placed, 0)? else { return Ok(None) };
        let Some(extra) = self.node(placed, placed.element.kind.nodes.into())? else { return Ok(None) };
        Ok(Some(geometry::difference(self.position(extra), self.position(first))))
    }
}
