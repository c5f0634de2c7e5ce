//! The CSV tables of a run: energies, probes, reactions, and those that its analysis has found.

mod found;
mod probes;
mod writer;

pub use found::write_found_table;
pub use probes::{ProbeColumns, ProbePeak};
pub use writer::{EnergyLog, ProbeLog, verify_table, write_reactions};
