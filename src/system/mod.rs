//! The discrete equations M ẍ + C ẋ + K x = f, and three layers that solve them. Nothing here knows which analysis it serves.
//!
//! | layer | its job | built on |
//! | --- | --- | --- |
//! | `linear` | solves a sum of the terms for given forces, and says why it stopped | the `terms` |
//! | `balance` | finds what a state leaves out of balance, and moves the state by the solution, as often as it takes | `linear` |
//! | `stepping` | makes such a move for each time step | both |
//!
//! `turning` takes their place in a large motion, where the equations are not linear.
//!
//! `setup` places a model on its network, which gives the [`Equations`] and the [`Actions`] of each load case.

mod arrays;
mod balance;
mod cell;
mod context;
mod equations;
mod extremes;
mod fields;
mod journal;
mod linear;
mod loads;
mod numbers;
mod recent;
mod regime;
mod rule;
mod setup;
mod shapes;
mod slot;
mod state;
mod stepping;
mod terms;
#[cfg(test)]
pub mod tests;
mod turning;
mod update;
mod weights;

#[cfg(feature = "internals")]
pub use arrays::condensed_rows;
pub use arrays::{
    CATALOGUE, ChunkData, ChunkValues, CondensedRows, Declaration, Demand, DenseRows, EdgeArray, EdgeData,
    FactorTensions, HingeOpenings, HingeReleases, Lifetime, Query, ReadFrequency, RowPacking, StateRows,
    kept_in_trajectories,
};
pub use balance::{
    Outcome, add_free_strains, correct, find_balance, find_balance_at, forces_of_free_strains, move_nodes,
};
pub use cell::CellSides;
pub use context::{Activity, Arrangement, Context, Setup};
pub use equations::Equations;
pub use extremes::{EdgePeak, Extremes, MOST_HYBRID_SHARE, greatest_motion};
pub use fields::{
    ChunkState, CurrentSolution, EdgesAtNodes, Exerted, Field, FurtherColumn, Gauged, Gauges, NodalMomentum, PathAxes,
    PathGauge, ReactionSum, Sink, SupportReactions, Symbols, cuts_for_loads, emit, measure_swing, place_of_von_mises,
    total_mass,
};
pub use journal::{SolverFigures, Timer};
pub use linear::{LinearSystem, SolveGroup, doubled_pairs, is_stable};
pub use loads::{Actions, LineLoads, TableContent, UnevenShapes};
pub use numbers::Shape;
pub use recent::{RECENT_NODE_BYTES, RecentOutline};
pub use regime::{Loading, Regime};
pub use rule::Rule;
pub use setup::{
    EXPONENTS, EdgeForces, LinkCounts, PlacedModel, Placement, Sigmas, StressedEdge, add_initial_fields,
    choose_rigid_limit, copy_state, exponent, inner_nodes, join_nodes, mechanism_bytes, power_of_two, precheck,
    rigid_note, start_held_masses, summed_preload_stress,
};
pub use shapes::{
    Coverage, Extension, Lanczos, LanczosProjection, Metric, PRECISE_SHAPES, RitzPairs, ShapeLoad, ShapeSpace,
    algebra_bytes,
};
pub use slot::{SLOTS, Slot, SlotArrays, SlotOutline};
pub use state::{State, StateSource};
pub use stepping::{Creep, Stepper, settle};
pub use terms::free_row_count;
pub use turning::{
    Course, Effort, Equilibration, FactorLag, LoadLevel, Mover, Setback, StrideSums, edge_errors, require_even_mass,
    take_small_state,
};
pub use weights::Weights;
