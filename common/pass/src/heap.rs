//! Gives freed memory back to the system.

/// Large [`Rows`](crate::Rows) are mapped apart from the heap, so they cannot use what an earlier
/// step freed there in small blocks. After the search for a partition of a million nodes, that would
/// add 130 MB to the peak.
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "glibc's allocator has no safe interface")]
    // SAFETY: `malloc_trim` takes any padding, may be called from any thread, and touches no block
    // that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}
