//! Passing over the stretches of a network in which a selector by place can take or miss nothing.

use std::ops::Range;

use super::doubts::{Condition, NearMisses};
use super::sides::Side;
use crate::geometry::{self, Vec3};
use crate::model::selector::Selector;
use crate::network::Network;

/// Consecutive nodes or edges lie close together, so this many are judged by the box around them.
const RUN: usize = 64;

/// The boxes around the rows of a block or a chunk.
pub struct Boxes {
    around_all: [Vec3; 2],
    runs: Vec<(Range<usize>, [Vec3; 2])>,
}

impl Boxes {
    /// For so many `rows`, each of which lies within its `points`.
    pub fn new<const N: usize>(rows: usize, points: impl Fn(usize) -> [Vec3; N]) -> Self {
        let runs = (0..rows).step_by(RUN).map(|first| first..rows.min(first + RUN));
        let runs: Vec<_> = runs.map(|run| (run.clone(), geometry::bounds(run.flat_map(&points)))).collect();
        Self { around_all: geometry::bounds(runs.iter().flat_map(|&(_, corners)| corners)), runs }
    }

    /// The runs of rows, each with its box, unless a `region` is far from them all.
    pub fn runs_near(&self, region: &mut Region, misses: &NearMisses) -> &[(Range<usize>, [Vec3; 2])] {
        if region.may_matter(self.around_all, misses) { &self.runs } else { &[] }
    }
}

/// Where a selector by place holds.
pub enum Region<'a> {
    Formula(Condition<'a>),
    Side(Side<'a>),
}

impl<'a> Region<'a> {
    /// That of a `selector`, if it goes by place.
    pub fn new(network: &Network, selector: &'a Selector) -> Option<Self> {
        match selector {
            Selector::Where(formula) => Some(Self::Formula(Condition::new(formula))),
            Selector::Face { .. } | Selector::Rim(_) => Some(Self::Side(Side::new(network, selector))),
            _ => None,
        }
    }

    /// Whether anything between these `corners` may be taken, or add to what is known of the `misses`.
    pub fn may_matter(&mut self, corners: [Vec3; 2], misses: &NearMisses) -> bool {
        let reach = misses.reach_of_interest();
        match self {
            Self::Formula(condition) => condition.may_matter(corners, reach),
            // Of a box, one of these two corners is nearest to any side.
            Self::Side(side) => corners.into_iter().any(|corner| side.miss(corner).is_none_or(|miss| miss <= reach)),
        }
    }
}
