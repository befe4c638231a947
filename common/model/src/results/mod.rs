//! A finished fit. The field names in this module are part of the stored model format.

mod blocks;
mod memberships;
mod order;

use std::sync::Arc;

use mmsb_graph::{Network, packed};
use mmsb_pass::{Activity, Rows};
use serde::{Deserialize, Serialize};

use crate::{Criterion, Engine, Model, Note, Prior, Provenance};

pub use blocks::Blocks;
pub use memberships::Memberships;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub model: Model,
    pub engine: Engine,
    /// The groups' names: numbers from 1, largest first, unless a prior or fixed blocks named them.
    pub groups: Vec<String>,
    /// The best run first. The others are other good runs, with groups of their own; predictions average them all.
    pub estimates: Vec<Estimate>,
    /// For each relation, in the degree-corrected and the mixture model; else empty.
    pub activities: Arc<Vec<Activity>>,
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
    pub objective: f64,
    /// One point for each pass of the best run; for the cosine model, for each sweep of the best chain.
    pub trace: Vec<TracePoint>,
    pub converged: bool,
    /// Whether the fit was stopped by its user.
    pub interrupted: bool,
    /// The mean NMI between the best run's groups and those of the next best independent runs, if there were any.
    pub agreement: Option<f64>,
    /// How many runs were begun.
    pub starts: usize,
    /// How K was chosen, if it was.
    pub selection: Option<Selection>,
    /// For the cosine model.
    pub posterior: Option<Posterior>,
    pub prior: Option<Prior>,
    /// Each automatic choice with its reason, and each warning.
    pub notes: Vec<Note>,
    pub seed: u64,
    pub seconds: f64,
    /// The version of `mmsb`, and the instruction set, that made the fit.
    pub version: String,
    pub instruction_set: String,
    pub provenance: Provenance,
}

/// One run's parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub memberships: Memberships,
    /// For each relation: B, or the densities between groups in a model that has none.
    pub blocks: Vec<Blocks>,
    /// For the all-pairs engines: each node's Σ γ, and each relation's σ², which matters only if it is real-valued.
    #[serde(with = "packed")]
    pub concentrations: Vec<f32>,
    pub variances: Vec<f64>,
    /// For the mixture model: each group's fraction of the nodes, and θ with a row for each node.
    pub fractions: Vec<f64>,
    pub preferences: Option<Arc<Rows>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracePoint {
    pub objective: f64,
    /// Since the run began.
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Selection {
    pub criterion: Criterion,
    /// By rising K.
    pub scores: Vec<Score>,
}

/// How well one K did: higher is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub groups: usize,
    pub score: f64,
    /// The standard deviation over folds.
    pub spread: Option<f64>,
}

/// The uncertainty of each share under the cosine model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Posterior {
    /// The ends of the central 95% credible interval.
    pub lower: Rows,
    pub upper: Rows,
    /// Split R-hat over all chains.
    pub r_hat: Rows,
    pub chains: usize,
    /// The share of proposals that were accepted.
    pub acceptance: f64,
}

impl Estimate {
    pub fn new(memberships: Memberships, blocks: Vec<Blocks>) -> Self {
        let (concentrations, variances, fractions, preferences) = Default::default();
        Self {
            memberships,
            blocks,
            concentrations,
            variances,
            fractions,
            preferences,
        }
    }
}

impl Fit {
    /// The best run's parameters.
    pub fn best(&self) -> &Estimate {
        &self.estimates[0]
    }

    pub fn k(&self) -> usize {
        self.groups.len()
    }

    /// Each node that the prior labels, with its total variation from those labels: furthest first.
    pub fn moved(&self) -> Vec<(u32, f64)> {
        let known = self
            .prior
            .iter()
            .flat_map(|prior| prior.shares.chunk_by(|a, b| a.0 == b.0));
        let mut moved: Vec<(u32, f64)> = known
            .map(|labels| {
                let kept = labels.iter().map(|&(node, group, share)| {
                    share.min(self.best().memberships.share(node as usize, group as usize))
                });
                (labels[0].0, f64::from(1.0 - kept.sum::<f32>()).max(0.0))
            })
            .collect();
        moved.sort_by(|a, b| b.1.total_cmp(&a.1));
        moved
    }

    /// Checks a decoded fit against the invariants that all other code relies on.
    ///
    /// # Errors
    /// Says which invariant is broken.
    pub fn validate(&self, network: &Network) -> Result<(), &'static str> {
        let (nodes, groups, relations) = (network.nodes(), self.k(), network.relations.len());
        let is_full =
            |rows: &Rows| (rows.nodes(), rows.width()) == (nodes, groups) && rows.is_finite();
        let (variational, mixture) = (self.engine.visits_all_pairs(), self.model == Model::Mixture);
        let top_allowed = self.engine == Engine::Sparse && !mixture && self.model != Model::Cosine;
        let estimate = |estimate: &Estimate| {
            let top = matches!(estimate.memberships, Memberships::Top { .. });
            (estimate.memberships.nodes(), estimate.memberships.groups()) == (nodes, groups)
                && estimate.memberships.is_sound()
                && (top_allowed || !top)
                && estimate.blocks.len() == relations
                && estimate.blocks.iter().all(|blocks| {
                    blocks.is_sound(groups) && matches!(blocks, Blocks::Sparse(_)) == top
                })
                && (!variational
                    || (estimate.concentrations.len(), estimate.variances.len())
                        == (nodes, relations))
                && (!mixture
                    || (estimate.fractions.len() == groups
                        && estimate.preferences.as_deref().is_some_and(is_full)))
        };
        if groups == 0
            || nodes == 0
            || self.estimates.is_empty()
            || !self.estimates.iter().all(estimate)
        {
            return Err("the memberships or blocks do not match the network");
        }
        let activity = |activity: &Activity| {
            (activity.outgoing.len(), activity.incoming.len())
                == (nodes, if network.directed { nodes } else { 0 })
        };
        let expected = if mixture || self.model == Model::DegreeCorrected {
            relations
        } else {
            0
        };
        if self.activities.len() != expected || !self.activities.iter().all(activity) {
            return Err("the activities do not match the network");
        }
        let known = |&(node, group, _): &(u32, u32, f32)| {
            (node as usize) < nodes && (group as usize) < groups
        };
        let rest = self
            .alpha
            .as_ref()
            .is_none_or(|alpha| alpha.len() == groups)
            && self
                .prior
                .as_ref()
                .is_none_or(|prior| prior.shares.iter().all(known))
            && self.posterior.as_ref().is_none_or(|posterior| {
                [&posterior.lower, &posterior.upper, &posterior.r_hat]
                    .into_iter()
                    .all(is_full)
            });
        if rest {
            Ok(())
        } else {
            Err("a prior or an interval does not match the groups")
        }
    }
}
