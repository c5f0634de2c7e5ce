//! The springs and the rigid bodies of a deck.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::Assembly;
use crate::error::Result;
use crate::network::draft::IdTally;
use crate::network::read::abaqus::deck::{DeckTarget, ElementFamily, Followers, RigidLink, SetKind, SpringConstant};
use crate::network::read::text::excerpt;
use crate::network::repair::parts::DisjointSets;
use crate::network::stored::FileSpring;

/// The memory for a node of a rigid body, and for a spring.
const LINKED_BYTES: u64 = 256;
/// The mask of the components that a plane model has.
const IN_PLANE: u8 = 0b100_011;

/// The links so far.
#[derive(Default)]
pub(super) struct DeckLinks {
    /// The indices of pairs of nodes that move as one.
    rigid: Vec<[u32; 2]>,
    /// For each node of a `*RIGID BODY`, the index of that one's reference node.
    owners: HashMap<u32, u32>,
    /// Each node that stands for the rotations of a body, with a node of that body.
    rotation_nodes: Vec<[usize; 2]>,
    /// The indices of the elements that have been given the constant of a spring or a dashpot.
    with_constant: HashSet<usize>,
    /// The ids of the ends of the springs, by whether they are axial, are dashpots, have one node, and by their component and constant.
    springs: BTreeMap<([bool; 3], usize, u64), Vec<[i64; 2]>>,
}

impl Assembly<'_, '_, '_> {
    /// Gives the `element` with this index the `constant` of a spring or a dashpot.
    pub(super) fn add_spring(&mut self, element: usize, constant: SpringConstant) -> Result<()> {
        let placed = &self.elements[element];
        let refusal = |cause: &str| self.error(placed.element.spot, format!("element {} {cause}", placed.element.id));
        let ElementFamily::Spring { is_axial } = placed.element.kind.family else {
            return Err(refusal("is given the constant of a spring or a dashpot, but is neither"));
        };
        let ids = Vec::from_iter(self.nodes(placed)?.into_iter().map(|node| self.intake.draft.nodes[node as usize].id));
        let component = match constant.components {
            _ if is_axial => 0,
            [0, _] => return Err(refusal("needs a component from 1 to 6, on the line before its constant")),
            [first, second] if ids.len() == 2 && second != 0 && second != first => {
                return Err(refusal("joins two different components, and only like ones can be joined"));
            }
            [first, _] => first as usize - 1,
        };
        self.links.with_constant.insert(element);
        let kind = [is_axial, constant.is_dashpot, ids.len() == 1];
        self.links
            .springs
            .entry((kind, component, constant.value.to_bits()))
            .or_default()
            .push([ids[0], ids[ids.len() - 1]]);
        self.intake.reserve_bytes(LINKED_BYTES)
    }

    /// The indices of the nodes that some `followers` of a `target` in this `instance` mean, ascending.
    fn followers(&self, instance: usize, target: &DeckTarget, followers: &Followers) -> Result<Vec<usize>> {
        let mut nodes = Vec::new();
        match followers {
            Followers::Listed(SetKind::Nodes, listed) => {
                nodes = self.existing_members(instance, SetKind::Nodes, listed)?;
            }
            Followers::Listed(SetKind::Elements, listed) => {
                for element in self.members(instance, SetKind::Elements, listed)? {
                    nodes.extend(self.nodes(&self.elements[element])?.into_iter().map(|node| node as usize));
                }
            }
            Followers::Surface(name) => {
                let of_instance = |(prefix, name)| Some((*self.deck.instance_indices.get(prefix)?, name));
                let places = [Some((instance, name.as_str())), name.split_once('.').and_then(of_instance)];
                let surface_in = |(instance, name): (usize, &str)| {
                    Some((instance, self.deck.scopes[self.deck.instances[instance].scope].surfaces.get(name)?))
                };
                let Some((instance, rows)) = places.into_iter().flatten().find_map(surface_in) else {
                    return Err(
                        self.error(target.spot, format!("there is no *SURFACE of TYPE=NODE called {}", excerpt(name)))
                    );
                };
                for row in rows {
                    nodes.extend(self.existing_members(instance, SetKind::Nodes, row)?);
                }
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    /// Lets the followers of a `link` in this `instance` move with the nodes of its `target`.
    pub(super) fn add_rigid_link(&mut self, instance: usize, target: &DeckTarget, link: &RigidLink) -> Result<()> {
        let leaders = self.existing_members(instance, SetKind::Nodes, target)?;
        let Some(&first) = leaders.first() else {
            return Err(self.error(target.spot, "the set of the reference node is empty"));
        };
        let is_planar =
            self.elements.iter().find(|placed| placed.is_line()).is_some_and(|placed| placed.element.kind.is_planar);
        let needed = if is_planar { IN_PLANE } else { 0b111_111 };
        if link.mask & needed != needed {
            self.unused(&link.keyword, "the components that it leaves free, which are coupled too");
        }
        if let Some(rotation_node) = &link.rotation_node {
            let nodes = self.existing_members(instance, SetKind::Nodes, rotation_node)?;
            self.links.rotation_nodes.extend(nodes.into_iter().map(|node| [node, first]));
        }

        let is_body = link.is_body;
        for followers in &link.followers {
            let nodes = self.followers(instance, target, followers)?;
            let is_one_to_one = leaders.len() > 1 && !is_body;
            if is_one_to_one && leaders.len() != nodes.len() {
                let cause = format!("{} nodes cannot follow {} one to one", nodes.len(), leaders.len());
                return Err(self.error(target.spot, cause));
            }
            self.intake.reserve_bytes(LINKED_BYTES * nodes.len() as u64)?;
            for (index, node) in nodes.into_iter().enumerate() {
                let leader = if is_one_to_one { leaders[index] } else { first };
                self.links.rigid.push([leader as u32, node as u32]);
                if is_body && *self.links.owners.entry(node as u32).or_insert(leader as u32) != leader as u32 {
                    let id = self.intake.draft.nodes[node].id;
                    return Err(self.error(
                        target.spot,
                        format!("node {id} is in another rigid body too, and can be in only one"),
                    ));
                }
            }
        }
        Ok(())
    }

    /// Gives the draft its springs and its rigid bodies. Links that share a node make one body.
    pub(super) fn finish_links(&mut self) -> Result<()> {
        let DeckLinks { rigid, rotation_nodes, springs, with_constant, .. } = std::mem::take(&mut self.links);
        let mut idle = IdTally::default();
        for (index, placed) in self.elements.iter().enumerate() {
            if matches!(placed.element.kind.family, ElementFamily::Spring { .. }) && !with_constant.contains(&index) {
                idle.add(placed.id);
            }
        }
        self.intake
            .notes
            .warnings
            .extend(idle.sentence("element", "the file gives no *SPRING or *DASHPOT to {}, so the structure differs"));
        let draft = &mut *self.intake.draft;
        for (([is_axial, is_dashpot, is_grounded], component, bits), ends) in springs {
            let value = f64::from_bits(bits);
            draft.fittings.springs.push(FileSpring { ends, component, value, is_axial, is_dashpot, is_grounded });
        }
        for [node, of_body] in rotation_nodes {
            let held = std::mem::take(&mut draft.nodes[node].support);
            draft.nodes[of_body].support |= (held & 0b111) << 3;
        }
        if rigid.is_empty() {
            return Ok(());
        }
        let mut sets = DisjointSets::new(draft.nodes.len())?;
        for &pair in &rigid {
            sets.join(pair);
        }
        let mut nodes = rigid.into_flattened();
        nodes.sort_unstable();
        nodes.dedup();
        let mut bodies = BTreeMap::<u32, Vec<i64>>::new();
        for node in nodes {
            bodies.entry(sets.leader(node)).or_default().push(draft.nodes[node as usize].id);
        }
        draft.fittings.bodies = bodies.into_values().collect();
        Ok(())
    }
}
