//! The one home of data on edges.
//!
//! `catalogue.rs` declares each kind of array. An [`Array`] is made from its declaration, a [`Query`] maps some of them for a
//! sweep, and the memory plan sums the declarations.

mod array;
mod catalogue;
mod declaration;
mod query;

pub use array::{Array, ChunkValues, EdgeData};
pub use catalogue::{
    AbsorberRates, CATALOGUE, COARSENESS_ROW, CondensedRows, DENSE_ENTRIES, DenseRows, EulerLoads, FORCE_ROW,
    FactorRows, FactorTensions, ForceTerms, FreeStrains, GEOMETRY_ROWS, HingeOpenings, HingeReleases, LEAN_ROW,
    LoadShapes, MATRIX_ROW, PreloadForces, REACH_ROW, SWAY_ROWS, ScaledForces, StateRows, StrainShapes, SwayRows,
    TangentRows, Tensions, condensed_rows, kept_in_trajectories, tangent_unknowns, triangle,
};
pub use declaration::{Declaration, Demand, EdgeArray, Lifetime, ReadFrequency, RowPacking};
pub use query::{ChunkData, Query};
