//! The M step for a whole matrix B, from what a pass found.

use ndarray::{Array2, Axis};

use super::masses::{Masses, empty_pairs};
use crate::math::ln;
use crate::matrices::Blocks;
use crate::problem::Observed;

/// The links, at the network's mean rate, that the prior adds to each block. It keeps every rate
/// positive.
const BLOCK_PRIOR: f64 = 0.01;
/// The most that a cell of the first B is scaled by. From 10 to 30 it saves up to three passes of seven.
/// Chosen on equal planted groups, and confirmed on uneven and cross-linked ones, astroph and dblp.
const GREATEST_SHARPENING: f64 = 30.0;

/// One relation's expected links between groups, and its observed Σ u_p v_q π_p π_q'. Undirected
/// pairs count twice.
pub(crate) struct Statistics {
    pub links: Array2<f64>,
    pub exposure: Array2<f64>,
}

impl Statistics {
    /// Each block's links over its exposure, with the prior.
    pub fn rates(&self, observed: &Observed) -> Blocks {
        let groups = self.links.nrows();
        let prior_pairs = BLOCK_PRIOR / observed.typical_rate();
        let empty = empty_pairs(observed, groups);
        Blocks::from_fn(groups, |g, h| {
            (self.links[(g, h)] + BLOCK_PRIOR) / (self.exposure[(g, h)] + prior_pairs + empty)
        })
    }

    /// −Σ u_p v_q π_p' B π_q over the observed pairs, and the log of B's prior unless B `is_fixed`.
    pub fn terms(&self, observed: &Observed, blocks: &Blocks, is_fixed: bool) -> f64 {
        let mean = observed.typical_rate();
        let (prior, empty) = match is_fixed {
            true => (0.0, 0.0),
            false => (BLOCK_PRIOR, empty_pairs(observed, blocks.groups())),
        };

        let mut total = 0.0;
        for (&rate, exposure) in blocks.dense().iter().zip(&self.exposure) {
            total += prior * (ln(rate / mean) - rate / mean + 1.0) - rate * (exposure + empty);
        }
        total
    }

    /// Between labels, weak cells get the links that mixed nodes make in their other groups, and EM takes
    /// several passes to give those back. So each cell is scaled by its rate over that of a typical link
    /// of its row and its column, which leaves their sums about as they are.
    pub fn sharpen(&mut self) {
        let rates = &self.links / &self.exposure.mapv(|pairs| pairs.max(f64::MIN_POSITIVE));
        let weighted = &rates * &self.links;
        let typical = |axis| weighted.sum_axis(axis) / self.links.sum_axis(axis);
        let (of_rows, of_columns) = (typical(Axis(1)), typical(Axis(0)));
        for ((g, h), links) in self
            .links
            .indexed_iter_mut()
            .filter(|(_, links)| **links > 0.0)
        {
            let factor = rates[(g, h)] / (of_rows[g] * of_columns[h]).sqrt();
            *links *= factor.clamp(1.0 / GREATEST_SHARPENING, GREATEST_SHARPENING);
        }
    }

    /// Makes B answer to the new shares. Were both to answer to the old ones, a group's growth would
    /// be paid for twice.
    pub fn follow_growth(&mut self, before: &Masses, after: &Masses) {
        let growth = |after: f64, before: f64| after / before.max(f64::MIN_POSITIVE);
        for ((g, h), exposure) in self.exposure.indexed_iter_mut() {
            let of_senders = growth(after.senders[g], before.senders[g]);
            let of_receivers = growth(after.receivers[h], before.receivers[h]);
            *exposure *= of_senders * of_receivers;
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn sharpening_lowers_weak_cells_and_keeps_the_links_of_groups_of_any_size() {
        // One small, dense community, one large and thin, two groups that link to each other, and an empty one.
        let sizes = array![[10.0], [1000.0], [100.0], [100.0], [0.0]];
        let links = array![
            [90.0, 8.0, 1.0, 1.0, 0.0],
            [8.0, 9000.0, 90.0, 90.0, 0.0],
            [1.0, 90.0, 9.0, 900.0, 0.0],
            [1.0, 90.0, 900.0, 9.0, 0.0],
            [0.0, 0.0, 0.0, 0.0, 0.0],
        ];
        let mut statistics = Statistics {
            links: links.clone(),
            exposure: &sizes * &sizes.t(),
        };
        statistics.sharpen();

        for (before, after) in links.iter().zip(&statistics.links) {
            match [90.0, 900.0, 9000.0].contains(before) && after > before {
                true => assert!(*after < 1.2 * before),
                false => {
                    assert!((before / GREATEST_SHARPENING - 1e-9..=before / 5.0).contains(after))
                }
            }
        }
        for (before, after) in links.rows().into_iter().zip(statistics.links.rows()) {
            assert!((after.sum() - before.sum()).abs() <= 0.02 * before.sum());
        }
    }
}
