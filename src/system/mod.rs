//! The discrete equations M ẍ + C ẋ + K x = f: their terms, their loads, their state, and one step of them.
//!
//! [`Computation`] is the way in. Nothing here knows which analysis it serves.

mod balance;
mod computation;
mod context;
mod equations;
mod extremes;
mod fields;
mod linear;
mod loads;
mod regime;
mod rule;
mod setup;
mod shapes;
mod state;
mod stepping;
mod terms;
#[cfg(test)]
mod tests;

pub use balance::{Equilibrium, NodalForces, Outcome};
pub use computation::Computation;
pub use context::{Activity, Arrangement, Context, Setup};
pub use equations::Equations;
pub use extremes::{EdgePeak, Extremes, MOST_HYBRID_SHARE};
pub use fields::{
    Field, NodalMomentum, ReactionSum, Sink, SupportReactions, Symbols, cuts_for_loads, emit, energy_of, extremes_of,
    place_of_von_mises, total_mass,
};
pub use linear::SolveGroup;
pub use loads::LineLoads;
pub use regime::{Loading, Regime};
pub use rule::Rule;
pub use setup::{
    EXPONENTS, LinkCounts, Placement, Sigmas, add_initial_fields, choose_rigid_limit, copy_state, exponent,
    mechanism_bytes, power_of_two, precheck, rigid_note,
};
pub use shapes::{Coverage, Extension, Metric, PRECISE_SHAPES, Shape, ShapeLoad, ShapeSpace, algebra_bytes};
pub use state::{Slot, SlotArrays, State, StateSource};
pub use terms::{DENSE_ENTRIES, Weights, stored_rows};
