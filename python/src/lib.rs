//! The native half of the Python package. Options arrive as the command line's text and arrays as bytes, so nothing
//! here depends on NumPy; `mmsb/_core.pyi` gives the signatures.
#![cfg(feature = "extension")]

mod fit;
mod network;
mod running;
mod settings;

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

fn raised(error: impl Into<mmsb::Error>) -> PyErr {
    match error.into() {
        mmsb::Error::Input(text) => PyValueError::new_err(text),
        error @ mmsb::Error::Write { .. } => PyOSError::new_err(error.to_string()),
        error => PyRuntimeError::new_err(error.to_string()),
    }
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<network::Builder>()?;
    module.add_class::<network::Network>()?;
    module.add_class::<fit::Fit>()
}
