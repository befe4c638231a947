//! The memory that a job may take, and giving it back afterwards.

/// How much memory a job may take.
#[derive(Clone, Copy, Debug)]
pub enum Memory {
    Bytes(u64),
    /// What this function says is free when the job comes.
    Free(fn() -> Option<u64>),
}

impl Memory {
    pub fn given(self) -> Option<u64> {
        match self {
            Self::Bytes(bytes) => Some(bytes),
            Self::Free(_) => None,
        }
    }

    pub fn bytes(self) -> Option<u64> {
        match self {
            Self::Bytes(bytes) => Some(bytes),
            Self::Free(look) => look(),
        }
    }
}

/// Returns freed memory to the system. An idle worker would otherwise keep the room of a finished job's blocks.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(
    unsafe_code,
    reason = "the standard library has no way to ask for this"
)]
pub fn release_freed_memory() {
    // SAFETY: this is glibc's signature. The function takes no pointer, and locks the heaps that it trims.
    unsafe extern "C" {
        safe fn malloc_trim(keep: usize) -> std::ffi::c_int;
    }
    malloc_trim(0);
}

/// Other allocators are left to return freed memory by themselves.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn release_freed_memory() {}
