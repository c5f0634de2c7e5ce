//! The keywords that give nodes and elements.

use std::iter::once;

use super::deck::{DeckElement, DeckTarget, ElementFamily, ElementType, IdRange, Node, Normal, SetKind};
use super::keyword::Keyword;
use super::parser::DeckParser;
use super::vocabulary::folded;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::read::text::excerpt;

/// Abaqus allows no larger id.
const HIGHEST_ID: i64 = 999_999_999;
/// The most types of ignored elements that the warning tells apart.
const MOST_OTHER_TYPES: usize = 30;
/// The most letters of the name of such a type that the warning shows.
const LONGEST_TYPE: usize = 20;
/// The memory for an entry in the index of ids, also while that grows.
const INDEX_BYTES: u64 = 64;
/// The type that a survey assumes for an element that it must copy. No other becomes more edges.
const LARGEST_TYPE: ElementType = ElementType { family: ElementFamily::Timoshenko, nodes: 3, is_planar: false };

/// One of the three directions in which `*ELGEN` copies an element.
#[derive(Clone, Copy)]
struct CopyDirection {
    /// The number of elements in this direction, with the one that is copied. It is at least 1.
    count: i64,
    /// What is added to the ids of the nodes, from one copy to the next.
    node_step: i64,
    /// What is added to the id of the element, from one copy to the next.
    id_step: i64,
}

impl DeckParser<'_, '_> {
    /// Checks a new `id`, puts it in a `set`, and returns the index of its scope.
    fn note_id(&mut self, id: i64, kind: SetKind, set: Option<usize>) -> Result<usize> {
        if !(0..=HIGHEST_ID).contains(&id) {
            return Err(self.cards.error(format!("the id {id} is not from 0 to {HIGHEST_ID}")));
        }
        let index = self.own_scope()?;
        let scope = &mut self.deck.scopes[index];
        scope.highest_id = scope.highest_id.max(id);
        self.add_ids_to_set(kind, set, once(id))?;
        Ok(index)
    }

    /// Puts new `ids` in a `set` of the open scope, if their keyword names one.
    fn add_ids_to_set(
        &mut self,
        kind: SetKind,
        set: Option<usize>,
        ids: impl ExactSizeIterator<Item = i64>,
    ) -> Result<()> {
        let Some(set) = set else { return Ok(()) };
        let spot = self.cards.spot;
        let targets = ids.map(|id| DeckTarget::ids(IdRange::one(id), spot));
        self.add_to_set(kind, set, |set| &mut set.made, targets)
    }

    /// Where the last node or element with this `id` is in the list of the open scope. A survey finds none.
    fn find(&mut self, kind: SetKind, id: i64) -> Result<Option<usize>> {
        let index = self.own_scope()?;
        let scope = &self.deck.scopes[index];
        let count = match kind {
            SetKind::Nodes => scope.nodes.count,
            SetKind::Elements => scope.elements.count,
        };
        // The index first catches up with what has been added to the list.
        let new = scope.id_indices[kind as usize].covered..count;
        self.reserve_in_scope(INDEX_BYTES * new.len() as u64)?;
        let scope = &mut self.deck.scopes[index];
        let known = &mut scope.id_indices[kind as usize];
        known.covered = count;
        if !self.intake.is_survey {
            let id_at = |place: usize| match kind {
                SetKind::Nodes => scope.nodes.items[place].id,
                SetKind::Elements => scope.elements.items[place].id,
            };
            known.places.extend(new.map(|place| (id_at(place), place)));
        }
        Ok(known.places.get(&id).copied())
    }

    fn add_element(&mut self, element: DeckElement, set: Option<usize>) -> Result<()> {
        let index = self.note_id(element.id, SetKind::Elements, set)?;
        let scope = &mut self.deck.scopes[index];
        scope.edges += element.kind.edges();
        scope.elements.push(self.intake, element)
    }

    /// Reads `*NODE`.
    pub fn read_nodes(&mut self, keyword: &Keyword) -> Result<()> {
        let set = self.open_set(keyword, SetKind::Nodes)?;
        let system = self.cards.choice(keyword, "SYSTEM", &["RECTANGULAR", "CYLINDRICAL", "SPHERICAL"])?;
        while self.cards.next_row()? {
            let position = to_rectangular(system, self.cards.numbers(1)?);
            if self.cards.numbers::<3>(4)? != [0.; 3] {
                self.unused(&keyword.shown, Some("the normals after the coordinates"));
            }
            let id = self.cards.integer(0, None)?;
            let scope = self.note_id(id, SetKind::Nodes, set)?;
            self.deck.scopes[scope].nodes.push(self.intake, Node { id, position, spot: self.cards.spot })?;
        }
        Ok(())
    }

    /// Reads `*NGEN`, each row of which puts nodes evenly between two earlier ones.
    pub fn generate_nodes(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("LINE", &["LINE"]).is_none() {
            return Err(self.cards.refusal(keyword, "*NGEN is read only along straight lines; list these nodes"));
        }
        let set = self.open_set(keyword, SetKind::Nodes)?;
        let scope = self.own_scope()?;
        while self.cards.next_row()? {
            let first = self.cards.integer(0, None)?;
            let last = self.cards.integer(1, None)?;
            let step = self.cards.integer(2, Some(1))?;
            if step == 0 || (last - first) % step != 0 || (last - first) / step < 1 {
                return Err(self.cards.error(format!("steps of {step} do not lead from node {first} to node {last}")));
            }
            let pieces = (last - first) / step;
            let from = self.position_of(first)?;
            self.note_id(first, SetKind::Nodes, set)?;
            let to = self.position_of(last)?;
            self.note_id(last, SetKind::Nodes, set)?;
            let spot = self.cards.spot;
            let nodes = (1..pieces as usize).map(|piece| Node {
                id: first + piece as i64 * step,
                position: geometry::between(from, to, piece as f64 / pieces as f64),
                spot,
            });
            self.deck.scopes[scope].nodes.extend(self.intake, nodes.clone())?;
            self.add_ids_to_set(SetKind::Nodes, set, nodes.map(|node| node.id))?;
        }
        Ok(())
    }

    /// The position of an earlier node of the open scope. A survey knows none, and takes the origin.
    fn position_of(&mut self, id: i64) -> Result<Vec3> {
        match self.find(SetKind::Nodes, id)? {
            Some(place) => Ok(self.deck.scopes[self.scope].nodes.items[place].position),
            None if self.intake.is_survey => Ok([0.; 3]),
            None => Err(self.cards.error(format!("there is no node {id} above"))),
        }
    }

    /// Reads `*ELEMENT`.
    pub fn read_elements(&mut self, keyword: &Keyword) -> Result<()> {
        let name = folded(self.cards.required(keyword, "TYPE")?);
        let set = self.open_set(keyword, SetKind::Elements)?;
        let Some(kind) = ElementType::named(&name) else {
            keyword.accept_all();
            return self.count_other_elements(&name);
        };
        if name.contains("OS") {
            let remark = "the warping of its open section, so it may twist far more than in Abaqus";
            self.unused(&format!("{}, TYPE={name}", keyword.shown), Some(remark));
        }
        let least = usize::from(kind.nodes);
        // A beam may have one more node, which n1 points to.
        let is_beam = matches!(kind.family, ElementFamily::Timoshenko | ElementFamily::Bernoulli);
        let most = if is_beam { least + 1 } else { least };
        while self.cards.next_row()? {
            let id = self.cards.integer(0, None)?;
            let count = self.cards.width() - 1;
            if !(least..=most).contains(&count) {
                let cause = format!("element {id} has {count} nodes, and {} takes {least}", excerpt(&name));
                return Err(self.cards.error(cause));
            }
            let mut nodes = [None; 4];
            let mut instances = [None; 2];
            for index in 0..count {
                if !kind.is_line() && self.cards.field(index + 1).contains('.') {
                    let (instance, node) = self.node_of_instance(index + 1)?;
                    instances[index] = Some(instance);
                    nodes[index] = Some(node);
                } else {
                    nodes[index] = Some(self.cards.integer(index + 1, None)?);
                }
            }
            self.add_element(DeckElement { id, kind, nodes, instances, spot: self.cards.spot }, set)?;
        }
        Ok(())
    }

    /// The instance and the id of the node that a `field` of the row names as in `Frame-1.7`.
    fn node_of_instance(&self, field: usize) -> Result<(u32, i64)> {
        let field = self.cards.field(field);
        let refusal = || self.cards.error(format!("{} is no node of an instance", excerpt(field)));
        let (name, node) = field.rsplit_once('.').ok_or_else(refusal)?;
        let &instance = self.deck.instance_indices.get(&name.to_uppercase()).ok_or_else(refusal)?;
        Ok((instance as u32, node.parse().map_err(|_| refusal())?))
    }

    /// Counts the elements of a type that is neither a line nor a point. One may take several rows.
    fn count_other_elements(&mut self, name: &str) -> Result<()> {
        let mut count = 0;
        let mut is_continued = false;
        while self.cards.next_row()? {
            if !is_continued {
                let id = self.cards.integer(0, None)?;
                self.note_id(id, SetKind::Elements, None)?;
                count += 1;
            }
            self.cards.accept_row();
            is_continued = self.cards.is_continued();
        }
        let name = if self.other_elements.len() < MOST_OTHER_TYPES { name } else { "other" };
        let shown: String = name.chars().take(LONGEST_TYPE).collect();
        *self.other_elements.entry(shown).or_default() += count;
        Ok(())
    }

    /// Reads `*ELGEN`, each row of which copies an earlier element in up to three directions.
    pub fn generate_elements(&mut self, keyword: &Keyword) -> Result<()> {
        let set = self.open_set(keyword, SetKind::Elements)?;
        let scope = self.own_scope()?;
        let moves_all_nodes = keyword.has("ALL NODES");
        while self.cards.next_row()? {
            let id = self.cards.integer(0, None)?;
            let directions = [self.read_copy_direction(1)?, self.read_copy_direction(4)?, self.read_copy_direction(7)?];
            let Some(original) = self.element_to_copy(id)? else {
                self.unused(&keyword.shown, Some("of elements that are not beams"));
                continue;
            };
            let count: f64 = directions.iter().map(|direction| direction.count as f64).product();
            if count > HIGHEST_ID as f64 {
                return Err(self.cards.error(format!("it generates more elements than the limit of {HIGHEST_ID}")));
            }
            self.note_id(id, SetKind::Elements, set)?;
            for extreme in extreme_ids(id, &directions) {
                self.note_id(extreme, SetKind::Elements, None)?;
            }
            // The node that n1 points to stays, unless all nodes are asked for.
            let moved = if moves_all_nodes { original.nodes.len() } else { original.kind.nodes.into() };
            let copies = (1..count as usize).map(|number| copy(original, moved, &directions, number as i64));
            self.deck.scopes[scope].elements.extend(self.intake, copies.clone())?;
            self.deck.scopes[scope].edges += copies.len() * original.kind.edges();
            self.add_ids_to_set(SetKind::Elements, set, copies.map(|element| element.id))?;
        }
        Ok(())
    }

    /// Reads three fields of a row of `*ELGEN`, from the field `first` on.
    fn read_copy_direction(&self, first: usize) -> Result<CopyDirection> {
        let field = |index: usize| -> Result<i64> {
            let value = self.cards.integer(index, Some(1))?;
            Ok(value.clamp(-HIGHEST_ID, HIGHEST_ID))
        };
        let count = field(first)?.max(1);
        let node_step = field(first + 1)?;
        let id_step = field(first + 2)?;
        Ok(CopyDirection { count, node_step, id_step })
    }

    /// The earlier element with this `id`, as if it stood in the current row; unless it is neither a line nor a point.
    fn element_to_copy(&mut self, id: i64) -> Result<Option<DeckElement>> {
        let spot = self.cards.spot;
        if let Some(place) = self.find(SetKind::Elements, id)? {
            let element = self.deck.scopes[self.scope].elements.items[place];
            return Ok(Some(DeckElement { spot, ..element }));
        }
        // A survey holds no elements, and allows for the largest.
        if self.intake.is_survey {
            return Ok(Some(DeckElement { id, kind: LARGEST_TYPE, nodes: [None; 4], instances: [None; 2], spot }));
        }
        Ok(None)
    }

    /// Reads `*NORMAL`. Each row has an element, one of its nodes, and the direction of n2 there.
    pub fn read_normals(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("TYPE", &["ELEMENT"]).is_none() {
            return self.pass_over(keyword, Some("of a surface"));
        }
        let scope = self.own_scope()?;
        while self.cards.next_row()? {
            let direction = self.cards.numbers(2)?;
            let element = self.cards.field(0).parse();
            let node = self.cards.field(1).parse();
            if let Ok(element) = element
                && let Ok(node) = node
            {
                self.deck.scopes[scope].normals.push(self.intake, Normal { element, node, direction })?;
            } else {
                self.unused("*NORMAL", Some("where it names sets"));
            }
        }
        Ok(())
    }
}

/// The position with these `coordinates` in a `system` that the option SYSTEM names. Angles are in degrees.
fn to_rectangular(system: &str, coordinates: Vec3) -> Vec3 {
    match system {
        "CYLINDRICAL" => {
            let [radius, azimuth, z] = coordinates;
            let [sine, cosine] = geometry::sin_cos_degrees(azimuth);
            [radius * cosine, radius * sine, z]
        }
        "SPHERICAL" => {
            let [radius, azimuth, elevation] = coordinates;
            let [sine, cosine] = geometry::sin_cos_degrees(azimuth);
            let [rise, run] = geometry::sin_cos_degrees(elevation);
            [radius * run * cosine, radius * run * sine, radius * rise]
        }
        _ => coordinates,
    }
}

/// The lowest and the highest id among the element with this `id` and its copies.
fn extreme_ids(id: i64, directions: &[CopyDirection]) -> [i64; 2] {
    let mut lowest = id;
    let mut highest = id;
    for direction in directions {
        let reach = (direction.count - 1) * direction.id_step;
        lowest += reach.min(0);
        highest += reach.max(0);
    }
    [lowest, highest]
}

/// The copy of an `element` that has this `number`, where the first of the `directions` is counted fastest.
///
/// Only the first `moved` nodes of the element get other ids.
fn copy(mut element: DeckElement, moved: usize, directions: &[CopyDirection], mut number: i64) -> DeckElement {
    for direction in directions {
        let steps = number % direction.count;
        number /= direction.count;
        element.id += steps * direction.id_step;
        for node in element.nodes[..moved].iter_mut().flatten() {
            *node += steps * direction.node_step;
        }
    }
    element
}
