//! Rigid bodies: nodes that move as one.
//!
//! A body has no unknowns of its own. One of its nodes, its *pilot*, has them, and the others follow it on rigid arms. So a motion is
//! *spread* from the pilots to the other nodes, and the forces on those are *collected* at the pilots. Whatever acts on a body's
//! reference point acts on the pilot through an arm.

mod grasps;
mod holding;
mod placed;
mod rows;
mod turned;

pub use grasps::{require_rigid_values, restraints};
pub use holding::Holding;
pub use placed::RigidBodies;
pub use rows::RowSpace;
