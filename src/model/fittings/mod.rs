//! Masses, springs, hinges and damping, and their places on a network.

mod absorbers;
mod attachments;
mod description;
mod hinges;

pub use absorbers::PlacedAbsorbers;
pub use attachments::{Attachments, BodyAttachment, Coefficients, GroundSprings, GroundedNode, SpringPair};
pub use description::{Absorber, Damping, Fittings, Hinge, Mass, Spring, SpringEnds};
pub use hinges::PlacedHinges;
