//! De-noising (Airoldi et al. 2008, section 2.2): φ→' B φ←, where the roles φ have seen the pair's
//! own value.

use mmsb_graph::{Layer, Network, Pair, Unlisted};
use rayon::prelude::*;

use super::predict::Predictor;
use crate::error::{Result, refuse};
use crate::math::{argmax, digamma, ln};
use crate::models::definition;
use crate::rates::level;
use crate::results::Fit;
use crate::roles::{PairCells, Roles};

/// Fewer pairs than this are not worth handing to another thread.
const LEAST_SHARED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Denoised {
    pub pair: Pair,
    pub score: f64,
    /// The group that the source and the target most likely acted in.
    pub roles: [usize; 2],
}

/// De-noises one relation by the best run alone: roles mean nothing across runs.
pub struct Denoiser<'a> {
    fit: &'a Fit,
    predictor: Predictor<'a>,
    roles: Roles<'a>,
}

fn observed_value(unlisted: Unlisted, layer: &Layer, pair: Pair) -> Option<f64> {
    if let Ok(link) = layer.links.binary_search(&pair) {
        return Some(layer.weight(link).into());
    }
    let is_zero = match unlisted {
        Unlisted::Missing => layer.zeros.binary_search(&pair).is_ok(),
        _ => layer.missing.binary_search(&pair).is_err(),
    };
    is_zero.then_some(0.0)
}

impl<'a> Denoiser<'a> {
    /// # Errors
    /// If the fit's model gives a pair no roles.
    pub fn new(network: &'a Network, fit: &'a Fit, relation: usize) -> Result<Self> {
        let model = fit.model;
        let Some(roles) = definition(model).roles(network, fit, relation) else {
            refuse!(
                "the {model} model has no roles for single pairs to de-noise by; \
                 fit --model mmsb or dc-mmsb"
            );
        };
        Ok(Self {
            fit,
            predictor: Predictor::of_runs(network, fit, &fit.estimates[..1], relation),
            roles,
        })
    }

    pub fn pairs(&self, pairs: &[Pair]) -> Vec<Denoised> {
        let denoise = |&pair: &Pair| {
            let mut denoised = self.rate(pair);
            denoised.score = self.predictor.prediction(denoised.score);
            denoised
        };
        let pairs = pairs.par_iter().with_min_len(LEAST_SHARED);
        pairs.map(denoise).collect()
    }

    /// The absent links that score highest. Seeing a zero lowers a pair's score, so the search is
    /// that of [`Predictor::top`]; it can miss a pair whose score a zero raises, as with negative
    /// real values.
    pub fn top(&self, count: usize) -> Vec<Denoised> {
        let rescore = |pair: Pair, _: f64| self.rate(pair).score;
        let best = self.predictor.top_rates(count, &rescore);
        let pairs: Vec<Pair> = best.iter().map(|scored| scored.pair).collect();
        self.pairs(&pairs)
    }

    /// The pair's mean value over the replicates that observed it.
    fn value(&self, pair: Pair) -> Option<f64> {
        let network = self.predictor.network;
        let mut sum = 0.0;
        let mut count = 0.0;
        for layer in &network.relations[self.predictor.relation].replicates {
            if let Some(value) = observed_value(network.unlisted, layer, pair) {
                sum += value;
                count += 1.0;
            }
        }
        (count > 0.0 && pair[0] != pair[1]).then(|| sum / count)
    }

    /// A node's groups, and the log of its weight on each before the pair is seen, up to a constant.
    fn log_weights(&self, node: u32) -> (Vec<usize>, Vec<f64>) {
        let best = self.fit.best();
        let log = |share: f64| match best.concentrations.get(node as usize) {
            Some(&total) => digamma(share * f64::from(total)),
            None => ln(share),
        };
        let held = best.memberships.of(node as usize);
        held.map(|(group, share)| (group, log(share.into())))
            .unzip()
    }

    fn rate(&self, given: Pair) -> Denoised {
        let pair = self.predictor.network.orient(given);
        let term = &self.predictor.terms[0];
        let (senders, sending) = self.log_weights(pair[0]);
        let (receivers, receiving) = self.log_weights(pair[1]);
        let mut means = Vec::with_capacity(senders.len() * receivers.len());
        for &g in &senders {
            means.extend(receivers.iter().map(|&h| term.blocks.get(g, h)));
        }

        let cells = PairCells {
            sending,
            receiving,
            means,
        };
        let chances = match self.value(pair) {
            Some(value) => (self.roles)(&cells, value),
            None => cells.prior_roles(),
        };

        let likeliest = argmax(&chances);
        let width = receivers.len().max(1);
        let ends = [
            senders.get(likeliest / width),
            receivers.get(likeliest % width),
        ];
        let mut roles = ends.map(|group| group.copied().unwrap_or(0));
        if pair != given {
            roles.reverse();
        }

        let [p, q] = pair.map(|node| node as usize);
        let activities = level(&term.outgoing, p) * level(&term.incoming, q);
        let terms = chances.iter().zip(&cells.means);
        let mean: f64 = terms.map(|(chance, mean)| chance * mean).sum();
        Denoised {
            pair: given,
            score: f64::from(activities) * mean,
            roles,
        }
    }
}
