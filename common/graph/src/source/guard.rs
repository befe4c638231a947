//! Keeps another crate's panic from ending the process.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Result, refuse};

/// Runs another crate's decoder, some of which panic on a damaged file.
pub fn guarded<T>(kind: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(decode)) {
        Ok(result) => result,
        Err(_) => refuse!("the {kind} is damaged; save or copy it again"),
    }
}
