//! What Linux says about the memory that this process has and may have. Other systems say nothing here.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// The first number after `label` in a file of labelled lines.
fn labelled(file: impl AsRef<Path>, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn number(file: impl AsRef<Path>) -> Option<u64> {
    read_to_string(file).ok()?.trim().parse().ok()
}

/// The peak resident size so far.
pub fn peak_resident() -> Option<u64> {
    labelled("/proc/self/status", "VmHWM:").map(|kibibytes| kibibytes << 10)
}

/// The memory that the machine can spare.
pub fn free_memory() -> Option<u64> {
    labelled("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes << 10)
}

/// The most files and buffers that can be mapped at once.
pub fn most_maps() -> usize {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| number("/proc/sys/vm/max_map_count").unwrap_or(65_530));
    *LIMIT as usize
}

/// The addresses that `ulimit -v` or `ulimit -d` leave, if either is set.
pub fn free_addresses() -> Option<u64> {
    let left = |(limit, used): (&str, &str)| {
        Some(labelled("/proc/self/limits", limit)?.saturating_sub(labelled("/proc/self/status", used)? << 10))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()
}

/// Whether addresses that are reserved but never used count against a limit.
pub fn has_address_limit() -> bool {
    static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| free_addresses().is_some());
    *IS_LIMITED
}

/// The memory that the control groups of this process leave, if any has a limit.
pub fn free_in_cgroups() -> Option<u64> {
    least_free(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").ok()?)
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
    fn free_in(&self, group: &Path) -> Option<u64> {
        let limit = self.limits.iter().filter_map(|file| number(group.join(file))).min()?;
        let cached: u64 = self.cached.iter().filter_map(|label| labelled(group.join("memory.stat"), label)).sum();
        Some(limit.saturating_sub(number(group.join(self.usage)).unwrap_or(0).saturating_sub(cached)))
    }
}

/// The least that is free in the groups of `membership` and their ancestors.
fn least_free(root: &Path, membership: &str) -> Option<u64> {
    let free = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let files = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|controller| controller == "memory") => VERSION_1,
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| files.free_in(&root.join(files.folder).join(group))).min()
    });
    free.min()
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
        assert_eq!([free("0::/job/step\n"), free("0::/other\n")], [Some(1000), None]);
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
