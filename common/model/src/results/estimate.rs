//! What one run, or one set of chains, found.

use std::sync::Arc;

use mmsb_graph::packed;
use mmsb_pass::Rows;
use serde::{Deserialize, Serialize};

use crate::matrices::{Blocks, Memberships};
use crate::problem::Presence;

/// One run's parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub memberships: Memberships,
    /// For each relation: B, or the densities between groups in a model that has none.
    pub blocks: Vec<Blocks>,
    /// For the all-pairs engines: each node's Σ γ, and each relation's σ², which matters only if it
    /// is real-valued.
    #[serde(with = "packed")]
    pub concentrations: Vec<f32>,
    pub variances: Vec<f64>,
    /// For the mixture model: each group's fraction of the nodes, and θ with a row for each node.
    pub fractions: Vec<f64>,
    pub preferences: Option<Arc<Rows>>,
    /// In a model over time. The memberships are then each node's mean.
    #[serde(default, skip_serializing_if = "packed::is_default")]
    pub timeline: Option<Arc<Timeline>>,
}

/// Each node's shares at each step when it has a link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    pub presence: Presence,
    /// One for each of its rows.
    pub memberships: Memberships,
    /// What a link counts for one step away: from 0, for steps that stand alone, to 1, for no change.
    pub smoothness: f64,
}

impl Estimate {
    pub fn new(memberships: Memberships, blocks: Vec<Blocks>) -> Self {
        Self {
            memberships,
            blocks,
            concentrations: Vec::new(),
            variances: Vec::new(),
            fractions: Vec::new(),
            preferences: None,
            timeline: None,
        }
    }
}

/// The uncertainty of each share, in a model that is sampled.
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

impl Posterior {
    pub(crate) fn worst_r_hat(&self) -> f64 {
        let worst = self.r_hat.iter().flatten().copied().fold(1.0, f32::max);
        f64::from(worst)
    }
}
