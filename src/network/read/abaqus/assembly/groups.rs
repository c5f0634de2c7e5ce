//! The groups that the sets of a deck become.

use std::collections::HashSet;

use super::Assembly;
use crate::error::Result;
use crate::network::read::abaqus::deck::{DeckTarget, IdSelection, Instance, ROOT, SetKind};
use crate::network::read::abaqus::keyword::FileSpot;
use crate::network::read::text::excerpt;

impl Assembly<'_, '_, '_> {
    /// Makes a group of each set of each instance.
    pub(super) fn make_groups(&mut self) -> Result<()> {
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
    /// A group's nodes include the ends of its edges. So elements that reach beyond a set of nodes cannot share
    /// that set's name.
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
}
