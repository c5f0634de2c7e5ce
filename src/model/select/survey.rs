//! Passing over the stretches of a network in which a selector by place can take or miss nothing.

use std::ops::Range;

use super::condition::Condition;
use super::doubts::NearMisses;
use super::sides::Side;
use crate::geometry::{self, Vec3};
use crate::model::selector::Selector;
use crate::network::Network;

/// Consecutive nodes or edges lie close together, so this many are judged by the box around them.
const RUN: usize = 16;
/// So many boxes are judged by the one around them in turn.
const BRANCHES: usize = 4;

/// Judges some rows that may matter to a region, and notes its misses among them.
pub type Visitor<'a> = &'a mut dyn FnMut(Range<usize>, &mut PlaceTest, &mut NearMisses);

/// A tree of boxes around the rows of a block or a chunk.
pub struct Boxes {
    rows: usize,
    /// From those around single runs up to the one around all.
    levels: Vec<Vec<[Vec3; 2]>>,
}

impl Boxes {
    /// For so many `rows`, each of which lies within its `points`.
    pub fn new<const N: usize>(rows: usize, points: impl Fn(usize) -> [Vec3; N]) -> Self {
        let around_run = |first: usize| geometry::bounds((first..rows.min(first + RUN)).flat_map(&points));
        let mut levels: Vec<Vec<_>> = vec![(0..rows).step_by(RUN).map(around_run).collect()];
        while let Some(last @ [_, _, ..]) = levels.last().map(Vec::as_slice) {
            let around = |boxes: &[[Vec3; 2]]| geometry::bounds(boxes.as_flattened().iter().copied());
            levels.push(last.chunks(BRANCHES).map(around).collect());
        }
        Self { rows, levels }
    }

    /// Visits the runs that may matter to a `region`, in ascending order.
    pub fn visit(&self, region: &mut PlaceTest, misses: &mut NearMisses, visitor: Visitor) {
        self.descend(self.levels.len() - 1, 0, region, misses, visitor);
    }

    fn descend(&self, level: usize, index: usize, region: &mut PlaceTest, misses: &mut NearMisses, visitor: Visitor) {
        if !self.levels[level].get(index).is_some_and(|&corners| region.may_matter(corners, misses)) {
            return;
        }
        if level == 0 {
            return visitor(RUN * index..self.rows.min(RUN * (index + 1)), region, misses);
        }
        for branch in BRANCHES * index..BRANCHES * (index + 1) {
            self.descend(level - 1, branch, region, misses, visitor);
        }
    }
}

/// Where a selector by place holds.
pub enum PlaceTest<'a> {
    Formula(Condition<'a>),
    Side(Side<'a>),
}

impl<'a> PlaceTest<'a> {
    /// That of a `selector`, if it goes by place.
    pub fn new(network: &Network, selector: &'a Selector) -> Option<Self> {
        match selector {
            Selector::Where(formula) => Some(Self::Formula(Condition::new(formula))),
            Selector::Face { .. } | Selector::Rim(_) => Some(Self::Side(Side::new(network, selector))),
            _ => None,
        }
    }

    /// Whether anything between these `corners` may be taken, or add to what is known of the `misses`.
    fn may_matter(&mut self, corners: [Vec3; 2], misses: &NearMisses) -> bool {
        let reach = misses.reach_of_interest();
        match self {
            Self::Formula(condition) => condition.may_matter(corners, reach),
            // Of a box, one of these two corners is nearest to any side.
            Self::Side(side) => corners.into_iter().any(|corner| side.miss(corner).is_none_or(|miss| miss <= reach)),
        }
    }
}
