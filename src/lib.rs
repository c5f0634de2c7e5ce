//! Elastic waves in very large networks of Timoshenko beams.

mod analysis;
mod beam;
mod comm;
mod error;
mod formula;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod network;
mod results;
mod solver;
mod store;
mod stream;

pub use error::{Error, ErrorKind, Result};
