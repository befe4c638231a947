//! How alike two labellings are.

use std::collections::BTreeMap;

use crate::math::{best_matching, x_ln_y};

/// Counts of (left, right), with the counts of each side alone.
pub(crate) struct Contingency {
    pub cells: BTreeMap<(u32, u32), f64>,
    pub left: BTreeMap<u32, f64>,
    pub right: BTreeMap<u32, f64>,
}

/// Σ f(count) over the cells and over each margin, and f of the total.
struct Sums {
    cells: f64,
    left: f64,
    right: f64,
    total: f64,
}

pub(crate) fn count<T: Ord>(items: impl Iterator<Item = T>) -> BTreeMap<T, f64> {
    let mut counts = BTreeMap::new();
    for item in items {
        *counts.entry(item).or_default() += 1.0;
    }
    counts
}

impl Contingency {
    pub fn new(left: &[u32], right: &[u32]) -> Self {
        Self::from_cells(count(left.iter().copied().zip(right.iter().copied())))
    }

    /// A cell may be given in several parts.
    pub fn from_cells(parts: impl IntoIterator<Item = ((u32, u32), f64)>) -> Self {
        let mut table = Self {
            cells: BTreeMap::new(),
            left: BTreeMap::new(),
            right: BTreeMap::new(),
        };
        for ((left, right), count) in parts {
            *table.cells.entry((left, right)).or_default() += count;
            *table.left.entry(left).or_default() += count;
            *table.right.entry(right).or_default() += count;
        }
        table
    }

    fn sums(&self, f: impl Fn(f64) -> f64) -> Sums {
        Sums {
            cells: self.cells.values().copied().map(&f).sum(),
            left: self.left.values().copied().map(&f).sum(),
            right: self.right.values().copied().map(&f).sum(),
            total: f(self.cells.values().sum()),
        }
    }

    /// Mutual information over the mean of the two entropies.
    pub fn nmi(&self) -> f64 {
        let sums = self.sums(|count| x_ln_y(count, count));
        let entropy = sums.total - sums.left.midpoint(sums.right);
        if entropy <= 1e-9 {
            return 1.0;
        }

        let information = sums.cells - sums.left - sums.right + sums.total;
        (information / entropy).clamp(0.0, 1.0)
    }

    /// The adjusted Rand index.
    pub fn ari(&self) -> f64 {
        let pairs = self.sums(|count| count * (count - 1.0) / 2.0);
        let by_chance = pairs.left * pairs.right / pairs.total.max(1.0);
        let most = pairs.left.midpoint(pairs.right);
        if most <= by_chance {
            return 1.0;
        }
        (pairs.cells - by_chance) / (most - by_chance)
    }

    /// The items that agree under the best one-to-one matching of the two sides' labels.
    pub fn matched(&self) -> f64 {
        let left: Vec<u32> = self.left.keys().copied().collect();
        let right: Vec<u32> = self.right.keys().copied().collect();

        // The side with fewer labels gives the rows.
        let cell = |row: usize, column: usize| {
            let key = match left.len() > right.len() {
                true => (left[column], right[row]),
                false => (left[row], right[column]),
            };
            self.cells.get(&key).copied().unwrap_or(0.0)
        };
        let rows = left.len().min(right.len());
        let columns = best_matching(rows, left.len().max(right.len()), cell);
        (0..rows).map(|row| cell(row, columns[row])).sum()
    }

    /// Each label's F1 with its best match, averaged over each side and then over the two.
    pub fn best_f1(&self) -> f64 {
        let mut best_of_left = BTreeMap::new();
        let mut best_of_right = BTreeMap::new();
        for (&(left, right), both) in &self.cells {
            let f1 = 2.0 * both / (self.left[&left] + self.right[&right]);
            for (best, label) in [(&mut best_of_left, left), (&mut best_of_right, right)] {
                let best = best.entry(label).or_insert(f1);
                *best = f1.max(*best);
            }
        }

        let mean = |best: BTreeMap<u32, f64>| best.values().sum::<f64>() / best.len().max(1) as f64;
        (mean(best_of_left) + mean(best_of_right)) / 2.0
    }
}
