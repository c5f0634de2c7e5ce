//! What the user asked for, and the nodes and edges of a network that it applies to.

mod bodies;
mod body_point;
mod description;
mod fittings;
mod load_case;
mod nodal_formulas;
mod probes;
mod remarks;
mod rigid;
pub mod select;
mod selector;
mod supports;
#[cfg(test)]
mod tests;
mod time;

pub use bodies::{Holding, RigidBodies};
pub use body_point::BodyPoint;
pub use description::{COMPONENTS, Formulas, Load, LoadKind, MAX_DEGREE, Model, Support};
pub use fittings::{
    Absorber, Attachments, BodyAttachment, Coefficients, Damping, Fittings, GroundSprings, GroundedNode, Hinge, Mass,
    PlacedAbsorbers, PlacedHinges, Spring, SpringEnds, SpringPair,
};
pub use load_case::LoadCase;
pub use nodal_formulas::{NodalFormulas, not_finite};
pub use probes::{MeanMotion, PlacedProbe, SensedField, Sensor, SensorTarget, place_probes};
pub use remarks::{Remarks, Selection, counted};
pub use rigid::Rigid;
pub use select::{EdgeMarks, NodePurpose, SelectionRequest};
pub use selector::Selector;
pub use supports::Supports;
pub use time::{InitialFields, Interval, Phase, Scheme, TimeSteps};
