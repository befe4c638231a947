//! The adjacency matrix in the order of the groups, and what the model expects it to be. Large ones are binned.

use mmsb_graph::{Pair, Part, Relation, Unlisted, Values, add_by_cell};
use mmsb_model::Predictor;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::blocks::unit;
use super::text::{rounded, shown_name};
use crate::fit_part::{Chosen, FitPart, Result};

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

    fn samples(&self) -> usize {
        let size = self.order.len().div_ceil(self.count);
        (size * size).min(SAMPLES)
    }

    /// Members at even steps through a bin.
    fn sampled(&self, bin: usize, step: usize) -> u32 {
        let members = self.members(bin);
        members[(2 * step + 1) * members.len() / (2 * self.samples())]
    }

    /// Adds the value of each pair that the part counts to its cell, or 1 if there are no values.
    fn add(&self, part: Part<'_>, sums: &mut [f64], pairs: &[Pair], values: &[f32]) {
        let sent = part.sent(pairs);
        add_by_cell(sent.len(), sums, |index| {
            let index = sent.start + index;
            let [row, column] = pairs[index].map(|node| usize::from(self.of_node[node as usize]));
            let value = values.get(index).copied().unwrap_or(1.0);
            (row * self.count + column, f64::from(value))
        });
    }
}

/// The number of rows, and both matrices for each relation.
pub fn matrices(held: FitPart<'_>, order: &[u32]) -> Result<(usize, Vec<Value>)> {
    let network = held.part.network;
    let relations = &network.relations[..network.relations.len().min(MOST_RELATIONS)];
    let wanted_rows = if order.len() <= MOST_UNBINNED_NODES {
        order.len()
    } else {
        BINS
    };
    let most_rows = (MOST_CELLS / relations.len()).isqrt();
    let bins = Bins::new(order, wanted_rows.min(most_rows));

    let steps = |bin: usize| (0..bins.samples()).map(move |step| (bin, step));
    let sampled = (0..bins.count)
        .flat_map(steps)
        .map(|(bin, step)| bins.sampled(bin, step));
    let chosen = held.choose(&sampled.collect::<Vec<_>>())?;

    let mut matrices = Vec::new();
    for (number, relation) in relations.iter().enumerate() {
        matrices.push(json!({
            "relation": shown_name(&relation.name),
            "observed": observed(held.part, relation, &bins)?,
            "expected": expected(&chosen, number, &bins),
            "unit": unit(relation.values),
        }));
    }
    Ok((bins.count, matrices))
}

/// The mean over each cell's observed pairs; `None` where it has none.
fn observed(part: Part<'_>, relation: &Relation, bins: &Bins) -> Result<Vec<Option<f64>>> {
    let network = part.network;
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
        bins.add(part, &mut totals, &layer.links, weights);
        if unlisted_are_observed {
            bins.add(part, &mut exceptions, &layer.missing, &[]);
        } else {
            bins.add(part, &mut exceptions, &layer.links, &[]);
            bins.add(part, &mut exceptions, &layer.zeros, &[]);
        }
    }

    let totals = part.team.sum_roughly(totals)?;
    let exceptions = part.team.sum_roughly(exceptions)?;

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
    Ok((0..cells)
        .map(|cell| mean(cell / bins.count, cell % bins.count))
        .collect())
}

/// The mean prediction over each cell's pairs, or over a sample of them spread evenly through both bins.
fn expected(chosen: &Chosen, relation: usize, bins: &Bins) -> Vec<f64> {
    let predictor = Predictor::new(&chosen.network, &chosen.fit, relation);
    let rows_of = |bin: usize| {
        let sampled = (0..bins.samples()).map(|step| bins.sampled(bin, step));
        sampled.map(|node| chosen.row(node) as u32).collect()
    };
    let sampled: Vec<Vec<u32>> = (0..bins.count).map(rows_of).collect();
    (0..bins.count)
        .into_par_iter()
        .flat_map_iter(|row| expected_row(&predictor, &sampled, row))
        .collect()
}

/// `sampled` has each bin's samples, by their rows in the predictor's fit.
fn expected_row(predictor: &Predictor, sampled: &[Vec<u32>], row: usize) -> Vec<f64> {
    let mut sums = vec![0.0; sampled.len()];
    let mut counts = vec![0.0_f64; sampled.len()];
    let mut targets = Vec::new();
    for (step, &source) in sampled[row].iter().enumerate() {
        // Each source meets its targets in a shifted order, so that the pure are not paired with the pure alone.
        let turns = (0..sampled[row].len())
            .cycle()
            .skip(TARGET_STRIDE * step + row);
        targets.clear();
        targets.extend(sampled.iter().zip(turns).map(|(bin, turn)| bin[turn]));

        let predictions = predictor.reached_from(source, targets.iter().copied());
        for (column, prediction) in predictions.enumerate() {
            if targets[column] != source {
                sums[column] += prediction;
                counts[column] += 1.0;
            }
        }
    }

    let mean = |(sum, count): (f64, f64)| rounded(sum / count.max(1.0));
    sums.into_iter().zip(counts).map(mean).collect()
}
