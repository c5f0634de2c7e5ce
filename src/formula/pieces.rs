//! Cutting a segment into pieces on each of which a formula is easy to integrate.

use std::collections::BinaryHeap;

use super::bounds::{Continuity, ROUNDING};
use super::surveyor::{Domain, Point, Surveyor};

/// The most variation that an easy piece has. Ten Gauss points integrate that to about twelve digits.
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

/// The length of the shortest piece of a `segment`, as a share of it.
fn shortest_piece([start, end]: &[Point; 2]) -> f64 {
    // Far from the origin, rounding sets a limit to how well a place can be told.
    let mut least_blur = 1f64;
    for (from, to) in start.iter().zip(end) {
        if from != to {
            let blur = ROUNDING * from.abs().max(to.abs()) / (to - from).abs();
            least_blur = least_blur.min(blur);
        }
    }
    (8. * least_blur).max(SHORTEST)
}

impl Surveyor<'_> {
    /// Cuts a `segment` into easy pieces. A stretch on which the formula's magnitude is at most `floor` stays uncut.
    pub fn pieces(&mut self, segment: &[Point; 2], floor: f64) -> Pieces {
        let shortest = shortest_piece(segment);
        let mut pieces = Pieces::default();
        // The hard pieces, with the one that may hold the most of the integral on top. They are kept as bits, since
        // those of positive numbers order as the numbers do.
        let mut hard = BinaryHeap::new();
        let mut cuts = 0;
        let mut unjudged = vec![[0., 1.]];
        let mut content_of_easy = 0.;
        loop {
            for [from, to] in unjudged.drain(..) {
                let bounds = self.over(&Domain::Segment([between(segment, from), between(segment, to)]));
                let content = (to - from) * bounds.largest();
                if bounds.continuity == Continuity::Smooth && bounds.variation <= EASY {
                    if content.is_finite() {
                        content_of_easy += content;
                    }
                    pieces.stretches.push([from, to]);
                } else if to - from <= shortest {
                    if bounds.continuity == Continuity::Jump {
                        pieces.jumps.push([from, to]);
                    }
                } else if bounds.largest() <= floor {
                    pieces.stretches.push([from, to]);
                } else {
                    hard.push([content, from, to].map(f64::to_bits));
                }
            }
            let Some(hardest) = hard.pop() else { break };
            let [content, from, to] = hardest.map(f64::from_bits);
            let matters = content > NEGLIGIBLE * content_of_easy;
            pieces.is_too_fine |= matters && cuts == MOST_CUTS;
            if matters && cuts < MOST_CUTS {
                let middle = 0.5 * (from + to);
                unjudged.extend([[from, middle], [middle, to]]);
                cuts += 1;
            } else {
                pieces.stretches.push([from, to]);
            }
        }
        pieces.jumps.sort_by(|a, b| a[0].total_cmp(&b[0]));
        pieces
    }
}
