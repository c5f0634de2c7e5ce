//! What the user asked for, and the nodes and edges of a network that it applies to.

mod description;
mod fittings;
mod load_case;
mod nodal_formulas;
mod remarks;
pub mod select;
mod selector;
mod supports;
#[cfg(test)]
mod tests;
mod time;

pub use description::{COMPONENTS, Formulas, Load, LoadKind, MAX_DEGREE, Model, Support};
pub use fittings::{
    Absorber, Attachments, Coefficients, Damping, Fittings, GroundedNode, Hinge, Mass, PlacedAbsorbers, PlacedHinges,
    Spring, SpringEnds,
};
pub use load_case::LoadCase;
pub use nodal_formulas::{NodalFormulas, not_finite};
pub use remarks::{Remarks, Selection, counted};
pub use select::{EdgeMarks, NodePurpose, SelectionRequest};
pub use selector::Selector;
pub use supports::Supports;
pub use time::{InitialFields, Interval, Phase, Scheme, TimeSteps};
