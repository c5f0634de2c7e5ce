//! An edge that moves and turns by any amount. `docs/method.md` has the formulation.
//!
//! Its two ends give it a frame and six gaps. In that frame it is the same linear edge as ever, with the same polynomials. All vectors
//! here are in the axes that the edge has at rest.

mod coarseness;
mod hinged;
mod pose;
mod stride;
mod tangent;
#[cfg(test)]
mod tests;
mod view;

pub use coarseness::Coarseness;
pub use hinged::{HingedEdge, OPENING_VALUES, Openings};
pub use pose::{EndMotion, UNKNOWNS, WITHOUT_MEAN};
pub use stride::{EdgeCourse, EdgeStart, EdgeStride, Striding};
pub use tangent::{Stressing, TangentMatrix};
pub use view::TurnedEdge;
