//! Filling the draft from a deck. This file places each instance, and the others make the rest from what it has placed.

mod assignments;
mod edges;
mod groups;
mod links;
mod normals;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::deck::{
    Deck, DeckElement, DeckSection, DeckTarget, ElementFamily, ElementType, Instance, ROOT, Scope, SetKind,
};
use super::keyword::FileSpot;
use super::properties::columns_in_use;
use super::sets::{InstanceNumbering, members};
use super::supports::ABOUT_N1;
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE};
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftNode, IdTally};
use crate::network::read::intake::Intake;
use crate::network::read::notes::Place;
use crate::network::refusal::error_at;
use crate::network::stored::FileMass;

/// The memory for each element or normal that is placed, with its share of the lists of members.
const PLACED_BYTES: u64 = 256;

/// An element of an instance, with what has been assigned to it.
struct PlacedElement<'d> {
    /// The element's id in the numbering of all instances.
    id: i64,
    element: &'d DeckElement,
    instance: usize,
    section: Option<&'d DeckSection>,
    /// The masks of the moments that `*RELEASE` names, at the first end and at the last.
    releases: [u8; 2],
    groups: u32,
}

impl PlacedElement<'_> {
    /// Whether the element is a beam or a truss, and so becomes edges.
    fn is_line(&self) -> bool {
        self.element.kind.is_line()
    }

    /// The masks of what the element's first and last end release.
    fn hinges(&self) -> [u8; 2] {
        match self.element.kind {
            // A truss carries no moment. Its spin about its axis goes with its first node.
            ElementType { family: ElementFamily::Truss, .. } => [BENDING_MOMENTS, BENDING_MOMENTS | TORQUE],
            // The other moments are what keeps a plane beam in its plane.
            ElementType { is_planar: true, .. } => self.releases.map(|mask| mask & ABOUT_N1),
            _ => self.releases,
        }
    }

    /// Whether the element's section is a circle or a pipe, so that any direction will do for n1.
    fn is_circular(&self) -> bool {
        let profile = self.section.and_then(|section| section.profile);
        profile.is_some_and(|profile| profile.is_circular())
    }

    /// The rough direction of n1 that the element's section gives, in the axes of its part.
    fn direction(&self) -> Option<Vec3> {
        self.section?.direction
    }

    /// Whether the element's section has a direction that is not along z, and a shape for which that matters.
    fn has_direction_off_z(&self) -> bool {
        !self.is_circular() && self.direction().is_some_and(|[x, y, _]| x != 0. || y != 0.)
    }
}

/// All instances of a deck together, on their way into the draft.
struct Assembly<'d, 'i, 'a> {
    deck: &'d Deck,
    intake: &'i mut Intake<'a>,
    numbering: InstanceNumbering<'d>,
    /// The elements of all instances, ascending by id.
    elements: Vec<PlacedElement<'d>>,
    /// The n2 at a node of an element, by the ids of the element and of the node.
    normals: HashMap<[i64; 2], Vec3>,
    /// The three masses and the three rotary inertias on a node, by its id.
    masses: BTreeMap<i64, [f64; 6]>,
    /// The set of groups that stands for each pair of masks of released moments.
    release_groups: BTreeMap<[u8; 2], u32>,
    links: links::DeckLinks,
}

/// Fills the draft with the nodes, the edges and the fittings of a `deck`. A survey only makes room for them.
pub fn fill(deck: &Deck, intake: &mut Intake) -> Result<()> {
    let edges = sum_over_instances(deck, |scope| scope.edges);
    if edges == 0 {
        return Err(error_at(&intake.name, 0, "it has no beam or truss elements"));
    }
    let nodes = sum_over_instances(deck, |scope| scope.nodes.count);
    let placed = sum_over_instances(deck, |scope| scope.elements.count + scope.normals.count);
    intake.declare(columns_in_use(deck));
    intake.reserve_bytes(PLACED_BYTES.saturating_mul(placed as u64))?;
    intake.reserve(nodes, edges)?;
    if intake.is_survey {
        return Ok(());
    }
    for file in &deck.files {
        intake.draft.add_file(file.display());
    }
    let mut assembly = Assembly {
        deck,
        intake,
        numbering: InstanceNumbering::new(deck)?,
        elements: Vec::new(),
        normals: HashMap::new(),
        masses: BTreeMap::new(),
        release_groups: BTreeMap::new(),
        links: Default::default(),
    };
    assembly.place_instances()?;
    assembly.make_groups()?;
    assembly.assign_all()?;
    assembly.finish_links()?;
    assembly.note_stray_normals();
    assembly.make_edges()?;
    assembly.finish()
}

/// The sum of what `count` gives for the scope of each instance.
fn sum_over_instances(deck: &Deck, count: fn(&Scope) -> usize) -> usize {
    let mut sum: usize = 0;
    for instance in &deck.instances {
        sum = sum.saturating_add(count(&deck.scopes[instance.scope]));
    }
    sum
}

impl Assembly<'_, '_, '_> {
    fn error(&self, spot: FileSpot, cause: impl std::fmt::Display) -> Error {
        spot.error(&self.deck.files, cause)
    }

    /// Notes that what the `remark` says of a `keyword` is not used.
    fn unused(&mut self, keyword: &str, remark: &str) {
        let place = Place { file: &self.intake.name, kind: "keyword" };
        self.intake.notes.unused(place, keyword, Some(remark));
    }

    /// Places the nodes, the elements and the normals of all instances, and indexes the nodes.
    fn place_instances(&mut self) -> Result<()> {
        // The root counts as an instance, and may have nothing of its own but sets and masses.
        let mut count = self.deck.instances.len();
        if self.deck.scopes[ROOT].edges == 0 {
            count -= 1;
        }
        let has_several = count > 1;
        for (index, instance) in self.deck.instances.iter().enumerate() {
            let groups = if has_several { self.intake.groups(vec![instance.name.clone()])? } else { 0 };
            self.place_instance(index, groups)?;
        }
        self.keep_last_of_each_node();
        self.elements.sort_by_key(|placed| placed.id);
        if let Some([_, again]) = self.elements.array_windows().find(|[a, b]| a.id == b.id) {
            return Err(self.error(again.element.spot, format!("duplicate element id {}", again.element.id)));
        }
        if has_several {
            let span = self.numbering.span;
            let repair =
                format!("added {span} to the ids of the second instance, twice that to those of the third, and so on");
            self.intake.draft.repairs.push(repair);
        }
        self.intake.draft.index_nodes(&self.intake.name)
    }

    /// Places the instance with this `index`, and puts its elements in a set of `groups`.
    fn place_instance(&mut self, index: usize, groups: u32) -> Result<()> {
        let Instance { scope, placement, .. } = &self.deck.instances[index];
        let scope = &self.deck.scopes[*scope];
        let common_id = |id: i64| self.numbering.id(index, id).unwrap_or(-1);
        for (node, origin) in scope.nodes.items.iter().zip(0..) {
            // Until the nodes are indexed, `origin` is free to hold their order in the file.
            let placed = DraftNode::new(common_id(node.id), placement.point(node.position));
            self.intake.draft.nodes.push(DraftNode { line: node.spot.line, origin, ..placed })?;
        }
        self.elements.extend(scope.elements.items.iter().map(|element| PlacedElement {
            id: common_id(element.id),
            element,
            instance: index,
            section: None,
            releases: [0; 2],
            groups,
        }));
        self.normals.extend(scope.normals.items.iter().map(|normal| {
            let ids = [common_id(normal.element), common_id(normal.node)];
            (ids, placement.vector(normal.direction))
        }));
        Ok(())
    }

    /// Drops all but the last of the nodes with one id. In both programs, a node that is given again moves.
    fn keep_last_of_each_node(&mut self) {
        let nodes = &mut self.intake.draft.nodes;
        nodes.sort_unstable_by_key(|node| (node.id, Reverse(node.origin)));
        let mut moved = IdTally::default();
        for same in nodes.chunk_by(|a, b| a.id == b.id) {
            let last = same[0].position;
            let is_elsewhere =
                |node: &DraftNode| geometry::distance(node.position, last) > geometry::rounding(node.position, last);
            if same.iter().any(is_elsewhere) {
                moved.add(same[0].id);
            }
        }
        let mut previous_id = None;
        nodes.retain(|node| {
            let is_repeated = previous_id == Some(node.id);
            previous_id = Some(node.id);
            !is_repeated
        });
        if let Some(warning) = moved.sentence("node", "the file gives several places to {}; the last holds") {
            self.intake.notes.warnings.push(warning);
        }
    }

    /// The indices of the nodes or the elements that a `target` means in this `instance`.
    fn members(&self, instance: usize, kind: SetKind, target: &DeckTarget) -> Result<Vec<usize>> {
        let ranges = self.numbering.ranges(instance, kind, target)?;
        Ok(match kind {
            SetKind::Nodes => members(&self.intake.draft.nodes, |node| node.id, &ranges),
            SetKind::Elements => members(&self.elements, |placed| placed.id, &ranges),
        })
    }

    /// The index of the node that has this `number` among those of an element, if the element has so many.
    fn node(&self, placed: &PlacedElement, number: usize) -> Result<Option<u32>> {
        let element = placed.element;
        let Some(own_id) = element.nodes[number] else { return Ok(None) };
        let instance = match element.instances.get(number).copied().flatten() {
            Some(named) => named as usize,
            None => placed.instance,
        };
        let common_id = self.numbering.id(instance, own_id);
        match common_id.and_then(|id| self.intake.draft.find_node(id)) {
            Some(index) => Ok(Some(index)),
            None => Err(self.error(element.spot, format!("element {}: there is no node {own_id}", element.id))),
        }
    }

    /// The indices of the nodes along an element.
    fn nodes(&self, placed: &PlacedElement) -> Result<Vec<u32>> {
        let mut nodes = Vec::new();
        for number in 0..usize::from(placed.element.kind.nodes) {
            if let Some(node) = self.node(placed, number)? {
                nodes.push(node);
            }
        }
        Ok(nodes)
    }

    /// Gives the draft its masses, with the nodes of equal ones together, and indexes its edges.
    fn finish(self) -> Result<()> {
        let mut alike = BTreeMap::<[u64; 6], Vec<i64>>::new();
        for (&node, inertia) in &self.masses {
            alike.entry(inertia.map(f64::to_bits)).or_default().push(node);
        }
        let masses = alike.into_iter().map(|(bits, nodes)| FileMass { inertia: bits.map(f64::from_bits), nodes });
        self.intake.draft.fittings.masses = masses.collect();
        self.intake.draft.index_edges()
    }
}
