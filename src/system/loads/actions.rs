//! The right-hand side of the equations.

use std::sync::Arc;

use super::lines::LineLoads;
use super::points::PointLoads;
use super::timetable::TimeCourse;
use crate::model::Supports;

/// All that acts on a model in one load case: its loads, its free strains, and the values of its supports. A copy shares all its data.
#[derive(Clone)]
pub struct Actions {
    pub supports: Arc<Supports>,
    pub points: Arc<PointLoads>,
    pub lines: Arc<LineLoads>,
    pub strains: Arc<LineLoads>,
    /// What each load does in time. That of a free strain is left empty, since no step follows its jumps.
    pub time_courses: Arc<[TimeCourse]>,
}

impl Actions {
    /// Its forces and moments alone, with the supports at rest and no free strain.
    pub fn loads_alone(&self) -> Self {
        Self { supports: Arc::new(self.supports.at_rest()), strains: Arc::default(), ..self.clone() }
    }

    /// The motions that it prescribes alone: the values of its supports, and its free strains.
    pub fn motions_alone(&self) -> Self {
        Self { points: Arc::default(), lines: Arc::default(), time_courses: Arc::default(), ..self.clone() }
    }

    /// Whether it prescribes any motion.
    pub fn has_motions(&self) -> bool {
        self.supports.displaces() || !self.strains.is_empty()
    }

    /// Whether its tables serve only one step at a time.
    pub fn is_resampled(&self) -> bool {
        self.lines.is_resampled() || self.strains.is_resampled()
    }

    /// What has been seen to be wrong with its formulas so far.
    pub fn warnings(&self) -> Vec<String> {
        [self.lines.warnings(), self.strains.warnings()].concat()
    }
}
