//! What the links of some nodes say of each one's main group, given the groups of their neighbours.

use ndarray::Array2;
use rayon::prelude::*;

use crate::error::Result;
use crate::math::{argmax, exp, ln, softmax};
use crate::problem::Problem;

/// The share of a node's main group, where it has a second. Counting on pure nodes alone would take each close
/// call between two groups for a certainty, and so understate every effect.
const MAIN_SHARES: [f64; 4] = [1.0, 0.85, 0.7, 0.55];
/// Rounds of EM for how common each of those is.
const ROUNDS: usize = 20;
/// Each group is taken to have so many further links for each group, spread as all links are.
const SMOOTHING: f64 = 0.5;

/// A node's links on one side with one group.
#[derive(Clone, Copy)]
struct Tally {
    /// The side and the group, as one number.
    class: usize,
    weight: f64,
}

/// The whole team's sampled nodes: each one's own group, and its tallies.
fn gather(
    problem: &Problem,
    labels: &[u32],
    groups: usize,
    rows: &[usize],
) -> Result<Vec<(usize, Vec<Tally>)>> {
    let shard = &problem.shard;
    let all_labels = shard.values_with_others(shard.halo(), labels)?;
    let bands: Vec<_> = problem.bands().as_bands().collect();

    let mut own = Vec::new();
    for &row in rows {
        let band = bands[bands.partition_point(|band| band.nodes.end as usize <= row)];
        let mut ends = Vec::new();
        for (side, (_, _, lists)) in band.links().enumerate() {
            let class = |place: u32| side * groups + all_labels[place as usize] as usize;
            ends.extend(
                lists
                    .of(row - band.nodes.start as usize)
                    .map(|(place, weight)| (class(place), f64::from(weight))),
            );
        }

        ends.sort_by_key(|&(class, _)| class);
        for same in ends.chunk_by(|a, b| a.0 == b.0) {
            let weight = same.iter().map(|&(_, weight)| weight).sum();
            own.push([
                (shard.first() + row) as f64,
                labels[row].into(),
                same[0].0 as f64,
                weight,
            ]);
        }
    }

    let tally = |&[_, _, class, weight]: &[f64; 4]| Tally {
        class: class as usize,
        weight,
    };
    let of_node = |same: &[[f64; 4]]| (same[0][1] as usize, same.iter().map(tally).collect());
    Ok(shard
        .team()
        .concat(own)?
        .chunk_by(|a, b| a[0] == b[0])
        .map(of_node)
        .collect())
}

/// For each class and group: the chance that a link of the group's, on that class's side, is of the class.
fn destinations(nodes: &[(usize, Vec<Tally>)], sides: usize, groups: usize) -> Array2<f64> {
    let mut chances = Array2::zeros((sides * groups, groups));
    for (group, tallies) in nodes {
        for tally in tallies {
            chances[(tally.class, *group)] += tally.weight;
        }
    }

    for mut side in chances.axis_chunks_iter_mut(ndarray::Axis(0), groups) {
        let all = side.iter().sum::<f64>() + groups as f64;
        for mut class in side.rows_mut() {
            class += SMOOTHING * groups as f64 * (class.iter().sum::<f64>() + 1.0) / all;
        }
        for mut group in side.columns_mut() {
            group /= group.iter().sum::<f64>();
        }
    }
    chances
}

/// One node's likelihoods, up to a factor.
struct Likelihoods {
    /// As a pure member of each group.
    pure: Vec<f64>,
    /// Its two likeliest groups, and for each as the main one, those at each of [`MAIN_SHARES`].
    likeliest: [usize; 2],
    mixed: [[f64; MAIN_SHARES.len()]; 2],
}

impl Likelihoods {
    fn new(tallies: &[Tally], chances: &Array2<f64>, logs: &Array2<f64>) -> Self {
        let groups = chances.ncols();
        let mut pure = vec![0.0; groups];
        for tally in tallies {
            for (sum, log) in pure.iter_mut().zip(logs.row(tally.class)) {
                *sum += tally.weight * log;
            }
        }

        let first = argmax(&pure);
        let second = argmax((0..groups).map(|group| {
            if group == first {
                f64::MIN
            } else {
                pure[group]
            }
        }));

        // The second group is one of K − 1, and the others add next to nothing.
        let of_mix = |main: usize, other: usize, share: f64| {
            let chance = |class: usize| {
                share * chances[(class, main)] + (1.0 - share) * chances[(class, other)]
            };
            let log: f64 = tallies
                .iter()
                .map(|tally| tally.weight * ln(chance(tally.class)))
                .sum();
            if share < 1.0 {
                log - ln(groups.max(2) as f64 - 1.0)
            } else {
                log
            }
        };
        let mixed = [(first, second), (second, first)]
            .map(|(main, other)| MAIN_SHARES.map(|share| of_mix(main, other, share)));

        let largest = mixed
            .as_flattened()
            .iter()
            .copied()
            .fold(f64::MIN, f64::max);
        Self {
            pure: pure.iter().map(|log| exp(log - largest)).collect(),
            likeliest: [first, second],
            mixed: mixed.map(|logs| logs.map(|log| exp(log - largest))),
        }
    }

    /// Of each main group, where each of [`MAIN_SHARES`] has these `parts` of the nodes.
    fn of_main_groups(&self, parts: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> = self
            .pure
            .iter()
            .map(|likelihood| parts[0] * likelihood)
            .collect();
        for (&group, mixed) in self.likeliest.iter().zip(&self.mixed) {
            all[group] = mixed
                .iter()
                .zip(parts)
                .map(|(likelihood, part)| likelihood * part)
                .sum();
        }
        all
    }
}

/// The part of the nodes at each of [`MAIN_SHARES`].
fn parts_of_shares(nodes: &[Likelihoods]) -> Vec<f64> {
    let mut parts = vec![1.0 / MAIN_SHARES.len() as f64; MAIN_SHARES.len()];
    for _ in 0..ROUNDS {
        let mut counts = vec![1.0; parts.len()];
        for node in nodes {
            let weights: [f64; MAIN_SHARES.len()] =
                std::array::from_fn(|at| parts[at] * (node.mixed[0][at] + node.mixed[1][at]));
            let total: f64 = weights.iter().sum();
            counts
                .iter_mut()
                .zip(weights)
                .for_each(|(count, weight)| *count += weight / total);
        }

        parts = counts.into_iter().map(ln).collect();
        softmax(&mut parts);
    }
    parts
}

/// A row for each of the whole team's `rows`, which all have a link, with the likelihood of each main group up to
/// a factor. `labels` are the own nodes' groups.
pub(super) fn likelihoods(
    problem: &Problem,
    labels: &[u32],
    groups: usize,
    rows: &[usize],
) -> Result<Vec<Vec<f64>>> {
    let nodes = gather(problem, labels, groups, rows)?;
    let sides = problem.shape.relations.len() * problem.shape.directions().len();
    let chances = destinations(&nodes, sides, groups);
    let logs = chances.mapv(ln);

    let nodes: Vec<Likelihoods> = nodes
        .par_iter()
        .map(|(_, tallies)| Likelihoods::new(tallies, &chances, &logs))
        .collect();
    let parts = parts_of_shares(&nodes);
    Ok(nodes
        .iter()
        .map(|node| node.of_main_groups(&parts))
        .collect())
}
