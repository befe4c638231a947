//! Scores that compare fits with different K or models: BIC, and the likelihood of held-out pairs.

use std::f64::consts::TAU;
use std::sync::Arc;

use mmsb_graph::{Layer, Network, Pair, Unlisted, Values};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::em::Start;
use crate::engines::stepper;
use crate::error::Result;
use crate::fitting::quick_estimate;
use crate::math::{ln, ln_1p, ln_gamma, x_ln_y};
use crate::random::{scramble, stream};
use crate::session::Session;
use crate::spec::Spec;
use crate::{Engine, Estimate, Init, Model, Predictor, Problem};

pub(super) const FOLDS: usize = 5;
/// A fit has seen too few of a node's links to rule any group out, so a held-out prediction is mixed with that of a
/// single group, by whichever of these shares scores best.
const MIXTURES: [f64; 6] = [1e-4, 0.01, 0.03, 0.1, 0.25, 0.5];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Measure {
    Bic,
    /// The log-likelihood of this fifth of the pairs, under a fit to the rest.
    Fold(usize),
}

/// Fits with little effort and scores the fit; higher is better.
pub(crate) fn score(session: &Session<'_>, spec: &Spec, measure: Measure) -> Result<f64> {
    let network = session.problem.network();
    // On a sparse network, listing a fifth of all pairs as missing would cost N². The fold's links are taken out
    // instead, which for a Poisson model only scales every rate.
    let dense =
        network.unlisted == Unlisted::Missing || 10.0 * network.edges() as f64 > network.pairs();
    let by_pairs = spec.engine != Engine::Sparse || (dense && spec.model != Model::Mixture);
    let Measure::Fold(fold) = measure else {
        let scorer = Scorer {
            problem: session.problem,
            spec,
            estimate: hardened(session, spec, quick_estimate(session, spec)?)?,
            by_pairs,
            mixtures: &[0.0],
        };
        return Ok(2.0 * scorer.likelihood(network, 1.0, |_| true)
            - parameters(network, spec) * ln(network.edges().max(2) as f64));
    };
    let key = stream(spec.seed, "folds", 0).random();
    let held = |[p, q]: Pair| {
        scramble(key, u64::from(p) << 32 | u64::from(q)) % FOLDS as u64 == fold as u64
    };
    let training = Arc::new(Problem::new(Arc::new(without(network, held, by_pairs))));
    let estimate = quick_estimate(&session.within(&session.next_key(), &training), spec)?;
    let scorer = Scorer {
        problem: &training,
        spec,
        estimate,
        by_pairs,
        mixtures: &MIXTURES,
    };
    Ok(scorer.likelihood(network, 1.0 / (FOLDS - 1) as f64, held))
}

/// A blockmodel with each node wholly in its largest group. The paper's BIC is conditional on the roles Ẑ and counts no
/// membership as a parameter, so shares that were free to fit noise would make it pick too many groups.
fn hardened(session: &Session<'_>, spec: &Spec, estimate: Estimate) -> Result<Estimate> {
    if !matches!(spec.model, Model::Mmsb | Model::DegreeCorrected) {
        return Ok(estimate);
    }
    let shares = (0..)
        .zip(estimate.memberships.labels())
        .map(|(node, group)| (node, group, 1.0))
        .collect();
    let spec = Spec {
        alpha: Some(vec![1e-6]),
        ..spec.clone()
    };
    let engine = stepper(session, &spec);
    engine.estimate(&engine.begin(Start::Given(Arc::new(Init {
        groups: spec.groups,
        shares,
        ..Init::default()
    })))?)
}

/// The paper's |α, B| for the blockmodels, and the free parameters of the other models.
fn parameters(network: &Network, spec: &Spec) -> f64 {
    let (k, nodes) = (spec.groups as f64, network.nodes() as f64);
    match spec.model {
        Model::Mmsb | Model::DegreeCorrected => {
            k + network.relations.len() as f64
                * if network.directed {
                    k * k
                } else {
                    k * (k + 1.0) / 2.0
                }
        }
        Model::Mixture => k * nodes - 1.0,
        Model::Cosine => (k - 1.0) * nodes,
    }
}

fn all_pairs(network: &Network) -> impl Iterator<Item = Pair> + use<> {
    let (nodes, directed) = (network.nodes() as u32, network.directed);
    (0..nodes).flat_map(move |p| {
        (if directed { 0 } else { p + 1 }..nodes)
            .filter(move |&q| q != p)
            .map(move |q| [p, q])
    })
}

/// The network less the held pairs' links; with `as_missing`, those pairs are unobserved and not zeros.
fn without(network: &Network, held: impl Fn(Pair) -> bool, as_missing: bool) -> Network {
    let mut training = network.clone();
    for layer in training
        .relations
        .iter_mut()
        .flat_map(|relation| &mut relation.replicates)
    {
        let mut links = layer.links.iter();
        layer
            .weights
            .retain(|_| links.next().is_some_and(|&pair| !held(pair)));
        layer.links.retain(|&pair| !held(pair));
        layer.zeros.retain(|&pair| !held(pair));
        if as_missing && network.unlisted == Unlisted::Zero {
            layer.missing = all_pairs(network)
                .filter(|&pair| held(pair) || layer.missing.binary_search(&pair).is_ok())
                .collect();
        }
    }
    training
}

/// A layer's observed pairs with their values.
fn observations<'a>(
    network: &Network,
    layer: &'a Layer,
) -> Box<dyn Iterator<Item = (Pair, f32)> + 'a> {
    if network.unlisted == Unlisted::Missing {
        return Box::new(
            layer
                .weighted_links()
                .chain(layer.zeros.iter().map(|&pair| (pair, 0.0))),
        );
    }
    let (mut links, mut missing) = (
        layer.weighted_links().peekable(),
        layer.missing.iter().peekable(),
    );
    let observed = all_pairs(network).filter(move |pair| missing.next_if_eq(&pair).is_none());
    Box::new(observed.map(move |pair| links.next_if(|link| link.0 == pair).unwrap_or((pair, 0.0))))
}

struct Scorer<'a> {
    /// What was fitted.
    problem: &'a Problem,
    spec: &'a Spec,
    estimate: Estimate,
    /// Whether each pair is scored in its family, or the links as a Poisson process.
    by_pairs: bool,
    mixtures: &'a [f64],
}

impl Scorer<'_> {
    /// The log-likelihood of the chosen pairs of `network`. As a Poisson process, their rates are `share` of the fit's.
    fn likelihood(&self, network: &Network, share: f64, chosen: impl Fn(Pair) -> bool) -> f64 {
        let mut total = 0.0;
        for (number, (relation, observed)) in network
            .relations
            .iter()
            .zip(self.problem.observed())
            .enumerate()
        {
            let activity = &self.problem.activities()[number];
            let predictor = Predictor::of(
                network,
                self.spec.model,
                std::slice::from_ref(&self.estimate),
                Some(activity),
                number,
            );
            let corrected = matches!(self.spec.model, Model::DegreeCorrected | Model::Mixture);
            let (mut sums, mut count, mut cursor) =
                (vec![0.0; self.mixtures.len()], 0.0, predictor.cursor());
            for layer in &relation.replicates {
                let pairs = if self.by_pairs {
                    observations(network, layer)
                } else {
                    Box::new(layer.weighted_links())
                };
                for ([p, q], value) in pairs.filter(|&(pair, _)| chosen(pair)) {
                    let levels = activity.outgoing[p as usize]
                        * activity.side(mmsb_pass::Direction::In)[q as usize];
                    let plain = if relation.values == Values::Real {
                        observed.mean()
                    } else {
                        observed.typical_rate()
                    };
                    let (rate, plain, y) = (
                        cursor.rate(p, q),
                        plain * if corrected { f64::from(levels) } else { 1.0 },
                        f64::from(value),
                    );
                    for (sum, mixture) in sums.iter_mut().zip(self.mixtures) {
                        *sum += self.term(
                            relation.values,
                            y,
                            (1.0 - mixture) * rate + mixture * plain,
                            share,
                        );
                    }
                    count += 1.0;
                }
            }
            let best = sums.into_iter().fold(f64::MIN, f64::max);
            total += match relation.values {
                // A fit's rates sum to the links that it saw.
                _ if !self.by_pairs => best - share * observed.sum,
                Values::Real if count > 0.0 => {
                    -count / 2.0 * (ln(TAU * (-best / count).max(1e-300)) + 1.0)
                }
                _ => best,
            };
        }
        total
    }

    /// One pair's log-likelihood; for a real value, its squared error, negated.
    fn term(&self, values: Values, y: f64, mean: f64, share: f64) -> f64 {
        match values {
            _ if !self.by_pairs => x_ln_y(y, (share * mean).max(1e-300)) - ln_gamma(y + 1.0),
            Values::Real => -(y - mean) * (y - mean),
            Values::Count => x_ln_y(y, mean.max(1e-300)) - mean - ln_gamma(y + 1.0),
            _ => x_ln_y(y, mean.clamp(1e-12, 0.999)) + (1.0 - y) * ln_1p(-mean.min(0.999)),
        }
    }
}
