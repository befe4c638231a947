//! Attributes of nodes, from columns of text or from a file.

use std::collections::HashSet;
use std::path::PathBuf;

use mmsb_graph::Disk;
use mmsb_graph::side::{self, NodeColumn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::raised;
use crate::running::{ALL_CORES, run};

/// An attribute's name, its kind if that is known, and a cell for each node. A gap is empty.
type Column = (String, Option<String>, Vec<String>);

#[pyclass(frozen, module = "mmsb._core")]
pub struct NodeTable(pub side::NodeTable);

#[pymethods]
impl NodeTable {
    #[new]
    fn new(names: Vec<String>, columns: Vec<Column>) -> PyResult<Self> {
        let column = |(name, kind, cells): Column| {
            if cells.len() != names.len() {
                return Err(PyValueError::new_err("a column lacks a cell for each node"));
            }
            let kind = kind.map(|kind| kind.parse()).transpose().map_err(raised)?;
            let cells = cells.into_iter().collect();
            Ok(NodeColumn { name, kind, cells })
        };

        let columns = columns.into_iter().map(column).collect::<PyResult<_>>()?;
        Ok(Self(side::NodeTable::new(names.iter().collect(), columns)))
    }

    /// The network's `nodes` tell a header from a first row.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, nodes: HashSet<String>) -> PyResult<Self> {
        let table = run(py, ALL_CORES, |_| {
            let known =
                |names: &[&str]| Ok(names.iter().filter(|&&name| nodes.contains(name)).count());
            side::read_nodes(&Disk, &path, &known, &|_| true)
        })?;
        table.map(Self).map_err(raised)
    }
}
