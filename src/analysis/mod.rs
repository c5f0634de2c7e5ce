//! The analyses: one driver each, behind the trait [`Analysis`]. [`Simulation`] runs any of them.

mod checkpoint;
mod constants;
mod contents;
mod driver;
mod harmonic;
mod kind;
mod linearity;
mod modal;
mod plan;
mod resolution;
mod response;
mod shift;
mod simulation;
mod statics;
mod stiffness;
mod transient;

pub use checkpoint::Checkpoint;
pub use constants::{EffectiveStiffness, StiffnessKind};
pub use contents::{Contents, Frames};
pub use driver::{Analysis, Answer, Vibration};
pub use harmonic::Harmonic;
pub use kind::AnalysisKind;
pub use modal::{MOST_MODES, Modal, ModalSettings, Wanted, discard_search};
pub use plan::{Plan, Planner, Resources};
pub use response::{FrequencyResponse, ResponseTable};
pub use simulation::{Record, Simulation, Start};
pub use statics::Statics;
pub use stiffness::Stiffness;
pub use transient::Transient;
