//! What each piece of a cut edge was before the cutting, so that selectors and results can mean the same afterwards.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::network::sorting;
use crate::network::stored::WholeEdge;
use crate::store::Buffer;

/// A piece of a cut edge, and the whole that it comes from.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PieceOfWhole {
    id: i64,
    /// The index of its whole in [`Lineage::wholes`].
    whole: i64,
}

/// The input's edges that were cut or cropped, and their pieces.
pub struct Lineage {
    wholes: Buffer<WholeEdge>,
    pieces: Buffer<PieceOfWhole>,
    /// So many of the `pieces`, from the first on, ascend by id. Only these can be found.
    sorted: usize,
    /// The first and the last id of the nodes that each round of cutting added.
    pub added_nodes: Vec<[i64; 2]>,
}

impl Lineage {
    pub fn new() -> Result<Self> {
        Ok(Self {
            wholes: Buffer::with_capacity(0)?,
            pieces: Buffer::with_capacity(0)?,
            sorted: 0,
            added_nodes: vec![],
        })
    }

    /// The memory that the lineage takes with so many more `wholes` and `pieces`.
    pub fn bytes_with(&self, wholes: f64, pieces: f64) -> u64 {
        let wholes = self.wholes.len() as f64 + wholes;
        let pieces = self.pieces.len() as f64 + pieces;
        let of_wholes = wholes * size_of::<WholeEdge>() as f64;
        let of_pieces = pieces * size_of::<PieceOfWhole>() as f64;
        (of_wholes + of_pieces) as u64
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// The index of the whole of the piece with this `id`, if a finished round has noted that piece.
    fn index_of_whole(&self, id: i64) -> Option<i64> {
        let found = self.pieces[..self.sorted].binary_search_by_key(&id, |piece| piece.id).ok()?;
        Some(self.pieces[found].whole)
    }

    /// The input's edge that `edge` is a piece of, or else itself.
    pub fn whole_of(&self, edge: WholeEdge) -> WholeEdge {
        match self.index_of_whole(edge.id) {
            Some(index) => self.wholes[index as usize],
            None => edge,
        }
    }

    /// Notes that the edges with these `ids` are, or come from, `edge`.
    pub fn note(&mut self, edge: WholeEdge, ids: impl IntoIterator<Item = i64>) -> Result<()> {
        let known = self.index_of_whole(edge.id);
        let index = known.unwrap_or(self.wholes.len() as i64);
        if known.is_none() {
            self.wholes.push(edge)?;
        }
        for id in ids {
            let is_noted = known.is_some() && id == edge.id;
            if !is_noted {
                self.pieces.push(PieceOfWhole { id, whole: index })?;
            }
        }
        Ok(())
    }

    /// Gives the ends of the wholes the ids that their nodes have now.
    pub fn rename_nodes(&mut self, new_id: impl Fn(i64) -> i64) {
        for whole in self.wholes.iter_mut() {
            whole.node_ids = whole.node_ids.map(&new_id);
        }
    }

    /// Ends a round of cutting, after which its pieces can be found.
    pub fn end_round(&mut self) {
        sorting::sort_pairs(bytemuck::cast_slice_mut(&mut self.pieces));
        self.sorted = self.pieces.len();
    }

    /// Notes that a round of cutting added the nodes after the id `before`, up to `last`.
    pub fn note_nodes(&mut self, before: i64, last: i64) {
        if before < last {
            self.added_nodes.push([before + 1, last]);
        }
    }

    /// Whether a round of cutting has added the node with this `id`.
    pub fn has_added_node(&self, id: i64) -> bool {
        self.added_nodes.iter().any(|&[first, last]| (first..=last).contains(&id))
    }
}
