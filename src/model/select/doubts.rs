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

/// Class k holds the distances up to the network's size over 4ᵏ, and the last all that are smaller.
const CLASSES: usize = 18;
/// A near miss is of this class at least: within 0.4% of the size.
const NEAR: usize = 4;
/// The classes before it that must be empty.
const GAP: usize = 3;
/// In a larger network than this the classes before [`NEAR`] are never empty, and not worth filling.
const FEW_NODES: usize = 100_000;

/// Some nodes or edges, and the one with the lowest id.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Found {
    count: usize,
    id: i64,
    place: [f64; 3],
}

impl Found {
    fn and(self, other: Self) -> Self {
        let is_first = other.count == 0 || self.count > 0 && self.id < other.id;
        Self { count: self.count + other.count, ..if is_first { self } else { other } }
    }

    fn named(&self, noun: &str) -> String {
        let others = if self.count > 1 { format!(" and {}", counted(self.count - 1, "other")) } else { String::new() };
        format!("{noun} {} at {:?}{others}", self.id, self.place)
    }
}

/// What one selector left out by a hair, and where it was undefined.
pub struct NearMisses {
    size: f64,
    first_class: usize,
    misses: [Found; CLASSES],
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

    fn reach(&self, class: usize) -> f64 {
        self.size / (1u64 << (2 * class)) as f64
    }

    /// The distance beyond which a miss changes nothing. Of the classes before [`NEAR`], it only matters which are empty.
    pub fn reach_of_interest(&self) -> f64 {
        self.reach((self.first_class..NEAR).find(|&class| self.misses[class].count == 0).unwrap_or(NEAR))
    }

    /// Files a miss under the last class for whose distance it `is_within`.
    fn classify(&mut self, id: i64, place: [f64; 3], mut is_within: impl FnMut(f64) -> bool) {
        if let Some(class) = (self.first_class..CLASSES).take_while(|&class| is_within(self.reach(class))).last() {
            self.misses[class] = self.misses[class].and(Found { count: 1, id, place });
        }
    }

    /// Notes what was left out for being this `distance` away.
    pub fn missed(&mut self, id: i64, place: [f64; 3], distance: f64) {
        self.classify(id, place, |reach| distance <= reach);
    }

    /// Looks at `condition` around a `point` that it has taken or not.
    pub fn examine(&mut self, condition: &mut Condition, id: i64, point: Point, is_taken: bool) {
        let place = [point[0], point[1], point[2]];
        let around = |reach: f64| {
            let corner = |sign: f64| std::array::from_fn(|i| if i < 3 { point[i] + sign * reach } else { point[i] });
            Domain::Box([corner(-1.), corner(1.)])
        };
        let nearby = condition.surveyor.over(&around(self.reach_of_interest()));
        if nearby.meets_nan() && condition.surveyor.over(&around(0.)).meets_nan() {
            self.undefined = self.undefined.and(Found { count: 1, id, place });
        } else if !is_taken && nearby.may_hold() && !condition.is_on_boundary(&point) {
            self.classify(id, place, |reach| condition.surveyor.over(&around(reach)).may_hold());
        }
    }

    /// What all ranks have found, in words. `noun` is what the ids stand for.
    pub fn into_words(self, partition: &Partition, noun: &str) -> Vec<String> {
        let of_all =
            |own: Found| partition.comm.gather_values(&[own]).concat().into_iter().fold(Found::zeroed(), Found::and);
        let undefined = of_all(self.undefined);
        let misses = self.misses.map(of_all);
        let mut words = Vec::new();
        if undefined.count > 0 {
            words.push(format!("the formula meets NaN at {}; guard it with `and` or `if`", undefined.named(noun)));
        }
        let stands_apart = |&class: &usize| misses[class].count > 0 && (1..=GAP).all(|k| misses[class - k].count == 0);
        if let Some(class) = (self.first_class + GAP..CLASSES).find(stands_apart) {
            let near = misses[class..].iter().copied().fold(Found::zeroed(), Found::and);
            let reach = self.reach(class);
            words.push(format!(
                "it misses {} by about {reach:.0e} or less; if that is not meant, allow for it with `where`",
                near.named(noun)
            ));
        }
        words
    }
}
