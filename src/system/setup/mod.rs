//! All that is settled before the first step: what acts where, whether the model is held, and the initial state.

mod initial;
mod load_path;
mod members;
mod placed_loads;
mod placement;
mod preloading;
mod rigid;
mod stability;

pub use initial::{add_initial_fields, copy_state, join_nodes, start_held_masses};
pub use members::inner_nodes;
pub use placement::{PlacedModel, Placement, precheck};
pub use preloading::{EdgeForces, StressedEdge, summed_preload_stress};
pub use rigid::{EXPONENTS, Sigmas, choose_rigid_limit, exponent, power_of_two, rigid_note};
pub use stability::{LinkCounts, mechanism_bytes};
