//! The nodes that one chunk of edges touches.

use std::ops::Range;

/// Nodal values of a rank's own nodes and of its ghosts.
pub struct NodalValues<'a, T> {
    pub own: &'a [T],
    pub ghosts: Vec<T>,
}

impl<T: Copy> NodalValues<'_, T> {
    /// The value at a local index, which counts the own nodes and then the ghosts.
    #[inline]
    pub fn at(&self, index: u32) -> T {
        let index = index as usize;
        if index < self.own.len() { self.own[index] } else { self.ghosts[index - self.own.len()] }
    }
}

/// A chunk's nodes in slots: a stretch that no other chunk has as its own, then a few others.
///
/// Edges ascend by their lower node, so nearly all of a chunk's sums fall into its stretch, where it needs no lock.
pub struct Patch {
    /// The chunk's number in the network.
    pub chunk: usize,
    /// The stretch of nodes that is the chunk's own, in local indices.
    pub own: Range<usize>,
    /// The local indices of the other nodes.
    pub others: Vec<u32>,
    /// The slots of the edges' first nodes, and those of their second nodes.
    pub ends: [Vec<u32>; 2],
    /// The edges that have a general section, ascending.
    pub general: Vec<u32>,
}

impl Patch {
    /// The number of edges.
    pub fn edges(&self) -> usize {
        self.ends[0].len()
    }

    /// The number of slots.
    pub fn slots(&self) -> usize {
        self.own.len() + self.others.len()
    }

    /// The node at a `slot`, among the rank's nodes and its ghosts.
    pub fn node_at(&self, slot: usize) -> u32 {
        match slot.checked_sub(self.own.len()) {
            Some(other) => self.others[other],
            None => (self.own.start + slot) as u32,
        }
    }

    /// Whether any of these `edges` has a general section.
    #[inline(always)]
    pub fn has_general(&self, edges: Range<usize>) -> bool {
        let earlier = self.general.partition_point(|&edge| (edge as usize) < edges.start);
        self.general.get(earlier).is_some_and(|&edge| (edge as usize) < edges.end)
    }

    /// The value of each slot, picked from those of all the rank's nodes.
    pub fn gather<T: Copy>(&self, all: &NodalValues<T>) -> Vec<T> {
        let mut values = Vec::with_capacity(self.slots());
        values.extend_from_slice(&all.own[self.own.clone()]);
        values.extend(self.others.iter().map(|&node| all.at(node)));
        values
    }

    /// The slots of an edge's two nodes.
    #[inline]
    pub fn slots_of(&self, edge: usize) -> [usize; 2] {
        [self.ends[0][edge] as usize, self.ends[1][edge] as usize]
    }
}
