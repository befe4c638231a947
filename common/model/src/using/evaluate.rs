//! How well found groups match known ones.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::Memberships;
use crate::math::{best_matching, x_ln_y};

/// Scores over the labelled nodes. The first three take each node's largest group and its first label.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The labelled nodes.
    pub nodes: usize,
    /// Mutual information over the mean of the two entropies.
    pub nmi: f64,
    /// The adjusted Rand index.
    pub ari: f64,
    /// The share of nodes placed rightly by the best one-to-one matching of groups and labels.
    pub accuracy: f64,
    /// Each group's F1 with its best label and each label's with its best group, averaged in each direction and then
    /// over the two. This score uses every label of a node.
    pub overlapping_f1: f64,
}

/// Counts of (left, right), with the counts of each side alone.
struct Contingency {
    cells: BTreeMap<(u32, u32), f64>,
    margins: [BTreeMap<u32, f64>; 2],
}

fn count<T: Ord>(items: impl Iterator<Item = T>) -> BTreeMap<T, f64> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_default() += 1.0);
    counts
}

impl Contingency {
    fn new(left: &[u32], right: &[u32]) -> Self {
        Self {
            cells: count(left.iter().copied().zip(right.iter().copied())),
            margins: [left, right].map(|side| count(side.iter().copied())),
        }
    }

    /// Σ f(count) over the cells and over each margin, and f of the total.
    fn sums(&self, f: impl Fn(f64) -> f64) -> [f64; 4] {
        let [left, right] = [0, 1].map(|side| self.margins[side].values().copied().map(&f).sum());
        [
            self.cells.values().copied().map(&f).sum(),
            left,
            right,
            f(self.cells.values().sum()),
        ]
    }

    fn nmi(&self) -> f64 {
        let [cells, left, right, total] = self.sums(|count| x_ln_y(count, count));
        let entropy = total - left.midpoint(right);
        if entropy > 1e-9 {
            ((cells - left - right + total) / entropy).clamp(0.0, 1.0)
        } else {
            1.0
        }
    }

    fn ari(&self) -> f64 {
        let [cells, left, right, total] = self.sums(|count| count * (count - 1.0) / 2.0);
        let expected = left * right / total.max(1.0);
        if left.midpoint(right) > expected {
            (cells - expected) / (left.midpoint(right) - expected)
        } else {
            1.0
        }
    }

    fn matched(&self) -> f64 {
        let [left, right] =
            [0, 1].map(|side| self.margins[side].keys().copied().collect::<Vec<_>>());
        let flipped = left.len() > right.len();
        let cell = |row: usize, column: usize| {
            let key = if flipped {
                (left[column], right[row])
            } else {
                (left[row], right[column])
            };
            self.cells.get(&key).copied().unwrap_or(0.0)
        };
        let columns = best_matching(
            left.len().min(right.len()),
            left.len().max(right.len()),
            cell,
        );
        columns
            .into_iter()
            .enumerate()
            .map(|(row, column)| cell(row, column))
            .sum()
    }

    fn best_f1(&self) -> f64 {
        let mut best = [BTreeMap::new(), BTreeMap::new()];
        for (&(left, right), both) in &self.cells {
            let f1 = 2.0 * both / (self.margins[0][&left] + self.margins[1][&right]);
            for (best, key) in best.iter_mut().zip([left, right]) {
                best.entry(key)
                    .and_modify(|best: &mut f64| *best = best.max(f1))
                    .or_insert(f1);
            }
        }
        best.iter()
            .map(|best| best.values().sum::<f64>() / best.len().max(1) as f64)
            .sum::<f64>()
            / 2.0
    }
}

pub(crate) fn normalised_mutual_information(left: &[u32], right: &[u32]) -> f64 {
    Contingency::new(left, right).nmi()
}

/// `labels` holds (node, label), at least one. For the overlapping score a node is in its largest group, and in any
/// other where its share is at least `threshold`.
pub fn evaluate(memberships: &Memberships, labels: &[(u32, u32)], threshold: f32) -> Evaluation {
    let mut known: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for &(node, label) in labels {
        let own = known.entry(node).or_default();
        own.extend((!own.contains(&label)).then_some(label));
    }
    let largest: Vec<u32> = known
        .keys()
        .map(|&node| memberships.group(node as usize) as u32)
        .collect();
    let single = Contingency::new(
        &largest,
        &known.values().map(|labels| labels[0]).collect::<Vec<_>>(),
    );
    let found = known.keys().zip(&largest).map(|(&node, &largest)| {
        let held = memberships
            .of(node as usize)
            .filter(|&(group, share)| share >= threshold || group as u32 == largest);
        held.map(|(group, _)| group as u32).collect::<Vec<_>>()
    });
    let found: Vec<Vec<u32>> = found.collect();
    let both = found
        .iter()
        .zip(known.values())
        .flat_map(|(groups, labels)| {
            groups
                .iter()
                .flat_map(|&group| labels.iter().map(move |&label| (group, label)))
        });
    let overlapping = Contingency {
        cells: count(both),
        margins: [
            count(found.iter().flatten().copied()),
            count(known.values().flatten().copied()),
        ],
    };
    let nodes = known.len();
    Evaluation {
        nodes,
        nmi: single.nmi(),
        ari: single.ari(),
        accuracy: single.matched() / nodes.max(1) as f64,
        overlapping_f1: overlapping.best_f1(),
    }
}
