//! The analyses: a folder for each, behind the trait [`Analysis`]. [`Simulation`] runs any of them.

mod checkpoint;
mod contents;
mod driver;
pub mod findings;
mod harmonic;
mod kind;
mod linearity;
mod modal;
mod plan;
mod resolution;
mod shift;
mod simulation;
mod statics;
mod stiffness;
mod tapers;
#[cfg(test)]
mod tests;
mod transient;
mod workload;

pub use checkpoint::Checkpoint;
pub use contents::{Animation, Contents, FrameSize};
pub use driver::{Analysis, Begun};
pub use harmonic::Harmonic;
pub use kind::AnalysisKind;
pub use modal::{MOST_MODES, Modal, ModalSettings, WantedModes, discard_search, natural_frequencies};
pub use plan::{Plan, Planner, Resources};
pub use simulation::{Record, Simulation, Start};
pub use statics::Statics;
pub use stiffness::{Stiffness, StiffnessKind, effective_stiffness};
pub use transient::Transient;
