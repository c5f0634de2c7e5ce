//! The hinges of a batch of edges, and how far they open.

use crate::beam::{Ends, Hinges, Releases};
use crate::simd::{Number, Real};
use crate::stream::Lanes;

/// The rows of an edge's opening, for each part: its means, and then its gaps.
pub const OPENING_ROWS: usize = 12;

/// The hinges of the edges in `lanes`, if they have any. `releases` are those of their chunk.
#[inline(always)]
pub fn hinges_in<R: Real>(releases: &[Releases], lanes: Lanes<R>, length: R) -> Option<Hinges<R>> {
    let releases = releases.get(lanes.first..lanes.first + R::LANES)?;
    if releases.as_flattened().iter().all(|&mask| mask == 0) {
        return None;
    }
    Some(Hinges::new(releases, length))
}

/// Reads the opening of the edges in `lanes` from the `openings` of their chunk.
#[inline(always)]
pub fn load_opening<R: Real, T: Number<R>>(lanes: Lanes<R>, openings: &[f64]) -> Ends<T> {
    let rows = &openings[lanes.offset(T::PARTS * OPENING_ROWS)..];
    let last_part = (T::PARTS - 1) * OPENING_ROWS;
    let mut opening = Ends::filled(T::zero(lanes.isa));
    for c in 0..6 {
        opening.mean[c] = T::new(lanes.load(rows, c), lanes.load(rows, last_part + c));
        opening.gap[c] = T::new(lanes.load(rows, 6 + c), lanes.load(rows, last_part + 6 + c));
    }
    opening
}

/// Writes the `opening` of the edges in `lanes` into the `openings` of their chunk.
#[inline(always)]
pub fn store_opening<R: Real, T: Number<R>>(lanes: Lanes<R>, openings: &mut [f64], opening: &Ends<T>) {
    let rows = &mut openings[lanes.offset(T::PARTS * OPENING_ROWS)..];
    for part in 0..T::PARTS {
        for c in 0..6 {
            lanes.store(rows, part * OPENING_ROWS + c, opening.mean[c].part(part));
            lanes.store(rows, part * OPENING_ROWS + 6 + c, opening.gap[c].part(part));
        }
    }
}
