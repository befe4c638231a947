//! Memberships for nodes that a fit lacks.

use mmsb_model::GroupMasses;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::double_bytes;
use crate::error::raised;
use crate::fit::Fit;
use crate::network::Network;
use crate::node_table::NodeTable;
use crate::running::{ALL_CORES, run};

/// The new nodes, their shares of all groups as doubles, how many links were of no use, and warnings.
type Assigned = (Vec<String>, Vec<u8>, usize, Vec<String>);

#[pyfunction]
pub fn assign(
    py: Python<'_>,
    fit: &Fit,
    links: Option<&Network>,
    table: Option<&NodeTable>,
) -> PyResult<Assigned> {
    let links = links.map(|links| &**links.0.inner());
    let table = table.map(|table| &table.0);
    let new = run(py, ALL_CORES, |_| {
        fit.0
            .assign(links, table, &GroupMasses::of(fit.0.parts().1))
    })?
    .map_err(raised)?;

    if links.is_some_and(|links| new.unused == links.edges()) {
        return Err(PyValueError::new_err(
            "no link joins a new node to a fitted one; names must match exactly",
        ));
    }
    if new.names.is_empty() {
        return Err(PyValueError::new_err(
            "every node is in the fit already; memberships has their shares",
        ));
    }

    let shares = new.shares.iter().flatten().copied().map(f64::from);
    Ok((new.names, double_bytes(shares), new.unused, new.warnings))
}
