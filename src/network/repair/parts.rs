//! Connected parts, and dropping some of them.

use crate::error::Result;
use crate::network::draft::{DraftNetwork, IdTally, NONE};
use crate::store::Buffer;

/// Disjoint sets of nodes, each led by its lowest index.
pub struct DisjointSets(Buffer<u32>);

impl DisjointSets {
    pub fn new(nodes: usize) -> Result<Self> {
        let mut parents = Buffer::zeroed(nodes)?;
        parents.iter_mut().enumerate().for_each(|(node, parent)| *parent = node as u32);
        Ok(Self(parents))
    }

    pub fn leader(&mut self, mut node: u32) -> u32 {
        let parents = &mut self.0[..];
        while parents[node as usize] != node {
            parents[node as usize] = parents[parents[node as usize] as usize];
            node = parents[node as usize];
        }
        node
    }

    pub fn join(&mut self, [a, b]: [u32; 2]) {
        let a = self.leader(a);
        let b = self.leader(b);
        self.0[a.max(b) as usize] = a.min(b);
    }
}

/// The part of each node, numbered in the order of their first nodes.
pub struct Parts {
    pub of_node: Buffer<u32>,
    pub count: usize,
}

impl Parts {
    /// The parts that edges and periodic ties hold together.
    pub fn without_springs(draft: &DraftNetwork) -> Result<Self> {
        Self::joined_by(draft, &[])
    }

    /// The parts that edges, periodic ties and springs hold together.
    pub fn new(draft: &DraftNetwork) -> Result<Self> {
        Self::joined_by(draft, &draft.sprung_nodes())
    }

    fn joined_by(draft: &DraftNetwork, springs: &[[u32; 2]]) -> Result<Self> {
        let mut sets = DisjointSets::new(draft.nodes.len())?;
        springs.iter().for_each(|&ends| sets.join(ends));
        draft.edges.iter().for_each(|edge| sets.join(edge.nodes));
        draft.tied_nodes().iter().for_each(|tie| sets.join([tie.image, tie.leader]));
        let mut of_node = sets.0;
        let mut count = 0;
        // A parent comes before its children, so it has its number by the time they ask.
        for node in 0..of_node.len() {
            let parent = of_node[node] as usize;
            of_node[node] = if parent == node { count } else { of_node[parent] };
            count += u32::from(parent == node);
        }
        Ok(Self { of_node, count: count as usize })
    }

    /// A node of the part with the most edges.
    pub fn in_largest(&self, draft: &DraftNetwork) -> Result<Option<usize>> {
        let mut edges = Buffer::<u32>::zeroed(self.count)?;
        draft.edges.iter().for_each(|edge| edges[self.of_node[edge.nodes[0] as usize] as usize] += 1);
        let largest = (0..self.count).rev().max_by_key(|&part| edges[part]);
        Ok(self.of_node.iter().position(|&part| Some(part as usize) == largest))
    }

    /// Keeps the parts that hold any of `nodes`. Returns a sentence on the others, if there were any.
    pub fn keep(
        self,
        draft: &mut DraftNetwork,
        nodes: impl IntoIterator<Item = usize>,
        why: &str,
    ) -> Result<Option<String>> {
        let mut kept = Buffer::<u8>::zeroed(self.count)?;
        nodes.into_iter().for_each(|node| kept[self.of_node[node] as usize] = 1);
        let parts = kept.iter().filter(|&&kept| kept == 0).count();
        let edges = draft.edges.len();
        draft.edges.retain(|edge| kept[self.of_node[edge.nodes[0] as usize] as usize] == 1);
        let mut sprung = draft.sprung_nodes().into_flattened();
        sprung.retain(|&node| kept[self.of_node[node as usize] as usize] == 1);
        let nodes = drop_nodes_without_edges(draft, &sprung)?.count;
        let edges = edges - draft.edges.len();
        let all = self.count;
        Ok((parts > 0).then(|| format!("dropped {parts} of {all} parts, with {nodes} nodes and {edges} edges, {why}")))
    }
}

/// Removes the nodes that no edge and no spring uses.
pub fn drop_unused_nodes(draft: &mut DraftNetwork) -> Result<IdTally> {
    drop_nodes_without_edges(draft, draft.sprung_nodes().as_flattened())
}

/// Removes the nodes that no edge uses, but for those that are `spared`.
pub fn drop_nodes_without_edges(draft: &mut DraftNetwork, spared: &[u32]) -> Result<IdTally> {
    let mut index = Buffer::<u32>::zeroed(draft.nodes.len())?;
    index.fill(NONE);
    spared.iter().for_each(|&node| index[node as usize] = 0);
    draft.edges.iter().flat_map(|edge| edge.nodes).for_each(|node| index[node as usize] = 0);
    let mut unused = IdTally::default();
    let mut slots = index.iter_mut();
    let mut kept = 0;
    draft.nodes.retain(|node| match slots.next().filter(|slot| **slot != NONE) {
        Some(slot) => {
            *slot = kept;
            kept += 1;
            true
        }
        None => {
            unused.add(node.id);
            false
        }
    });
    if unused.count > 0 {
        draft.edges.iter_mut().for_each(|edge| edge.nodes = edge.nodes.map(|node| index[node as usize]));
    }
    Ok(unused)
}
