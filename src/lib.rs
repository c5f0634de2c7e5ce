//! Elastic waves in very large networks of Timoshenko beams.
//!
//! The library does what `beamwave run` does. [`Pipeline`] loads or builds a simulation and runs it, with an observer
//! of its [`Progress`] if you like, and [`Run`] reads the frames. The keys are those of a pipeline file, which
//! `docs/pipeline.md` lists.
//!
//! ```
//! use beamwave::{Options, Pipeline};
//!
//! /// A steel cross with arms of 1 m. One tip is clamped, and the opposite one is pulled.
//! const ROD: &str = r#"
//!     analysis = "static"
//!     network.generate = { kind = "cross", size = 1 }
//!     support = [{ face = "xmin" }]
//!     load = [{ kind = "point", face = "xmax", force = [1000, 0, 0] }]
//!     output.report = false
//!
//!     [material]
//!     youngs_modulus = 200e9
//!     poisson_ratio = 0.3
//!     section = { shape = "rectangle", width1 = 0.01, width2 = 0.01 }
//! "#;
//!
//! fn main() -> beamwave::Result<()> {
//! # let folder = tempfile::tempdir().unwrap();
//! # std::env::set_current_dir(&folder).unwrap();
//!     let mut pipeline = Pipeline::parse(ROD)?;
//!     pipeline.set("load[0].force", "[5000, 0, 0]")?;
//!     let run = pipeline.run("rod.out", &Options::default())?;
//!
//!     let positions = run.positions()?;
//!     let tip = positions.iter().position(|&[x, _, _]| x == 1.).expect("a node at x = 1");
//!     // A frame has ux, uy and uz for each node in turn.
//!     let displacement = run.frame("displacement", 0)?;
//!     let stretch = displacement[3 * tip];
//!
//!     // F L / (E A) is half a millimetre.
//!     assert!((stretch - 5e-4).abs() < 1e-9);
//!     Ok(())
//! }
//! ```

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
mod rotation;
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
