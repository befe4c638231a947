//! Errors that name their table.

use std::path::Path;

use mmsb_graph::ReadError;

use crate::error::Error;

pub fn fault_in(path: &Path, cause: impl Into<String>) -> Error {
    ReadError::new(cause).in_file(path).into()
}

pub fn fault_at(path: &Path, line: usize, cause: String) -> Error {
    ReadError::new(cause).at(line).in_file(path).into()
}
