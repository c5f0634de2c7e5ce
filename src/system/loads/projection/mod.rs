//! Formulas along edges, as Legendre coefficients.

mod integrand;
mod project;
mod remainder;
mod resultant;
mod stretches;

pub use integrand::{Coefficients, Density, Integrand};
pub use project::{Findings, ProjectionTarget, project};
pub use remainder::{UnevenShape, UnevenShapes};
