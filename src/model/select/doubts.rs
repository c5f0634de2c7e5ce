//! Noticing that a selector met NaN, or only just missed something.
//!
//! A random network has nodes at every distance from a selection. So a miss counts only if it stands apart: it is
//! close, and nothing else comes within many times its distance.

use bytemuck::{Pod, Zeroable};

use super::condition::Condition;
use super::sides;
use crate::formula::{Domain, Point};
use crate::model::remarks::counted;
use crate::stream::Partition;

/// Misses are sorted into so many classes by their distance. Class k reaches up to the network's size over 4ᵏ, and the
/// last class also holds all smaller distances.
const CLASSES: usize = 18;
/// A near miss is of this class at least: within 0.4% of the size.
const NEAR: usize = 4;
/// A miss stands apart if so many classes before its own are empty.
const GAP: usize = 3;
/// In a larger network than this the classes before [`NEAR`] are never empty, and not worth filling.
const FEW_NODES: usize = 100_000;

/// A number of nodes or edges, with the id and the place of the one whose id is lowest.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Found {
    count: usize,
    id: i64,
    place: [f64; 3],
}

impl Found {
    fn one(id: i64, place: [f64; 3]) -> Self {
        Self { count: 1, id, place }
    }

    /// These nodes or edges together with the `other` ones.
    fn and(self, other: Self) -> Self {
        let has_lowest_id = other.count == 0 || (self.count > 0 && self.id < other.id);
        let lowest = if has_lowest_id { self } else { other };
        Self { count: self.count + other.count, ..lowest }
    }

    fn union(all: &[Self]) -> Self {
        all.iter().copied().fold(Self::zeroed(), Self::and)
    }

    /// What all ranks have found together.
    fn on_all_ranks(self, partition: &Partition) -> Self {
        Self::union(&partition.comm.gather_values(&[self]).concat())
    }

    /// Words such as "node 3 at [0.0, 1.0, 0.0] and 2 others".
    fn named(&self, noun: &str) -> String {
        let others = if self.count > 1 { format!(" and {}", counted(self.count - 1, "other")) } else { String::new() };
        format!("{noun} {} at {:?}{others}", self.id, self.place)
    }
}

/// What one selector left out by a hair, and where it was undefined.
pub struct NearMisses {
    /// The network's largest extent.
    size: f64,
    /// Misses that are too far for this class are not counted.
    first_class: usize,
    /// By class.
    misses: [Found; CLASSES],
    /// Where the formula meets NaN.
    undefined: Found,
}

impl NearMisses {
    pub fn new(partition: &Partition) -> Self {
        let first_class = if partition.network.sizes().nodes > FEW_NODES { NEAR } else { NEAR - GAP };
        Self {
            size: sides::size(partition.network),
            first_class,
            misses: Zeroable::zeroed(),
            undefined: Found::zeroed(),
        }
    }

    /// The largest distance in a `class`.
    fn reach(&self, class: usize) -> f64 {
        self.size / (1u64 << (2 * class)) as f64
    }

    /// The distance beyond which a miss changes nothing. Of the classes before [`NEAR`], it only matters which are
    /// empty.
    pub fn reach_of_interest(&self) -> f64 {
        let first_empty = (self.first_class..NEAR).find(|&class| self.misses[class].count == 0);
        self.reach(first_empty.unwrap_or(NEAR))
    }

    /// Files a miss under the last class whose reach it is within. `is_within` tells that for a distance.
    fn classify(&mut self, id: i64, place: [f64; 3], mut is_within: impl FnMut(f64) -> bool) {
        let reaching_classes = (self.first_class..CLASSES).take_while(|&class| is_within(self.reach(class)));
        if let Some(class) = reaching_classes.last() {
            self.misses[class] = self.misses[class].and(Found::one(id, place));
        }
    }

    /// Notes a node or an edge that was left out for being this `distance` away.
    pub fn missed(&mut self, id: i64, place: [f64; 3], distance: f64) {
        self.classify(id, place, |reach| distance <= reach);
    }

    /// Notes whether a `condition` meets NaN at a `point`, or else, if it has not taken the point, how near it holds.
    pub fn examine(&mut self, condition: &mut Condition, id: i64, point: Point, is_taken: bool) {
        let place = [point[0], point[1], point[2]];
        let nearby = condition.surveyor.over(&cube_around(point, self.reach_of_interest()));
        if nearby.meets_nan() && condition.surveyor.over(&cube_around(point, 0.)).meets_nan() {
            self.undefined = self.undefined.and(Found::one(id, place));
        } else if !is_taken && nearby.may_hold() && !condition.is_on_boundary(&point) {
            self.classify(id, place, |reach| condition.surveyor.over(&cube_around(point, reach)).may_hold());
        }
    }

    /// What all ranks have found, in words. `noun` is what the ids stand for.
    pub fn into_words(self, partition: &Partition, noun: &str) -> Vec<String> {
        let undefined = self.undefined.on_all_ranks(partition);
        let misses = self.misses.map(|own| own.on_all_ranks(partition));
        let mut words = Vec::new();
        if undefined.count > 0 {
            words.push(format!("the formula meets NaN at {}; guard it with `and` or `if`", undefined.named(noun)));
        }
        let is_empty = |class: usize| misses[class].count == 0;
        let stands_apart = |&class: &usize| !is_empty(class) && (class - GAP..class).all(is_empty);
        if let Some(class) = (self.first_class + GAP..CLASSES).find(stands_apart) {
            let near = Found::union(&misses[class..]);
            let reach = self.reach(class);
            words.push(format!(
                "it misses {} by about {reach:.0e} or less; if that is not meant, allow for it with `where`",
                near.named(noun)
            ));
        }
        words
    }
}

/// The places within `reach` of a `point` along each axis, with the point's own time and tangent.
fn cube_around(point: Point, reach: f64) -> Domain {
    let mut low = point;
    let mut high = point;
    for axis in 0..3 {
        low[axis] -= reach;
        high[axis] += reach;
    }
    Domain::Box([low, high])
}
