//! Krylov methods, subdomain factors and the coarse space.

mod block;
mod cg;
mod coarse;
mod columns;
mod complete;
mod dropped;
mod elimination;
mod grid;
mod matrix;
mod ordering;
mod schwarz;
mod spectrum;
mod subdomain;
mod supernodes;
mod vector;

pub use cg::{Cg, Operator, Stopping};
pub use dropped::BYTES as DROPPED_BYTES;
pub use grid::Grid;
pub use ordering::Ordering;
pub use schwarz::{Design, Problem, Schwarz, Spill};
pub use spectrum::History;
pub use subdomain::OVERLAP_SHARE;
pub use vector::{Vector, clear_fixed};
