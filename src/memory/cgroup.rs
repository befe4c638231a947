//! Memory limits set through Linux's control groups, as by a container, systemd or Slurm.
//!
//! `/proc/self/cgroup` names the process's group in each hierarchy, and `/proc/self/mountinfo` says where that
//! hierarchy's files are. The limit of every group above binds too, and is shared with the others below that group.

use std::fs;
use std::path::{Component, Path, PathBuf};

/// What one version of control groups calls things.
struct Version {
    /// How `/proc/self/cgroup` names the hierarchy that controls memory.
    controller: &'static str,
    limit_files: &'static [&'static str],
    /// The key in `memory.stat` of the least limit above the group, which may lie outside a container's view.
    inherited_limit: Option<&'static str>,
    usage_file: &'static str,
    /// The keys in `memory.stat` of the file cache, which the kernel gives back before it enforces a limit.
    file_cache: [&'static str; 2],
}

const VERSION_1: Version = Version {
    controller: "memory",
    limit_files: &["memory.limit_in_bytes"],
    inherited_limit: Some("hierarchical_memory_limit"),
    usage_file: "memory.usage_in_bytes",
    file_cache: ["total_active_file", "total_inactive_file"],
};

const VERSION_2: Version = Version {
    controller: "",
    // Past `memory.high` a process is not killed, but is slowed until it is of no use.
    limit_files: &["memory.max", "memory.high"],
    inherited_limit: None,
    usage_file: "memory.current",
    file_cache: ["active_file", "inactive_file"],
};

/// Version 1 writes "no limit" as the last page boundary below 2⁶³.
const UNLIMITED: u64 = 1 << 62;

/// Where the files of a hierarchy that may control memory are.
struct Mount {
    version: &'static Version,
    /// The group whose files are at the top of `directory`. A container sees only a part of the hierarchy.
    top_group: PathBuf,
    directory: PathBuf,
}

/// The bytes left under the tightest limit on this process, if there is one. `root` is the file system's.
pub fn headroom(root: &Path) -> Option<u64> {
    let groups = read(&root.join("proc/self/cgroup"))?;
    let mounts = read(&root.join("proc/self/mountinfo"))?;

    let mut headrooms = Vec::new();
    for mount in mounts.lines().filter_map(Mount::parse) {
        let Some(own_group) = mount.own_group(&groups) else {
            continue;
        };
        for group in own_group.ancestors() {
            let directory = root.join(&mount.directory).join(group);
            headrooms.extend(group_headroom(mount.version, &directory));
        }
    }
    headrooms.into_iter().min()
}

impl Mount {
    /// Reads a line such as `36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory`.
    fn parse(line: &str) -> Option<Self> {
        let (mount, file_system) = line.split_once(" - ")?;

        let mut fields = file_system.split(' ');
        let kind = fields.next()?;
        let options = fields.nth(1)?;
        let version = match kind {
            "cgroup2" => &VERSION_2,
            "cgroup" if lists(options, VERSION_1.controller) => &VERSION_1,
            _ => return None,
        };

        let mut fields = mount.split(' ');
        let top_group = unescaped(fields.nth(3)?);
        let directory = unescaped(fields.next()?.trim_start_matches('/'));
        Some(Self {
            version,
            top_group,
            directory,
        })
    }

    /// The process's group below this mount's top, from lines such as `4:memory:/slurm/job_7` or `0::/user.slice`.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        let path = groups.lines().find_map(|line| {
            let (_, rest) = line.split_once(':')?;
            let (controllers, path) = rest.split_once(':')?;
            lists(controllers, self.version.controller).then_some(path)
        })?;

        let below = Path::new(path).strip_prefix(&self.top_group).ok()?;
        let is_outside = below.components().any(|part| part == Component::ParentDir);
        (!is_outside).then_some(below)
    }
}

fn group_headroom(version: &Version, directory: &Path) -> Option<u64> {
    let statistics = read(&directory.join("memory.stat")).unwrap_or_default();
    let statistic = |key: &str| -> Option<u64> {
        let mut entries = statistics.lines().filter_map(|line| line.split_once(' '));
        let (_, value) = entries.find(|&(name, _)| name == key)?;
        value.parse().ok()
    };
    // Version 2 writes "no limit" as `max`, which is no number.
    let number_in =
        |file: &str| -> Option<u64> { read(&directory.join(file))?.trim().parse().ok() };

    let own_limits = version.limit_files.iter().copied().filter_map(number_in);
    let inherited_limit = version.inherited_limit.and_then(statistic);
    let limit = own_limits.chain(inherited_limit).min()?;
    if limit >= UNLIMITED {
        return None;
    }

    let usage = number_in(version.usage_file).unwrap_or(0);
    let cache: u64 = version.file_cache.into_iter().filter_map(statistic).sum();
    Some(limit.saturating_sub(usage.saturating_sub(cache)))
}

/// Some other mount's name may not be UTF-8, and must not hide the rest.
fn read(path: &Path) -> Option<String> {
    let bytes = fs::read(path).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

fn lists(names: &str, wanted: &str) -> bool {
    names.split(',').any(|name| name == wanted)
}

/// `mountinfo` writes white space and backslashes in octal.
fn unescaped(field: &str) -> PathBuf {
    field
        .replace(r"\040", " ")
        .replace(r"\011", "\t")
        .replace(r"\012", "\n")
        .replace(r"\134", "\\")
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOUNTS_2: &str = "22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n\
        30 22 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";
    const MOUNTS_1: &str = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
        36 32 0:33 / /cg/memory rw - cgroup cgroup rw,blkio,memory\n\
        42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";
    const NO_LIMIT_1: &str = "9223372036854771712\n";

    fn headroom_in(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let process = [
            ("proc/self/cgroup", groups),
            ("proc/self/mountinfo", mounts),
        ];
        for (name, text) in process.iter().chain(files) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        headroom(root.path())
    }

    #[test]
    fn a_systemd_unit_is_limited_and_its_file_cache_is_free() {
        let statistics = "anon 300\nfile 600\nshmem 100\ninactive_file 350\nactive_file 150\n";
        let files = [
            ("cg/a.slice/memory.max", "max\n"),
            ("cg/a.slice/fit.scope/memory.max", "1000\n"),
            ("cg/a.slice/fit.scope/memory.high", "max\n"),
            ("cg/a.slice/fit.scope/memory.current", "900\n"),
            ("cg/a.slice/fit.scope/memory.stat", statistics),
            ("cg/a.slice/other.scope/memory.max", "10\n"),
        ];
        let found = headroom_in("0::/a.slice/fit.scope\n", MOUNTS_2, &files);
        assert_eq!(found, Some(600));
    }

    #[test]
    fn the_ancestor_with_the_least_room_binds_though_its_limit_is_not_the_least() {
        let files = [
            ("cg/slurm/memory.high", "5000\n"),
            ("cg/slurm/memory.current", "4800\n"),
            ("cg/slurm/job/memory.max", "1000\n"),
            ("cg/slurm/job/memory.current", "100\n"),
            ("cg/slurm/job/step/memory.max", "max\n"),
        ];
        let found = headroom_in("0::/slurm/job/step\n", MOUNTS_2, &files);
        assert_eq!(found, Some(200));
    }

    #[test]
    fn a_slurm_job_is_limited_in_version_1() {
        let groups = "5:cpu:/other\n4:blkio,memory:/job/step\n0::/\n";
        let statistics = "inactive_file 0\ntotal_inactive_file 200\ntotal_active_file 100\n";
        let files = [
            ("cg/memory/memory.limit_in_bytes", NO_LIMIT_1),
            ("cg/memory/other/memory.limit_in_bytes", "10\n"),
            ("cg/memory/job/memory.limit_in_bytes", "1000\n"),
            ("cg/memory/job/memory.usage_in_bytes", "700\n"),
            ("cg/memory/job/memory.stat", statistics),
            ("cg/memory/job/step/memory.limit_in_bytes", NO_LIMIT_1),
        ];
        assert_eq!(headroom_in(groups, MOUNTS_1, &files), Some(600));
    }

    #[test]
    fn a_container_sees_only_its_part_of_the_hierarchy() {
        let files = [("cg/memory.max", "1000\n"), ("cg/memory.current", "1200\n")];
        assert_eq!(headroom_in("0::/\n", MOUNTS_2, &files), Some(0));
        assert_eq!(headroom_in("0::/../other\n", MOUNTS_2, &files), None);

        let mounts = r"36 32 0:33 /pod/a\134x2db /c\040g ro - cgroup cgroup rw,memory";
        let files = [
            ("c g/memory.limit_in_bytes", NO_LIMIT_1),
            ("c g/memory.usage_in_bytes", "300\n"),
            ("c g/memory.stat", "hierarchical_memory_limit 800\n"),
        ];
        let found = headroom_in(r"4:memory:/pod/a\x2db", mounts, &files);
        assert_eq!(found, Some(500));
    }

    #[test]
    fn without_a_limit_there_is_no_headroom_to_tell() {
        let files = [("cg/memory/memory.limit_in_bytes", NO_LIMIT_1)];
        assert_eq!(headroom_in("4:memory:/\n", MOUNTS_1, &files), None);
        assert_eq!(headroom_in("0::/gone\n", MOUNTS_2, &[]), None);
        assert_eq!(headroom_in("nonsense", "more - nonsense", &[]), None);
        assert_eq!(headroom(tempfile::tempdir().unwrap().path()), None);
    }
}
