//! The pipeline file, and running its stages.

mod api;
mod archive;
mod budget;
mod file;
mod folder;
mod inspect;
mod job;
mod options;
mod run;
mod schedule;
mod specimen;
mod stages;

pub use api::Pipeline;
pub use archive::{ArchiveWork, archive, restore};
pub use file::choice;
#[cfg(feature = "python")]
pub use folder::Edition;
pub use folder::verify;
pub use inspect::{conclusion, describe_run, export, inspect, plot};
pub use job::Job;
pub use options::{Allowance, Options, Progress};
pub use run::Run;
#[cfg(feature = "python")]
pub use specimen::Specimen;
pub use stages::{scratch_network, spelling};
