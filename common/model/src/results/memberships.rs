//! Each node's shares of the groups.

use std::sync::Arc;

use mmsb_pass::{Rows, SHARES};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::math::argmax;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Memberships {
    /// One column for each group.
    Dense(Arc<Rows>),
    /// Four group numbers for each node, and then their shares, largest first. All other shares are 0.
    Top { groups: usize, rows: Arc<Rows> },
}

impl Memberships {
    fn rows(&self) -> &Rows {
        let (Self::Dense(rows) | Self::Top { rows, .. }) = self;
        rows
    }

    pub fn nodes(&self) -> usize {
        self.rows().nodes()
    }

    pub fn groups(&self) -> usize {
        match self {
            Self::Dense(rows) => rows.width(),
            Self::Top { groups, .. } => *groups,
        }
    }

    /// A node's (group, share) for each share above 0.
    #[inline]
    pub fn of(&self, node: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
        let row = self.rows().row(node);
        let (groups, shares) = row.split_at(if let Self::Top { .. } = self {
            SHARES
        } else {
            0
        });
        let group = move |place: usize| groups.get(place).map_or(place, |&group| group as usize);
        shares
            .iter()
            .enumerate()
            .filter(|(_, share)| **share > 0.0)
            .map(move |(place, &share)| (group(place), share))
    }

    pub fn share(&self, node: usize, group: usize) -> f32 {
        match self {
            Self::Dense(rows) => rows.row(node)[group],
            Self::Top { .. } => self
                .of(node)
                .find(|held| held.0 == group)
                .map_or(0.0, |held| held.1),
        }
    }

    /// The group of a node's largest share.
    pub fn group(&self, node: usize) -> usize {
        match self {
            Self::Dense(rows) => argmax(rows.row(node).iter().copied()),
            Self::Top { rows, .. } => rows.row(node)[0] as usize,
        }
    }

    /// Every node's [`Memberships::group`].
    pub fn labels(&self) -> Vec<u32> {
        (0..self.nodes())
            .into_par_iter()
            .with_min_len(4096)
            .map(|node| self.group(node) as u32)
            .collect()
    }

    /// Each group's sum of shares.
    pub fn sizes(&self) -> Vec<f64> {
        self.weighted_sizes(None)
    }

    /// Each group's sum of shares, each times its node's weight.
    pub(crate) fn weighted_sizes(&self, weights: Option<&[f32]>) -> Vec<f64> {
        self.rows().sum(self.groups(), |node, _, sizes| {
            let weight = weights.map_or(1.0, |weights| weights[node]);
            self.of(node)
                .for_each(|(group, share)| sizes[group] += f64::from(share * weight));
        })
    }

    /// How many nodes have their largest share in each group.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.groups()];
        self.labels()
            .into_iter()
            .for_each(|group| counts[group as usize] += 1);
        counts
    }

    /// Σ_g π_pg x_g.
    #[inline]
    pub(crate) fn dot(&self, node: usize, x: &[f32]) -> f32 {
        match self {
            Self::Dense(rows) => crate::math::dot(rows.row(node), x),
            Self::Top { .. } => self.of(node).map(|(group, share)| share * x[group]).sum(),
        }
    }

    pub(crate) fn is_sound(&self) -> bool {
        let is_share = |share: &f32| (0.0..=1.001).contains(share);
        match self {
            Self::Dense(rows) => rows.iter().flatten().all(is_share),
            Self::Top { groups, rows } => {
                let is_group = |&group: &f32| group >= 0.0 && (group as usize) < *groups;
                rows.width() == 2 * SHARES
                    && rows.iter().all(|row| {
                        row[..SHARES].iter().all(is_group) && row[SHARES..].iter().all(is_share)
                    })
            }
        }
    }
}
