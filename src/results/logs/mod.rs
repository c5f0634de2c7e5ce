//! The CSV tables of a run: energies, probes, reactions, and those that its analysis has found.

mod found;
mod gauge_log;
mod probes;
mod rates;
mod writer;

pub use found::write_found_table;
pub use gauge_log::GaugeLog;
pub use probes::{ProbeColumns, ProbePeak};
pub use rates::{RateWindow, RawRow};
pub use writer::{EnergyLog, verify_table, write_reactions};
