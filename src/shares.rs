//! How a node's shares are read for people. The terminal, the tables, the report and the exports all follow this.

use mmsb_model::Memberships;
use rayon::prelude::*;

/// A node is mixed if a second group has this share of it. Below a fifth, a stray link or two often explains it.
pub const MIXED_SHARE: f32 = 0.2;

/// A list of a node's shares leaves out smaller ones, and so has at most a hundred whatever K is.
pub const LEAST_LISTED_SHARE: f32 = 0.01;

/// With more groups, a file has no column for each: nearly all of its cells would be 0.
pub const MOST_SHARE_COLUMNS: usize = 256;

/// Fewer nodes are not worth handing to another thread.
const NODES_A_TASK: usize = 4096;

/// A node's group and its two largest shares.
#[derive(Clone, Copy, Debug)]
pub struct Leaning {
    pub group: u32,
    pub first: f32,
    pub second: f32,
}

impl Leaning {
    pub fn new(memberships: &Memberships, node: usize) -> Self {
        let group = memberships.group(node);
        let row = memberships.rows().row(node);
        let (shares, place) = match memberships {
            Memberships::Dense(_) => (row, group),
            Memberships::Top { .. } => (&row[row.len() / 2..], 0),
        };
        // Shares sort as their bits do, and those compile to vector code.
        let other = |(at, share): (i32, &f32)| {
            if at == place as i32 {
                0
            } else {
                share.to_bits().cast_signed()
            }
        };
        let second = (0..).zip(shares).map(other).fold(0, i32::max);

        Self {
            group: group as u32,
            first: shares[place],
            second: f32::from_bits(second.cast_unsigned()),
        }
    }

    pub fn is_mixed(self) -> bool {
        self.second >= MIXED_SHARE
    }
}

/// One for each node.
pub fn leanings(memberships: &Memberships) -> Vec<Leaning> {
    (0..memberships.nodes())
        .into_par_iter()
        .with_min_len(NODES_A_TASK)
        .map(|node| Leaning::new(memberships, node))
        .collect()
}

/// A node's (group, share) for each share of at least `least` that is not 0.
pub fn largest_first(memberships: &Memberships, node: usize, least: f32) -> Vec<(usize, f32)> {
    let mut shares = Vec::with_capacity(memberships.places().min(32));
    shares.extend(memberships.reaching(node, least.max(f32::from_bits(1))));
    shares.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    shares
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use mmsb_pass::Rows;

    use super::*;

    #[test]
    fn a_node_is_mixed_by_its_second_share_and_not_by_its_first() {
        let shares = [[0.2, 0.8, 0.0], [0.7, 0.15, 0.15], [0.3, 0.3, 0.4]];
        let rows = Rows::build(3, 3, |node, row| row.copy_from_slice(&shares[node]));
        let leanings = leanings(&Memberships::Dense(Arc::new(rows)));

        let found = leanings.iter().map(|node| (node.group, node.is_mixed()));
        assert!(found.eq([(1, true), (0, false), (2, true)]));
    }
}
