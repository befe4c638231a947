//! A fit, and what it holds. Nodes, groups and relations go by their numbers. Nodes count within their mode, and
//! groups through both.

use std::ops::Range;
use std::path::PathBuf;

use mmsb::Values;
use mmsb::internal::{Cluster, fit_watched, members, summary_json, table_text};
use mmsb_graph::{Mode, Pair};
use mmsb_model::Memberships;
use pyo3::prelude::*;

use crate::arrays::{double_bytes, integer_bytes, pair_bytes};
use crate::error::raised;
use crate::keywords::Keywords;
use crate::network::Network;
use crate::running::{ALL_CORES, run, run_watched};
use crate::watch::Watcher;

#[pyclass(frozen, module = "mmsb._core")]
pub struct Fit(pub mmsb::Fit);

pub fn mode(of_targets: bool) -> Mode {
    if of_targets {
        Mode::Targets
    } else {
        Mode::Sources
    }
}

#[pymethods]
impl Fit {
    #[new]
    fn new(
        py: Python<'_>,
        network: &Network,
        keywords: Keywords,
        threads: usize,
        coordinator: Option<&str>,
        token: Option<&str>,
        watcher: Watcher,
    ) -> PyResult<Self> {
        let network = &network.0;
        let options = keywords.for_fitting()?;

        let fit = run_watched(py, threads, watcher, |relay| match coordinator {
            Some(url) => Cluster::at(url, token)?.fit(network, &options, relay),
            None => fit_watched(network, &options.resolve(network)?, options.memory, relay),
        })?;
        fit.map(Self).map_err(raised)
    }

    /// Waits for a job on a cluster.
    #[staticmethod]
    fn fetch(
        py: Python<'_>,
        id: &str,
        coordinator: &str,
        token: &str,
        watcher: Watcher,
    ) -> PyResult<Self> {
        let fit = run_watched(py, ALL_CORES, watcher, |relay| {
            Cluster::at(coordinator, Some(token))?.result_of(id, relay)
        })?;
        fit.map(Self).map_err(raised)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let fit = run(py, ALL_CORES, |_| mmsb::Fit::load(path))?;
        fit.map(Self).map_err(raised)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, model: &[u8]) -> PyResult<Self> {
        let fit = run(py, ALL_CORES, |_| mmsb::Fit::from_model_bytes(model))?;
        fit.map(Self).map_err(raised)
    }

    /// Those of a model file.
    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        Ok(run(py, ALL_CORES, |_| self.0.to_model_bytes())??)
    }

    fn nodes(&self, of_targets: bool) -> Vec<&str> {
        let (network, _) = self.0.parts();
        self.nodes_of(of_targets)
            .map(|node| network.names.get(node))
            .collect()
    }

    /// The groups of both modes, and how many of them are the sources'.
    fn groups(&self) -> (Vec<String>, usize) {
        let (_, fit) = self.0.parts();
        (fit.groups.clone(), fit.groups_of(Mode::Sources).len())
    }

    fn is_two_mode(&self) -> bool {
        self.0.parts().0.two_mode
    }

    fn steps(&self) -> Vec<&str> {
        self.0.steps()
    }

    fn at(&self, py: Python<'_>, step: &str) -> PyResult<Self> {
        let fit = run(py, ALL_CORES, |_| self.0.at(step))?;
        fit.map(Self).map_err(raised)
    }

    /// The text of one of the output directory's tables, if the fit has it.
    fn table(&self, py: Python<'_>, name: &str) -> PyResult<Option<Vec<u8>>> {
        run(py, ALL_CORES, |_| table_text(&self.0, name))
    }

    /// Each relation's name, and whether its predictions are probabilities.
    fn relations(&self) -> Vec<(&str, bool)> {
        let (network, _) = self.0.parts();
        let is_probability = |values| {
            matches!(
                values,
                Values::Binary | Values::Probability | Values::Strength
            )
        };
        network
            .relations
            .iter()
            .map(|relation| (relation.name.as_str(), is_probability(relation.values)))
            .collect()
    }

    /// The text of `summary.json`.
    fn summary(&self) -> String {
        summary_json(&self.0)
    }

    /// Each K that was tried, with its score and its spread.
    fn selection(&self) -> Vec<(usize, f64, Option<f64>)> {
        let (_, fit) = self.0.parts();
        let Some(selection) = &fit.selection else {
            return Vec::new();
        };
        selection
            .scores
            .iter()
            .map(|score| (score.groups, score.score, score.spread))
            .collect()
    }

    /// Each node's group, in 32 bits.
    fn labels(&self, of_targets: bool) -> Vec<u8> {
        let memberships = self.memberships();
        integer_bytes(
            self.nodes_of(of_targets)
                .map(|node| memberships.group(node) as u32),
        )
    }

    /// Pairs of a node and a group, and doubles, for each share of at least `least`.
    fn shares(&self, least: f32, of_targets: bool) -> (Vec<u8>, Vec<u8>) {
        let memberships = self.memberships();
        let mut places = Vec::new();
        let mut shares = Vec::new();
        let groups = self.0.parts().1.groups_of(mode(of_targets));
        for (place, node) in (0..).zip(self.nodes_of(of_targets)) {
            for (group, share) in memberships.of(node) {
                if share >= least && groups.contains(&group) {
                    places.push([place, group as u32]);
                    shares.push(share);
                }
            }
        }

        let shares = shares.into_iter().map(f64::from);
        (pair_bytes(places), double_bytes(shares))
    }

    /// Pairs of a group and a node, and of doubles: the share and the links.
    fn members(&self, of_targets: bool) -> (Vec<u8>, Vec<u8>) {
        let nodes = self.nodes_of(of_targets);
        let first = nodes.start as u32;
        let members = members(&self.0.parts().0.degrees(), self.memberships(), nodes);

        let places = members
            .iter()
            .map(|member| [member.group, member.node - first]);
        let numbers = members
            .iter()
            .flat_map(|member| [member.share, member.links]);
        (pair_bytes(places), double_bytes(numbers.map(f64::from)))
    }

    /// Doubles, relation by relation and row by row.
    fn blocks(&self) -> Vec<u8> {
        let (_, fit) = self.0.parts();
        let [rows, columns] = fit.block_groups();

        let mut bytes = Vec::new();
        for blocks in &fit.best().blocks {
            for group in rows.clone() {
                bytes.extend(double_bytes(
                    blocks.row(group)[columns.clone()].iter().copied(),
                ));
            }
        }
        bytes
    }

    /// Pairs of nodes, for the links of all replicates of one relation, or of all.
    fn links(&self, relation: Option<usize>) -> Vec<u8> {
        let (network, _) = self.0.parts();
        let layers = network
            .layers()
            .filter(|&(number, _)| relation.is_none_or(|wanted| wanted == number));
        self.end_bytes(layers.flat_map(|(_, layer)| layer.links.iter().copied()))
    }
}

impl Fit {
    pub fn nodes_of(&self, of_targets: bool) -> Range<usize> {
        self.0.parts().0.names.of(mode(of_targets))
    }

    /// With each target counted within its mode.
    pub fn end_bytes(&self, pairs: impl IntoIterator<Item = Pair>) -> Vec<u8> {
        let first = self.nodes_of(self.is_two_mode()).start as u32;
        pair_bytes(pairs.into_iter().map(|[p, q]| [p, q - first]))
    }

    pub fn memberships(&self) -> &Memberships {
        let (_, fit) = self.0.parts();
        &fit.best().memberships
    }
}
