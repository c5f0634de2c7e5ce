//! The analyses: a folder for each, behind the trait [`Analysis`]. [`Simulation`] runs any of them.

mod bands;
mod basis;
mod bending;
mod buckling;
mod checkpoint;
mod contents;
mod driver;
pub mod findings;
mod harmonic;
mod kind;
mod linearity;
mod loaded;
mod modal;
mod path;
mod plan;
mod preload;
mod preparation;
mod resolution;
mod shift;
mod simulation;
mod squeezing;
mod statics;
mod stiffness;
mod stressed;
mod tapers;
#[cfg(test)]
mod tests;
mod transient;
mod workload;

pub use bands::{BandSettings, Bands, MOST_BANDS, PathCorner, WaveVectors};
pub use buckling::{Buckling, MOST_FACTORS};
pub use checkpoint::Checkpoint;
pub use contents::{Animation, Contents, FrameSize};
pub use driver::{Analysis, Begun};
pub use harmonic::{Harmonic, RESPONSE};
pub use kind::AnalysisKind;
pub use modal::{MOST_MODES, Modal, ModalSettings, WantedModes, discard_search, natural_frequencies};
pub use path::{CELL_LOG, LoadPath, PATH_LOG, cell_columns, path_columns};
pub use plan::{EarlierPlan, Plan, Planner, Resources};
pub use preload::Preloading;
pub use preparation::Start;
pub use simulation::{Readings, Record, Simulation};
pub use statics::Statics;
pub use stiffness::{Stiffness, StiffnessKind, effective_stiffness};
pub use stressed::likely_cuts_for_forces;
pub use transient::Transient;
