//! What results show of a state: the fields that a frame can hold, the reactions, and the symbols of a model.

mod at_nodes;
mod derive;
mod emit;
mod field;
mod gauges;
mod overall;
mod path;
mod reactions;
mod short_loads;
mod solution;
mod symbols;

pub use at_nodes::EdgesAtNodes;
pub use derive::NodalMomentum;
pub use emit::emit;
pub use field::Field;
pub use gauges::{FurtherColumn, Gauged, Gauges};
pub use overall::{measure_swing, place_of_von_mises, total_mass};
pub use path::{PathAxes, PathGauge};
pub use reactions::{Exerted, ReactionSum, SupportReactions};
pub use short_loads::cuts_for_loads;
pub use solution::{ChunkState, CurrentSolution, Sink};
pub use symbols::Symbols;
