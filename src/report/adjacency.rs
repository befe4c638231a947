//! The adjacency matrix in the order of the groups, and what the model expects it to be. Large ones are binned.

use mmsb_graph::{Network, Pair, Relation, Unlisted, Values, add_by_cell};
use mmsb_model::{Fit, Predictor};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::blocks::unit;
use super::text::{rounded, shown_name};

/// With more, each matrix would have under 50 bins a side.
const MOST_RELATIONS: usize = 16;
/// A network of up to this many nodes has a row for each. A bin's number fits in a byte.
const MOST_UNBINNED_NODES: usize = 200;
/// About three pixels each on a phone.
const BINS: usize = 120;
/// Over all relations, which keeps this part of the page under a megabyte.
const MOST_CELLS: usize = 40_000;
/// Pairs whose predictions are averaged for a binned cell.
const SAMPLES: usize = 24;
/// Shares no factor with any number of samples, so stepping by it visits each sampled member once.
const TARGET_STRIDE: usize = 7;

/// Consecutive stretches of the nodes' order.
struct Bins<'a> {
    order: &'a [u32],
    count: usize,
    of_node: Vec<u8>,
}

impl<'a> Bins<'a> {
    fn new(order: &'a [u32], count: usize) -> Self {
        let mut bins = Self {
            order,
            count,
            of_node: vec![0; order.len()],
        };
        for bin in 0..count {
            for &node in bins.members(bin) {
                bins.of_node[node as usize] = bin as u8;
            }
        }
        bins
    }

    fn members(&self, bin: usize) -> &'a [u32] {
        let start = |bin: usize| bin * self.order.len() / self.count;
        &self.order[start(bin)..start(bin + 1)]
    }

    /// Adds each pair's value to its cell, or 1 if there are no values.
    fn add(&self, sums: &mut [f64], pairs: &[Pair], values: &[f32]) {
        add_by_cell(pairs.len(), sums, |index| {
            let [row, column] = pairs[index].map(|node| usize::from(self.of_node[node as usize]));
            let value = values.get(index).copied().unwrap_or(1.0);
            (row * self.count + column, f64::from(value))
        });
    }
}

/// The number of rows, and both matrices for each relation.
pub fn matrices(network: &Network, fit: &Fit, order: &[u32]) -> (usize, Vec<Value>) {
    let relations = &network.relations[..network.relations.len().min(MOST_RELATIONS)];
    let wanted_rows = if order.len() <= MOST_UNBINNED_NODES {
        order.len()
    } else {
        BINS
    };
    let most_rows = (MOST_CELLS / relations.len()).isqrt();
    let bins = Bins::new(order, wanted_rows.min(most_rows));

    let mut matrices = Vec::new();
    for (number, relation) in relations.iter().enumerate() {
        let (observed, expected) = rayon::join(
            || observed(network, relation, &bins),
            || expected(network, fit, number, &bins),
        );
        matrices.push(json!({
            "relation": shown_name(&relation.name),
            "observed": observed,
            "expected": expected,
            "unit": unit(relation.values),
        }));
    }
    (bins.count, matrices)
}

/// The mean over each cell's observed pairs; `None` where it has none.
fn observed(network: &Network, relation: &Relation, bins: &Bins) -> Vec<Option<f64>> {
    let unlisted_are_observed = network.unlisted == Unlisted::Zero;
    let cells = bins.count * bins.count;

    // The exceptions are the missing pairs if unlisted ones are observed, and otherwise the observed pairs.
    let mut totals = vec![0.0; cells];
    let mut exceptions = vec![0.0; cells];
    for layer in &relation.replicates {
        // The model expects links of any strength.
        let weights = if relation.values == Values::Strength {
            &[]
        } else {
            &layer.weights[..]
        };
        bins.add(&mut totals, &layer.links, weights);
        if unlisted_are_observed {
            bins.add(&mut exceptions, &layer.missing, &[]);
        } else {
            bins.add(&mut exceptions, &layer.links, &[]);
            bins.add(&mut exceptions, &layer.zeros, &[]);
        }
    }

    let mean = |row: usize, column: usize| {
        // An undirected pair belongs to both of its cells.
        let in_cell = |sums: &[f64]| {
            let mirrored = sums[column * bins.count + row];
            sums[row * bins.count + column] + if network.directed { 0.0 } else { mirrored }
        };

        let targets = bins.members(column).len() - usize::from(row == column);
        let pairs = bins.members(row).len() * targets;
        if pairs == 0 {
            return Some(0.0);
        }

        let observations = if unlisted_are_observed {
            (pairs * relation.replicates.len()) as f64 - in_cell(&exceptions)
        } else {
            in_cell(&exceptions)
        };
        (observations > 0.0).then(|| rounded(in_cell(&totals) / observations))
    };
    (0..cells)
        .map(|cell| mean(cell / bins.count, cell % bins.count))
        .collect()
}

/// The mean prediction over each cell's pairs, or over a sample of them spread evenly through both bins.
fn expected(network: &Network, fit: &Fit, relation: usize, bins: &Bins) -> Vec<f64> {
    let predictor = Predictor::new(network, fit, relation);
    (0..bins.count)
        .into_par_iter()
        .flat_map_iter(|row| expected_row(&predictor, bins, row))
        .collect()
}

fn expected_row(predictor: &Predictor, bins: &Bins, row: usize) -> Vec<f64> {
    let bin_size = bins.order.len().div_ceil(bins.count);
    let samples = (bin_size * bin_size).min(SAMPLES);
    let sampled = |bin: usize, step: usize| {
        let members = bins.members(bin);
        members[(2 * step + 1) * members.len() / (2 * samples)]
    };

    let mut sums = vec![0.0; bins.count];
    let mut counts = vec![0.0_f64; bins.count];
    for step in 0..samples {
        // Each source meets its targets in a shifted order, so that the pure are not paired with the pure alone.
        let source = sampled(row, step);
        let target = |column| sampled(column, (TARGET_STRIDE * step + row + column) % samples);

        let predictions = predictor.reached_from(source, (0..bins.count).map(target));
        for (column, prediction) in predictions.enumerate() {
            if target(column) != source {
                sums[column] += prediction;
                counts[column] += 1.0;
            }
        }
    }

    (0..bins.count)
        .map(|column| rounded(sums[column] / counts[column].max(1.0)))
        .collect()
}
