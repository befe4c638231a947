//! Multinomial logistic regression of a group that is not seen, but has a likelihood: the W that maximises
//! Σ_p ln Σ_k softmax(x_p W)_k ℓ_pk, under a weak ridge.

use ndarray::Array2;
use rayon::prelude::*;

use crate::linear::Cholesky;
use crate::math::{ln, softmax};

/// The precision of the prior on a weight, and on an intercept. The first has a standard deviation of 2.5, as
/// Gelman and others (2008) advise for the scale, so a covariate that parts the groups cleanly has finite effects.
const RIDGE: f64 = 0.16;
const INTERCEPT_RIDGE: f64 = 0.01;
/// No step changes a weight by more, since the curvature holds only nearby.
const LONGEST_STEP: f64 = 1.0;
/// Steps end when one promises to gain fewer nats, for each thousand nodes.
const LEAST_GAIN: f64 = 0.005;
const MOST_STEPS: usize = 200;
/// Sums over nodes are made in runs of so many, and added in order.
const RUN: usize = 2048;

pub(super) struct Node<'a> {
    /// Those of x that are not 0, in their order and with the intercept first.
    pub terms: Vec<(usize, f64)>,
    pub likelihoods: &'a [f64],
}

pub(super) struct Regression<'a> {
    pub nodes: Vec<Node<'a>>,
    pub terms: usize,
    pub groups: usize,
}

pub(super) fn ridge(term: usize) -> f64 {
    if term == 0 { INTERCEPT_RIDGE } else { RIDGE }
}

impl Node<'_> {
    /// Writes the chance of each group before its links are seen and after, and returns its log-likelihood.
    pub fn chances(&self, weights: &[f64], before: &mut [f64], after: &mut [f64]) -> f64 {
        before.fill(0.0);
        for &(term, value) in &self.terms {
            let weights = &weights[term * after.len()..];
            before
                .iter_mut()
                .zip(weights)
                .for_each(|(log, weight)| *log += value * weight);
        }
        softmax(before);

        for ((after, before), likelihood) in after.iter_mut().zip(&*before).zip(self.likelihoods) {
            *after = before * likelihood;
        }
        let total = after.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        after.iter_mut().for_each(|after| *after /= total);
        ln(total)
    }
}

/// At some weights. Vectors go by term, or by pair of terms, and then by group.
struct Sums {
    likelihood: f64,
    gradient: Vec<f64>,
    /// Σ m_k x x', which bounds the curvature within each group.
    curvature: Vec<f64>,
}

impl Regression<'_> {
    /// The weights, and their log-likelihood.
    pub fn fit(&self) -> (Array2<f64>, f64) {
        let mut weights = vec![0.0; self.terms * self.groups];
        let mut sums = self.sums(&weights);
        let least_gain = LEAST_GAIN * (self.nodes.len() as f64 / 1000.0).max(1.0);
        for _ in 0..MOST_STEPS {
            let gain = self.step(&sums, &mut weights);
            sums = self.sums(&weights);
            if gain < least_gain {
                break;
            }
        }

        let weights = Array2::from_shape_vec((self.terms, self.groups), weights);
        (
            weights.expect("there is a weight for each term and group"),
            sums.likelihood,
        )
    }

    fn sums(&self, weights: &[f64]) -> Sums {
        // Many terms make the runs' own sums large, so they are then fewer.
        let run = RUN.max(self.terms * self.terms);
        let mut runs: Vec<Sums> = self
            .nodes
            .par_chunks(run)
            .map(|nodes| self.sums_of(nodes, weights))
            .collect();

        let mut total = runs.pop().unwrap_or_else(|| self.sums_of(&[], weights));
        for run in runs {
            total.likelihood += run.likelihood;
            let terms = run.gradient.into_iter().chain(run.curvature);
            total
                .gradient
                .iter_mut()
                .chain(&mut total.curvature)
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        }
        total
    }

    fn sums_of(&self, nodes: &[Node<'_>], weights: &[f64]) -> Sums {
        let groups = self.groups;
        let mut sums = Sums {
            likelihood: 0.0,
            gradient: vec![0.0; self.terms * groups],
            curvature: vec![0.0; self.terms * self.terms * groups],
        };

        let [mut before, mut after] = [vec![0.0; groups], vec![0.0; groups]];
        for node in nodes {
            sums.likelihood += node.chances(weights, &mut before, &mut after);
            for (place, &(term, value)) in node.terms.iter().enumerate() {
                let gradient = sums.gradient[term * groups..]
                    .iter_mut()
                    .zip(after.iter().zip(&before));
                gradient.for_each(|(sum, (after, before))| *sum += value * (after - before));

                for &(other, other_value) in &node.terms[..=place] {
                    let curvature =
                        sums.curvature[(term * self.terms + other) * groups..].iter_mut();
                    curvature
                        .zip(&before)
                        .for_each(|(sum, before)| *sum += value * other_value * before);
                }
            }
        }
        sums
    }

    /// Newton's step for each group by itself. Returns the gain that it promises.
    fn step(&self, sums: &Sums, weights: &mut [f64]) -> f64 {
        let (terms, groups) = (self.terms, self.groups);
        let mut gain = 0.0;

        for group in 0..groups {
            let slope = |term: usize| {
                sums.gradient[term * groups + group] - ridge(term) * weights[term * groups + group]
            };
            let gradient: Vec<f64> = (0..terms).map(slope).collect();

            let mut curvature: Vec<f64> = sums.curvature[group..]
                .iter()
                .step_by(groups)
                .copied()
                .collect();
            (0..terms).for_each(|term| curvature[term * terms + term] += ridge(term));
            let Some(factor) = Cholesky::new(terms, curvature) else {
                continue;
            };

            let mut step = gradient.clone();
            factor.solve(&mut step);
            let longest = step
                .iter()
                .fold(LONGEST_STEP, |longest, change| change.abs().max(longest));
            for (term, change) in step.iter().enumerate() {
                weights[term * groups + group] += change * LONGEST_STEP / longest;
                gain += change * gradient[term] / 2.0;
            }
        }
        gain
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::exp;

    #[test]
    fn the_weights_maximise_the_plain_likelihood_under_its_ridge() {
        let score = |node: usize| (node * 37 % 21) as f64 / 10.0 - 1.0;
        let likelihoods: Vec<[f64; 3]> = (0..300)
            .map(|node| {
                let mut likelihoods = [0.05, 0.1, 0.02];
                likelihoods[if score(node) > 0.3 && node % 4 > 0 {
                    0
                } else {
                    node * 7 % 11 % 3
                }] = 1.0;
                likelihoods
            })
            .collect();
        let node = |node: usize| Node {
            terms: vec![(0, 1.0), (1, score(node))],
            likelihoods: &likelihoods[node],
        };
        let (weights, likelihood) = Regression {
            nodes: (0..300).map(node).collect(),
            terms: 2,
            groups: 3,
        }
        .fit();

        let plain = |weights: &Array2<f64>| -> f64 {
            let of_node = |node: usize| {
                let odds = [0, 1, 2]
                    .map(|group| exp(weights[(0, group)] + score(node) * weights[(1, group)]));
                let seen: f64 = odds
                    .iter()
                    .zip(likelihoods[node])
                    .map(|(odds, likelihood)| odds * likelihood)
                    .sum();
                ln(seen / odds.iter().sum::<f64>())
            };
            (0..300).map(of_node).sum()
        };
        let penalised = |weights: &Array2<f64>| {
            let cost =
                |((term, _), weight): ((usize, usize), &f64)| ridge(term) * weight * weight / 2.0;
            plain(weights) - weights.indexed_iter().map(cost).sum::<f64>()
        };

        assert!((plain(&weights) - likelihood).abs() < 1e-9 && weights[(1, 0)] > 0.5);
        for (cell, _) in weights.indexed_iter() {
            for change in [-0.05, 0.05] {
                let mut other = weights.clone();
                other[cell] += change;
                assert!(penalised(&other) < penalised(&weights), "{cell:?}");
            }
        }
    }
}
