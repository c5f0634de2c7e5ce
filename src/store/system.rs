//! What Linux says about the memory that this process has and may have. Other systems say nothing here.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// The first number after `label` in a file of labelled lines.
fn labelled(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let after_label = text.lines().find_map(|line| line.strip_prefix(label))?;
    let first_word = after_label.split_whitespace().next()?;
    first_word.parse().ok()
}

/// The size after `label` in a file that counts in kibibytes, in bytes.
fn labelled_size(file: &str, label: &str) -> Option<u64> {
    labelled(file, label).map(|kibibytes| kibibytes << 10)
}

/// The number in a file that holds nothing else.
fn number(file: impl AsRef<Path>) -> Option<u64> {
    read_to_string(file).ok()?.trim().parse().ok()
}

/// The peak resident size so far.
pub fn peak_resident() -> Option<u64> {
    labelled_size("/proc/self/status", "VmHWM:")
}

/// Has the allocator give back the freed memory that lies between lasting allocations, which it would otherwise keep.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is the C library's declaration, and the call only changes memory that is free.
        unsafe extern "C" {
            safe fn malloc_trim(kept_bytes: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

/// The memory that the machine can spare.
pub fn free_memory() -> Option<u64> {
    labelled_size("/proc/meminfo", "MemAvailable:")
}

/// The most files and buffers that can be mapped at once.
pub fn most_maps() -> usize {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| number("/proc/sys/vm/max_map_count").unwrap_or(65_530));
    *LIMIT as usize
}

/// The addresses that `ulimit -v` or `ulimit -d` leave, if either is set.
pub fn free_addresses() -> Option<u64> {
    let left = |limit_label: &str, usage_label: &str| {
        let limit = labelled("/proc/self/limits", limit_label)?;
        let usage = labelled_size("/proc/self/status", usage_label)?;
        Some(limit.saturating_sub(usage))
    };
    let of_addresses = left("Max address space", "VmSize:");
    let of_data = left("Max data size", "VmData:");
    [of_addresses, of_data].into_iter().flatten().min()
}

/// Whether addresses that are reserved but never used count against a limit.
pub fn has_address_limit() -> bool {
    static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| free_addresses().is_some());
    *IS_LIMITED
}

/// The memory that the control groups of this process leave, if any has a limit.
pub fn free_in_cgroups() -> Option<u64> {
    let membership = read_to_string("/proc/self/cgroup").ok()?;
    least_free(Path::new("/sys/fs/cgroup"), &membership)
}

/// The files in which one version of cgroups keeps a group's figures.
struct CgroupFiles {
    folder: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` for the cached files, which count as usage but give way.
    cached: [&'static str; 2],
}

const VERSION_1: CgroupFiles = CgroupFiles {
    folder: "memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    cached: ["total_active_file ", "total_inactive_file "],
};

const VERSION_2: CgroupFiles = CgroupFiles {
    folder: "",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    cached: ["active_file ", "inactive_file "],
};

impl CgroupFiles {
    /// The memory that the group in this folder leaves, if it has a limit.
    fn free_in(&self, group: &Path) -> Option<u64> {
        let limit = self.limits.iter().filter_map(|file| number(group.join(file))).min()?;
        let cached: u64 = self.cached.iter().filter_map(|label| labelled(group.join("memory.stat"), label)).sum();
        let usage = number(group.join(self.usage)).unwrap_or(0);
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

/// The least that is free in the groups of `membership` and their ancestors. Their folders are below `root`.
fn least_free(root: &Path, membership: &str) -> Option<u64> {
    membership.lines().filter_map(|line| least_free_in_hierarchy(root, line)).min()
}

/// The least that is free in one group and its ancestors. Its `line` reads `number:controllers:group`.
fn least_free_in_hierarchy(root: &Path, line: &str) -> Option<u64> {
    let (_, rest) = line.split_once(':')?;
    let (controllers, group) = rest.split_once(':')?;
    let files = if controllers.is_empty() {
        VERSION_2
    } else if controllers.split(',').any(|controller| controller == "memory") {
        VERSION_1
    } else {
        return None;
    };
    let groups = Path::new(group.trim_start_matches('/')).ancestors();
    groups.filter_map(|group| files.free_in(&root.join(files.folder).join(group))).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cgroup_leaves_the_lowest_limit_above_it_less_what_is_in_use() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            std::fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(name), text).unwrap();
        };
        let free = |membership| least_free(root.path(), membership);
        write("job/memory.max", "1000\n");
        write("job/step/memory.max", "max\n");
        assert_eq!(free("0::/job/step\n"), Some(1000));
        assert_eq!(free("0::/other\n"), None);
        write("job/step/memory.high", "900\n");
        assert_eq!(free("0::/job/step\n"), Some(900));
        write("job/memory.current", "700\n");
        write("job/memory.stat", "anon 400\ninactive_file 200\nactive_file 100\n");
        assert_eq!(free("0::/job/step\n"), Some(600));

        write("memory/old/memory.limit_in_bytes", "500\n");
        write("memory/old/memory.usage_in_bytes", "150\n");
        write("memory/old/memory.stat", "total_inactive_file 50\n");
        assert_eq!(free("3:cpu:/job\n2:memory:/old\n"), Some(400));
    }
}
