//! How much memory a fit may take.

use sysinfo::{MemoryRefreshKind, System};

/// The bytes that this process could still use: what the machine has free, within its container's limit.
pub fn available_memory() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::everything());
    let machine = Some(system.available_memory() + system.free_swap()).filter(|&bytes| bytes > 0);
    // A container's free memory leaves out the file cache, which it would give back.
    let container = system
        .cgroup_limits()
        .map(|limits| limits.total_memory.saturating_sub(limits.rss));
    machine.into_iter().chain(container).min()
}
