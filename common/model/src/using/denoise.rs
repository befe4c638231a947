//! De-noising (Airoldi et al. 2008, section 2.2): φ→' B φ←, where the roles φ have seen the pair's
//! own value.

use mmsb_graph::{Layer, Network, Pair, Unlisted};
use rayon::prelude::*;

use super::predict::Predictor;
use crate::error::{Result, refuse};
use crate::math::{digamma, softmax};
use crate::matrices::Memberships;
use crate::models::definition;
use crate::rates::level;
use crate::results::Fit;
use crate::roles::{Cells, Roles};

/// Fewer pairs than this are not worth handing to another thread.
const LEAST_SHARED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Denoised {
    pub pair: Pair,
    pub score: f64,
    /// The group that the source and the target most likely acted in.
    pub roles: [usize; 2],
}

/// A pair as the network has it.
struct Seen {
    /// Among those that were asked for.
    place: usize,
    pair: Pair,
    is_turned: bool,
    value: Option<f64>,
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

    /// Pairs of one value and one source share most of their work, so they are taken together.
    pub fn pairs(&self, pairs: &[Pair]) -> Vec<Denoised> {
        let seen = |(place, &given): (usize, &Pair)| self.see(place, given);
        let mut all: Vec<Seen> = pairs
            .par_iter()
            .with_min_len(LEAST_SHARED)
            .enumerate()
            .map(seen)
            .collect();
        all.par_sort_unstable_by_key(|seen| (seen.value.map(f64::to_bits), seen.pair));

        let same_value = all.par_chunk_by(|a, b| a.value == b.value);
        let mut rates: Vec<_> = same_value.flat_map(|same| self.rates(same)).collect();
        rates.par_sort_unstable_by_key(|&(place, _)| place);
        let predict = |(_, denoised): (usize, Denoised)| Denoised {
            score: self.predictor.prediction(denoised.score),
            ..denoised
        };
        rates.into_iter().map(predict).collect()
    }

    /// The absent links that score highest. Seeing a zero lowers a pair's score, so the search is
    /// that of [`Predictor::top`]; it can miss a pair whose score a zero raises, as with negative
    /// real values.
    pub fn top(&self, count: usize) -> Vec<Denoised> {
        let of_zeros = self.all_cells(Some(0.0));
        let rescore = |pair: Pair, _: f64| {
            let seen = self.see(0, pair);
            match &of_zeros {
                Some(cells) if seen.value == Some(0.0) => {
                    self.rates_of_source(cells, &[seen])[0].1.score
                }
                _ => self.rate_alone(&seen).score,
            }
        };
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

    fn see(&self, place: usize, given: Pair) -> Seen {
        let pair = self.predictor.network.orient(given);
        Seen {
            place,
            pair,
            is_turned: pair != given,
            value: self.value(pair),
        }
    }

    /// The groups that a node has room for, and its weight on each before a pair is seen.
    fn prior(&self, node: u32) -> (Vec<usize>, Vec<f64>) {
        let best = self.fit.best();
        let (groups, mut weights): (Vec<_>, Vec<f64>) = match &best.memberships {
            Memberships::Dense(rows) => rows
                .row(node as usize)
                .iter()
                .map(|&share| f64::from(share))
                .enumerate()
                .unzip(),
            top => top
                .of(node as usize)
                .map(|(group, share)| (group, f64::from(share)))
                .unzip(),
        };
        if let Some(&total) = best.concentrations.get(node as usize) {
            for weight in &mut weights {
                *weight = digamma((*weight * f64::from(total)).max(f64::MIN_POSITIVE));
            }
            softmax(&mut weights);
        }
        // Only a damaged fit has a node with no share.
        if groups.is_empty() {
            (vec![0], vec![1.0])
        } else {
            (groups, weights)
        }
    }

    /// Of pairs of one value, in the order of their sources, each with its place.
    fn rates(&self, same: &[Seen]) -> Vec<(usize, Denoised)> {
        let Some(cells) = self.all_cells(same[0].value) else {
            let each = same.par_iter().with_min_len(LEAST_SHARED);
            return each
                .map(|seen| (seen.place, self.rate_alone(seen)))
                .collect();
        };
        let by_source = same.par_chunk_by(|a, b| a.pair[0] == b.pair[0]);
        by_source
            .flat_map_iter(|pairs| self.rates_of_source(&cells, pairs))
            .collect()
    }

    fn rates_of_source(&self, all_cells: &Cells, pairs: &[Seen]) -> Vec<(usize, Denoised)> {
        let sender = all_cells.sender(self.prior(pairs[0].pair[0]).1);
        let rate = |seen: &Seen| {
            let roles = sender.roles_with(&self.prior(seen.pair[1]).1);
            (seen.place, self.rate(seen, roles))
        };
        pairs.iter().map(rate).collect()
    }

    /// `None` if nodes keep only their largest shares, since each pair then has its own few.
    fn all_cells(&self, value: Option<f64>) -> Option<Cells> {
        let groups = &Vec::from_iter(0..self.fit.k());
        (!self.fit.best().memberships.is_top()).then(|| self.cells([groups, groups], value))
    }

    fn cells(&self, groups: [&[usize]; 2], value: Option<f64>) -> Cells {
        Cells::new(&self.roles, &self.predictor.terms[0].blocks, groups, value)
    }

    fn rate_alone(&self, seen: &Seen) -> Denoised {
        let [(senders, sending), (receivers, receiving)] = seen.pair.map(|node| self.prior(node));
        let cells = self.cells([&senders, &receivers], seen.value);
        let (mean, [row, column]) = cells.sender(sending).roles_with(&receiving);
        self.rate(seen, (mean, [senders[row], receivers[column]]))
    }

    /// From the mean of B over the pair's roles, and the likeliest of those.
    fn rate(&self, seen: &Seen, (mean, mut roles): (f64, [usize; 2])) -> Denoised {
        let term = &self.predictor.terms[0];
        let mut pair = seen.pair;
        let activities =
            level(&term.outgoing, pair[0] as usize) * level(&term.incoming, pair[1] as usize);
        if seen.is_turned {
            pair.reverse();
            roles.reverse();
        }
        Denoised {
            pair,
            score: f64::from(activities) * mean,
            roles,
        }
    }
}
