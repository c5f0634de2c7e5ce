//! Loads in space and in time, as the right-hand side of a step takes them.

mod lines;
mod points;
mod projection;
mod slots;
mod timetable;

pub use lines::{Combination, Contribution, LineLoads, SelectedLoad};
pub use points::PointLoads;
pub use projection::{Coefficients, Density, Integrand, ProjectionTarget, project};
pub use timetable::{Samples, TimeCourse, Timetable};
