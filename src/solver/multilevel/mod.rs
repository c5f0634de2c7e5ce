//! One incomplete block L D Lᵀ of the whole network, made and applied in levels.
//!
//! The nodes' spatial order halves the network again and again. The smallest of these *regions* are the subdomains.
//! Each eliminates the nodes that have no element outside it, and leaves the rest. Two halves then join what they have
//! left and go on, up to the whole network, whose matrix is the coarse system. Regions side by side share no node, so
//! they work in parallel, and yet no element is cut.

mod columns;
mod design;
mod elimination;
mod factor;
mod factoring;
mod front;
mod order;
mod ranks;
mod regions;
mod storage;
mod substitution;
mod transfer;

pub use design::{Compensation, MultilevelDesign, Tolerances};
pub use factor::Multilevel;
pub use factoring::ample_room;
pub use front::{NODE_BYTES as FRONT_NODE_BYTES, PAIR_BYTES as FRONT_PAIR_BYTES};
pub use storage::{PIECE_BYTES, Residence};
