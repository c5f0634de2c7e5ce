//! The right-hand side of the equations.

use std::sync::Arc;

use super::lines::LineLoads;
use super::points::PointLoads;
use super::timetable::TimeCourse;
use crate::model::Supports;

/// All that acts on a model in one load case: its loads, and the values of its supports. A copy shares all its data.
#[derive(Clone)]
pub struct Actions {
    pub supports: Arc<Supports>,
    pub points: Arc<PointLoads>,
    pub lines: Arc<LineLoads>,
    /// What each load does in time.
    pub time_courses: Arc<[TimeCourse]>,
}

impl Actions {
    /// Its loads alone, with the supports at rest.
    pub fn loads_alone(&self) -> Self {
        Self { supports: Arc::new(self.supports.at_rest()), ..self.clone() }
    }

    /// The values of its supports alone, with no load.
    pub fn supports_alone(&self) -> Self {
        Self {
            supports: self.supports.clone(),
            points: Arc::default(),
            lines: Arc::default(),
            time_courses: Arc::default(),
        }
    }
}
