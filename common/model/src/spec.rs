//! One model at one K, with every choice made.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Engine, FixedBlocks, Model, Prior, Problem};

/// Above this many groups, the sparse engine keeps only each node's largest shares.
pub(crate) const DENSE_GROUPS: usize = 256;
/// `--engine auto` does so above this many groups too, if a pass with all shares would take over this many seconds.
const HURRIED: (usize, f64) = (64, 0.5);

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
    /// Whether the user left the engine to us.
    pub automatic: bool,
    /// Whether the mixture model's θ has a prior, as it does while its groups are searched for.
    pub smoothed: bool,
}

impl Spec {
    /// With nothing fixed and default effort.
    pub fn new(model: Model, engine: Engine, groups: usize, seed: u64) -> Self {
        let (restarts, max_iterations, tolerance, prior, blocks, alpha, rho) = Default::default();
        let (automatic, smoothed) = (false, false);
        Self {
            model,
            engine,
            groups,
            seed,
            restarts,
            max_iterations,
            tolerance,
            prior,
            blocks,
            alpha,
            rho,
            automatic,
            smoothed,
        }
    }

    pub fn corrected(&self) -> bool {
        self.model != Model::Mmsb
    }

    /// Whether groups have identities that a start must respect, and that no move may change.
    pub fn is_anchored(&self) -> bool {
        self.prior.is_some() || self.blocks.is_some()
    }

    pub fn keeps_top_shares(&self, problem: &Problem) -> bool {
        let blockmodel = matches!(self.model, Model::Mmsb | Model::DegreeCorrected)
            && self.engine == Engine::Sparse;
        let hurried = self.automatic
            && self.groups > HURRIED.0
            && self.pass_seconds(problem.network()) > HURRIED.1;
        blockmodel
            && (self.groups > DENSE_GROUPS || hurried)
            && !self.is_anchored()
            && problem.is_complete()
    }

    /// (node, group, pseudo-count) of the prior, sorted.
    pub fn known(&self) -> Vec<(u32, u32, f32)> {
        let Some(prior) = &self.prior else {
            return Vec::new();
        };
        prior
            .shares
            .iter()
            .map(|&(node, group, share)| (node, group, share * prior.strength as f32))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use mmsb_graph::Network;

    use super::*;

    #[test]
    fn only_auto_drops_shares_for_speed_and_only_where_it_matters() {
        let keeps_top = |nodes, groups, automatic| {
            let problem = Problem::new(Arc::new(Network::from_links(nodes, false, [[0, 1]])));
            Spec {
                automatic,
                ..Spec::new(Model::DegreeCorrected, Engine::Sparse, groups, 0)
            }
            .keeps_top_shares(&problem)
        };
        assert!(keeps_top(200_000, 128, true) && keeps_top(1000, 257, false));
        assert!(
            !keeps_top(200_000, 128, false)
                && !keeps_top(20_000, 128, true)
                && !keeps_top(1_000_000, 64, true)
        );
    }
}
