//! The memory budget, and what the system says about memory.

use std::path::Path;

use crate::error::{Error, Result};

/// One mebibyte.
pub const MIB: u64 = 1 << 20;

/// What the process takes before it holds any data: code, stacks and the allocator's slack.
pub const BASELINE: u64 = 32 * MIB;

/// A bound on the peak resident size of this process, mapped pages included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget(pub u64);

impl Budget {
    /// Four fifths of what is free, within any cgroup limit. The rest is left to the page cache and to others.
    pub fn available() -> Self {
        let free = kibibytes("/proc/meminfo", "MemAvailable:").unwrap_or(4096 * MIB);
        Self(free.min(cgroup_limit().unwrap_or(u64::MAX)) / 5 * 4)
    }

    /// Refuses `work` if it needs more than the budget. `bytes` leaves out the [`BASELINE`].
    pub fn require(self, bytes: u64, work: &str) -> Result<()> {
        let needed = bytes.saturating_add(BASELINE);
        if needed <= self.0 {
            return Ok(());
        }
        Err(Error::input(format!(
            "{work} needs {} of memory, but the budget is {}; give at least --memory {}MiB",
            readable(needed),
            readable(self.0),
            needed.div_ceil(MIB)
        )))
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
    format!("{:.*} {unit}", power.min(1), bytes as f64 / 1024f64.powi(power as i32))
}

/// The peak resident size of this process so far, where the system tells it.
pub fn peak_resident() -> Option<u64> {
    kibibytes("/proc/self/status", "VmHWM:")
}

fn kibibytes(file: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(rest.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

fn cgroup_limit() -> Option<u64> {
    lowest_limit(Path::new("/sys/fs/cgroup"), &std::fs::read_to_string("/proc/self/cgroup").ok()?)
}

/// The tightest limit on the groups in `membership` and their ancestors, in either version of cgroups.
fn lowest_limit(root: &Path, membership: &str) -> Option<u64> {
    let limits = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (base, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|c| c == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| std::fs::read_to_string(base.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parent_cgroup_limits_its_children() {
        let root = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(root.path().join("job/step")).unwrap();
        std::fs::write(root.path().join("job/memory.max"), "1000\n").unwrap();
        std::fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(lowest_limit(root.path(), "0::/job/step\n"), Some(1000));
        assert_eq!(lowest_limit(root.path(), "0::/other\n"), None);
    }
}
