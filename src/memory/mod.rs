//! How much memory a fit may take.

mod cgroup;
mod process;
mod size;

use std::path::Path;

use sysinfo::{MemoryRefreshKind, System};

use crate::error::{Error, Result};

pub use size::parse_size;

/// The bytes that this process could still use: what the machine has free, within the limits of its container, its
/// systemd unit or its Slurm job.
pub fn available_memory() -> Option<u64> {
    least(free_on_machine(), cgroup::headroom(Path::new("/")))
}

/// The bytes that a fit may add to what the process holds now, if the whole process may hold `limit`.
pub fn room_for_fit(limit: Option<u64>) -> Result<Option<u64>> {
    let Some(limit) = limit else {
        return Ok(available_memory());
    };

    let held = process::resident_bytes().unwrap_or(0);
    if held >= limit {
        return Err(over_limit("the process already holds", held, limit));
    }
    Ok(least(available_memory(), Some(limit - held)))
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
    use super::room_for_fit;

    #[test]
    fn what_the_process_holds_comes_off_the_limit() {
        let limit = 300_000_000;
        let held = std::hint::black_box(vec![1_u8; 50_000_000]);

        let room = room_for_fit(Some(limit)).unwrap().unwrap();
        assert!(0 < room && room < limit - held.len() as u64, "{room}");
        assert!(room_for_fit(Some(held.len() as u64)).is_err());
        assert!(room_for_fit(Some(u64::MAX)).unwrap().unwrap() < 1 << 50);
    }
}
