//! The library's errors as Python's exceptions.

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub fn raised(error: impl Into<mmsb::Error>) -> PyErr {
    match error.into() {
        mmsb::Error::Input(text) => PyValueError::new_err(text),
        error @ mmsb::Error::Write { .. } => PyOSError::new_err(error.to_string()),
        error => PyRuntimeError::new_err(error.to_string()),
    }
}
