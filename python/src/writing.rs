//! A fit's files.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use mmsb::ExportFormat;
use mmsb::internal::{Destination, check_report_name, shown};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::raised;
use crate::fit::Fit;
use crate::running::{ALL_CORES, run};

/// Returns whether any name was guarded against spreadsheets.
#[pyfunction]
pub fn save(py: Python<'_>, fit: &Fit, directory: PathBuf, raw_names: bool) -> PyResult<bool> {
    let written = run(py, ALL_CORES, |_| {
        Destination::new(&directory)?.write(&fit.0, raw_names)
    })?;
    Ok(written.map_err(raised)?.has_formulas && !raw_names)
}

/// The page, which is also written to `path` if there is one.
#[pyfunction]
pub fn report(py: Python<'_>, fit: &Fit, path: Option<PathBuf>) -> PyResult<String> {
    if let Some(path) = &path {
        check_report_name(path).map_err(raised)?;
    }
    let page = run(py, ALL_CORES, |_| fit.0.report())?;
    if let Some(path) = &path {
        create(path)?.write_all(page.as_bytes())?;
    }
    Ok(page)
}

/// Returns whether any name was guarded against spreadsheets, and a note of the nodes that were left out.
#[pyfunction]
pub fn export(
    py: Python<'_>,
    fit: &Fit,
    path: PathBuf,
    format: Option<&str>,
    raw_names: bool,
) -> PyResult<(bool, Option<String>)> {
    let format = match format {
        Some(format) => format.parse().map_err(raised)?,
        None => format_of(&path)?,
    };
    format.check_name(&path).map_err(raised)?;

    run(py, ALL_CORES, |_| {
        match format {
            ExportFormat::Groups => {
                let lines = fit.0.export_groups(create(&path)?, raw_names)?;
                return Ok((lines.guarded, lines.note));
            }
            _ if format.fills_folder(&path) => fit.0.export_parquet(&path).map_err(raised)?,
            _ => fit.0.export(format, create(&path)?)?,
        }
        Ok((false, None))
    })?
}

fn format_of(path: &Path) -> PyResult<ExportFormat> {
    let format = ExportFormat::of_file(path).filter(|_| path.extension().is_some());
    format.ok_or_else(|| {
        PyValueError::new_err(format!(
            "{}: the name does not end in .graphml, .gexf, .txt or .parquet; change it, or give format=",
            shown(path)
        ))
    })
}

/// Its error names the file, and keeps its kind, which decides Python's exception.
fn create(path: &Path) -> io::Result<File> {
    File::create(path).map_err(|cause| {
        io::Error::new(
            cause.kind(),
            format!("cannot write {}: {cause}", shown(path)),
        )
    })
}
