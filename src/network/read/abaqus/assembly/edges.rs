//! The edges that beams and trusses become.

use super::{Assembly, PlacedElement};
use crate::error::Result;
use crate::geometry;
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, IdTally};
use crate::network::read::abaqus::deck::{DeckElement, DeckSection, ElasticMaterial, ElementFamily};
use crate::network::read::abaqus::dialect::Difference;
use crate::network::read::abaqus::properties::{make_bernoulli, of_section};
use crate::network::read::text::excerpt;
use crate::network::stored::FileRelease;

impl Assembly<'_, '_, '_> {
    /// Makes the edges of all beams and trusses. The list of elements is freed.
    pub(super) fn make_edges(&mut self) -> Result<()> {
        let mut last_id = self.bound_on_ids();
        let elements = std::mem::take(&mut self.elements);
        let lines = || elements.iter().filter(|placed| placed.is_line());
        let is_planar = lines().any(|placed| placed.element.kind.is_planar);
        if is_planar && let Some(in_space) = lines().find(|placed| !placed.element.kind.is_planar) {
            let cause = format!("element {} is in space, and others are in a plane", in_space.element.id);
            return Err(self.error(in_space.element.spot, cause));
        }
        let fittings = &mut self.intake.draft.fittings;
        fittings.is_planar = is_planar;
        fittings.has_trusses = lines().any(|placed| placed.element.kind.family == ElementFamily::Truss);
        if is_planar && lines().any(PlacedElement::has_direction_off_z) {
            self.deck.dialect.tell(Difference::PlaneDirection, self.intake);
        }
        if !self.deck.sections.is_empty() {
            self.warn_of_missing_sections(&elements);
        }
        self.intake.draft.is_complete = true;
        for placed in lines() {
            self.make_edges_of(placed, &mut last_id)?;
        }
        Ok(())
    }

    /// An id that no element exceeds, in the numbering of all instances.
    fn bound_on_ids(&self) -> i64 {
        let last_instance = self.elements.last().map_or(0, |placed| placed.instance);
        let offset = self.numbering.id(last_instance, 0).unwrap_or(0);
        offset + self.deck.highest_id()
    }

    fn warn_of_missing_sections(&mut self, elements: &[PlacedElement]) {
        let mut without_section = IdTally::default();
        for placed in elements {
            if placed.is_line() && placed.section.is_none() {
                without_section.add(placed.id);
            }
        }
        if let Some(warning) = without_section.sentence("element", "the file gives no section to {}") {
            self.intake.notes.warnings.push(warning);
        }
    }

    /// Makes the edges of one element. The first has the element's id, and a second gets the one after `last_id`.
    fn make_edges_of(&mut self, placed: &PlacedElement, last_id: &mut i64) -> Result<()> {
        let DeckElement { kind, spot, .. } = *placed.element;
        let nodes = self.nodes(placed)?;
        let of_element = self.properties(placed)?;
        let has_stiffness = of_element.run::<6>(columns::STIFFNESS).is_some();
        let has_density = of_element.get(columns::DENSITY).is_some();
        if !has_stiffness || !has_density {
            self.intake.draft.is_complete = false;
        }
        let edges = nodes.len() - 1;
        for (number, &ends) in nodes.array_windows().enumerate() {
            let is_first = number == 0;
            let is_last = number + 1 == edges;
            let mut edge = DraftEdge::new(placed.id, ends);
            if !is_first {
                *last_id += 1;
                edge.id = *last_id;
            }
            if of_element.get(columns::TAPER).is_some() {
                edge.span = [number as f64 / edges as f64, (number + 1) as f64 / edges as f64];
            }
            let mut values = of_element;
            if let Some(normal) = self.normal(placed, ends)? {
                for axis in 0..3 {
                    values.set(columns::NORMAL + axis, normal[axis]);
                }
            }
            if kind.family == ElementFamily::Bernoulli {
                let [from, to] = self.intake.draft.ends(&edge);
                make_bernoulli(&mut values, geometry::distance(from, to));
            }
            // Nothing is released at the middle node of an element.
            let mut releases = placed.hinges();
            if !is_first {
                releases[0] = 0;
            }
            if !is_last {
                releases[1] = 0;
            }
            let release_group = self.release_group(releases)?;
            let groups = self.intake.union(placed.groups, release_group)?;
            let row = self.intake.draft.rows.push(&values)?;
            self.intake.draft.edges.push(DraftEdge { row, groups, file: spot.file, line: spot.line, ..edge })?;
        }
        Ok(())
    }

    /// The properties that all edges of an element have.
    fn properties(&self, placed: &PlacedElement) -> Result<EdgeProperties> {
        let Some(section) = placed.section else { return Ok(EdgeProperties::NONE) };
        let DeckElement { id, kind, .. } = *placed.element;
        if section.is_solid && kind.family != ElementFamily::Truss {
            return Err(self.error(section.spot, format!("element {id} is a beam, and needs a *BEAM SECTION")));
        }
        let material = self.material(section)?;
        Ok(of_section(section, material, kind.is_planar))
    }

    /// The material that a `section` names. If it names none, this gives neither moduli nor a density.
    fn material(&self, section: &DeckSection) -> Result<ElasticMaterial> {
        let Some(name) = &section.material else { return Ok(ElasticMaterial::default()) };
        match self.deck.materials.get(name) {
            Some(&material) => Ok(material),
            None => Err(self.error(section.spot, format!("there is no material {}", excerpt(name)))),
        }
    }

    /// The set of groups of the edges with these `releases`. The first such edge adds the release to the fittings.
    fn release_group(&mut self, releases: [u8; 2]) -> Result<u32> {
        if releases == [0; 2] {
            return Ok(0);
        }
        if let Some(&groups) = self.release_groups.get(&releases) {
            return Ok(groups);
        }
        let release = FileRelease::new(releases);
        let groups = self.intake.groups(vec![release.group.clone()])?;
        self.release_groups.insert(releases, groups);
        self.intake.draft.fittings.releases.push(release);
        Ok(groups)
    }
}
