//! Where the pieces of a factor are: in memory as far as there is room, and else on disk.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::substitution::Piece;
use crate::error::Result;
use crate::parallel;
use crate::solver::matrix::Direction;
use crate::store::{Buffer, Extent, SpillFile};

/// A piece is ended once it has this size. Each thread holds one while it factors, and maps one while it solves.
pub const PIECE_BYTES: usize = 1 << 20;

/// The pieces on disk that each thread asks for ahead of their use.
const PIECES_AHEAD: usize = 16;

/// The bytes of a factor that may be in memory.
#[derive(Debug, Clone, Copy)]
pub struct Residence {
    /// Beside the fronts.
    pub while_made: u64,
    /// Beside the vectors of a solve.
    pub in_use: u64,
}

pub enum StoredPiece {
    Resident(ResidentPiece),
    Spilled(Extent),
}

/// It counts against the room of its [`Storage`] for as long as it lives.
pub struct ResidentPiece {
    bytes: Buffer<u8>,
    taken: Arc<AtomicU64>,
}

impl Drop for ResidentPiece {
    fn drop(&mut self) {
        self.taken.fetch_sub(self.bytes.len() as u64, Relaxed);
    }
}

impl StoredPiece {
    fn bytes(&self) -> u64 {
        match self {
            Self::Resident(piece) => piece.bytes.len() as u64,
            Self::Spilled(extent) => extent.bytes as u64,
        }
    }
}

/// Takes the pieces as they are made.
pub struct Storage {
    residence: Residence,
    /// The bytes of the resident pieces.
    taken: Arc<AtomicU64>,
    /// The columns that the factor will have, and those that it has so far.
    columns: u64,
    stored_columns: AtomicU64,
    path: PathBuf,
    file: OnceLock<Result<SpillFile>>,
}

impl Storage {
    pub fn new(residence: Residence, columns: usize, path: PathBuf) -> Self {
        let taken = Arc::default();
        let stored_columns = AtomicU64::new(0);
        Self { residence, taken, columns: columns.max(1) as u64, stored_columns, path, file: OnceLock::new() }
    }

    /// Keeps a piece of so many `columns`.
    ///
    /// The room is given out as the work proceeds. Resident and spilled pieces then alternate, so that the disk can read
    /// while the processor works.
    pub fn put(&self, bytes: Buffer<u8>, columns: usize) -> Result<StoredPiece> {
        let stored_columns = self.stored_columns.fetch_add(columns as u64, Relaxed) + columns as u64;
        let progress = (stored_columns as f64 / self.columns as f64).min(1.);
        let Residence { while_made, in_use } = self.residence;
        if self.take(bytes.len(), while_made.min((progress * in_use as f64) as u64)) {
            return Ok(StoredPiece::Resident(ResidentPiece { bytes, taken: self.taken.clone() }));
        }
        let file = self.file.get_or_init(|| SpillFile::create(&self.path)).as_ref().map_err(Clone::clone)?;
        file.append(&bytes).map(StoredPiece::Spilled)
    }

    /// Takes room for so many `bytes`, unless more than `limit` would then be taken.
    fn take(&self, bytes: usize, limit: u64) -> bool {
        let more = |taken: u64| Some(taken + bytes as u64).filter(|&taken| taken <= limit);
        self.taken.fetch_update(Relaxed, Relaxed, more).is_ok()
    }

    /// Ends the work on all these `pieces`. What was spilled comes back, as far as room is left.
    pub fn finish(mut self, mut pieces: Vec<StoredPiece>) -> Result<StoredFactor> {
        let file = self.file.take().transpose()?;
        let mut spilled = Vec::new();
        for (number, piece) in pieces.iter_mut().enumerate() {
            let (&mut StoredPiece::Spilled(extent), Some(file)) = (&mut *piece, &file) else { continue };
            if self.take(extent.bytes, self.residence.in_use) {
                let mut bytes = Buffer::with_capacity(extent.bytes)?;
                bytes.extend(&file.map(extent)?)?;
                *piece = StoredPiece::Resident(ResidentPiece { bytes, taken: self.taken.clone() });
            } else {
                spilled.push((number, extent));
            }
        }
        Ok(StoredFactor { pieces, file: file.filter(|_| !spilled.is_empty()), spilled })
    }
}

/// All of a rank's factor, in the order of elimination.
pub struct StoredFactor {
    pieces: Vec<StoredPiece>,
    file: Option<SpillFile>,
    /// The numbers and places of those that are on disk.
    spilled: Vec<(usize, Extent)>,
}

impl StoredFactor {
    pub fn bytes(&self, numbers: Range<usize>) -> u64 {
        self.pieces[numbers].iter().map(StoredPiece::bytes).sum()
    }

    pub fn count(&self) -> usize {
        self.pieces.len()
    }

    pub fn spilled_bytes(&self) -> u64 {
        self.spilled.iter().map(|(_, extent)| extent.bytes as u64).sum()
    }

    /// Substitutes through the pieces with these `numbers`. Going forward, it returns their part of x · (L D Lᵀ)⁻¹ x
    /// for each x of the `vectors`.
    pub fn apply(
        &self,
        numbers: Range<usize>,
        direction: Direction,
        vectors: &mut [&mut [[f64; 6]]],
    ) -> Result<Vec<f64>> {
        let mut products = vec![0.; vectors.len()];
        for count in 0..numbers.len() {
            let number = if direction == Direction::Forward { numbers.start + count } else { numbers.end - 1 - count };
            let mapped;
            let piece = Piece::new(match (&self.pieces[number], &self.file) {
                (StoredPiece::Resident(piece), _) => &piece.bytes,
                (&StoredPiece::Spilled(extent), Some(file)) => {
                    self.read_ahead(file, number, direction);
                    mapped = file.map(extent)?;
                    &mapped
                }
                (StoredPiece::Spilled(_), None) => unreachable!("the file is kept while any piece is in it"),
            });
            let substitute = |(x, product): (&mut &mut [[f64; 6]], &mut f64)| match direction {
                Direction::Forward => *product += piece.forward(x),
                Direction::Backward => piece.backward(x),
            };
            // A piece stays in the processor's cache from one vector to the next. In the last level, a thread is idle.
            match (&mut *vectors, &mut products[..]) {
                ([x], [product]) => substitute((x, product)),
                (vectors, products) => parallel::for_each(vectors.iter_mut().zip(products), substitute),
            }
        }
        Ok(products)
    }

    fn read_ahead(&self, file: &SpillFile, number: usize, direction: Direction) {
        let place = self.spilled.partition_point(|&(other, _)| other < number);
        let ahead = match direction {
            Direction::Forward => Some(place + PIECES_AHEAD),
            Direction::Backward => place.checked_sub(PIECES_AHEAD),
        };
        if let Some(&(_, extent)) = ahead.and_then(|place| self.spilled.get(place)) {
            file.read_ahead(extent);
        }
    }
}
