//! Formulas along edges, as Legendre coefficients.

mod integrand;
mod project;
mod remainder;
mod resultant;
mod stretches;

pub use integrand::{Density, Integrand, LegendreCoefficients};
pub use project::{ProjectionFindings, ProjectionTarget, project};
pub use remainder::{UnevenShape, UnevenShapes};
