//! Loads in space and in time, as the right-hand side of a step takes them.

mod lines;
mod points;
mod projection;
mod slots;
mod timetable;

pub use lines::{Combination, Contribution, LineLoads, SelectedLoad};
pub use points::PointLoads;
pub use projection::{Density, Integrand, LegendreCoefficients, ProjectionTarget, project};
pub use timetable::{Samples, TimeCourse, Timetable};
