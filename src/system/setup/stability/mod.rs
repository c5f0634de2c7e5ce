//! Finding the motions that nothing resists.
//!
//! Every stiffness is positive, so nodes that edges without hinges connect can move without strain only as one rigid
//! *body*. Hinged edges and springs are *links* between bodies, each a few linear conditions on their motions. What is
//! free follows from the geometry alone, and no stiffness enters.

mod bodies;
mod check;
mod columns;
mod links;
mod mechanisms;
mod membership;
mod moments;
mod restraints;

pub use check::{check, check_before_preload, mechanism_bytes};
pub use moments::{EdgeMoment, Moments};
pub use restraints::{LinkCounts, Structure};
