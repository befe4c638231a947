//! Making a fit and using it. Nodes, groups and relations go by their numbers. Nodes count within their
//! mode, and groups through both.

use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;

use mmsb::internal::{Cluster, Destination, fit_watched, members, summary_json, table_text};
use mmsb::{ExportFormat, Values};
use mmsb_graph::{Mode, Pair};
use mmsb_model::{Denoiser, GroupMasses, Memberships, Predictor};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, double_bytes, integer_bytes, pair_bytes};
use crate::error::raised;
use crate::keywords::Keywords;
use crate::network::Network;
use crate::node_table::NodeTable;
use crate::running::{ALL_CORES, run};

#[pyclass(frozen, module = "mmsb._core")]
pub struct Fit(pub mmsb::Fit);

/// Pairs of 32-bit nodes, doubles, and pairs of 32-bit groups where the scores are de-noised.
type Scores = (Vec<u8>, Vec<u8>, Vec<u8>);

/// The new nodes, their shares of all groups as doubles, how many links were of no use, and warnings.
type Assigned = (Vec<String>, Vec<u8>, usize, Vec<String>);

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
    ) -> PyResult<Self> {
        let network = &network.0;
        let options = keywords.for_fitting()?;

        let fit = run(py, threads, |stop| match coordinator {
            Some(url) => Cluster::at(url, token)?.fit(network, &options, stop),
            None => fit_watched(network, &options.resolve(network)?, options.memory, stop),
        })?;
        fit.map(Self).map_err(raised)
    }

    /// Waits for a job on a cluster.
    #[staticmethod]
    fn fetch(py: Python<'_>, id: &str, coordinator: &str, token: &str) -> PyResult<Self> {
        let fit = run(py, ALL_CORES, |stop| {
            Cluster::at(coordinator, Some(token))?.result_of(id, stop)
        })?;
        fit.map(Self).map_err(raised)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let fit = run(py, ALL_CORES, |_| mmsb::Fit::load(path))?;
        fit.map(Self).map_err(raised)
    }

    /// Returns whether any name was guarded against spreadsheets.
    fn save(&self, py: Python<'_>, directory: PathBuf, raw_names: bool) -> PyResult<bool> {
        let written = run(py, ALL_CORES, |_| {
            Destination::new(&directory)?.write(&self.0, raw_names)
        })?;
        Ok(written.map_err(raised)?.has_formulas && !raw_names)
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        run(py, ALL_CORES, |_| self.0.report())
    }

    fn export(&self, py: Python<'_>, path: PathBuf, format: &str) -> PyResult<()> {
        let format: ExportFormat = format.parse().map_err(raised)?;
        let written = run(py, 1, |_| self.0.export(format, File::create(path)?))?;
        Ok(written?)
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

    /// Scores `pairs`, or else finds the `top` absent links.
    fn predict(
        &self,
        py: Python<'_>,
        relation: usize,
        pairs: Option<&[u8]>,
        top: usize,
        denoise: bool,
    ) -> PyResult<Scores> {
        let (network, _) = self.0.parts();
        let mut pairs = pairs.map(arrays::pairs);

        let [sources, targets] =
            [false, network.two_mode].map(|of_targets| self.nodes_of(of_targets));
        let is_unknown =
            |&[p, q]: &Pair| p as usize >= sources.len() || q as usize >= targets.len();
        let has_unknown_node = pairs.iter().flatten().any(is_unknown);
        if has_unknown_node || relation >= network.relations.len() {
            return Err(PyValueError::new_err(
                "a node or the relation is out of range",
            ));
        }

        for [_, target] in pairs.iter_mut().flatten() {
            *target += targets.start as u32;
        }
        let pairs = pairs.as_deref();

        if denoise {
            run(py, ALL_CORES, |_| self.denoised(relation, pairs, top))?
        } else {
            run(py, ALL_CORES, |_| self.predicted(relation, pairs, top))
        }
    }

    fn assign(
        &self,
        py: Python<'_>,
        links: Option<&Network>,
        table: Option<&NodeTable>,
    ) -> PyResult<Assigned> {
        let links = links.map(|links| &**links.0.inner());
        let table = table.map(|table| &table.0);
        let new = run(py, ALL_CORES, |_| {
            self.0
                .assign(links, table, &GroupMasses::of(self.0.parts().1))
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
}

impl Fit {
    fn nodes_of(&self, of_targets: bool) -> Range<usize> {
        self.0.parts().0.names.of(mode(of_targets))
    }

    /// With each target counted within its mode.
    fn end_bytes(&self, pairs: impl IntoIterator<Item = Pair>) -> Vec<u8> {
        let first = self.nodes_of(self.is_two_mode()).start as u32;
        pair_bytes(pairs.into_iter().map(|[p, q]| [p, q - first]))
    }

    fn memberships(&self) -> &Memberships {
        let (_, fit) = self.0.parts();
        &fit.best().memberships
    }

    fn predicted(&self, relation: usize, pairs: Option<&[Pair]>, top: usize) -> Scores {
        let (network, fit) = self.0.parts();
        let predictor = Predictor::new(network, fit, relation);

        let (pairs, scores) = match pairs {
            Some(pairs) => (pairs.to_vec(), predictor.pairs(pairs)),
            None => {
                let rows = predictor.top(top);
                rows.iter().map(|row| (row.pair, row.score)).unzip()
            }
        };
        (self.end_bytes(pairs), double_bytes(scores), Vec::new())
    }

    fn denoised(&self, relation: usize, pairs: Option<&[Pair]>, top: usize) -> PyResult<Scores> {
        let (network, fit) = self.0.parts();
        let denoiser = Denoiser::new(network, fit, relation).map_err(raised)?;
        let rows = match pairs {
            Some(pairs) => denoiser.pairs(pairs),
            None => denoiser.top(top),
        };

        let pairs = rows.iter().map(|row| row.pair);
        let scores = rows.iter().map(|row| row.score);
        let roles = rows.iter().map(|row| row.roles.map(|role| role as u32));
        Ok((
            self.end_bytes(pairs),
            double_bytes(scores),
            pair_bytes(roles),
        ))
    }
}
