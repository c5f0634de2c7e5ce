//! Cutting a segment into pieces on each of which a formula is easy to integrate.

use std::collections::BinaryHeap;

use super::bounds::{Continuity, ROUNDING};
use super::surveyor::{Domain, Point, Surveyor};

/// The variation of a piece, at most. Ten Gauss points integrate that to about twelve digits.
const EASY: f64 = 2.;

/// The shortest piece, as a share of the segment.
const SHORTEST: f64 = 1e-13;

/// Pieces are halved at most this often in all, which is enough for about a thousand jumps.
const MOST_CUTS: usize = 50_000;

/// A piece that can hold no more than this share of the segment's integral is not cut further.
const NEGLIGIBLE: f64 = 1e-14;

/// Stretches of a segment, as fractions of it.
#[derive(Default)]
pub struct Pieces {
    /// Together they are the segment, but for the slivers around what is singular.
    pub stretches: Vec<[f64; 2]>,
    /// The slivers in which the formula may jump, ascending.
    pub jumps: Vec<[f64; 2]>,
    /// The formula changes so often that some stretches are not easy.
    pub is_too_fine: bool,
}

/// The point at this `fraction` of a segment, which at 1 is exactly its end.
pub fn between([from, to]: &[Point; 2], fraction: f64) -> Point {
    if fraction == 1. { *to } else { std::array::from_fn(|i| from[i] + fraction * (to[i] - from[i])) }
}

impl Surveyor<'_> {
    /// Cuts `segment`, but for where the formula's magnitude is at most `floor`.
    pub fn pieces(&mut self, segment: &[Point; 2], floor: f64) -> Pieces {
        // Far from the origin, rounding sets a limit to how well a place can be told.
        let coordinates = segment[0].iter().zip(&segment[1]).filter(|(from, to)| from != to);
        let blurs = coordinates.map(|(from, to)| ROUNDING * from.abs().max(to.abs()) / (to - from).abs());
        let shortest = (8. * blurs.fold(1., f64::min)).max(SHORTEST);

        // The piece that may hold the most goes first. The bits of positive numbers order as the numbers do.
        let mut pieces = Pieces::default();
        let mut hard = BinaryHeap::new();
        let mut cuts = 0;
        let mut next = vec![[0., 1.]];
        let mut found = 0.;
        loop {
            for [from, to] in next.drain(..) {
                let bounds = self.over(&Domain::Segment([between(segment, from), between(segment, to)]));
                let content = (to - from) * bounds.largest();
                if bounds.continuity == Continuity::Smooth && bounds.variation <= EASY {
                    found += if content.is_finite() { content } else { 0. };
                    pieces.stretches.push([from, to]);
                } else if to - from <= shortest {
                    pieces.jumps.extend((bounds.continuity == Continuity::Jump).then_some([from, to]));
                } else if bounds.largest() <= floor {
                    pieces.stretches.push([from, to]);
                } else {
                    hard.push([content, from, to].map(f64::to_bits));
                }
            }
            let Some([content, from, to]) = hard.pop().map(|piece| piece.map(f64::from_bits)) else { break };
            let matters = content > NEGLIGIBLE * found;
            pieces.is_too_fine |= matters && cuts == MOST_CUTS;
            if matters && cuts < MOST_CUTS {
                next.extend([[from, 0.5 * (from + to)], [0.5 * (from + to), to]]);
                cuts += 1;
            } else {
                pieces.stretches.push([from, to]);
            }
        }
        pieces.jumps.sort_by(|a, b| a[0].total_cmp(&b[0]));
        pieces
    }
}
