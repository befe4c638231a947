//! The memory that this process holds.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

pub fn resident_bytes() -> Option<u64> {
    linux_status("VmRSS:").or_else(resident_bytes_elsewhere)
}

/// The most that it has held. Off Linux, all that is known is what it holds now.
pub fn peak_bytes() -> Option<u64> {
    linux_status("VmHWM:").or_else(resident_bytes_elsewhere)
}

/// Reads a line such as `VmRSS:  1234 kB`.
fn linux_status(key: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key))?;
    let kibibytes: u64 = value.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}

fn resident_bytes_elsewhere() -> Option<u64> {
    let id = sysinfo::get_current_pid().ok()?;
    let wanted = ProcessRefreshKind::nothing().with_memory();

    let mut system = System::new();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
    Some(system.process(id)?.memory())
}
