//! The shifts under which a network repeats, and the one of them that is nearest to a vector.

use super::sides::Sides;
use crate::geometry::{self, Vec3};

/// A period is replaced only by one that is shorter than this share of it, so that rounding cannot prolong the search.
const SHORTER: f64 = 1. - 1e-9;

/// All sums of whole multiples of up to three vectors.
#[derive(Debug, Clone, Copy)]
pub struct Periods {
    /// The shortest vectors that give all these sums. A side that does not repeat is zero.
    pub sides: Sides,
    /// A shift that comes within this distance of a vector is known to be the nearest.
    sure_within: f64,
}

impl Periods {
    /// The periods of `vectors` that are at right angles. Those of them that are zero do not count.
    pub(super) fn of_box(vectors: [Vec3; 3]) -> Self {
        Self { sides: Sides::new(vectors), sure_within: f64::INFINITY }
    }

    /// The periods of `vectors` at any angles. Those of them that are zero do not count.
    pub(super) fn of_skew_cell(mut vectors: [Vec3; 3]) -> Self {
        while shorten_one(&mut vectors) {}
        let lengths = vectors.into_iter().map(geometry::norm);
        let shortest = lengths.filter(|&length| length > 0.).fold(f64::INFINITY, f64::min);
        Self { sides: Sides::new(vectors), sure_within: 0.5 * shortest }
    }

    /// The shift by whole periods that is nearest to the vector `way`.
    #[inline]
    pub fn nearest(&self, way: Vec3) -> Vec3 {
        let counts = self.sides.fractions(way).map(f64::round);
        let shift = self.sides.way(counts);
        if geometry::distance(way, shift) <= self.sure_within {
            return shift;
        }
        self.search_from(counts, way)
    }

    /// Steps from the shift by so many `counts` of each side to neighbouring ones, as long as that leads nearer to `way`.
    fn search_from(&self, mut counts: Vec3, way: Vec3) -> Vec3 {
        let mut least = geometry::distance(way, self.sides.way(counts));
        loop {
            let start = counts;
            for step in steps() {
                let neighbour = geometry::difference(start, step);
                let distance = geometry::distance(way, self.sides.way(neighbour));
                if distance < least {
                    least = distance;
                    counts = neighbour;
                }
            }
            if counts == start {
                return self.sides.way(counts);
            }
        }
    }
}

/// The 27 triples of -1, 0 and 1.
fn steps() -> impl Iterator<Item = Vec3> {
    (0..27).map(|number| [number % 3, number / 3 % 3, number / 9].map(|digit| f64::from(digit - 1)))
}

/// Shortens one of the `vectors` by whole multiples of the other two. Returns false if none can be, and then they are
/// reduced in Minkowski's sense.
fn shorten_one(vectors: &mut [Vec3; 3]) -> bool {
    for side in 0..3 {
        let own = vectors[side];
        let mut others = *vectors;
        others[side] = [0.; 3];
        let others = Sides::new(others);
        let counts = others.fractions(own).map(f64::round);
        // Rounding finds large multiples at once, but may miss a single step if the other two are nearly parallel.
        for candidate in std::iter::once(counts).chain(steps()) {
            let shortened = geometry::difference(own, others.way(candidate));
            if geometry::norm(shortened) < SHORTER * geometry::norm(own) {
                vectors[side] = shortened;
                return true;
            }
        }
    }
    false
}
