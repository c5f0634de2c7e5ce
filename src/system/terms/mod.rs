//! The terms whose sum is the operator.

mod beams;
mod body_sway;
mod change;
mod grounded;
mod nodal;
mod on_bodies;
mod pairs;
mod sum;

pub use beams::{ChunkInput, ChunkStrain, ChunkSway, CondensedBeams, free_row_count, hinges_in, sway_rows};
pub use body_sway::{BodySway, add_turning};
pub use change::{Change, ChangeSums, NextChange, StrainChange};
pub use nodal::NodalProduct;
pub use sum::Terms;
