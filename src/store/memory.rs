//! The memory budget.

use std::path::Path;

use super::system;
pub use super::system::{peak_resident, release_freed_memory};
use crate::error::{Error, Result};

/// One mebibyte.
pub const MIB: u64 = 1 << 20;

/// What the process takes before it holds any data: code, stacks and the allocator's slack.
pub const BASELINE: u64 = 32 * MIB;

/// What is taken to be free on a system that does not say.
const ASSUMED_FREE: u64 = 4096 * MIB;

/// The addresses that a thread reserves: its stack, and its own heap in the C library's allocator.
const THREAD_ADDRESSES: u64 = 72 * MIB;

/// A bound on the peak resident size of this process, mapped pages included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget(pub u64);

impl Budget {
    /// Four fifths of what is free, within any limit on the process or its control groups. The rest is left to the
    /// page cache and to others.
    pub fn available(threads: usize) -> Self {
        let free_on_machine = system::free_memory().unwrap_or(ASSUMED_FREE);
        let free_in_cgroups = system::free_in_cgroups().unwrap_or(u64::MAX);
        let free = free_on_machine.min(free_in_cgroups);
        let mut bytes = free / 5 * 4;
        if let Some(addresses) = system::free_addresses() {
            // Beside its own threads, a run has one for signals and one for frames.
            let for_threads = (threads as u64).saturating_add(2).saturating_mul(THREAD_ADDRESSES);
            // A buffer that grows is mapped twice.
            let for_data = addresses.saturating_sub(for_threads) / 2;
            bytes = bytes.min(for_data.saturating_add(BASELINE));
        }
        Self(bytes)
    }

    /// Refuses `work` if it needs more than the budget. `bytes` leaves out the [`BASELINE`].
    pub fn require(self, bytes: u64, work: &str) -> Result<()> {
        let needed = bytes.saturating_add(BASELINE);
        if needed <= self.0 {
            return Ok(());
        }
        Err(self.refusal(work, needed, needed))
    }

    /// The refusal of `work` that needs a budget of `least` bytes, and may come to need `enough`.
    pub fn refusal(self, work: &str, least: u64, enough: u64) -> Error {
        let advice = enough.div_ceil(MIB);
        let may_grow = advice > least.div_ceil(MIB);
        let growth = if may_grow { format!(" and may come to need {}", readable(enough)) } else { String::new() };
        let words = format!(
            "{work} needs {} of memory{growth}, but the budget is {}; give at least --memory {advice}MiB",
            readable(least),
            readable(self.0)
        );
        Error::short_of(least, words).up_to(enough)
    }

    /// What is left beside `bytes` and the [`BASELINE`].
    pub fn spare(self, bytes: u64) -> u64 {
        self.0.saturating_sub(bytes.saturating_add(BASELINE))
    }
}

/// Refuses `work` if the disk under `path` has no room for `bytes`.
pub fn require_disk(path: &Path, bytes: u64, work: &str) -> Result<()> {
    match super::files::free_space(path) {
        Some(free) if free < bytes => Err(Error::input(format!(
            "{work} needs {} of disk, but {} has {} free",
            readable(bytes),
            path.display(),
            readable(free)
        ))),
        _ => Ok(()),
    }
}

/// A size in binary units, such as `1.5 GiB`.
pub fn readable(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(4) as usize;
    let unit = ["B", "KiB", "MiB", "GiB", "TiB"][power];
    let amount = bytes as f64 / 1024f64.powi(power as i32);
    let decimals = if power == 0 { 0 } else { 1 };
    format!("{amount:.decimals$} {unit}")
}
