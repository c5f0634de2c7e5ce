//! Connected parts, and dropping some of them.

use crate::error::Result;
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally, NONE};
use crate::store::Buffer;

/// Disjoint sets of nodes, each led by its lowest index. It holds the parent of each node, and a leader is its own.
pub struct DisjointSets(Buffer<u32>);

impl DisjointSets {
    /// So many `nodes`, each in a set of its own.
    pub fn new(nodes: usize) -> Result<Self> {
        let mut parents = Buffer::zeroed(nodes)?;
        for (node, parent) in parents.iter_mut().enumerate() {
            *parent = node as u32;
        }
        Ok(Self(parents))
    }

    /// The lowest node of the set that holds `node`.
    pub fn leader(&mut self, mut node: u32) -> u32 {
        let parents = &mut self.0[..];
        while parents[node as usize] != node {
            // Skipping a generation halves the path for the next time.
            let parent = parents[node as usize];
            let grandparent = parents[parent as usize];
            parents[node as usize] = grandparent;
            node = grandparent;
        }
        node
    }

    /// Makes one set of those of two nodes.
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
        for &ends in springs {
            sets.join(ends);
        }
        for edge in draft.edges.iter() {
            sets.join(edge.nodes);
        }
        for tie in draft.tied_nodes() {
            sets.join([tie.image, tie.leader]);
        }
        // Each node's parent is replaced by the number of its part.
        let mut of_node = sets.0;
        let mut count = 0;
        // A parent comes before its children, so it has its number by the time they ask.
        for node in 0..of_node.len() {
            let parent = of_node[node] as usize;
            if parent == node {
                of_node[node] = count;
                count += 1;
            } else {
                of_node[node] = of_node[parent];
            }
        }
        Ok(Self { of_node, count: count as usize })
    }

    fn of_edge(&self, edge: &DraftEdge) -> usize {
        self.of_node[edge.nodes[0] as usize] as usize
    }

    /// A node of the part with the most edges. Of parts with equally many, the first counts.
    pub fn in_largest(&self, draft: &DraftNetwork) -> Result<Option<usize>> {
        let mut edges = Buffer::<u32>::zeroed(self.count)?;
        for edge in draft.edges.iter() {
            edges[self.of_edge(edge)] += 1;
        }
        // Of equals, `max_by_key` takes the last that it sees.
        let Some(largest) = (0..self.count).rev().max_by_key(|&part| edges[part]) else { return Ok(None) };
        Ok(self.of_node.iter().position(|&part| part as usize == largest))
    }

    /// Keeps the parts that hold any of `nodes`. Returns a sentence on the others, if there were any.
    pub fn keep(
        self,
        draft: &mut DraftNetwork,
        nodes: impl IntoIterator<Item = usize>,
        why: &str,
    ) -> Result<Option<String>> {
        let mut kept = Buffer::<u8>::zeroed(self.count)?;
        for node in nodes {
            kept[self.of_node[node] as usize] = 1;
        }
        let edges_before = draft.edges.len();
        draft.edges.retain(|edge| kept[self.of_edge(edge)] == 1);
        let mut sprung = draft.sprung_nodes().into_flattened();
        sprung.retain(|&node| kept[self.of_node[node as usize] as usize] == 1);
        let lost_nodes = drop_nodes_without_edges(draft, &sprung)?.count;
        let lost_edges = edges_before - draft.edges.len();
        let lost_parts = kept.iter().filter(|&&mark| mark == 0).count();
        if lost_parts == 0 {
            return Ok(None);
        }
        let all = self.count;
        Ok(Some(format!("dropped {lost_parts} of {all} parts, with {lost_nodes} nodes and {lost_edges} edges, {why}")))
    }
}

/// Removes the nodes that no edge and no spring uses.
pub fn drop_unused_nodes(draft: &mut DraftNetwork) -> Result<IdTally> {
    drop_nodes_without_edges(draft, draft.sprung_nodes().as_flattened())
}

/// Removes the nodes that no edge uses, but for those that are `spared`.
pub fn drop_nodes_without_edges(draft: &mut DraftNetwork, spared: &[u32]) -> Result<IdTally> {
    // The nodes that stay are first marked with 0, and then get their new indices.
    let mut new_index = Buffer::<u32>::zeroed(draft.nodes.len())?;
    new_index.fill(NONE);
    for &node in spared {
        new_index[node as usize] = 0;
    }
    for edge in draft.edges.iter() {
        for node in edge.nodes {
            new_index[node as usize] = 0;
        }
    }
    let mut unused = IdTally::default();
    let mut old_index = 0;
    let mut kept = 0;
    draft.nodes.retain(|node| {
        let stays = new_index[old_index] != NONE;
        if stays {
            new_index[old_index] = kept;
            kept += 1;
        } else {
            unused.add(node.id);
        }
        old_index += 1;
        stays
    });
    if unused.count > 0 {
        for edge in draft.edges.iter_mut() {
            edge.nodes = edge.nodes.map(|node| new_index[node as usize]);
        }
    }
    Ok(unused)
}
