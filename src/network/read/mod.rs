//! Reading a network into a draft, from any format that we know.

mod abaqus;
mod affine;
mod arrays;
mod census;
mod files;
mod geo;
mod gmsh;
mod hdf5;
mod intake;
mod labels;
mod mesh;
mod names;
mod node_types;
mod notes;
mod source;
mod tables;
mod text;
mod three_mf;
mod units;
mod vtk;
mod zarr;

pub use names::GROUP_PREFIX;
#[cfg(feature = "python")]
pub use names::{Meaning, Site};
pub use source::Source;
pub use tables::{ColumnChoice, HistoryChoices, MeasuredHistory, read_history, read_radii};
pub use zarr::seal;
