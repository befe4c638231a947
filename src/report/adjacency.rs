//! The adjacency matrix in the order of the groups, and what the model expects it to be. Large ones are binned.

use mmsb_graph::{Pair, Part, Relation, Unlisted, Values, add_by_cell};
use mmsb_model::Predictor;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::blocks::Unit;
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

/// Consecutive stretches of some nodes' order.
struct Axis<'a> {
    order: &'a [u32],
    count: usize,
}

impl<'a> Axis<'a> {
    fn new(order: &'a [u32], most: usize) -> Self {
        let wanted = if order.len() <= MOST_UNBINNED_NODES {
            order.len()
        } else {
            BINS
        };
        Self {
            order,
            count: wanted.min(most),
        }
    }

    fn members(&self, bin: usize) -> &'a [u32] {
        let start = |bin: usize| bin * self.order.len() / self.count;
        &self.order[start(bin)..start(bin + 1)]
    }

    /// For each bin, so many of its members, at even steps.
    fn sampled(&self, samples: usize) -> Vec<Vec<u32>> {
        let of_bin = |bin: usize| {
            let members = self.members(bin);
            (0..samples)
                .map(|step| members[(2 * step + 1) * members.len() / (2 * samples)])
                .collect()
        };
        (0..self.count).map(of_bin).collect()
    }
}

/// The rows and the columns are the same nodes, or else the sources and the targets of two modes.
struct Bins<'a> {
    rows: Axis<'a>,
    columns: Axis<'a>,
    of_node: Vec<u8>,
}

impl<'a> Bins<'a> {
    fn new(order: &'a [u32], targets: usize, most: usize) -> Self {
        let (sources, targets) = order.split_at(order.len() - targets);
        let [rows, columns] = [sources, if targets.is_empty() { sources } else { targets }]
            .map(|order| Axis::new(order, most));

        let mut of_node = vec![0; order.len()];
        for axis in [&rows, &columns]
            .into_iter()
            .take(1 + usize::from(!targets.is_empty()))
        {
            for bin in 0..axis.count {
                axis.members(bin)
                    .iter()
                    .for_each(|&node| of_node[node as usize] = bin as u8);
            }
        }
        Self {
            rows,
            columns,
            of_node,
        }
    }

    fn samples(&self) -> usize {
        let [height, width] =
            [&self.rows, &self.columns].map(|axis| axis.order.len().div_ceil(axis.count));
        (height * width).min(SAMPLES)
    }

    /// Adds the value of each pair that the part counts to its cell, or 1 if there are no values.
    fn add(&self, part: Part<'_>, sums: &mut [f64], pairs: &[Pair], values: &[f32]) {
        let sent = part.sent(pairs);
        add_by_cell(sent.len(), sums, |index| {
            let index = sent.start + index;
            let [row, column] = pairs[index].map(|node| usize::from(self.of_node[node as usize]));
            let value = values.get(index).copied().unwrap_or(1.0);
            (row * self.columns.count + column, f64::from(value))
        });
    }
}

/// The numbers of rows and of columns, and both matrices for each relation. The last so many of the `order`
/// are `targets`.
pub fn matrices(
    held: FitPart<'_>,
    order: &[u32],
    targets: usize,
) -> Result<([usize; 2], Vec<Value>)> {
    let network = held.part.network;
    let relations = &network.relations[..network.relations.len().min(MOST_RELATIONS)];
    let bins = Bins::new(order, targets, (MOST_CELLS / relations.len()).isqrt());

    let mut sampled = [&bins.rows, &bins.columns].map(|axis| axis.sampled(bins.samples()));
    let chosen = held.choose(&sampled.concat().concat())?;
    sampled
        .iter_mut()
        .flatten()
        .flatten()
        .for_each(|node| *node = chosen.row(*node) as u32);

    let mut matrices = Vec::new();
    for (number, relation) in relations.iter().enumerate() {
        matrices.push(json!({
            "relation": shown_name(&relation.name),
            "observed": observed(held.part, relation, &bins)?,
            "expected": expected(&chosen, number, &sampled),
            "unit": Unit::mean_of(relation.values),
        }));
    }
    Ok(([bins.rows.count, bins.columns.count], matrices))
}

/// The mean over each cell's observed pairs; `None` where it has none.
fn observed(part: Part<'_>, relation: &Relation, bins: &Bins) -> Result<Vec<Option<f64>>> {
    let network = part.network;
    let unlisted_are_observed = network.unlisted == Unlisted::Zero;
    let width = bins.columns.count;
    let cells = bins.rows.count * width;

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
            sums[row * width + column]
                + if network.directed {
                    0.0
                } else {
                    sums[column * width + row]
                }
        };

        let targets =
            bins.columns.members(column).len() - usize::from(row == column && !network.two_mode);
        let pairs = bins.rows.members(row).len() * targets;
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
        .map(|cell| mean(cell / width, cell % width))
        .collect())
}

/// The mean prediction over each cell's pairs, or over a sample of them spread evenly through both bins.
fn expected(chosen: &Chosen, relation: usize, [rows, columns]: &[Vec<Vec<u32>>; 2]) -> Vec<f64> {
    let predictor = Predictor::new(&chosen.network, &chosen.fit, relation);
    let each = rows.par_iter().enumerate();
    each.flat_map_iter(|(row, sources)| expected_row(&predictor, sources, columns, row))
        .collect()
}

/// `sampled` has each column's samples. Those and the `sources` go by their rows in the predictor's fit.
fn expected_row(
    predictor: &Predictor,
    sources: &[u32],
    sampled: &[Vec<u32>],
    row: usize,
) -> Vec<f64> {
    let mut sums = vec![0.0; sampled.len()];
    let mut counts = vec![0.0_f64; sampled.len()];
    let mut targets = Vec::new();
    for (step, &source) in sources.iter().enumerate() {
        // Each source meets its targets in a shifted order, so that the pure are not paired with the pure alone.
        let turns = (0..sources.len()).cycle().skip(TARGET_STRIDE * step + row);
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
