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
    pub node: u32,
    /// The index in [`BlockMatrix::blocks`].
    pub block: u32,
}

/// Blocks on the diagonal, and one for each linked pair of nodes.
pub struct BlockMatrix {
    pub diagonal: Buffer<Block>,
    pub links: Vec<Vec<Link>>,
    /// Each has the rows of its pair's higher node and the columns of the lower.
    pub blocks: Buffer<Block>,
    /// For each block, where its lower and its higher node have it among their links. A hub has too many to search.
    places: Vec<[u32; 2]>,
    unused: Vec<u32>,
}

impl BlockMatrix {
    pub fn zeros(nodes: usize) -> Result<Self> {
        let diagonal = Buffer::zeroed(nodes)?;
        let blocks = Buffer::with_capacity(LIKELY_BLOCKS * nodes)?;
        Ok(Self { diagonal, links: vec![Vec::new(); nodes], blocks, places: Vec::new(), unused: Vec::new() })
    }

    /// The index of the block between two nodes.
    #[inline]
    pub fn find(&self, a: usize, b: usize) -> Option<usize> {
        let (from, to) = if self.links[a].len() <= self.links[b].len() { (a, b) } else { (b, a) };
        self.links[from].iter().find(|link| link.node as usize == to).map(|link| link.block as usize)
    }

    /// Adds `values` at the rows of the node `row` and the columns of `column`, which is not higher.
    pub fn add(&mut self, row: usize, column: usize, values: &Block) -> Result<()> {
        let target = if row == column {
            &mut self.diagonal[row]
        } else if let Some(index) = self.find(row, column) {
            &mut self.blocks[index]
        } else {
            let index = self.link(row, column)?;
            &mut self.blocks[index]
        };
        add_block(target, 1., values);
        Ok(())
    }

    /// Links two nodes that are not linked yet, by a block of zeros, and returns its index.
    pub fn link(&mut self, a: usize, b: usize) -> Result<usize> {
        let index = self.unused.pop().unwrap_or(self.blocks.len() as u32);
        let places = [a.min(b), a.max(b)].map(|node| self.links[node].len() as u32);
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

    /// Unlinks `node`. Its blocks stay readable until the next [`Self::link`].
    pub fn detach(&mut self, node: usize) -> Vec<Link> {
        let links = std::mem::take(&mut self.links[node]);
        for link in &links {
            let theirs = &mut self.links[link.node as usize];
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
            (0..6).for_each(|c| block[c][c] = if block[c][c] > 0. { block[c][c] * (1. + shift) } else { 1. });
        }
        touched
    }
}
