//! The adjacency matrix in the order of the groups, and what the model expects it to be. Large ones are binned.

use mmsb_graph::{Network, Pair, Relation, Unlisted, add_by_cell};
use mmsb_model::{Fit, Predictor};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{blocks, rounded, shown as shown_name};

const RELATIONS: usize = 16;
/// A network of up to this many nodes has a row for each. A bin's number fits in a byte.
const UNBINNED: usize = 200;
const BINS: usize = 120;
/// Over all relations.
const CELLS: usize = 40_000;
/// Pairs whose predictions are averaged for a binned cell.
const SAMPLES: usize = 24;

/// Consecutive stretches of the nodes' order.
struct Bins<'a> {
    order: &'a [u32],
    count: usize,
    of_node: Vec<u8>,
}

impl Bins<'_> {
    fn members(&self, bin: usize) -> &[u32] {
        &self.order[bin * self.order.len() / self.count..(bin + 1) * self.order.len() / self.count]
    }

    /// The sum of the pairs' values (1 if there are none) in each cell, with an undirected pair in both of its cells.
    fn sums<'a>(
        &self,
        directed: bool,
        lists: impl Iterator<Item = (&'a [Pair], &'a [f32])>,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.count * self.count];
        for (pairs, values) in lists {
            add_by_cell(pairs.len(), &mut sums, |index| {
                let [row, column] =
                    pairs[index].map(|node| usize::from(self.of_node[node as usize]));
                (
                    row * self.count + column,
                    values.get(index).map_or(1.0, |&value| f64::from(value)),
                )
            });
        }
        let mirrored = |cell: usize| {
            if directed {
                0.0
            } else {
                sums[cell % self.count * self.count + cell / self.count]
            }
        };
        (0..sums.len())
            .map(|cell| sums[cell] + mirrored(cell))
            .collect()
    }
}

/// The number of rows, and both matrices for each relation.
pub fn shown(network: &Network, fit: &Fit, order: &[u32]) -> (usize, Vec<Value>) {
    let relations = &network.relations[..network.relations.len().min(RELATIONS)];
    let count = if order.len() <= UNBINNED {
        order.len()
    } else {
        BINS
    }
    .min((CELLS / relations.len()).isqrt());
    let mut bins = Bins {
        order,
        count,
        of_node: Vec::new(),
    };
    let mut of_node = vec![0; order.len()];
    (0..count).for_each(|bin| {
        bins.members(bin)
            .iter()
            .for_each(|&node| of_node[node as usize] = bin as u8)
    });
    bins.of_node = of_node;
    let matrices = relations.iter().enumerate().map(|(number, relation)| {
        let (observed, expected) = rayon::join(|| observed(network, relation, &bins), || expected(network, fit, number, &bins));
        json!({ "relation": shown_name(&relation.name), "observed": observed, "expected": expected, "unit": blocks::unit(relation.values) })
    });
    (count, matrices.collect())
}

/// The mean over each cell's observed pairs; `None` where it has none.
fn observed(network: &Network, relation: &Relation, bins: &Bins) -> Vec<Option<f64>> {
    let layers = || relation.replicates.iter();
    let totals = bins.sums(
        network.directed,
        layers().map(|layer| (&layer.links[..], &layer.weights[..])),
    );
    let all_observed = network.unlisted == Unlisted::Zero;
    let lists = layers().flat_map(|layer| {
        if all_observed {
            [&layer.missing[..], &[]]
        } else {
            [&layer.links[..], &layer.zeros]
        }
    });
    let listed = bins.sums(network.directed, lists.map(|pairs| (pairs, &[][..])));
    let mean = |cell: usize| {
        let (row, column) = (cell / bins.count, cell % bins.count);
        let pairs =
            bins.members(row).len() * (bins.members(column).len() - usize::from(row == column));
        let seen = if all_observed {
            (pairs * relation.replicates.len()) as f64 - listed[cell]
        } else {
            listed[cell]
        };
        if pairs == 0 {
            Some(0.0)
        } else {
            (seen > 0.0).then(|| rounded(totals[cell] / seen))
        }
    };
    (0..totals.len()).map(mean).collect()
}

/// The mean prediction over each cell's pairs, or over a sample of them spread evenly through both bins.
fn expected(network: &Network, fit: &Fit, relation: usize, bins: &Bins) -> Vec<f64> {
    let size = bins.order.len().div_ceil(bins.count);
    let samples = (size * size).min(SAMPLES);
    let member = |bin: usize, step: usize| {
        bins.members(bin)[(2 * step + 1) * bins.members(bin).len() / (2 * samples)]
    };
    let predictor = Predictor::new(network, fit, relation);
    let row = |row: usize| {
        let mut sums = vec![(0.0, 0.0); bins.count];
        for step in 0..samples {
            // Each source meets its targets in a shifted order, so that the pure are not paired with the pure alone.
            let source = member(row, step);
            let targets =
                (0..bins.count).map(|column| member(column, (7 * step + row + column) % samples));
            for ((value, target), (sum, count)) in predictor
                .reached_from(source, targets.clone())
                .zip(targets)
                .zip(&mut sums)
            {
                if source != target {
                    (*sum, *count) = (*sum + value, *count + 1.0);
                }
            }
        }
        sums.into_iter()
            .map(|(sum, count)| rounded(sum / f64::max(count, 1.0)))
    };
    (0..bins.count).into_par_iter().flat_map_iter(row).collect()
}
