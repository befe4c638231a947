//! De-noising (Airoldi et al. 2008, section 2.2): φ→' B φ←, where the roles φ have seen the pair's own value.

use mmsb_graph::{Network, Pair, Unlisted};
use rayon::prelude::*;

use super::predict::{Predictor, level};
use crate::engines::family::Family;
use crate::error::{Result, refuse};
use crate::math::{argmax, digamma, exp, ln};
use crate::problem::Observed;
use crate::{Engine, Fit, Model};

const NESTED_ROUNDS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Denoised {
    pub pair: Pair,
    pub score: f64,
    /// The group that the source and the target most likely acted in.
    pub roles: [usize; 2],
}

/// De-noises one relation by the best run alone: roles mean nothing across runs.
#[derive(Debug)]
pub struct Denoiser<'a> {
    fit: &'a Fit,
    predictor: Predictor<'a>,
    family: Family,
}

/// exp(x), scaled to sum to 1.
fn softmax(mut x: Vec<f64>) -> Vec<f64> {
    let largest = x.iter().copied().fold(f64::MIN, f64::max);
    x.iter_mut().for_each(|x| *x = exp(*x - largest));
    let total: f64 = x.iter().sum();
    x.into_iter().map(|x| x / total).collect()
}

fn outer(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut cells = Vec::with_capacity(left.len() * right.len());
    left.iter()
        .for_each(|left| cells.extend(right.iter().map(|right| left * right)));
    cells
}

/// φ_gh, from the logarithms of each end's weights and of the pair's likelihood in each cell.
fn joint_roles(sending: &[f64], receiving: &[f64], logs: &[f64]) -> Vec<f64> {
    let width = receiving.len();
    softmax(
        logs.iter()
            .enumerate()
            .map(|(cell, log)| sending[cell / width] + receiving[cell % width] + log)
            .collect(),
    )
}

/// φ→ φ←', from the same.
fn nested_roles(sending: &[f64], receiving: &[f64], logs: &[f64]) -> Vec<f64> {
    let width = receiving.len();
    let (mut out, mut back) = (Vec::new(), softmax(receiving.to_vec()));
    for _ in 0..NESTED_ROUNDS {
        let forward = |g: usize| {
            sending[g]
                + (0..width)
                    .map(|h| logs[g * width + h] * back[h])
                    .sum::<f64>()
        };
        out = softmax((0..sending.len()).map(forward).collect());
        let backward = |h: usize| {
            receiving[h]
                + (0..out.len())
                    .map(|g| out[g] * logs[g * width + h])
                    .sum::<f64>()
        };
        let before = std::mem::replace(&mut back, softmax((0..width).map(backward).collect()));
        if back
            .iter()
            .zip(before)
            .all(|(now, before)| (now - before).abs() < 1e-7)
        {
            break;
        }
    }
    outer(&out, &back)
}

impl<'a> Denoiser<'a> {
    /// # Errors
    /// If the fit's model gives a pair no roles.
    pub fn new(network: &'a Network, fit: &'a Fit, relation: usize) -> Result<Self> {
        if !matches!(fit.model, Model::Mmsb | Model::DegreeCorrected) {
            refuse!(
                "the {} model has no roles for single pairs to de-noise by; fit --model mmsb or dc-mmsb",
                fit.model
            );
        }
        let predictor = Predictor::of(
            network,
            fit.model,
            &fit.estimates[..1],
            fit.activities.get(relation),
            relation,
        );
        Ok(Self {
            fit,
            predictor,
            family: Family::new(Observed::of(network, &network.relations[relation]), None),
        })
    }

    pub fn pairs(&self, pairs: &[Pair]) -> Vec<Denoised> {
        let finish = |denoised: Denoised| Denoised {
            score: self.predictor.finish(denoised.score),
            ..denoised
        };
        pairs
            .par_iter()
            .with_min_len(64)
            .map(|&pair| finish(self.rate(pair)))
            .collect()
    }

    /// The absent links that score highest. Seeing a zero lowers a pair's score, so the search is that of
    /// [`Predictor::top`]; it can miss a pair whose score a zero raises, as with negative real values.
    pub fn top(&self, count: usize) -> Vec<Denoised> {
        let best = self
            .predictor
            .top_rates(count, &|pair, _| self.rate(pair).score);
        self.pairs(&best.iter().map(|scored| scored.pair).collect::<Vec<_>>())
    }

    /// The pair's mean value over the replicates that observed it.
    fn value(&self, pair: Pair) -> Option<f64> {
        let network = self.predictor.network;
        let observed = network.relations[self.predictor.relation]
            .replicates
            .iter()
            .filter_map(|layer| match layer.links.binary_search(&pair) {
                Ok(link) => Some(f64::from(layer.weight(link))),
                Err(_) if network.unlisted == Unlisted::Missing => {
                    layer.zeros.binary_search(&pair).is_ok().then_some(0.0)
                }
                Err(_) => layer.missing.binary_search(&pair).is_err().then_some(0.0),
            });
        let (sum, count) =
            observed.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        (count > 0.0 && pair[0] != pair[1]).then(|| sum / count)
    }

    /// A node's groups, and the log of its weight on each before the pair is seen, up to a constant.
    fn prior(&self, node: u32) -> (Vec<usize>, Vec<f64>) {
        let best = self.fit.best();
        let log = |share: f32| {
            best.concentrations.get(node as usize).map_or_else(
                || ln(share.into()),
                |&sum| digamma(f64::from(share) * f64::from(sum)),
            )
        };
        best.memberships
            .of(node as usize)
            .map(|(group, share)| (group, log(share)))
            .unzip()
    }

    fn rate(&self, given: Pair) -> Denoised {
        let (pair, relation, term) = (
            self.predictor.network.orient(given),
            self.predictor.relation,
            &self.predictor.terms[0],
        );
        let [(senders, sending), (receivers, receiving)] = pair.map(|node| self.prior(node));
        let (width, value) = (receivers.len(), self.value(pair));
        let means: Vec<f64> = senders
            .iter()
            .flat_map(|&g| receivers.iter().map(move |&h| term.blocks.get(g, h)))
            .collect();
        let joint = match value {
            Some(value) if self.fit.engine.visits_all_pairs() => {
                let log_likelihood = |&mean: &f64| {
                    let variance = self.fit.best().variances[relation];
                    let (base, slope) = self.family.natural(self.family.clamp(mean), variance);
                    base + self.family.shift(value) * slope
                };
                let roles = if self.fit.engine == Engine::Nested {
                    nested_roles
                } else {
                    joint_roles
                };
                roles(
                    &sending,
                    &receiving,
                    &Vec::from_iter(means.iter().map(log_likelihood)),
                )
            }
            _ => {
                let mut joint = outer(&softmax(sending), &softmax(receiving));
                // In the Poisson model only a link has roles.
                if value.is_some_and(|value| value > 0.0) {
                    joint
                        .iter_mut()
                        .zip(&means)
                        .for_each(|(share, mean)| *share *= mean.max(1e-200));
                    let total: f64 = joint.iter().sum();
                    joint.iter_mut().for_each(|share| *share /= total);
                }
                joint
            }
        };
        let cell = argmax(joint.iter().copied());
        let role = |groups: &[usize], place: usize| groups.get(place).copied().unwrap_or(0);
        let mut roles = [
            role(&senders, cell / width.max(1)),
            role(&receivers, cell % width.max(1)),
        ];
        if pair != given {
            roles.reverse();
        }
        let levels = f64::from(
            level(&term.outgoing, pair[0] as usize) * level(&term.incoming, pair[1] as usize),
        );
        Denoised {
            pair: given,
            score: levels
                * joint
                    .iter()
                    .zip(&means)
                    .map(|(share, mean)| share * mean)
                    .sum::<f64>(),
            roles,
        }
    }
}
