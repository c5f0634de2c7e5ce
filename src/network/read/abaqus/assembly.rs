//! Filling the draft from a deck: placing each instance, and giving its elements what the keywords assign to them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::deck::{
    Assignment, Deck, DeckElement, DeckSection, DeckTarget, ElementFamily, ElementType, IdRange, IdSelection, Instance,
    ROOT, Scope, SetKind, USUAL_DIRECTION,
};
use super::dialect::Difference;
use super::keyword::FileSpot;
use super::section::{self, make_bernoulli};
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

/// The memory for each element or normal that is placed, with its share of the lists of members, and for a node's mass.
const PLACED_BYTES: u64 = 256;
const MASS_BYTES: u64 = 1024;
/// A product of inertia below this share of the moments is only rounding.
const NO_PRODUCT: f64 = 1e-9;

/// An element of an instance.
struct Placed<'d> {
    id: i64,
    element: &'d DeckElement,
    instance: usize,
    section: Option<&'d DeckSection>,
    releases: [u8; 2],
    groups: u32,
}

impl Placed<'_> {
    /// The masks of what its first and its last end release.
    fn hinges(&self) -> [u8; 2] {
        match self.element.kind {
            // A truss carries no moment. Its spin about its axis goes with its first node.
            ElementType { family: ElementFamily::Truss, .. } => [BENDING_MOMENTS, BENDING_MOMENTS | TORQUE],
            // The other moments are what keeps a plane beam in its plane.
            ElementType { is_planar: true, .. } => self.releases.map(|mask| mask & ABOUT_N1),
            _ => self.releases,
        }
    }

    /// Whether its section has a direction that is not along z, and a shape for which that matters.
    fn has_direction_off_z(&self) -> bool {
        self.section.is_some_and(|section| {
            let is_circular = section.profile.is_some_and(|profile| profile.is_circular());
            !is_circular && section.direction.is_some_and(|[x, y, _]| x != 0. || y != 0.)
        })
    }
}

struct Assembly<'d, 'i, 'a> {
    deck: &'d Deck,
    intake: &'i mut Intake<'a>,
    numbering: InstanceNumbering<'d>,
    /// Ascending by id.
    elements: Vec<Placed<'d>>,
    /// The n2 at a node of an element, by their ids.
    normals: HashMap<[i64; 2], Vec3>,
    /// By the node's id.
    masses: BTreeMap<i64, [f64; 6]>,
    /// The groups that stand for each kind of release.
    release_groups: BTreeMap<[u8; 2], u32>,
}

pub fn fill(deck: &Deck, intake: &mut Intake) -> Result<()> {
    let total = |count: fn(&Scope) -> usize| {
        deck.instances.iter().fold(0, |sum: usize, instance| sum.saturating_add(count(&deck.scopes[instance.scope])))
    };
    if total(|scope| scope.edges) == 0 {
        return Err(error_at(&intake.name, 0, "it has no beam or truss elements"));
    }
    intake.declare(columns_in_use(deck));
    intake
        .reserve_bytes(PLACED_BYTES.saturating_mul(total(|scope| scope.elements.count + scope.normals.count) as u64))?;
    intake.reserve(total(|scope| scope.nodes.count), total(|scope| scope.edges))?;
    if intake.is_survey {
        return Ok(());
    }
    deck.files.iter().for_each(|file| _ = intake.draft.add_file(file.display()));
    let (elements, normals, masses, release_groups) = Default::default();
    let mut assembly =
        Assembly { deck, intake, numbering: InstanceNumbering::new(deck)?, elements, normals, masses, release_groups };
    assembly.place_instances()?;
    assembly.make_groups()?;
    for (index, instance) in deck.instances.iter().enumerate() {
        deck.scopes[instance.scope]
            .assignments
            .items
            .iter()
            .try_for_each(|(target, what)| assembly.assign(index, target, what))?;
    }
    assembly.note_stray_normals();
    assembly.make_edges()?;
    assembly.finish()
}

fn columns_in_use(deck: &Deck) -> Vec<usize> {
    let mut all = Vec::from_iter(columns::NORMAL..columns::SECOND_NORMAL);
    if !deck.sections.is_empty() {
        all.extend((columns::STIFFNESS..columns::NORMAL).chain(columns::INERTIA..columns::COUPLING));
        all.extend((columns::AREA..columns::NAMES.len()).filter(|&column| column != columns::POISSON_RATIO));
    }
    if deck.sections.iter().any(|section| section.profile.is_some_and(|profile| profile.product() != 0.)) {
        all.extend([columns::COUPLING + 5, columns::INERTIA_COUPLING + 5]);
    }
    if deck.sections.iter().any(|section| section.taper != 1.) {
        all.push(columns::TAPER);
    }
    all
}

impl<'d> Assembly<'d, '_, '_> {
    fn error(&self, spot: FileSpot, cause: impl std::fmt::Display) -> Error {
        spot.error(&self.deck.files, cause)
    }

    fn place_instances(&mut self) -> Result<()> {
        // The root counts as an instance, and may have nothing of its own but sets and masses.
        let has_several = self.deck.instances.len() > 1 + usize::from(self.deck.scopes[ROOT].edges == 0);
        for (index, Instance { name, scope, placement }) in self.deck.instances.iter().enumerate() {
            let scope = &self.deck.scopes[*scope];
            let id = |id: i64| self.numbering.id(index, id).unwrap_or(-1);
            let groups = self.intake.groups(Vec::from_iter(has_several.then(|| name.clone())))?;
            for (node, origin) in scope.nodes.items.iter().zip(0..) {
                // Until the nodes are indexed, `origin` is free to hold their order in the file.
                let placed = DraftNode::new(id(node.id), placement.point(node.position));
                self.intake.draft.nodes.push(DraftNode { line: node.spot.line, origin, ..placed })?;
            }
            let place = |element: &'d DeckElement| Placed {
                id: id(element.id),
                element,
                instance: index,
                section: None,
                releases: [0; 2],
                groups,
            };
            self.elements.extend(scope.elements.items.iter().map(place));
            self.normals.extend(
                scope.normals.items.iter().map(|at| ([id(at.element), id(at.node)], placement.vector(at.direction))),
            );
        }
        self.keep_last_of_each_node();
        self.elements.sort_by_key(|placed| placed.id);
        if let Some([_, again]) = self.elements.array_windows().find(|[a, b]| a.id == b.id) {
            return Err(self.error(again.element.spot, format!("duplicate element id {}", again.element.id)));
        }
        let name = self.intake.name.clone();
        let span = self.numbering.span;
        let renumbered =
            format!("added {span} to the ids of the second instance, twice that to those of the third, and so on");
        self.intake.draft.repairs.extend(has_several.then_some(renumbered));
        self.intake.draft.index_nodes(&name)
    }

    /// A node that is given again takes its new place, in both programs.
    fn keep_last_of_each_node(&mut self) {
        let nodes = &mut self.intake.draft.nodes;
        nodes.sort_unstable_by_key(|node| (node.id, Reverse(node.origin)));
        let mut moved = IdTally::default();
        for same in nodes.chunk_by(|a, b| a.id == b.id) {
            let last = same[0].position;
            if same.iter().any(|node| geometry::distance(node.position, last) > geometry::rounding(node.position, last))
            {
                moved.add(same[0].id);
            }
        }
        let mut kept = None;
        nodes.retain(|node| kept.replace(node.id) != Some(node.id));
        self.intake
            .notes
            .warnings
            .extend(moved.sentence("node", "the file gives several places to {}; the last holds"));
    }

    fn members(&self, instance: usize, kind: SetKind, target: &DeckTarget) -> Result<Vec<usize>> {
        let ranges = self.numbering.ranges(instance, kind, target)?;
        Ok(match kind {
            SetKind::Nodes => members(&self.intake.draft.nodes, |node| node.id, &ranges),
            SetKind::Elements => members(&self.elements, |placed| placed.id, &ranges),
        })
    }

    /// The index of one of the nodes of an element, if it has so many.
    fn node(&self, placed: &Placed, number: usize) -> Result<Option<u32>> {
        let DeckElement { id, nodes, instance, spot, .. } = *placed.element;
        let Some(node) = nodes[number] else { return Ok(None) };
        let found = self.numbering.id(instance.map_or(placed.instance, |index| index as usize), node);
        let found = found.and_then(|id| self.intake.draft.find_node(id));
        found.map(Some).ok_or_else(|| self.error(spot, format!("element {id}: there is no node {node}")))
    }

    /// The indices of the nodes along an element.
    fn nodes(&self, placed: &Placed) -> Result<Vec<u32>> {
        (0..placed.element.kind.nodes.into()).filter_map(|number| self.node(placed, number).transpose()).collect()
    }

    /// A part's set is known by its name in all instances, unless the assembly has one of that name, and as `instance.name`.
    fn make_groups(&mut self) -> Result<()> {
        let deck = self.deck;
        let of_root = &deck.scopes[ROOT].set_indices;
        // The names of the groups that have nodes of their own.
        let mut with_nodes = HashSet::new();
        for kind in [SetKind::Nodes, SetKind::Elements] {
            for (index, instance) in deck.instances.iter().enumerate() {
                for (number, set) in deck.scopes[instance.scope].sets[kind as usize].iter().enumerate() {
                    let is_taken = of_root.iter().any(|names| names.contains_key(&set.name.to_uppercase()));
                    let mut names = Vec::from_iter((instance.name.is_empty() || !is_taken).then(|| set.name.clone()));
                    names.extend((!instance.name.is_empty()).then(|| format!("{}.{}", instance.name, set.name)));
                    let whole = IdSelection::Earlier { set: number, listed: set.listed.count };
                    let members = self.members(
                        index,
                        kind,
                        &DeckTarget { members: whole, instance: None, spot: FileSpot::default() },
                    )?;
                    if kind == SetKind::Elements {
                        self.group_elements(names, &members, &with_nodes)?;
                    } else if !members.is_empty() {
                        with_nodes.extend(names.clone());
                        let groups = self.intake.groups(names)?;
                        members.into_iter().try_for_each(|node| self.intake.add_node_to(node as u32, groups))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A group's nodes include the ends of its edges, so elements that reach beyond a set of nodes cannot share its name.
    fn group_elements(
        &mut self,
        mut names: Vec<String>,
        members: &[usize],
        with_nodes: &HashSet<String>,
    ) -> Result<()> {
        let lines = Vec::from_iter(
            members.iter().copied().filter(|&index| self.elements[index].element.kind.family != ElementFamily::Point),
        );
        for name in names.iter_mut().filter(|name| with_nodes.contains(*name)) {
            let draft = &*self.intake.draft;
            let is_outside =
                |&node: &u32| !draft.groups.sets()[draft.nodes[node as usize].groups as usize].contains(name);
            if lines
                .iter()
                .any(|&index| self.nodes(&self.elements[index]).is_ok_and(|nodes| nodes.iter().any(is_outside)))
            {
                let words = format!(
                    "the set of elements {0} is the group `{name} elements`, since {0} is another set of nodes",
                    excerpt(name)
                );
                self.intake.notes.warnings.push(words);
                *name += " elements";
            }
        }
        let groups = if lines.is_empty() { 0 } else { self.intake.groups(names)? };
        for index in lines {
            self.elements[index].groups = self.intake.union(self.elements[index].groups, groups)?;
        }
        Ok(())
    }

    fn assign(&mut self, instance: usize, target: &DeckTarget, what: &Assignment) -> Result<()> {
        let kind = if matches!(what, Assignment::Support(_)) { SetKind::Nodes } else { SetKind::Elements };
        let members = self.members(instance, kind, target)?;
        if let (IdSelection::Ids(IdRange { first, .. }), []) = (&target.members, &members[..]) {
            return Err(self.error(target.spot, format!("there is no {} {first}", ["node", "beam"][kind as usize])));
        }
        for index in members {
            match *what {
                Assignment::Support(mask) => self.intake.draft.nodes[index].support |= u32::from(mask),
                Assignment::Section(section) => {
                    self.elements[index].section = Some(&self.deck.sections[section as usize])
                }
                Assignment::Release(masks) => {
                    let releases = &mut self.elements[index].releases;
                    *releases = [0, 1].map(|end| releases[end] | masks[end]);
                }
                Assignment::Mass(mass) => self.add_mass(index, [mass, mass, mass, 0., 0., 0.])?,
                Assignment::RotaryInertia(entries) => self.add_rotary_inertia(index, entries)?,
            }
        }
        Ok(())
    }

    fn add_mass(&mut self, element: usize, inertia: [f64; 6]) -> Result<()> {
        let placed = &self.elements[element];
        let [node] = self.nodes(placed)?[..] else {
            return Err(self
                .error(placed.element.spot, format!("element {} is given a mass, but is a line", placed.element.id)));
        };
        let sum = self.masses.entry(self.intake.draft.nodes[node as usize].id).or_default();
        *sum = std::array::from_fn(|component| sum[component] + inertia[component]);
        self.intake.reserve_bytes(MASS_BYTES)
    }

    fn add_rotary_inertia(&mut self, element: usize, [xx, yy, zz, xy, xz, yz]: [f64; 6]) -> Result<()> {
        let axes = self.deck.instances[self.elements[element].instance].placement.axes;
        let tensor = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]];
        let entry = |i: usize, j: usize| {
            geometry::dot(axes.map(|axis| axis[i]), tensor.map(|row| geometry::dot(row, axes.map(|axis| axis[j]))))
        };
        if [entry(0, 1), entry(0, 2), entry(1, 2)].iter().any(|product| product.abs() > NO_PRODUCT * (xx + yy + zz)) {
            let place = Place { file: &self.intake.name, kind: "keyword" };
            self.intake.notes.unused(place, "*ROTARY INERTIA", Some("its products of inertia in the global axes"));
        }
        let [x, y, z] = [0, 1, 2].map(|axis| entry(axis, axis).max(0.));
        self.add_mass(element, [0., 0., 0., x, y, z])
    }

    fn note_stray_normals(&mut self) {
        let is_on_beam = |&[element, node]: &[i64; 2]| {
            let found = self.elements.binary_search_by_key(&element, |placed| placed.id);
            found.is_ok_and(|index| self.elements[index].element.nodes.contains(&Some(node % self.numbering.span)))
        };
        if !self.normals.keys().all(is_on_beam) {
            let place = Place { file: &self.intake.name, kind: "keyword" };
            self.intake.notes.unused(place, "*NORMAL", Some("where it names no node of a beam"));
        }
    }

    /// The properties that all edges of an element have.
    fn properties(&self, placed: &Placed) -> Result<EdgeProperties> {
        let Some(section) = placed.section else { return Ok(EdgeProperties::NONE) };
        if section.is_solid && placed.element.kind.family != ElementFamily::Truss {
            return Err(
                self.error(section.spot, format!("element {} is a beam, and needs a *BEAM SECTION", placed.element.id))
            );
        }
        let material = |name: &String| {
            let unknown = || self.error(section.spot, format!("there is no material {}", excerpt(name)));
            self.deck.materials.get(name).copied().ok_or_else(unknown)
        };
        let material = section.material.as_ref().map(material).transpose()?.unwrap_or_default();
        Ok(section::properties(section, material, placed.element.kind.is_planar))
    }

    /// The n1 of the edge of an element between two of its `nodes`, unless nothing decides it.
    fn normal(&self, placed: &Placed, nodes: [u32; 2]) -> Result<Option<Vec3>> {
        let node = |index: u32| &self.intake.draft.nodes[index as usize];
        let tangent = geometry::unit(geometry::difference(node(nodes[1]).position, node(nodes[0]).position));
        let kind = placed.element.kind;
        let placement = self.deck.instances[placed.instance].placement;
        let given =
            nodes.iter().filter_map(|&end| self.normals.get(&[placed.id, node(end).id]).map(|&n2| geometry::unit(n2)));
        let of_normals = given.reduce(|a, b| geometry::between(a, b, 0.5)).map(|n2| geometry::cross(n2, tangent));
        let of_node = self.node(placed, 0)?.zip(self.node(placed, kind.nodes.into())?);
        let of_node = of_node.map(|(first, extra)| geometry::difference(node(extra).position, node(first).position));
        let of_section = placed.section.and_then(|section| section.direction).map(|n1| placement.vector(n1));
        let of_file = of_normals.or(of_node).or(of_section);
        let guide = match kind.is_planar {
            true if self.deck.dialect.is_calculix() => of_file.or(Some(USUAL_DIRECTION)),
            true => Some(USUAL_DIRECTION),
            false => of_file,
        };
        let Some(guide) = guide else { return Ok(None) };
        let normal = geometry::cross(geometry::cross(tangent, geometry::unit(guide)), tangent);
        let is_circular =
            placed.section.and_then(|section| section.profile).is_some_and(|profile| profile.is_circular());
        // One along the edge is passed on as it is, to be refused, unless any direction will do.
        Ok(if geometry::norm(normal) > PARALLEL {
            Some(geometry::unit(normal))
        } else {
            (!is_circular).then_some(guide)
        })
    }

    fn make_edges(&mut self) -> Result<()> {
        let mut last_id = self.numbering.id(self.elements.last().map_or(0, |placed| placed.instance), 0).unwrap_or(0)
            + self.deck.scopes.iter().map(|scope| scope.highest_id).max().unwrap_or(0);
        let elements = std::mem::take(&mut self.elements);
        let lines = || elements.iter().filter(|placed| placed.element.kind.family != ElementFamily::Point);
        let is_planar = lines().any(|placed| placed.element.kind.is_planar);
        if let Some(Placed { element, .. }) = lines().find(|placed| placed.element.kind.is_planar != is_planar) {
            return Err(
                self.error(element.spot, format!("element {} is in space, and others are in a plane", element.id))
            );
        }
        self.intake.draft.fittings.is_planar = is_planar;
        self.intake.draft.fittings.has_trusses =
            lines().any(|placed| placed.element.kind.family == ElementFamily::Truss);
        if is_planar && lines().any(Placed::has_direction_off_z) {
            self.deck.dialect.tell(Difference::PlaneDirection, self.intake);
        }
        let mut bare = IdTally::default();
        lines().filter(|placed| placed.section.is_none()).for_each(|placed| bare.add(placed.id));
        if !self.deck.sections.is_empty() {
            self.intake.notes.warnings.extend(bare.sentence("element", "the file gives no section to {}"));
        }
        self.intake.draft.is_complete = true;
        lines().try_for_each(|placed| self.make_edges_of(placed, &mut last_id))
    }

    /// The second edge of an element with three nodes gets the id after the `last_id`.
    fn make_edges_of(&mut self, placed: &Placed, last_id: &mut i64) -> Result<()> {
        let DeckElement { kind, spot, .. } = *placed.element;
        let nodes = self.nodes(placed)?;
        let of_element = self.properties(placed)?;
        self.intake.draft.is_complete &=
            of_element.run::<6>(columns::STIFFNESS).and(of_element.get(columns::DENSITY)).is_some();
        let edges = nodes.len() - 1;
        for (number, &ends) in nodes.array_windows().enumerate() {
            *last_id += i64::from(number > 0);
            let mut edge = DraftEdge::new(if number == 0 { placed.id } else { *last_id }, ends);
            if of_element.get(columns::TAPER).is_some() {
                edge.span = [number, number + 1].map(|node| node as f64 / edges as f64);
            }
            let mut values = of_element;
            for (value, column) in self.normal(placed, ends)?.into_iter().flatten().zip(columns::NORMAL..) {
                values.set(column, value);
            }
            if kind.family == ElementFamily::Bernoulli {
                let [from, to] = self.intake.draft.ends(&edge);
                make_bernoulli(&mut values, geometry::distance(from, to));
            }
            let is_outer = [number == 0, number + 1 == edges];
            let released = self.release_group([0, 1].map(|end| placed.hinges()[end] * u8::from(is_outer[end])))?;
            let groups = self.intake.union(placed.groups, released)?;
            let row = self.intake.draft.rows.push(&values)?;
            self.intake.draft.edges.push(DraftEdge { row, groups, file: spot.file, line: spot.line, ..edge })?;
        }
        Ok(())
    }

    /// The set of groups of the edges with these `releases`.
    fn release_group(&mut self, releases: [u8; 2]) -> Result<u32> {
        if releases != [0; 2] && !self.release_groups.contains_key(&releases) {
            let release = FileRelease::new(releases);
            self.release_groups.insert(releases, self.intake.groups(vec![release.group.clone()])?);
            self.intake.draft.fittings.releases.push(release);
        }
        Ok(self.release_groups.get(&releases).copied().unwrap_or(0))
    }

    fn finish(self) -> Result<()> {
        let mut alike = BTreeMap::<[u64; 6], Vec<i64>>::new();
        self.masses.iter().for_each(|(&node, inertia)| alike.entry(inertia.map(f64::to_bits)).or_default().push(node));
        let masses = alike.into_iter().map(|(bits, nodes)| FileMass { inertia: bits.map(f64::from_bits), nodes });
        self.intake.draft.fittings.masses = masses.collect();
        self.intake.draft.index_edges()
    }
}
