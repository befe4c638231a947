//! One model at one K, with every choice made.

use std::sync::Arc;

use mmsb_graph::Unlisted;
use serde::{Deserialize, Serialize};

use crate::options::{Engine, FixedBlocks, Model, Prior};
use crate::problem::Shape;
use crate::results::Tilt;

/// From this density, a fifth of all pairs is at most twice the links.
const LISTABLE_DENSITY: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spec {
    pub model: Model,
    pub engine: Engine,
    pub groups: usize,
    /// With two modes, how many of the groups are the sources'. Those come first.
    pub source_groups: Option<usize>,
    pub seed: u64,
    /// Whether nodes of one group may differ in their degrees, as the model's facts say.
    pub degree_corrected: bool,
    /// τ: what each link of a node costs for each nat of its shares' entropy, in a model that charges
    /// for that.
    pub mixing_cost: f64,
    pub restarts: Option<usize>,
    pub max_iterations: Option<usize>,
    pub tolerance: Option<f64>,
    pub prior: Option<Arc<Prior>>,
    pub blocks: Option<Arc<FixedBlocks>>,
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
    /// Whether nodes keep a share of every group, however many there are.
    pub keeps_all_shares: bool,
    /// What each node's attributes say of its groups, once that has been learned.
    pub tilt: Option<Arc<Tilt>>,
    /// In a model over time, what a link counts for one step away.
    pub smoothness: Option<f64>,
    /// Whether the user left the engine to us.
    pub automatic: bool,
    /// Whether this is searched in place of an objective that would be slow or misleading to search.
    pub is_surrogate: bool,
}

impl Spec {
    pub fn with_groups(&self, groups: usize) -> Self {
        Self {
            groups,
            ..self.clone()
        }
    }

    /// With so many groups for each mode.
    pub fn with_groups_each(&self, groups: usize) -> Self {
        match self.source_groups {
            None => self.with_groups(groups),
            Some(_) => Self {
                source_groups: Some(groups),
                ..self.with_groups(2 * groups)
            },
        }
    }

    /// The groups of the sources and of the targets, if there are two modes.
    pub fn groups_by_mode(&self) -> Option<[usize; 2]> {
        self.source_groups
            .map(|sources| [sources, self.groups - sources])
    }

    /// For a fit that only scores a K. More restarts are for the result alone.
    pub fn for_trial(&self, groups: usize) -> Self {
        Self {
            restarts: self.restarts.filter(|&restarts| restarts == 1),
            ..self.with_groups_each(groups)
        }
    }

    /// Whether groups have identities that a start must respect, and that no move may change.
    pub fn is_anchored(&self) -> bool {
        self.prior.is_some() || self.blocks.is_some()
    }

    /// The names that fixed blocks or a prior give to the first groups.
    pub fn named_groups(&self) -> &[String] {
        match (&self.blocks, &self.prior) {
            (Some(blocks), _) => &blocks.names,
            (None, Some(prior)) => &prior.labels,
            (None, None) => &[],
        }
    }

    /// Whether a fit is scored on each pair in its family, and not on the links as a Poisson
    /// process. On a sparse network, to list a fifth of all pairs as missing would cost N².
    pub fn scores_each_pair(&self, shape: &Shape, skips_missing_pairs: bool) -> bool {
        let is_dense = shape.unlisted == Unlisted::Missing
            || shape.links as f64 > LISTABLE_DENSITY * shape.pairs();
        self.engine != Engine::Sparse || (is_dense && skips_missing_pairs)
    }

    /// The given α for each group, or else 1/K.
    pub fn alpha_or_even(&self) -> Vec<f64> {
        match self.alpha.as_deref() {
            Some(&[alpha]) => vec![alpha; self.groups],
            Some(by_group) => by_group.to_vec(),
            None => vec![1.0 / self.groups as f64; self.groups],
        }
    }
}
