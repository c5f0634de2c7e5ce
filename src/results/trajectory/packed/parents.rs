//! The node that each node's numbers are told apart from. Two nodes that a short edge joins move alike.

use crate::error::Result;
use crate::network::DisjointSets;

/// For each of so many `nodes`, its index less its parent's, or 0 if it has none. The parents make a forest of the least total length
/// among some `edges`, each given by its length and its two nodes.
pub fn spanning_offsets(nodes: usize, mut edges: Vec<(f64, [u32; 2])>) -> Result<Vec<i32>> {
    edges.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let mut sets = DisjointSets::new(nodes)?;
    let mut neighbours = vec![Vec::new(); nodes];
    for (_, [a, b]) in edges {
        if sets.leader(a) != sets.leader(b) {
            sets.join([a, b]);
            neighbours[a as usize].push(b as usize);
            neighbours[b as usize].push(a as usize);
        }
    }

    let mut offsets = vec![0; nodes];
    let mut is_reached = vec![false; nodes];
    for root in 0..nodes {
        let mut waiting = vec![root];
        while let Some(node) = waiting.pop() {
            is_reached[node] = true;
            for &child in neighbours[node].iter().filter(|&&neighbour| !is_reached[neighbour]) {
                offsets[child] = child as i32 - node as i32;
                waiting.push(child);
            }
        }
    }
    Ok(offsets)
}

/// The parents within one tile.
#[derive(Default)]
pub struct ParentTree {
    /// Each node that has a parent, and that parent. A parent comes before its children.
    links: Vec<[u32; 2]>,
}

impl ParentTree {
    /// The tree with these [`spanning_offsets`], unless they lead out of the tile or round in a circle.
    pub fn new(offsets: &[i32]) -> Option<Self> {
        let mut links = Vec::with_capacity(offsets.len());
        let mut is_listed = Vec::from_iter(offsets.iter().map(|&offset| offset == 0));
        for start in 0..offsets.len() {
            let first_link = links.len();
            let mut node = start;
            while !*is_listed.get(node)? {
                let parent = usize::try_from(node as i64 - i64::from(offsets[node])).ok()?;
                links.push([node as u32, parent as u32]);
                node = parent;
                if links.len() > offsets.len() {
                    return None;
                }
            }
            links[first_link..].reverse();
            for &[child, _] in &links[first_link..] {
                is_listed[child as usize] = true;
            }
        }
        Some(Self { links })
    }

    /// Takes from each of the nodes' `numbers` that of its parent.
    pub fn subtract(&self, numbers: &mut [i32]) {
        for &[node, parent] in self.links.iter().rev() {
            numbers[node as usize] = numbers[node as usize].wrapping_sub(numbers[parent as usize]);
        }
    }

    /// Undoes [`Self::subtract`].
    pub fn accumulate(&self, numbers: &mut [i32]) {
        for &[node, parent] in &self.links {
            numbers[node as usize] = numbers[node as usize].wrapping_add(numbers[parent as usize]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_edge_of_a_ring_is_left_out() {
        let ring = vec![(1., [0, 2]), (5., [0, 3]), (2., [2, 1]), (3., [1, 3])];
        let offsets = spanning_offsets(5, ring).unwrap();
        assert_eq!(offsets, [0, -1, 2, 2, 0]);

        let tree = ParentTree::new(&offsets).unwrap();
        let mut numbers = [10, 13, 11, 17, 5];
        tree.subtract(&mut numbers);
        assert_eq!(numbers, [10, 2, 1, 4, 5]);
        tree.accumulate(&mut numbers);
        assert_eq!(numbers, [10, 13, 11, 17, 5]);
    }

    #[test]
    fn parents_outside_the_tile_or_in_a_circle_are_refused() {
        for offsets in [[1, 0, 0], [0, 0, -1], [-1, 1, 0], [0, i32::MIN, 0]] {
            assert!(ParentTree::new(&offsets).is_none());
        }
    }
}
