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
/// So many boxes of one level lie in one box of the next.
const BRANCHES: usize = 4;

/// Judges some rows that may matter to a test, and notes the misses among them.
pub type RunVisitor<'a> = &'a mut dyn FnMut(Range<usize>, &mut PlaceTest, &mut NearMisses);

/// A tree of boxes around the rows of a block or a chunk.
pub struct Boxes {
    rows: usize,
    /// The boxes of each level: first those around single runs, and last the one around all.
    levels: Vec<Vec<[Vec3; 2]>>,
}

impl Boxes {
    /// The boxes around so many `rows`. `points` gives the points of a row, between which all of the row lies.
    pub fn new<const N: usize>(rows: usize, points: impl Fn(usize) -> [Vec3; N]) -> Self {
        let mut around_runs = Vec::new();
        for first in (0..rows).step_by(RUN) {
            let run = first..rows.min(first + RUN);
            around_runs.push(geometry::bounds(run.flat_map(&points)));
        }
        let around_boxes = |boxes: &[[Vec3; 2]]| geometry::bounds(boxes.as_flattened().iter().copied());
        let mut levels = vec![around_runs];
        while let Some(top) = levels.last().filter(|top| top.len() > 1) {
            levels.push(top.chunks(BRANCHES).map(around_boxes).collect());
        }
        Self { rows, levels }
    }

    /// Visits the runs that may matter to a `test`, in ascending order.
    pub fn visit(&self, test: &mut PlaceTest, misses: &mut NearMisses, visitor: RunVisitor) {
        self.descend(self.levels.len() - 1, 0, test, misses, visitor);
    }

    /// Visits the runs in the box with this `index` on a `level`, unless nothing in the box matters.
    fn descend(&self, level: usize, index: usize, test: &mut PlaceTest, misses: &mut NearMisses, visitor: RunVisitor) {
        let Some(&corners) = self.levels[level].get(index) else { return };
        if !test.may_matter(corners, misses) {
            return;
        }
        if level == 0 {
            let first = RUN * index;
            visitor(first..self.rows.min(first + RUN), test, misses);
            return;
        }
        for branch in BRANCHES * index..BRANCHES * (index + 1) {
            self.descend(level - 1, branch, test, misses, visitor);
        }
    }
}

/// How a selector that goes by place judges a node or an edge.
pub enum PlaceTest<'a> {
    Formula(Condition<'a>),
    Side(Side<'a>),
}

impl<'a> PlaceTest<'a> {
    /// The test of a `selector`, if it goes by place.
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
