//! Making a fit and using it. Nodes, groups and relations go by their numbers.

use std::fs::File;
use std::path::PathBuf;

use mmsb::Values;
use mmsb::internal::{Destination, fit_remote, fit_watched};
use mmsb_graph::Pair;
use mmsb_model::{Denoiser, Predictor};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::network::Network;
use crate::raised;
use crate::running::run;
use crate::settings::Settings;

#[pyclass(frozen, module = "mmsb._core")]
pub struct Fit(pub mmsb::Fit);

/// Pairs of 32-bit nodes, doubles, and pairs of 32-bit groups where the scores are de-noised.
type Scores = (Vec<u8>, Vec<u8>, Vec<u8>);

fn pair_bytes(pairs: impl Iterator<Item = Pair>) -> Vec<u8> {
    pairs.flatten().flat_map(u32::to_ne_bytes).collect()
}

fn double_bytes(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_ne_bytes).collect()
}

#[pymethods]
impl Fit {
    #[new]
    fn new(
        py: Python<'_>,
        network: &Network,
        settings: Settings,
        threads: usize,
        coordinator: Option<&str>,
    ) -> PyResult<Self> {
        let (network, options) = (&network.0, settings.for_fitting()?);
        run(py, threads, |stop| {
            let fit = options
                .resolve(network)
                .and_then(|options| match coordinator {
                    Some(url) => fit_remote(network, &options, url, stop),
                    None => fit_watched(network, &options, None, stop),
                });
            fit.map(Self).map_err(raised)
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        run(py, 0, |_| mmsb::Fit::load(path).map(Self).map_err(raised))
    }

    fn save(&self, py: Python<'_>, directory: PathBuf, raw_names: bool) -> PyResult<bool> {
        run(py, 0, |_| {
            Destination::new(&directory)
                .and_then(|place| place.write(&self.0, raw_names))
                .map_err(raised)
        })
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        run(py, 0, |_| Ok(self.0.report()))
    }

    fn export(&self, py: Python<'_>, path: PathBuf, format: &str) -> PyResult<()> {
        let format = format.parse::<mmsb::ExportFormat>().map_err(raised)?;
        run(py, 1, |_| Ok(self.0.export(format, File::create(path)?)?))
    }

    fn nodes(&self) -> Vec<&str> {
        self.0.nodes().collect()
    }

    fn groups(&self) -> Vec<String> {
        self.0.groups().to_vec()
    }

    /// Each relation's name, and whether its predictions are probabilities.
    fn relations(&self) -> Vec<(&str, bool)> {
        let relations = self.0.parts().0.relations.iter();
        relations
            .map(|relation| {
                (
                    relation.name.as_str(),
                    matches!(relation.values, Values::Binary | Values::Probability),
                )
            })
            .collect()
    }

    /// Each note, and whether it is a warning.
    fn notes(&self) -> Vec<(&str, bool)> {
        self.0
            .parts()
            .1
            .notes
            .iter()
            .map(|note| (note.text.as_str(), note.warning))
            .collect()
    }

    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let ((network, fit), summary) = (self.0.parts(), PyDict::new(py));
        summary.set_item("model", fit.model.to_string())?;
        summary.set_item("engine", fit.engine.to_string())?;
        summary.set_item("k", fit.k())?;
        summary.set_item("nodes", network.nodes())?;
        summary.set_item("edges", network.edges())?;
        summary.set_item("directed", network.directed)?;
        summary.set_item("alpha", &fit.alpha)?;
        summary.set_item("rho", fit.rho)?;
        summary.set_item("objective", fit.objective)?;
        summary.set_item("iterations", fit.trace.len())?;
        summary.set_item("converged", fit.converged)?;
        summary.set_item("agreement", fit.agreement)?;
        summary.set_item("seed", fit.seed)?;
        summary.set_item("seconds", fit.seconds)?;
        summary.set_item("version", &fit.version)?;
        Ok(summary)
    }

    fn selection(&self) -> Vec<(usize, f64, Option<f64>)> {
        let scores = self
            .0
            .parts()
            .1
            .selection
            .iter()
            .flat_map(|selection| &selection.scores);
        scores
            .map(|score| (score.groups, score.score, score.spread))
            .collect()
    }

    /// Each node's group, in 32 bits.
    fn labels(&self) -> Vec<u8> {
        let memberships = &self.0.parts().1.best().memberships;
        (0..memberships.nodes())
            .flat_map(|node| (memberships.group(node) as u32).to_ne_bytes())
            .collect()
    }

    /// Pairs of a node and a group, and doubles, for each share of at least `least`.
    fn shares(&self, least: f32) -> (Vec<u8>, Vec<u8>) {
        let memberships = &self.0.parts().1.best().memberships;
        let of = |node: usize| {
            memberships
                .of(node)
                .map(move |(group, share)| ([node as u32, group as u32], share))
        };
        let held = (0..memberships.nodes())
            .flat_map(of)
            .filter(|&(_, share)| share >= least);
        (
            pair_bytes(held.clone().map(|(place, _)| place)),
            double_bytes(held.map(|(_, share)| share.into())),
        )
    }

    /// Doubles, relation by relation and row by row.
    fn blocks(&self) -> Vec<u8> {
        let matrices = self.0.parts().1.best().blocks.iter();
        double_bytes(
            matrices.flat_map(|blocks| (0..blocks.groups()).flat_map(|group| blocks.row(group))),
        )
    }

    /// Scores `pairs`, or else finds the `top` absent links.
    fn predict(
        &self,
        py: Python<'_>,
        relation: usize,
        pairs: Option<&[u8]>,
        top: usize,
        denoise: bool,
    ) -> PyResult<Scores> {
        let (network, fit) = self.0.parts();
        let ends: Vec<u32> = pairs
            .unwrap_or(&[])
            .as_chunks()
            .0
            .iter()
            .map(|&end| u32::from_ne_bytes(end))
            .collect();
        if relation >= network.relations.len()
            || ends.iter().any(|&end| end as usize >= network.nodes())
        {
            return Err(PyValueError::new_err(
                "a node or the relation is out of range",
            ));
        }
        let pairs: Option<&[Pair]> = pairs.map(|_| ends.as_chunks().0);
        run(py, 0, |_| {
            if denoise {
                let denoiser = Denoiser::new(network, fit, relation).map_err(raised)?;
                let rows = pairs.map_or_else(|| denoiser.top(top), |pairs| denoiser.pairs(pairs));
                let roles = pair_bytes(rows.iter().map(|row| row.roles.map(|role| role as u32)));
                return Ok((
                    pair_bytes(rows.iter().map(|row| row.pair)),
                    double_bytes(rows.iter().map(|row| row.score)),
                    roles,
                ));
            }
            let predictor = Predictor::new(network, fit, relation);
            let (pairs, scores) = match pairs {
                Some(pairs) => (pairs.to_vec(), predictor.pairs(pairs)),
                None => predictor
                    .top(top)
                    .into_iter()
                    .map(|row| (row.pair, row.score))
                    .unzip(),
            };
            Ok((
                pair_bytes(pairs.into_iter()),
                double_bytes(scores),
                Vec::new(),
            ))
        })
    }

    /// The new nodes, their shares as doubles, and how many links were of no use.
    fn assign(&self, py: Python<'_>, links: &Network) -> PyResult<(Vec<String>, Vec<u8>, usize)> {
        let new = run(py, 0, |_| self.0.assign(links.0.inner()).map_err(raised))?;
        if new.names.is_empty() || new.unused == links.0.edges() {
            return Err(PyValueError::new_err(
                "no link joins a new node to a fitted one; names must match exactly",
            ));
        }
        Ok((
            new.names,
            double_bytes(new.shares.iter().flatten().map(|&share| share.into())),
            new.unused,
        ))
    }
}
