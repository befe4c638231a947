//! One model at one K, with every choice made.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Engine, FixedBlocks, Model, Prior, Problem};

/// Above this many groups, the sparse engine keeps only each node's largest shares.
pub(crate) const DENSE_GROUPS: usize = 256;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spec {
    pub model: Model,
    pub engine: Engine,
    pub groups: usize,
    pub seed: u64,
    pub restarts: Option<usize>,
    pub max_iterations: Option<usize>,
    pub tolerance: Option<f64>,
    pub prior: Option<Arc<Prior>>,
    pub blocks: Option<Arc<FixedBlocks>>,
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
}

impl Spec {
    /// With nothing fixed and default effort.
    pub fn new(model: Model, engine: Engine, groups: usize, seed: u64) -> Self {
        let (restarts, max_iterations, tolerance, prior, blocks, alpha, rho) = Default::default();
        Self { model, engine, groups, seed, restarts, max_iterations, tolerance, prior, blocks, alpha, rho }
    }

    pub fn corrected(&self) -> bool {
        self.model != Model::Mmsb
    }

    /// Whether groups have identities that a start must respect, and that no move may change.
    pub fn is_anchored(&self) -> bool {
        self.prior.is_some() || self.blocks.is_some()
    }

    pub fn keeps_top_shares(&self, problem: &Problem) -> bool {
        let blockmodel = matches!(self.model, Model::Mmsb | Model::DegreeCorrected) && self.engine == Engine::Sparse;
        blockmodel && self.groups > DENSE_GROUPS && !self.is_anchored() && problem.is_complete()
    }

    /// (node, group, pseudo-count) of the prior, sorted.
    pub fn known(&self) -> Vec<(u32, u32, f32)> {
        let Some(prior) = &self.prior else { return Vec::new() };
        prior.shares.iter().map(|&(node, group, share)| (node, group, share * prior.strength as f32)).collect()
    }
}
