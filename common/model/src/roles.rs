//! The groups that the two ends of one pair acted in.

use crate::math::{argmax, exp};
use crate::matrices::Blocks;

/// No cell weighs less than this part of the heaviest, so that no pair is impossible.
const LEAST_WEIGHT: f64 = 1e-200;

/// How a model weighs a cell, which is a sender's group and a receiver's, once the pair is seen.
pub(crate) struct Roles<'a> {
    /// The logarithm of the weight, up to a constant, from the cell's B and the pair's value.
    pub log_weight: Box<dyn Fn(f64, f64) -> f64 + Sync + 'a>,
    /// If the two roles are inferred apart, and not as one distribution over the cells.
    pub apart: Option<Apart>,
}

/// From the cells' log weights and each end's prior, each end's roles.
pub(crate) type Apart = fn(&[f64], [&[f64]; 2]) -> [Vec<f64>; 2];

/// Some senders' and receivers' groups, for pairs of one value. Cells lie row by row.
pub(crate) struct Cells {
    width: usize,
    means: Vec<f64>,
    logs: Vec<f64>,
    weights: Vec<f64>,
    apart: Option<Apart>,
}

/// One source's sums over its groups, for each group of a receiver. They cost K², and leave K for each
/// of its pairs.
pub(crate) struct Sender<'a> {
    cells: &'a Cells,
    prior: Vec<f64>,
    /// Of prior × weight: the sum, the sum with B as a further factor, and the largest.
    totals: Vec<f64>,
    means: Vec<f64>,
    largest: Vec<f64>,
}

impl Cells {
    /// With no value, the pair was not seen.
    pub fn new(
        roles: &Roles<'_>,
        blocks: &Blocks,
        [senders, receivers]: [&[usize]; 2],
        value: Option<f64>,
    ) -> Self {
        let mut means = Vec::with_capacity(senders.len() * receivers.len());
        for &g in senders {
            means.extend(receivers.iter().map(|&h| blocks.get(g, h)));
        }
        let log = |&mean: &f64| value.map_or(0.0, |value| (roles.log_weight)(mean, value));
        let logs: Vec<f64> = means.iter().map(log).collect();
        let heaviest = logs.iter().copied().fold(f64::MIN, f64::max);
        Self {
            width: receivers.len(),
            weights: logs
                .iter()
                .map(|log| exp(log - heaviest).max(LEAST_WEIGHT))
                .collect(),
            means,
            logs,
            apart: roles.apart,
        }
    }

    /// `prior` has its weight on each of the senders' groups before a pair is seen.
    pub fn sender(&self, prior: Vec<f64>) -> Sender<'_> {
        let [mut totals, mut means, mut largest] = [0, 1, 2].map(|_| vec![0.0; self.width]);
        let rows = self
            .weights
            .chunks(self.width)
            .zip(self.means.chunks(self.width));
        for (prior, (weights, blocks)) in prior.iter().zip(rows).filter(|_| self.apart.is_none()) {
            let sums = totals.iter_mut().zip(&mut means).zip(&mut largest);
            for (((total, mean), largest), (weight, block)) in sums.zip(weights.iter().zip(blocks))
            {
                let weight = prior * weight;
                *total += weight;
                *mean += weight * block;
                // Unlike `max`, this is one vector instruction.
                *largest = if *largest > weight { *largest } else { weight };
            }
        }
        Sender {
            cells: self,
            prior,
            totals,
            means,
            largest,
        }
    }
}

impl Sender<'_> {
    /// With a receiver of this prior: the mean of B over their roles, and the likeliest cell.
    pub fn roles_with(&self, receiver: &[f64]) -> (f64, [usize; 2]) {
        let cells = self.cells;
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        if let Some(apart) = cells.apart {
            let [sending, receiving] = apart(&cells.logs, [&self.prior, receiver]);
            let by_row = Vec::from_iter(
                cells
                    .means
                    .chunks(cells.width)
                    .map(|row| dot(row, &receiving)),
            );
            return (
                dot(&sending, &by_row),
                [argmax(&sending), argmax(&receiving)],
            );
        }

        let column = argmax(self.largest.iter().zip(receiver).map(|(a, b)| a * b));
        let weights = cells.weights[column..].iter().step_by(cells.width);
        let row = argmax(self.prior.iter().zip(weights).map(|(a, b)| a * b));
        let total = dot(&self.totals, receiver).max(f64::MIN_POSITIVE);
        (dot(&self.means, receiver) / total, [row, column])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::ln;

    #[test]
    fn a_senders_sums_give_what_all_cells_do() {
        let blocks = Blocks::from_fn(5, |g, h| ((7 * g + 3 * h) % 11 + 1) as f64 / 12.0);
        let roles = Roles {
            log_weight: Box::new(|mean, value| value * ln(mean)),
            apart: None,
        };
        let (senders, receivers) = ([4, 0, 2], [1, 3, 4, 0]);
        let (sending, receiving) = ([0.5, 0.2, 0.3], [0.1, 0.4, 0.35, 0.15]);
        for value in [None, Some(1.0), Some(6.0)] {
            let places = (0..3).flat_map(|g| (0..4).map(move |h| [g, h]));
            let mean = |[g, h]: [usize; 2]| blocks.get(senders[g], receivers[h]);
            let weight = |[g, h]: [usize; 2]| {
                sending[g] * receiving[h] * libm::pow(mean([g, h]), value.unwrap_or(0.0))
            };
            let total: f64 = places.clone().map(weight).sum();
            let expected: f64 = places
                .clone()
                .map(|cell| weight(cell) / total * mean(cell))
                .sum();
            let likeliest = places.max_by(|&a, &b| weight(a).total_cmp(&weight(b)));

            let cells = Cells::new(&roles, &blocks, [&senders, &receivers], value);
            let (found, cell) = cells.sender(sending.to_vec()).roles_with(&receiving);
            assert!((found - expected).abs() < 1e-12);
            assert_eq!(Some(cell), likeliest);
        }
    }
}
