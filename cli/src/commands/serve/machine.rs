//! How much memory this process may have: the machine's, or less in a container.

use std::{fs, path::Path};

/// The least of the machine's memory and the limits of this process's control groups, read from
/// Linux's files under `root`. Elsewhere it is unknown.
pub(super) fn memory_bytes(root: &Path) -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).ok();
    let meminfo = read("proc/meminfo".as_ref())?;
    let total = meminfo
        .lines()
        .find_map(|line| line.strip_prefix("MemTotal:"))?;
    let mut least = total.strip_suffix("kB")?.trim().parse::<u64>().ok()? << 10;

    // A line is `id:controllers:path`, with no controllers in version 2.
    for line in read("proc/self/cgroup".as_ref())
        .unwrap_or_default()
        .lines()
    {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // A container often has its own group mounted as the root, and any ancestor may set a limit.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(mount).join(group).join(file));
            least = least.min(
                limit
                    .and_then(|text| text.trim().parse().ok())
                    .unwrap_or(least),
            );
        }
    }
    Some(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_files(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in [("proc/meminfo", "MemTotal:    1000 kB\nMemFree: 1 kB\n")]
            .iter()
            .chain(files)
        {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        memory_bytes(root.path())
    }

    #[test]
    fn the_tightest_limit_counts() {
        assert_eq!(with_files(&[]), Some(1_024_000));
        let nested = [
            ("proc/self/cgroup", "0::/pod/server\n"),
            ("sys/fs/cgroup/pod/server/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "5000\n"),
        ];
        assert_eq!(with_files(&nested), Some(5000));
        let version_1 = |limit| {
            with_files(&[
                ("proc/self/cgroup", "3:cpu:/other\n2:memory:/docker/abc\n"),
                ("sys/fs/cgroup/memory/memory.limit_in_bytes", limit),
            ])
        };
        assert_eq!(version_1("7000\n"), Some(7000));
        assert_eq!(version_1("9223372036854771712\n"), Some(1_024_000));
    }
}
