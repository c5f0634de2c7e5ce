//! `trajectory.zarr`: the frames of a run.

mod archiving;
mod array;
mod blosc;
#[cfg(feature = "python")]
mod described;
mod layout;
mod packed;
mod precision;
mod reader;
mod restoring;
mod shard;
mod spool;
mod writer;

pub use archiving::{FrameRequest, TrajectoryArchiver, archiving_memory};
pub use layout::TrajectoryLayout;
pub use precision::Precision;
pub use reader::{InputStretch, Trajectory};
pub use restoring::{restore_trajectory, restoring_memory};
pub use writer::TrajectoryWriter;
