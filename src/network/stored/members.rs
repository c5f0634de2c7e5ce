//! The members of the named groups of a stored network.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use super::Network;
use super::query::scan;
use crate::error::Result;
use crate::network::groups;

/// Finds the sets of groups that have a name. It makes an index at the first question, so that many cost little.
pub struct GroupDirectory<'a> {
    sets: &'a [Vec<String>],
    by_name: OnceCell<HashMap<&'a str, Vec<u32>>>,
}

impl<'a> GroupDirectory<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { sets: &network.header.groups, by_name: OnceCell::new() }
    }

    fn find(&self, name: &str) -> Option<&[u32]> {
        let by_name = self.by_name.get_or_init(|| sets_by_name(self.sets));
        by_name.get(name).map(Vec::as_slice)
    }

    /// The numbers of the sets that have a group. If there is none of that `name`, the error lists those that there are.
    pub fn sets_with(&self, name: &str) -> Result<&[u32]> {
        self.find(name).ok_or_else(|| groups::unknown(name, self.sets))
    }

    /// The numbers of the sets that have the group which `name` means where only edges can be meant.
    pub fn edge_sets_with(&self, name: &str) -> Result<&[u32]> {
        match self.find(name) {
            Some(sets) => Ok(sets),
            None => self.sets_with(&groups::of_edges(name, self.sets)),
        }
    }
}

/// For the name of each group, the numbers of the `sets` that have it.
fn sets_by_name(sets: &[Vec<String>]) -> HashMap<&str, Vec<u32>> {
    let mut by_name: HashMap<&str, Vec<u32>> = HashMap::new();
    for (number, set) in sets.iter().enumerate() {
        for name in set {
            by_name.entry(name).or_default().push(number as u32);
        }
    }
    by_name
}

impl Network {
    /// The number of the set of groups of each edge of a chunk.
    pub fn edge_sets(&self, chunk: usize) -> Result<Vec<u32>> {
        match &self.edge_group {
            Some(sets) => Ok(sets.read(chunk)?.to_vec()),
            None => Ok(vec![0; self.sizes().edges_of(chunk).len()]),
        }
    }

    /// The numbers of the sets of groups that any edge has.
    pub fn sets_on_edges(&self) -> Result<HashSet<u32>> {
        let mut used = HashSet::new();
        for chunk in 0..self.sizes().chunks() {
            let mut sets = self.edge_sets(chunk)?;
            sets.dedup();
            used.extend(sets);
        }
        Ok(used)
    }

    /// For each group, which is given by the sets that have it: its own nodes and the ends of its edges, ascending.
    pub fn nodes_of_groups(&self, groups: &[&[u32]]) -> Result<Vec<Vec<u32>>> {
        let mut nodes = vec![Vec::new(); groups.len()];
        let Some(node_sets) = &self.node_group else { return Ok(nodes) };
        if groups.is_empty() {
            return Ok(nodes);
        }
        let mut groups_by_set = vec![Vec::new(); self.header.groups.len()];
        for (number, sets) in groups.iter().enumerate() {
            for &set in *sets {
                groups_by_set[set as usize].push(number);
            }
        }
        let mut add = |set: u32, members: &[u32]| {
            let Some(numbers) = groups_by_set.get(set as usize) else { return };
            for &number in numbers {
                nodes[number].extend_from_slice(members);
            }
        };
        scan(node_sets, |node, [set]| add(set, &[node as u32]))?;
        for chunk in 0..self.sizes().chunks() {
            let ends = self.edge_nodes.read(chunk)?;
            let edge_sets = self.edge_sets(chunk)?;
            for (set, ends) in edge_sets.into_iter().zip(ends.rows::<2>()) {
                add(set, ends);
            }
        }
        for members in &mut nodes {
            members.sort_unstable();
            members.dedup();
            members.shrink_to_fit();
        }
        Ok(nodes)
    }
}

/// The members of a named group, as ascending indices.
#[cfg(test)]
#[derive(Debug, PartialEq, Eq)]
pub struct Group {
    pub nodes: Vec<u32>,
    pub edges: Vec<u32>,
}

#[cfg(test)]
impl Network {
    pub fn group(&self, name: &str) -> Result<Group> {
        self.group_of(GroupDirectory::new(self).sets_with(name)?)
    }

    pub fn edge_group(&self, name: &str) -> Result<Group> {
        self.group_of(GroupDirectory::new(self).edge_sets_with(name)?)
    }

    fn group_of(&self, sets: &[u32]) -> Result<Group> {
        let mut edges = Vec::new();
        for chunk in 0..self.sizes().chunks() {
            for (edge, set) in self.sizes().edges_of(chunk).zip(self.edge_sets(chunk)?) {
                if sets.contains(&set) {
                    edges.push(edge as u32);
                }
            }
        }
        let nodes = self.nodes_of_groups(&[sets])?.remove(0);
        Ok(Group { nodes, edges })
    }
}
