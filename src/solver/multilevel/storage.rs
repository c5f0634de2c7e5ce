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
    /// The bytes while the factor is made, beside the fronts.
    pub while_made: u64,
    /// The bytes once the factor is in use, beside the vectors of a solve.
    pub in_use: u64,
}

/// A piece of a factor, in memory or in the file of its [`Storage`].
pub enum StoredPiece {
    Resident(ResidentPiece),
    Spilled(Extent),
}

/// A piece in memory. It counts against the room of its [`Storage`] for as long as it lives.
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
    /// The number of columns that the factor will have.
    columns: u64,
    /// The number of columns that it has so far.
    stored_columns: AtomicU64,
    path: PathBuf,
    /// The file at `path`, which is created when the first piece is spilled.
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
    /// The room is given out as the work proceeds. Resident and spilled pieces then alternate, so that the disk can
    /// read while the processor works.
    pub fn put(&self, bytes: Buffer<u8>, columns: usize) -> Result<StoredPiece> {
        let stored_columns = self.stored_columns.fetch_add(columns as u64, Relaxed) + columns as u64;
        let progress = (stored_columns as f64 / self.columns as f64).min(1.);
        let Residence { while_made, in_use } = self.residence;
        let given_out = (progress * in_use as f64) as u64;
        if self.take(bytes.len(), while_made.min(given_out)) {
            return Ok(self.resident(bytes));
        }
        match self.file.get_or_init(|| SpillFile::create(&self.path)) {
            Ok(file) => Ok(StoredPiece::Spilled(file.append(&bytes)?)),
            Err(error) => Err(error.clone()),
        }
    }

    /// A piece in memory, for whose `bytes` room has been taken.
    fn resident(&self, bytes: Buffer<u8>) -> StoredPiece {
        StoredPiece::Resident(ResidentPiece { bytes, taken: self.taken.clone() })
    }

    /// Takes room for so many `bytes`, unless more than `limit` would then be taken. Returns whether it has.
    fn take(&self, bytes: usize, limit: u64) -> bool {
        let more = |taken: u64| {
            let total = taken + bytes as u64;
            if total <= limit { Some(total) } else { None }
        };
        self.taken.fetch_update(Relaxed, Relaxed, more).is_ok()
    }

    /// Ends the work on all these `pieces`. What was spilled comes back, as far as room is left.
    pub fn finish(mut self, mut pieces: Vec<StoredPiece>) -> Result<StoredFactor> {
        let Some(created) = self.file.take() else {
            return Ok(StoredFactor { pieces, file: None, spilled: Vec::new() });
        };
        let file = created?;
        let mut spilled = Vec::new();
        for (number, piece) in pieces.iter_mut().enumerate() {
            let StoredPiece::Spilled(extent) = *piece else { continue };
            if self.take(extent.bytes, self.residence.in_use) {
                let mut bytes = Buffer::with_capacity(extent.bytes)?;
                bytes.extend(&file.map(extent)?)?;
                *piece = self.resident(bytes);
            } else {
                spilled.push((number, extent));
            }
        }
        let file = if spilled.is_empty() { None } else { Some(file) };
        Ok(StoredFactor { pieces, file, spilled })
    }
}

/// All of a rank's factor, in the order of elimination.
pub struct StoredFactor {
    pieces: Vec<StoredPiece>,
    /// The file that has the spilled pieces, if there are any.
    file: Option<SpillFile>,
    /// The number of each piece that is on disk, ascending, with its place in the file.
    spilled: Vec<(usize, Extent)>,
}

impl StoredFactor {
    /// The size of the pieces with these `numbers`, wherever they are.
    pub fn bytes(&self, numbers: Range<usize>) -> u64 {
        self.pieces[numbers].iter().map(StoredPiece::bytes).sum()
    }

    /// The number of pieces.
    pub fn count(&self) -> usize {
        self.pieces.len()
    }

    /// The size of the pieces that are on disk.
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
        for step in 0..numbers.len() {
            let number = numbers.start + direction.index(step, numbers.len());
            match &self.pieces[number] {
                StoredPiece::Resident(piece) => substitute(&piece.bytes, direction, vectors, &mut products),
                StoredPiece::Spilled(extent) => {
                    let file = self.file.as_ref().expect("the file is kept while any piece is in it");
                    self.read_ahead(file, number, direction);
                    let mapped = file.map(*extent)?;
                    substitute(&mapped, direction, vectors, &mut products);
                }
            }
        }
        Ok(products)
    }

    /// Asks the disk for the spilled piece that comes [`PIECES_AHEAD`] after the one with this `number`.
    fn read_ahead(&self, file: &SpillFile, number: usize, direction: Direction) {
        let place = self.spilled.partition_point(|&(other, _)| other < number);
        let ahead = match direction {
            Direction::Forward => Some(place + PIECES_AHEAD),
            Direction::Backward => place.checked_sub(PIECES_AHEAD),
        };
        if let Some(ahead) = ahead
            && let Some(&(_, extent)) = self.spilled.get(ahead)
        {
            file.read_ahead(extent);
        }
    }
}

/// Substitutes each of the `vectors` through the piece in `bytes`. Going forward, it adds to their `products`.
fn substitute(bytes: &[u8], direction: Direction, vectors: &mut [&mut [[f64; 6]]], products: &mut [f64]) {
    let piece = Piece::new(bytes);
    let substitute_one = |x: &mut [[f64; 6]], product: &mut f64| match direction {
        Direction::Forward => *product += piece.forward(x),
        Direction::Backward => piece.backward(x),
    };
    if vectors.len() == 1 {
        substitute_one(vectors[0], &mut products[0]);
    } else {
        // The piece stays in the processor's cache from one vector to the next. The vectors are offered to other
        // threads, since these are idle in the last level.
        parallel::for_each(vectors.iter_mut().zip(products), |(x, product)| substitute_one(x, product));
    }
}
