//! The analyses: one driver each, behind the trait [`Analysis`]. [`Simulation`] runs any of them.

mod checkpoint;
mod contents;
mod driver;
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
mod transient;

pub use checkpoint::Checkpoint;
pub use contents::{Contents, Frames};
pub use driver::{Analysis, Answer, Vibration};
pub use harmonic::{FrequencyResponse, Harmonic, ResponseTable};
pub use kind::AnalysisKind;
pub use modal::{MOST_MODES, Modal, ModalSettings, Wanted, discard_search};
pub use plan::{Plan, Planner, Resources};
pub use simulation::{Record, Simulation, Start};
pub use statics::Statics;
pub use stiffness::{EffectiveStiffness, Stiffness, StiffnessKind};
pub use transient::Transient;
