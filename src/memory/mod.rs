//! How much memory a fit may take.

mod cgroup;
mod process;
mod size;

use std::path::Path;

use mmsb_model::MemoryLimit;
use sysinfo::{MemoryRefreshKind, System};

use crate::error::{Error, Result};

pub use size::parse_size;

/// The bytes that this process could still use: what the machine has free, within the limits of its container, its
/// systemd unit or its Slurm job.
pub fn available_memory() -> Option<u64> {
    least(free_on_machine(), cgroup::headroom(Path::new("/")))
}

/// What the whole process may hold: what the machine allows, and no more than the user's `limit`.
/// The caller will need `afterwards` beside the finished fit.
pub fn memory_limit(limit: Option<u64>, afterwards: u64) -> Result<Option<MemoryLimit>> {
    let held = process::resident_bytes().unwrap_or(0);
    if let Some(limit) = limit.filter(|&limit| held >= limit) {
        return Err(over_limit("the process already holds", held, limit));
    }

    Ok(machine_limit(limit, afterwards))
}

/// The same, even if the process holds more already.
pub fn machine_limit(limit: Option<u64>, afterwards: u64) -> Option<MemoryLimit> {
    let held = process::resident_bytes().unwrap_or(0);
    let possible = available_memory().map(|available| held + available);
    least(possible, limit).map(|total| MemoryLimit {
        total,
        held,
        afterwards,
    })
}

/// For a process that has done nothing but read a network, since an earlier peak of any kind counts.
///
/// # Errors
/// If the process has at some time held more than `limit`.
pub fn check_reading_peak(limit: u64) -> Result<()> {
    match process::peak_bytes() {
        Some(peak) if peak > limit => Err(over_limit("reading the network took", peak, limit)),
        _ => Ok(()),
    }
}

fn over_limit(what: &str, bytes: u64, limit: u64) -> Error {
    let [taken, allowed] = [bytes, limit].map(|bytes| bytes as f64 / 1e6);
    Error::Input(format!(
        "{what} {taken:.1} MB of memory, and --memory allows {allowed:.1} MB; raise it"
    ))
}

fn free_on_machine() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::everything());

    // A system that does not say gives 0.
    let bytes = system.available_memory() + system.free_swap();
    (bytes > 0).then_some(bytes)
}

/// Of those that are known.
fn least(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    [a, b].into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    use super::memory_limit;

    #[test]
    fn what_the_process_holds_counts_against_the_limit() {
        let block = std::hint::black_box(vec![1_u8; 50_000_000]);
        let taken = block.len() as u64;

        let limit = memory_limit(Some(300_000_000), 7).unwrap().unwrap();
        assert_eq!([limit.total, limit.afterwards], [300_000_000, 7]);
        assert!(taken < limit.held && limit.held < limit.total, "{limit:?}");
        assert!(memory_limit(Some(taken), 0).is_err());

        let of_machine = memory_limit(Some(u64::MAX), 0).unwrap().unwrap();
        assert!(of_machine.total < 1 << 50);
    }
}
