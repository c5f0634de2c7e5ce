//! Which nodes and edges a selector means.
//!
//! A selector means what it would on the network before any cutting. Only if it takes nothing there is it tried on the
//! new nodes and pieces, which is how a support or a load is put in the middle of a subdivided beam.
//!
//! The stored edges are called *pieces*, and the input's edge that each is a part of is its *whole*. An edge that was
//! never cut is both.
//!
//! All tables of one kind are selected together, in one pass over the network. Beside that pass, a table costs about as
//! much as what it lists or takes.

mod condition;
mod doubts;
mod edges;
mod labels;
mod lists;
mod marks;
mod nodes;
mod request;
mod sides;
mod survey;

pub use edges::{edges, middle};
pub use labels::ChunkView;
pub use marks::{EdgeMarks, Mark};
pub use nodes::{NodePurpose, nodes, singled_out_nodes, supported_nodes};
pub use request::{Selected, SelectionRequest};
pub use sides::{lateral_axes, size};
