//! The CSV tables of a run: energies, probes, reactions, modes and the harmonic response.

mod by_frequency;
mod probes;
mod writer;

pub use by_frequency::{ProbeResponse, write_modes, write_response};
pub use probes::{ProbeColumns, ProbePeak};
pub use writer::{EnergyLog, ProbeLog, verify_table, write_reactions};
