//! The system's limits on files.

use std::path::Path;

/// The usual soft limit of 1,024 is for programs that use `select`. If it stays, jobs wait when it is reached.
#[cfg(unix)]
pub fn raise_open_file_limit() {
    use rustix::process::{Resource, getrlimit, setrlimit};

    /// macOS refuses more than this, whatever its hard limit.
    const SAFE_LIMIT: u64 = 10_240;

    let mut limit = getrlimit(Resource::Nofile);
    let before = limit.current;
    for wanted in [limit.maximum, before.map(|soft| soft.max(SAFE_LIMIT))] {
        limit.current = wanted;
        if setrlimit(Resource::Nofile, limit).is_ok() {
            return;
        }
    }
}

#[cfg(not(unix))]
pub fn raise_open_file_limit() {}

/// On the disk that holds this path; `None` if it is not known.
#[cfg(unix)]
pub fn free_disk_bytes(path: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(path).ok()?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
pub fn free_disk_bytes(_: &Path) -> Option<u64> {
    None
}
