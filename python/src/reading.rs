//! Networks from files, and from arrays of indices.

use std::path::PathBuf;

use mmsb::ReadOptions;
use mmsb_graph::{Node, Tie};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arrays::{doubles, integers};
use crate::error::raised;
use crate::fit::Fit;
use crate::keywords::Keywords;
use crate::network::Network;
use crate::running::run;

/// New nodes' links are read with the direction and the value families of the fit that they join.
fn options(keywords: &Keywords, like: Option<&Fit>) -> PyResult<ReadOptions> {
    let options = keywords.for_reading()?;
    Ok(match like {
        Some(fit) => mmsb::internal::reading_like(fit.0.parts().0, options),
        None => options,
    })
}

#[pyfunction]
pub fn read(
    py: Python<'_>,
    path: PathBuf,
    keywords: Keywords,
    like: Option<&Fit>,
    threads: usize,
) -> PyResult<Network> {
    let options = options(&keywords, like)?;
    let read = run(py, threads, |_| mmsb::Network::read(path, &options))?;
    read.map(Network).map_err(raised)
}

#[pyclass(module = "mmsb._core")]
pub struct Builder {
    /// `None` once finished.
    builder: Option<mmsb_graph::Builder>,
    nodes: Vec<Node>,
    /// Whether the graph says that its links are arcs.
    directed: Option<bool>,
}

fn finished() -> PyErr {
    PyRuntimeError::new_err("the network is already built")
}

#[pymethods]
impl Builder {
    #[new]
    fn new(
        names: Vec<String>,
        directed: Option<bool>,
        is_matrix: bool,
        keywords: Keywords,
        like: Option<&Fit>,
    ) -> PyResult<Self> {
        let mut builder = mmsb_graph::Builder::new(&options(&keywords, like)?);
        if is_matrix {
            builder.describe("a matrix in memory");
            builder.declare_matrix();
        } else {
            builder.describe("links in memory");
        }

        let nodes = names.iter().map(|name| builder.node(name)).collect();
        Ok(Self {
            builder: Some(builder),
            nodes,
            directed,
        })
    }

    /// `sources` and `targets` hold 32-bit indices into the names, and `values` doubles.
    fn extend(
        &mut self,
        py: Python<'_>,
        sources: &[u8],
        targets: &[u8],
        values: &[u8],
        layer: (String, String),
    ) -> PyResult<()> {
        let pairs = integers(sources).zip(integers(targets));
        let rows = pairs
            .zip(doubles(values))
            .map(|((source, target), value)| (source as usize, target as usize, value));

        let (relation, replicate) = &layer;
        let like = Tie {
            relation,
            replicate,
            directed: self.directed,
            ..Tie::LINK
        };

        let builder = self.builder.as_mut().ok_or_else(finished)?;
        let nodes = &self.nodes;
        py.detach(|| builder.extend(nodes, rows, like))
            .map_err(raised)
    }

    fn finish(&mut self, py: Python<'_>, threads: usize) -> PyResult<Network> {
        let builder = self.builder.take().ok_or_else(finished)?;
        let (network, reading) = run(py, threads, |_| builder.finish())?.map_err(raised)?;
        Ok(Network(mmsb::Network::built(network, reading)))
    }
}
