//! The native half of the Python package. Options arrive as the command line's text and arrays as bytes, so nothing
//! here depends on NumPy; `mmsb/_core.pyi` gives the signatures.
#![cfg(feature = "extension")]

mod arrays;
mod assign;
mod error;
mod evaluate;
mod fit;
mod keywords;
mod network;
mod node_table;
mod predict;
mod reading;
mod running;
mod watch;
mod writing;

use std::ffi::OsString;

use mmsb::internal::{
    BUILD, FIT_SETTINGS, LEAST_LISTED_SHARE, MIXED_SHARE, PALETTE, READ_SETTINGS, hex,
};
use pyo3::prelude::*;

use crate::keywords::help_by_keyword;

/// Runs the `mmsb` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| mmsb::run_command(words))
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("BUILD", BUILD)?;
    module.add("FIT_KEYWORDS", help_by_keyword(FIT_SETTINGS))?;
    module.add("READ_KEYWORDS", help_by_keyword(READ_SETTINGS))?;
    module.add("LEAST_LISTED_SHARE", LEAST_LISTED_SHARE)?;
    module.add("PALETTE", PALETTE.map(hex))?;
    module.add("MIXED_SHARE", MIXED_SHARE)?;

    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(keywords::flags, module)?)?;
    module.add_function(wrap_pyfunction!(reading::read, module)?)?;
    module.add_function(wrap_pyfunction!(predict::predict, module)?)?;
    module.add_function(wrap_pyfunction!(assign::assign, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate::evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate::evaluate_file, module)?)?;
    module.add_function(wrap_pyfunction!(writing::save, module)?)?;
    module.add_function(wrap_pyfunction!(writing::report, module)?)?;
    module.add_function(wrap_pyfunction!(writing::export, module)?)?;

    module.add_class::<reading::Builder>()?;
    module.add_class::<network::Network>()?;
    module.add_class::<node_table::NodeTable>()?;
    module.add_class::<fit::Fit>()
}
