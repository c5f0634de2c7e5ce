//! Loads in space and in time, as the right-hand side of a step takes them.

mod actions;
mod line_load;
mod lines;
mod points;
mod projection;
mod slots;
mod timetable;

pub use actions::Actions;
pub use line_load::{Contribution, SelectedLoad};
pub use lines::{Combination, LineLoads};
pub use points::{NodalLoads, PointLoads};
pub use projection::{Density, Integrand, LegendreCoefficients, ProjectionTarget, UnevenShapes, project};
pub use slots::TableContent;
pub use timetable::{TimeCourse, Timetable};
