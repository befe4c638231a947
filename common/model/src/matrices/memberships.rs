//! Each node's shares of the groups.

use std::ops::Range;
use std::sync::Arc;

use mmsb_pass::{FEWEST_PLACES, Rows};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::math::dot;

/// Fewer nodes than this are not worth handing to another thread.
const LEAST_SHARED_NODES: usize = 4096;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Memberships {
    /// One column for each group.
    Dense(Arc<Rows>),
    /// Four group numbers for each node, or a multiple of that, and then their shares, largest first. All other shares are
    /// 0.
    Top { groups: usize, rows: Arc<Rows> },
}

impl Memberships {
    pub fn rows(&self) -> &Arc<Rows> {
        let (Self::Dense(rows) | Self::Top { rows, .. }) = self;
        rows
    }

    /// Other nodes' memberships, kept in the same way.
    pub fn with_rows(&self, rows: Arc<Rows>) -> Self {
        match *self {
            Self::Dense(_) => Self::Dense(rows),
            Self::Top { groups, .. } => Self::Top { groups, rows },
        }
    }

    pub(crate) fn is_top(&self) -> bool {
        matches!(self, Self::Top { .. })
    }

    /// The most shares that a node can hold.
    #[inline]
    pub fn places(&self) -> usize {
        match self {
            Self::Dense(rows) => rows.width(),
            Self::Top { rows, .. } => rows.width() / 2,
        }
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
        let (groups, shares) = row.split_at(row.len() - self.places());
        let group = move |place: usize| groups.get(place).map_or(place, |&group| group as usize);

        let held = shares.iter().enumerate().filter(|(_, share)| **share > 0.0);
        held.map(move |(place, &share)| (group(place), share))
    }

    /// The same for each share of at least `least`, which is positive. It is quick where those are few.
    #[inline]
    pub fn reaching(&self, node: usize, least: f32) -> impl Iterator<Item = (usize, f32)> {
        let row = self.rows().row(node);
        let (groups, shares) = row.split_at(row.len() - self.places());
        let group = move |place: usize| groups.get(place).map_or(place, |&group| group as usize);

        // A bit for each of the next shares that reaches it, found without a branch.
        let (mut bits, mut first, mut chunks) = (0_u32, 0, shares.chunks(32).enumerate());
        std::iter::from_fn(move || {
            while bits == 0 {
                let (number, chunk) = chunks.next()?;
                let add_bit = |bits: u32, &share: &f32| bits << 1 | u32::from(share >= least);
                (bits, first) = (chunk.iter().rfold(0, add_bit), 32 * number);
            }
            let place = first + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some((group(place), shares[place]))
        })
    }

    pub fn share(&self, node: usize, group: usize) -> f32 {
        match self {
            Self::Dense(rows) => rows.row(node)[group],
            Self::Top { .. } => {
                let held = self.of(node).find(|held| held.0 == group);
                held.map_or(0.0, |(_, share)| share)
            }
        }
    }

    /// The group of a node's largest share.
    #[inline]
    pub fn group(&self, node: usize) -> usize {
        match self {
            Self::Dense(rows) => {
                // Shares sort as their bits do, and those compile to vector code.
                let bits = rows
                    .row(node)
                    .iter()
                    .map(|share| share.to_bits().cast_signed());
                let largest = bits.clone().max();
                { bits }.position(|bits| Some(bits) == largest).unwrap_or(0)
            }
            Self::Top { rows, .. } => rows.row(node)[0] as usize,
        }
    }

    /// Every node's [`Memberships::group`].
    pub fn labels(&self) -> Vec<u32> {
        self.labels_of(0..self.nodes())
    }

    pub fn labels_of(&self, nodes: Range<usize>) -> Vec<u32> {
        nodes
            .into_par_iter()
            .with_min_len(LEAST_SHARED_NODES)
            .map(|node| self.group(node) as u32)
            .collect()
    }

    /// Each group's sum of shares, over the nodes that are held here.
    pub fn sizes(&self) -> Vec<f64> {
        self.weighted_sizes(None)
    }

    /// The same, with each share times its node's weight.
    pub(crate) fn weighted_sizes(&self, weights: Option<&[f32]>) -> Vec<f64> {
        self.rows().sum(self.groups(), |node, _, sizes| {
            let weight = weights.map_or(1.0, |weights| weights[node]);
            for (group, share) in self.of(node) {
                sizes[group] += f64::from(share * weight);
            }
        })
    }

    /// How many of the nodes that are held here have their largest share in each group.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.groups()];
        for group in self.labels() {
            counts[group as usize] += 1;
        }
        counts
    }

    /// Σ_g π_pg x_g.
    #[inline]
    pub(crate) fn dot(&self, node: usize, x: &[f32]) -> f32 {
        match self {
            Self::Dense(rows) => dot(rows.row(node), x),
            Self::Top { .. } => self.of(node).map(|(group, share)| share * x[group]).sum(),
        }
    }

    pub(crate) fn is_sound(&self) -> bool {
        let is_share = |share: &f32| (0.0..=1.001).contains(share);
        match self {
            Self::Dense(rows) => rows.iter().flatten().all(is_share),
            Self::Top { groups, rows } => {
                let is_group = |&group: &f32| group >= 0.0 && (group as usize) < *groups;
                let is_row = |row: &[f32]| {
                    let (groups, shares) = row.split_at(self.places());
                    groups.iter().all(is_group) && shares.iter().all(is_share)
                };
                rows.width().is_multiple_of(2 * FEWEST_PLACES) && rows.iter().all(is_row)
            }
        }
    }
}

/// The memory of a matrix with a row for each node.
pub(crate) fn matrix_bytes(nodes: usize, width: usize) -> f64 {
    nodes as f64 * (Rows::stride_of(width) * size_of::<f32>()) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_that_reach_a_bar_are_those_of_a_plain_filter() {
        let share = |node: usize, place: usize| ((node * 5 + place * 7) % 11) as f32 / 20.0;
        let dense = Rows::build(9, 70, |node, row| {
            (0..70).for_each(|group| row[group] = share(node, group));
        });
        let top = Rows::build(9, 8, |node, row| {
            (0..4).for_each(|at| (row[at], row[4 + at]) = ((9 - at) as f32, share(node, at)));
        });
        let rows = Arc::new(top);
        for memberships in [
            Memberships::Dense(Arc::new(dense)),
            Memberships::Top { groups: 10, rows },
        ] {
            for (node, least) in (0..9).zip([0.01, 0.25, 0.5, 0.9].into_iter().cycle()) {
                let plain = memberships.of(node).filter(|&(_, share)| share >= least);
                assert!(memberships.reaching(node, least).eq(plain));
            }
        }
    }
}
