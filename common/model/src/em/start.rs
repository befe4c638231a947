//! The memberships that a run or a chain begins with.

use std::sync::Arc;

use mmsb_pass::Rows;
use serde::{Deserialize, Serialize};

use crate::math::scale_to;
use crate::options::Init;
use crate::problem::Shard;

/// The share of a labelled node that a start spreads over all groups, so that it can move.
pub(crate) const SOFTENING: f32 = 0.1;
/// No share is let fall below this: a multiplicative update could never bring it back.
pub(crate) const LEAST_SHARE: f32 = 1e-12;

/// One group for each own node.
pub(crate) type Labels = Arc<Vec<u32>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Start {
    Labels(Labels),
    /// Each own node's shares, all positive.
    Shares(Arc<Rows>),
    /// The user's, which names nodes by their numbers in the whole network.
    Given(Arc<Init>),
}

impl Start {
    /// A dense row of shares for each own node.
    pub(crate) fn into_shares(self, shard: &Shard, groups: usize) -> Arc<Rows> {
        match self {
            Self::Shares(shares) => shares,
            Self::Labels(labels) => Arc::new(softened_labels(&labels, groups)),
            Self::Given(init) => Arc::new(given_shares(shard, &init, groups)),
        }
    }
}

fn softened_labels(labels: &[u32], groups: usize) -> Rows {
    let even = 1.0 / groups as f32;
    Rows::build(labels.len(), groups, |node, row| {
        row.fill(SOFTENING * even);
        row[labels[node] as usize] += 1.0 - SOFTENING;
    })
}

fn given_shares(shard: &Shard, init: &Init, groups: usize) -> Rows {
    let mut rows = Rows::zeros(shard.len(), groups);
    for (node, group, share) in shard.own_entries(&init.shares) {
        rows.row_mut(node as usize)[group as usize] += share;
    }

    let softening = if init.labels { SOFTENING } else { 0.0 };
    let even = softening / groups as f32;
    rows.update(|_, row| {
        scale_to(row, 1.0 - softening);
        for share in row {
            *share = (*share + even).max(LEAST_SHARE);
        }
    });
    rows
}
