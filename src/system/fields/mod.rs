//! What results show of a state: the fields that a frame can hold, the reactions, and the symbols of a model.

mod derive;
mod emit;
mod field;
mod overall;
mod reactions;
mod short_loads;
mod symbols;

pub use derive::NodalMomentum;
pub use emit::{Sink, emit, energy_of};
pub use field::Field;
pub use overall::{extremes_of, place_of_von_mises, total_mass};
pub use reactions::{ReactionSum, SupportReactions};
pub use short_loads::cuts_for_loads;
pub use symbols::Symbols;
