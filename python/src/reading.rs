//! Networks from files, and from arrays of indices.

use std::path::PathBuf;

use mmsb::ReadOptions;
use mmsb_graph::{Naming, Node, Tie};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::{doubles, integers};
use crate::error::raised;
use crate::fit::{Fit, mode};
use crate::keywords::Keywords;
use crate::network::Network;
use crate::node_table::NodeTable;
use crate::running::run_watched;
use crate::watch::Watcher;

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
    watcher: Watcher,
) -> PyResult<Network> {
    let options = options(&keywords, like)?;
    let read = run_watched(py, threads, watcher, |_| {
        mmsb::Network::read(path, &options)
    })?;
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

/// The relation, or the replicate, of each of some rows.
#[derive(FromPyObject)]
struct Labels(
    /// Indices into the names, of 32 bits. There are none if all rows have the first name.
    PyBackedBytes,
    Vec<String>,
);

impl Labels {
    /// It never ends. An index out of range gives `None`.
    fn each(&self) -> impl Iterator<Item = Option<&str>> {
        let places = integers(&self.0).chain(std::iter::repeat(0));
        places.map(|place| self.1.get(place as usize).map(String::as_str))
    }
}

#[pymethods]
impl Builder {
    /// With two modes, `names` are the sources', and the indices of the `targets` follow theirs.
    #[new]
    fn new(
        names: Vec<String>,
        targets: Option<Vec<String>>,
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

        let sources = names.len();
        let all = names.iter().chain(targets.iter().flatten());
        let nodes: Vec<Node> = all.map(|name| builder.node(name)).collect();
        if targets.is_some() {
            builder.declare_two_modes(Naming::ByEnd);
            for (place, &node) in nodes.iter().enumerate() {
                builder.declare_mode(node, mode(place >= sources));
            }
        }

        Ok(Self {
            builder: Some(builder),
            nodes,
            directed,
        })
    }

    /// `sources` and `targets` hold 32-bit indices into the names, and `values` doubles. In a network over time,
    /// the `replicates` are the times.
    fn extend(
        &mut self,
        py: Python<'_>,
        sources: &[u8],
        targets: &[u8],
        values: &[u8],
        relations: Labels,
        replicates: Labels,
    ) -> PyResult<()> {
        let pairs = integers(sources).zip(integers(targets));
        let rows = pairs
            .zip(doubles(values))
            .map(|((source, target), value)| (source as usize, target as usize, value));

        let builder = self.builder.as_mut().ok_or_else(finished)?;
        let (nodes, directed) = (&self.nodes, self.directed);
        py.detach(|| {
            let layers = relations.each().zip(replicates.each());
            let mut rows = rows.zip(layers).peekable();

            while let Some(&(_, layer)) = rows.peek() {
                let (Some(relation), Some(replicate)) = layer else {
                    return Err(PyValueError::new_err("a layer is out of range"));
                };
                let like = Tie {
                    relation,
                    replicate,
                    directed,
                    ..Tie::LINK
                };
                let alike = std::iter::from_fn(|| rows.next_if(|&(_, next)| next == layer));
                builder
                    .extend(nodes, alike.map(|(row, _)| row), like)
                    .map_err(raised)?;
            }
            Ok(())
        })
    }

    /// A table that is not said to be of one mode is for any node.
    fn add_table(&mut self, table: &NodeTable, of_targets: Option<bool>) -> PyResult<()> {
        let builder = self.builder.as_mut().ok_or_else(finished)?;
        builder.add_table(table.0.clone(), of_targets.map(mode));
        Ok(())
    }

    fn finish(&mut self, py: Python<'_>, threads: usize, watcher: Watcher) -> PyResult<Network> {
        let builder = self.builder.take().ok_or_else(finished)?;
        let (network, reading) =
            run_watched(py, threads, watcher, |_| builder.finish())?.map_err(raised)?;
        Ok(Network(mmsb::Network::built(network, reading)))
    }
}
