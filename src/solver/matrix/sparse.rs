//! The symmetric block matrix of a network, a subdomain or a coarse space, on its way to a factor.

use super::block::{self, Block};
use super::dense::add_block;
use crate::error::Result;
use crate::store::Buffer;

/// The blocks for each node that room is reserved for at first. Room that is not used takes no memory.
const LIKELY_BLOCKS: usize = 16;

/// One off-diagonal block, as seen from one of its two nodes.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// The other node.
    pub node: u32,
    /// The index in [`BlockMatrix::blocks`].
    pub block: u32,
}

/// Blocks on the diagonal, and one for each linked pair of nodes.
pub struct BlockMatrix {
    pub diagonal: Buffer<Block>,
    /// The links of each node, in no order.
    pub links: Vec<Vec<Link>>,
    /// The off-diagonal blocks. Each has the rows of its pair's higher node and the columns of the lower.
    pub blocks: Buffer<Block>,
    /// For each block, where its lower and its higher node have it among their links. A hub has too many to search.
    places: Vec<[u32; 2]>,
    /// The indices of the blocks that have been unlinked, and can be used again.
    unused: Vec<u32>,
}

impl BlockMatrix {
    pub fn zeros(nodes: usize) -> Result<Self> {
        let diagonal = Buffer::zeroed(nodes)?;
        let blocks = Buffer::with_capacity(LIKELY_BLOCKS * nodes)?;
        Ok(Self { diagonal, links: vec![Vec::new(); nodes], blocks, places: Vec::new(), unused: Vec::new() })
    }

    /// The index of the block between two nodes, if they are linked.
    #[inline]
    pub fn find(&self, a: usize, b: usize) -> Option<usize> {
        // The shorter of the two lists is searched.
        let (from, to) = if self.links[a].len() <= self.links[b].len() { (a, b) } else { (b, a) };
        let link = self.links[from].iter().find(|link| link.node as usize == to)?;
        Some(link.block as usize)
    }

    /// The index of the block between two nodes, which are linked by a block of zeros if they have none yet.
    #[inline]
    pub fn find_or_link(&mut self, a: usize, b: usize) -> Result<usize> {
        match self.find(a, b) {
            Some(index) => Ok(index),
            None => self.link(a, b),
        }
    }

    /// Adds `values` at the rows of the node `row` and the columns of `column`, which is not higher.
    pub fn add(&mut self, row: usize, column: usize, values: &Block) -> Result<()> {
        let target = if row == column {
            &mut self.diagonal[row]
        } else {
            let index = self.find_or_link(row, column)?;
            &mut self.blocks[index]
        };
        add_block(target, 1., values);
        Ok(())
    }

    /// Links two nodes that are not linked yet, by a block of zeros, and returns its index.
    pub fn link(&mut self, a: usize, b: usize) -> Result<usize> {
        let index = self.unused.pop().unwrap_or(self.blocks.len() as u32);
        let place_at_lower = self.links[a.min(b)].len() as u32;
        let place_at_higher = self.links[a.max(b)].len() as u32;
        let places = [place_at_lower, place_at_higher];
        if let Some(reused) = self.blocks.get_mut(index as usize) {
            *reused = block::ZERO;
            self.places[index as usize] = places;
        } else {
            self.blocks.push(block::ZERO)?;
            self.places.push(places);
        }
        self.links[a].push(Link { node: b as u32, block: index });
        self.links[b].push(Link { node: a as u32, block: index });
        Ok(index as usize)
    }

    /// The number of linked pairs.
    pub fn pairs(&self) -> usize {
        self.blocks.len() - self.unused.len()
    }

    /// The block of `link` with the rows of the linked node and the columns of `node`.
    #[inline]
    pub fn toward(&self, node: usize, link: Link) -> Block {
        let stored = &self.blocks[link.block as usize];
        if link.node as usize > node { *stored } else { block::transpose(stored) }
    }

    /// Unlinks `node`, and returns the links that it had. Their blocks stay readable until the next [`Self::link`].
    pub fn detach(&mut self, node: usize) -> Vec<Link> {
        let links = std::mem::take(&mut self.links[node]);
        for link in &links {
            let theirs = &mut self.links[link.node as usize];
            // Which of a block's two `places` is the neighbour's, if the block leads from it to `other`.
            let side = |other: u32| usize::from(link.node > other);
            let at = self.places[link.block as usize][side(node as u32)];
            theirs.swap_remove(at as usize);
            if let Some(moved) = theirs.get(at as usize) {
                self.places[moved.block as usize][side(moved.node)] = at;
            }
            self.unused.push(link.block);
        }
        links
    }

    /// Gives each unknown that nothing touches, such as a fixed one, a pivot of one, and raises the other pivots by
    /// the fraction `shift`. Returns the nodes that are touched at all.
    pub fn regularise(&mut self, shift: f64) -> Vec<u32> {
        let mut touched = Vec::with_capacity(self.diagonal.len());
        for (node, block) in self.diagonal.iter_mut().enumerate() {
            if (0..6).any(|c| block[c][c] != 0.) {
                touched.push(node as u32);
            }
            for c in 0..6 {
                let pivot = block[c][c];
                block[c][c] = if pivot > 0. { pivot * (1. + shift) } else { 1. };
            }
        }
        touched
    }
}
