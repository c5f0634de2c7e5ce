//! The keywords that give nodes and elements.

use std::iter::once;

use super::deck::{DeckElement, DeckTarget, ElementFamily, ElementType, IdRange, Node, Normal, SetKind};
use super::keyword::Keyword;
use super::parser::DeckParser;
use super::vocabulary::folded;
use crate::error::Result;
use crate::geometry;
use crate::network::read::text::excerpt;

/// Abaqus allows no larger id.
const HIGHEST_ID: i64 = 999_999_999;
/// The most types of other elements that are told apart, and the longest name of one.
const MOST_OTHER_TYPES: usize = 30;
const LONGEST_TYPE: usize = 20;
/// The memory for an entry in the index of ids, also while that grows.
const INDEX_BYTES: u64 = 64;

impl DeckParser<'_, '_> {
    /// Checks a new `id`, puts it in a `set`, and returns the index of its scope.
    fn note_id(&mut self, id: i64, kind: SetKind, set: Option<usize>) -> Result<usize> {
        if !(0..=HIGHEST_ID).contains(&id) {
            return Err(self.cards.error(format!("the id {id} is not from 0 to {HIGHEST_ID}")));
        }
        let scope = self.own_scope()?;
        self.deck.scopes[scope].highest_id = self.deck.scopes[scope].highest_id.max(id);
        self.add_ids_to_set(kind, set, once(id)).map(|()| scope)
    }

    fn add_ids_to_set(
        &mut self,
        kind: SetKind,
        set: Option<usize>,
        ids: impl ExactSizeIterator<Item = i64>,
    ) -> Result<()> {
        let Some(set) = set else { return Ok(()) };
        let spot = self.cards.spot;
        self.add_to_set(kind, set, |set| &mut set.made, ids.map(|id| DeckTarget::ids(IdRange::one(id), spot)))
    }

    /// Where the last node or element with this `id` is in the list of the open scope. A survey finds none.
    fn find(&mut self, kind: SetKind, id: i64) -> Result<Option<usize>> {
        let index = self.own_scope()?;
        let scope = &self.deck.scopes[index];
        let count = [scope.nodes.count, scope.elements.count][kind as usize];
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
        scope.edges += usize::from(element.kind.nodes) - 1;
        scope.elements.push(self.intake, element)
    }

    pub fn read_nodes(&mut self, keyword: &Keyword) -> Result<()> {
        let set = self.set(keyword, SetKind::Nodes)?;
        let system = self.cards.choice(keyword, "SYSTEM", &["RECTANGULAR", "CYLINDRICAL", "SPHERICAL"])?;
        while self.cards.next_row()? {
            let given @ [radius, around, third] = self.cards.numbers(1)?;
            let [sine, cosine] = geometry::sin_cos_degrees(around);
            let [rise, run] = geometry::sin_cos_degrees(third);
            let position = match system {
                "CYLINDRICAL" => [radius * cosine, radius * sine, third],
                "SPHERICAL" => [radius * run * cosine, radius * run * sine, radius * rise],
                _ => given,
            };
            if self.cards.numbers::<3>(4)? != [0.; 3] {
                self.unused(&keyword.shown, Some("the normals after the coordinates"));
            }
            let id = self.cards.integer(0, None)?;
            let scope = self.note_id(id, SetKind::Nodes, set)?;
            self.deck.scopes[scope].nodes.push(self.intake, Node { id, position, spot: self.cards.spot })?;
        }
        Ok(())
    }

    /// `*NGEN` puts nodes evenly between two.
    pub fn generate_nodes(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("LINE", &["LINE"]).is_none() {
            return Err(self.cards.refusal(keyword, "*NGEN is read only along straight lines; list these nodes"));
        }
        let set = self.set(keyword, SetKind::Nodes)?;
        let scope = self.own_scope()?;
        while self.cards.next_row()? {
            let first = self.cards.integer(0, None)?;
            let last = self.cards.integer(1, None)?;
            let step = self.cards.integer(2, Some(1))?;
            if step == 0 || (last - first) % step != 0 || (last - first) / step < 1 {
                return Err(self.cards.error(format!("steps of {step} do not lead from node {first} to node {last}")));
            }
            let mut ends = [[0.; 3]; 2];
            let pieces = (last - first) / step;
            for (id, end) in [first, last].into_iter().zip(&mut ends) {
                match self.find(SetKind::Nodes, id)? {
                    Some(place) => *end = self.deck.scopes[scope].nodes.items[place].position,
                    None if self.intake.is_survey => {}
                    None => return Err(self.cards.error(format!("there is no node {id} above"))),
                }
                self.note_id(id, SetKind::Nodes, set)?;
            }
            let spot = self.cards.spot;
            let nodes = (1..pieces as usize).map(|piece| Node {
                id: first + piece as i64 * step,
                position: geometry::between(ends[0], ends[1], piece as f64 / pieces as f64),
                spot,
            });
            self.deck.scopes[scope].nodes.extend(self.intake, nodes.clone())?;
            self.add_ids_to_set(SetKind::Nodes, set, nodes.map(|node| node.id))?;
        }
        Ok(())
    }

    pub fn read_elements(&mut self, keyword: &Keyword) -> Result<()> {
        let name = folded(self.cards.required(keyword, "TYPE")?);
        let set = self.set(keyword, SetKind::Elements)?;
        let Some(kind) = ElementType::named(&name) else {
            keyword.accept_all();
            return self.count_other_elements(&name);
        };
        if name.contains("OS") {
            let remark = "the warping of its open section, so it may twist far more than in Abaqus";
            self.unused(&format!("{}, TYPE={name}", keyword.shown), Some(remark));
        }
        let least = usize::from(kind.nodes);
        let most = least + usize::from(matches!(kind.family, ElementFamily::Timoshenko | ElementFamily::Bernoulli));
        while self.cards.next_row()? {
            let id = self.cards.integer(0, None)?;
            let count = self.cards.width() - 1;
            if !(least..=most).contains(&count) {
                return Err(self
                    .cards
                    .error(format!("element {id} has {count} nodes, and {} takes {least}", excerpt(&name))));
            } else if kind.family == ElementFamily::Point && self.cards.field(1).contains('.') {
                self.add_mass_on_instance(id, kind, set)?;
                continue;
            }
            let mut nodes = [None; 4];
            for index in 0..count {
                nodes[index] = Some(self.cards.integer(index + 1, None)?);
            }
            self.add_element(DeckElement { id, kind, nodes, instance: None, spot: self.cards.spot }, set)?;
        }
        Ok(())
    }

    /// An element of the assembly names its node as in `Frame-1.7`.
    fn add_mass_on_instance(&mut self, id: i64, kind: ElementType, set: Option<usize>) -> Result<()> {
        let field = self.cards.field(1);
        let found = field.rsplit_once('.').and_then(|(instance, node)| {
            Some((*self.deck.instance_indices.get(&instance.to_uppercase())? as u32, node.parse().ok()?))
        });
        let (instance, node) =
            found.ok_or_else(|| self.cards.error(format!("{} is no node of an instance", excerpt(field))))?;
        let nodes = [Some(node), None, None, None];
        self.add_element(DeckElement { id, kind, nodes, instance: Some(instance), spot: self.cards.spot }, set)
    }

    fn count_other_elements(&mut self, name: &str) -> Result<()> {
        let mut count = 0;
        let mut is_continued = false;
        while self.cards.next_row()? {
            if !is_continued {
                self.note_id(self.cards.integer(0, None)?, SetKind::Elements, None)?;
                count += 1;
            }
            self.cards.accept_row();
            is_continued = self.cards.is_continued();
        }
        let name = if self.other_elements.len() < MOST_OTHER_TYPES { name } else { "other" };
        *self.other_elements.entry(name.chars().take(LONGEST_TYPE).collect()).or_default() += count;
        Ok(())
    }

    /// `*ELGEN` copies an element in up to three directions, each with a count and the steps of the nodes and of the ids.
    pub fn generate_elements(&mut self, keyword: &Keyword) -> Result<()> {
        let set = self.set(keyword, SetKind::Elements)?;
        let scope = self.own_scope()?;
        let moves_all_nodes = keyword.has("ALL NODES");
        while self.cards.next_row()? {
            let id = self.cards.integer(0, None)?;
            let field = |index: usize| Ok(self.cards.integer(index, Some(1))?.clamp(-HIGHEST_ID, HIGHEST_ID));
            let fields = (1..10).map(field).collect::<Result<Vec<i64>>>()?;
            let directions: &[[i64; 3]] = fields.as_chunks().0;
            let copies: f64 = directions.iter().map(|&[count, ..]| count.max(1) as f64).product();
            let found = self.find(SetKind::Elements, id)?.map(|place| self.deck.scopes[scope].elements.items[place]);
            // A survey holds no elements, and allows for the largest.
            let stand_in = || {
                Some(DeckElement {
                    id,
                    kind: ElementType::named("B32")?,
                    nodes: [None; 4],
                    instance: None,
                    spot: keyword.spot,
                })
            };
            let Some(master) = found.or_else(|| stand_in().filter(|_| self.intake.is_survey)) else {
                self.unused(&keyword.shown, Some("of elements that are not beams"));
                continue;
            };
            if copies > HIGHEST_ID as f64 {
                return Err(self.cards.error(format!("it generates more elements than the limit of {HIGHEST_ID}")));
            }
            self.note_id(id, SetKind::Elements, set)?;
            let reaches = directions.iter().map(|&[count, _, id_step]| (count.max(1) - 1) * id_step);
            for extreme in [i64::min, i64::max] {
                self.note_id(
                    id + reaches.clone().map(|reach| extreme(reach, 0)).sum::<i64>(),
                    SetKind::Elements,
                    None,
                )?;
            }
            let master = DeckElement { spot: self.cards.spot, ..master };
            // The node that n1 points to stays, unless all nodes are asked for.
            let moved = if moves_all_nodes { 4 } else { master.kind.nodes.into() };
            let elements = (1..copies as usize).map(|number| copy(master, moved, directions, number as i64));
            self.deck.scopes[scope].elements.extend(self.intake, elements.clone())?;
            self.deck.scopes[scope].edges += elements.len() * (usize::from(master.kind.nodes) - 1);
            self.add_ids_to_set(SetKind::Elements, set, elements.map(|element| element.id))?;
        }
        Ok(())
    }

    pub fn read_normals(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("TYPE", &["ELEMENT"]).is_none() {
            return self.pass_over(keyword, Some("of a surface"));
        }
        let scope = self.own_scope()?;
        while self.cards.next_row()? {
            let direction = self.cards.numbers(2)?;
            match [0, 1].map(|index| self.cards.field(index).parse()) {
                [Ok(element), Ok(node)] => {
                    self.deck.scopes[scope].normals.push(self.intake, Normal { element, node, direction })?
                }
                _ => self.unused("*NORMAL", Some("where it names sets")),
            }
        }
        Ok(())
    }
}

/// The copy of an `element` with this `number`, counted along the first of the `directions` first. So many of its nodes
/// are `moved`.
fn copy(mut element: DeckElement, moved: usize, directions: &[[i64; 3]], mut number: i64) -> DeckElement {
    for &[count, node_step, id_step] in directions {
        let times = number % count.max(1);
        number /= count.max(1);
        element.id += times * id_step;
        element.nodes[..moved].iter_mut().flatten().for_each(|node| *node += times * node_step);
    }
    element
}
