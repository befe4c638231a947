//! Networks from files, and from arrays of indices.

use std::path::PathBuf;

use mmsb::ReadOptions;
use mmsb_graph::{Node, Tie};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::fit::Fit;
use crate::raised;
use crate::running::run;
use crate::settings::Settings;

#[pyclass(frozen, module = "mmsb._core")]
pub struct Network(pub mmsb::Network);

/// New nodes' links are read with the direction and the value families of the fit that they join.
fn options(settings: &Settings, like: Option<&Fit>) -> PyResult<ReadOptions> {
    let options = settings.for_reading()?;
    Ok(like
        .into_iter()
        .fold(options, |options, fit| fit.0.reading_like(options)))
}

#[pymethods]
impl Network {
    #[staticmethod]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        settings: Settings,
        like: Option<&Fit>,
        threads: usize,
    ) -> PyResult<Self> {
        let options = options(&settings, like)?;
        run(py, threads, |_| {
            mmsb::Network::read(path, &options)
                .map(Self)
                .map_err(raised)
        })
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }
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
        settings: Settings,
        like: Option<&Fit>,
    ) -> PyResult<Self> {
        let mut builder = mmsb_graph::Builder::new(&options(&settings, like)?);
        builder.describe(if is_matrix {
            "a matrix in memory"
        } else {
            "links in memory"
        });
        if is_matrix {
            builder.declare_matrix();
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
        let [sources, targets] = [sources, targets].map(|ends| {
            ends.as_chunks()
                .0
                .iter()
                .map(|&end| u32::from_ne_bytes(end) as usize)
        });
        let rows = sources
            .zip(targets)
            .zip(values.as_chunks().0)
            .map(|((p, q), &value)| (p, q, f64::from_ne_bytes(value)));
        let like = Tie {
            relation: &layer.0,
            replicate: &layer.1,
            directed: self.directed,
            ..Tie::LINK
        };
        let (builder, nodes) = (self.builder.as_mut().ok_or_else(finished)?, &self.nodes);
        py.detach(|| builder.extend(nodes, rows, like))
            .map_err(raised)
    }

    fn finish(&mut self, py: Python<'_>, threads: usize) -> PyResult<Network> {
        let builder = self.builder.take().ok_or_else(finished)?;
        let (network, reading) = run(py, threads, |_| builder.finish().map_err(raised))?;
        Ok(Network(mmsb::Network::built(network, reading)))
    }
}
