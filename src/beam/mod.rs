//! One edge: its basis, section, local solver and energy.
//!
//! Everything is written once over a [`Number`](crate::simd::Number), which is real or complex, and one edge or a SIMD
//! batch of them.

pub mod basis;
mod condensed;
mod edge;
mod edge_matrix;
mod ends;
mod free;
mod general;
mod geometric;
pub mod hinge;
mod interior;
mod limits;
mod local;
mod method;
mod series;
mod solution;
mod state;
mod stress;
mod symmetric;
#[cfg(test)]
mod tests;
mod turning;
pub mod waves;

pub use basis::{END, MAX_BASIS_SIZE, Polynomials};
pub use condensed::{DenseMatrix, SPARSE_ENTRIES, Shifted, SparseMatrix};
pub use edge::Edge;
pub use edge_matrix::EdgeMatrix;
pub use ends::{EdgeGeometry, Ends, PARTNER};
pub use general::Tensors;
pub use geometric::{FORCE_TERMS, SectionForces, Sway};
pub use hinge::{Hinges, Releases};
pub use limits::euler_load;
pub use local::{Beam, Energy, FreeShape, Tension};
pub use method::{DEFAULT_DEGREE, Discretisation, RigidLimit, Tau};
pub use solution::{EdgePreload, EdgeSolution, Sample};
pub use state::{Derivative, FREE_COMPONENTS, StateLayout};
pub use stress::SectionModuli;
#[cfg(test)]
pub use tests::{Member, mixed};
pub use turning::{
    Coarseness, EdgeCourse, EdgeStart, EdgeStride, EndMotion, HingedEdge, OPENING_VALUES, Openings, Stressing,
    Striding, TangentMatrix, TurnedEdge, UNKNOWNS, WITHOUT_MEAN,
};
pub use waves::{Medium, radians_per_edge};
