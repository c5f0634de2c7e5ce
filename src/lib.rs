//! Elastic waves in very large networks of Timoshenko beams.
//!
//! The library does what `beamwave run` does. [`Pipeline`] loads or builds a simulation and runs it, with an observer
//! of its [`Progress`] if you like, and [`Run`] reads the frames. The keys are those of a pipeline file, which
//! `docs/pipeline.md` lists.

mod alike;
mod analysis;
mod beam;
mod cli;
mod comm;
mod digits;
mod error;
mod formula;
mod geometry;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod model;
mod network;
mod pace;
mod parallel;
mod pipeline;
#[cfg(feature = "python")]
mod python;
mod results;
mod simd;
mod solver;
mod store;
mod stream;
mod study;
mod system;
mod units;
mod vtk;

#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, ErrorKind, Result};
pub use pipeline::{Options, Pipeline, Progress, Run};
