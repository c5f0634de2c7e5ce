//! Filling the draft from a deck: placing each instance, and giving its elements what the keywords assign to them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::deck::{
    Assignment, Deck, DeckElement, DeckSection, DeckTarget, ElasticMaterial, ElementFamily, ElementType, IdRange,
    IdSelection, Instance, ROOT, Scope, SetKind, USUAL_DIRECTION,
};
use super::dialect::Difference;
use super::keyword::FileSpot;
use super::section::{columns_in_use, make_bernoulli, of_section};
use super::sets::{InstanceNumbering, members};
use super::supports::ABOUT_N1;
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE};
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNode, IdTally};
use crate::network::material::resolve::PARALLEL;
use crate::network::read::intake::Intake;
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;
use crate::network::refusal::error_at;
use crate::network::stored::{FileMass, FileRelease};

/// The memory for each element or normal that is placed, with its share of the lists of members.
const PLACED_BYTES: u64 = 256;
/// The memory for the mass on a node.
const MASS_BYTES: u64 = 1024;
/// A product of inertia below this share of the moments is only rounding.
const NO_PRODUCT: f64 = 1e-9;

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
        self.element.kind.family != ElementFamily::Point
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
    };
    assembly.place_instances()?;
    assembly.make_groups()?;
    assembly.assign_all()?;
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

    /// Drops all but the last of the nodes with one id. In both programs, a node that is given again takes its new place.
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
        let instance = match element.instance {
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

    /// Notes if a row of `*NORMAL` names a node that its element does not have.
    fn note_stray_normals(&mut self) {
        let is_on_beam = |&[element, node]: &[i64; 2]| {
            let Ok(index) = self.elements.binary_search_by_key(&element, |placed| placed.id) else { return false };
            let own_id = node % self.numbering.span;
            self.elements[index].element.nodes.contains(&Some(own_id))
        };
        if !self.normals.keys().all(is_on_beam) {
            self.unused("*NORMAL", "where it names no node of a beam");
        }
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

    /// Makes a group of each set of each instance.
    fn make_groups(&mut self) -> Result<()> {
        let deck = self.deck;
        // The names of the groups that have nodes of their own.
        let mut with_nodes = HashSet::new();
        for kind in [SetKind::Nodes, SetKind::Elements] {
            for (index, instance) in deck.instances.iter().enumerate() {
                let sets = &deck.scopes[instance.scope].sets[kind as usize];
                for (number, set) in sets.iter().enumerate() {
                    let names = self.group_names(instance, &set.name);
                    let whole_set = IdSelection::Earlier { set: number, listed: set.listed.count };
                    let members = self.members(index, kind, &DeckTarget::new(whole_set, FileSpot::default()))?;
                    match kind {
                        SetKind::Nodes => self.group_nodes(names, &members, &mut with_nodes)?,
                        SetKind::Elements => self.group_elements(names, &members, &with_nodes)?,
                    }
                }
            }
        }
        Ok(())
    }

    /// The names of the groups that a `set` of an `instance` goes into.
    ///
    /// A part's set is known as `instance.set`. It is also known by its own name in all instances together, unless the
    /// assembly has a set of that name.
    fn group_names(&self, instance: &Instance, set: &str) -> Vec<String> {
        let is_root = instance.name.is_empty();
        if is_root {
            return vec![set.to_owned()];
        }
        let full_name = format!("{}.{set}", instance.name);
        let of_root = &self.deck.scopes[ROOT].set_indices;
        let is_taken = of_root.iter().any(|names| names.contains_key(&set.to_uppercase()));
        if is_taken { vec![full_name] } else { vec![set.to_owned(), full_name] }
    }

    /// Puts the nodes of a set in the groups with these `names`, and adds the names to those `with_nodes`.
    fn group_nodes(&mut self, names: Vec<String>, members: &[usize], with_nodes: &mut HashSet<String>) -> Result<()> {
        if members.is_empty() {
            return Ok(());
        }
        with_nodes.extend(names.clone());
        let groups = self.intake.groups(names)?;
        for &node in members {
            self.intake.add_node_to(node as u32, groups)?;
        }
        Ok(())
    }

    /// Puts the lines of a set of elements in the groups with these `names`.
    ///
    /// A group's nodes include the ends of its edges, so elements that reach beyond a set of nodes cannot share its name.
    fn group_elements(
        &mut self,
        mut names: Vec<String>,
        members: &[usize],
        with_nodes: &HashSet<String>,
    ) -> Result<()> {
        let lines: Vec<usize> = members.iter().copied().filter(|&index| self.elements[index].is_line()).collect();
        if lines.is_empty() {
            return Ok(());
        }
        for name in &mut names {
            if with_nodes.contains(name) && lines.iter().any(|&index| self.reaches_beyond(index, name)) {
                let warning = format!(
                    "the set of elements {0} is the group `{name} elements`, since {0} is another set of nodes",
                    excerpt(name)
                );
                self.intake.notes.warnings.push(warning);
                *name += " elements";
            }
        }
        let groups = self.intake.groups(names)?;
        for index in lines {
            let placed = &mut self.elements[index];
            placed.groups = self.intake.union(placed.groups, groups)?;
        }
        Ok(())
    }

    /// Whether the element with this index has a node that is not in a `group`.
    fn reaches_beyond(&self, element: usize, group: &String) -> bool {
        // An element that lacks a node is refused when its edges are made.
        let Ok(nodes) = self.nodes(&self.elements[element]) else { return false };
        let draft = &*self.intake.draft;
        nodes.iter().any(|&node| {
            let set = draft.nodes[node as usize].groups;
            !draft.groups.sets()[set as usize].contains(group)
        })
    }

    /// Carries out the assignments of each instance.
    fn assign_all(&mut self) -> Result<()> {
        let deck = self.deck;
        for (index, instance) in deck.instances.iter().enumerate() {
            for (target, assignment) in &deck.scopes[instance.scope].assignments.items {
                self.assign(index, target, assignment)?;
            }
        }
        Ok(())
    }

    fn assign(&mut self, instance: usize, target: &DeckTarget, assignment: &Assignment) -> Result<()> {
        let kind = if matches!(assignment, Assignment::Support(_)) { SetKind::Nodes } else { SetKind::Elements };
        let members = self.members(instance, kind, target)?;
        // A set may be empty, but an id must exist.
        if members.is_empty()
            && let IdSelection::Ids(IdRange { first, .. }) = target.selection
        {
            let noun = if kind == SetKind::Nodes { "node" } else { "beam" };
            return Err(self.error(target.spot, format!("there is no {noun} {first}")));
        }
        for index in members {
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

    /// Makes the edges of all beams and trusses. The list of elements is freed.
    fn make_edges(&mut self) -> Result<()> {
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

    fn position(&self, node: u32) -> Vec3 {
        self.intake.draft.nodes[node as usize].position
    }

    /// The n1 of the edge of an element that has the nodes `ends`, unless nothing decides it.
    fn normal(&self, placed: &PlacedElement, ends: [u32; 2]) -> Result<Option<Vec3>> {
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
