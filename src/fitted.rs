//! A fit, and what it says of a node, a pair or a group.

use std::sync::Arc;

use mmsb_graph::{Mode, Part};
use mmsb_model::{Engine, Model, Predictor};

use crate::error::{Error, Result};
use crate::fit_part::FitPart;
use crate::lookup;

/// A network with its fitted groups. With two modes, its nodes and groups are the sources', and
/// [`Fit::targets`] has the others.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) network: Arc<mmsb_graph::Network>,
    pub(crate) inner: mmsb_model::Fit,
    pub(crate) mode: Mode,
}

impl Fit {
    pub fn model(&self) -> Model {
        self.inner.model
    }

    pub fn engine(&self) -> Engine {
        self.inner.engine
    }

    pub fn objective(&self) -> f64 {
        self.inner.objective
    }

    pub fn converged(&self) -> bool {
        self.inner.converged
    }

    /// Reasons to distrust the fit.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.inner
            .notes
            .iter()
            .filter(|note| note.warning)
            .map(|note| note.text.as_str())
    }

    /// The nodes' names, in the order of `memberships.csv`.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.network
            .names
            .of(self.mode)
            .map(|node| self.network.names.get(node))
    }

    /// The groups' names, in the order of every row of shares and of the block matrix.
    pub fn groups(&self) -> &[String] {
        &self.inner.groups[self.inner.groups_of(self.mode)]
    }

    /// The same fit, with the nodes and the groups of the targets; `None` unless it has two modes.
    pub fn targets(&self) -> Option<Self> {
        self.network.two_mode.then(|| Self {
            mode: Mode::Targets,
            ..self.clone()
        })
    }

    /// The names of its steps in time, if it has any.
    pub fn steps(&self) -> Vec<&str> {
        self.network.steps()
    }

    /// The fit at one of its steps in time. A node that has no link then keeps its mean shares, and is predicted
    /// none.
    ///
    /// # Errors
    /// If there is no such step.
    pub fn at(&self, step: &str) -> Result<Self> {
        let step = lookup::step(&self.network, step).map_err(Error::Input)?;
        let (network, fit) = mmsb_model::at_step(&self.network, &self.inner, step);
        Ok(Self::from_parts(Arc::new(network), fit))
    }

    /// The group of a node's largest share.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn group_of(&self, node: &str) -> Result<&str> {
        let node = self.node(node)? as usize;
        let group = self.inner.best().memberships.group(node);
        Ok(&self.inner.groups[group])
    }

    /// A node's share of each group.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn shares(&self, node: &str) -> Result<Vec<f64>> {
        Ok(self.shares_of(self.node(node)? as usize))
    }

    /// Each node's group, as a place in [`Fit::groups`], in the order of [`Fit::nodes`].
    pub fn labels(&self) -> impl ExactSizeIterator<Item = usize> {
        let memberships = &self.inner.best().memberships;
        let first = self.inner.groups_of(self.mode).start;
        self.network
            .names
            .of(self.mode)
            .map(move |node| memberships.group(node) - first)
    }

    /// Each node's [`Fit::shares`], in the order of [`Fit::nodes`].
    pub fn memberships(&self) -> impl ExactSizeIterator<Item = Vec<f64>> {
        self.network
            .names
            .of(self.mode)
            .map(|node| self.shares_of(node))
    }

    /// The block matrix, row by row; with two modes, a row for each of the sources' groups. A network of one
    /// relation needs no name for it.
    ///
    /// # Errors
    /// If there is no such relation.
    pub fn blocks(&self, relation: Option<&str>) -> Result<Vec<Vec<f64>>> {
        let blocks = &self.inner.best().blocks[self.relation(relation)?];
        let [rows, columns] = self.inner.block_groups();
        Ok(rows
            .map(|group| blocks.row(group)[columns.clone()].to_vec())
            .collect())
    }

    /// The probability of a link, or the expected count or real value.
    ///
    /// # Errors
    /// If there is no such node or relation.
    pub fn predict(&self, source: &str, target: &str, relation: Option<&str>) -> Result<f64> {
        let [p, q] = self.network.resolve_pair([source, target]);
        let known = |node: Option<u32>, name| {
            node.ok_or_else(|| Error::Input(lookup::unknown_end(&self.network, name)))
        };
        let pair = [known(p, source)?, known(q, target)?];
        let predictor = Predictor::new(&self.network, &self.inner, self.relation(relation)?);
        Ok(predictor.pairs(&[pair])[0])
    }

    pub(crate) fn whole(&self) -> FitPart<'_> {
        FitPart {
            part: Part::whole(&self.network),
            fit: &self.inner,
        }
    }

    fn shares_of(&self, node: usize) -> Vec<f64> {
        let memberships = &self.inner.best().memberships;
        let groups = self.inner.groups_of(self.mode);
        groups
            .map(|group| f64::from(memberships.share(node, group)))
            .collect()
    }

    fn node(&self, name: &str) -> Result<u32> {
        let node = self.network.names.find_in(self.mode, name);
        node.ok_or_else(|| Error::Input(lookup::unknown_node(name)))
    }

    #[doc(hidden)]
    pub fn relation(&self, name: Option<&str>) -> Result<usize> {
        match name {
            Some(name) => lookup::relation(&self.network, name).map_err(Error::Input),
            None if self.network.relations.len() == 1 => Ok(0),
            None => Err(Error::Input(
                "the network has several relations; name one".into(),
            )),
        }
    }

    #[doc(hidden)]
    pub fn from_parts(network: Arc<mmsb_graph::Network>, inner: mmsb_model::Fit) -> Self {
        Self {
            network,
            inner,
            mode: Mode::Sources,
        }
    }

    #[doc(hidden)]
    pub fn parts(&self) -> (&Arc<mmsb_graph::Network>, &mmsb_model::Fit) {
        (&self.network, &self.inner)
    }
}
