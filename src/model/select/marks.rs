//! A set of a rank's edges, which takes memory only where it has any.

use std::ops::Range;

use crate::stream::Partition;

/// The edges that one [`Word`] covers.
const WORD_EDGES: usize = u64::BITS as usize;

/// How an edge is selected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// With all other pieces of the input's edge.
    Whole,
    /// On its own.
    Piece,
}

/// A bit for each of some consecutive edges of one chunk.
struct Word {
    chunk: u32,
    /// The edge of the lowest bit, counted within the chunk.
    first: u32,
    /// The edges that are marked as [`Mark::Whole`].
    wholes: u64,
    /// The edges that are marked as [`Mark::Piece`].
    pieces: u64,
}

impl Word {
    /// The edge of a `bit` and its mark, if it has one.
    fn marked_at(&self, bit: usize) -> Option<(usize, Mark)> {
        let edge = self.first as usize + bit;
        if self.wholes >> bit & 1 == 1 {
            Some((edge, Mark::Whole))
        } else if self.pieces >> bit & 1 == 1 {
            Some((edge, Mark::Piece))
        } else {
            None
        }
    }
}

/// The selected edges, in ascending order. Chunks have their numbers in the network.
#[derive(Default)]
pub struct EdgeMarks(Vec<Word>);

impl EdgeMarks {
    /// All of a rank's edges.
    pub fn everything(partition: &Partition) -> Self {
        let mut marks = Self::default();
        for patch in &partition.patches {
            for edge in 0..patch.edges() {
                marks.push(patch.chunk, edge, Mark::Whole);
            }
        }
        marks
    }

    /// Adds an edge that comes after all others.
    pub(super) fn push(&mut self, chunk: usize, edge: usize, mark: Mark) {
        let bit = edge % WORD_EDGES;
        let first = (edge - bit) as u32;
        if self.0.last().is_none_or(|word| word.chunk != chunk as u32 || word.first != first) {
            self.0.push(Word { chunk: chunk as u32, first, wholes: 0, pieces: 0 });
        }
        let word = self.0.last_mut().expect("there is a word for the edge");
        match mark {
            Mark::Whole => word.wholes |= 1 << bit,
            Mark::Piece => word.pieces |= 1 << bit,
        }
    }

    /// Drops the edges that are marked as [`Mark::Piece`].
    pub(super) fn keep_wholes(&mut self) {
        self.0.retain(|word| word.wholes != 0);
        for word in &mut self.0 {
            word.pieces = 0;
        }
        self.0.shrink_to_fit();
    }

    /// The indices of the words that cover a `chunk`.
    fn words_of(&self, chunk: usize) -> Range<usize> {
        let start_of = |chunk: usize| self.0.partition_point(|word| (word.chunk as usize) < chunk);
        start_of(chunk)..start_of(chunk + 1)
    }

    /// Whether it has any edge of a `chunk`.
    pub fn touches(&self, chunk: usize) -> bool {
        !self.words_of(chunk).is_empty()
    }

    /// Its edges in a `chunk`, counted within that, each with its mark.
    pub fn marked_in(&self, chunk: usize) -> impl Iterator<Item = (usize, Mark)> {
        let words = &self.0[self.words_of(chunk)];
        words.iter().flat_map(|word| (0..WORD_EDGES).filter_map(|bit| word.marked_at(bit)))
    }

    /// Its edges in a `chunk`, counted within that.
    pub fn edges_in(&self, chunk: usize) -> impl Iterator<Item = usize> {
        self.marked_in(chunk).map(|(edge, _)| edge)
    }
}
