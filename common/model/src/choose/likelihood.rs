//! The log-likelihood of some of a network's pairs under an estimate. Each member scores the pairs
//! whose sources it holds.

use std::f64::consts::TAU;
use std::ops::Range;

use mmsb_graph::{Layer, Pair, Unlisted, Values, sent_by};
use mmsb_pass::{Activity, Direction};
use mmsb_team::Halo;

use super::folds::{FOLDS, Fold, pairs_from};
use crate::error::Result;
use crate::math::{expm1, ln, ln_1p, ln_gamma, x_ln_y};
use crate::models::{definition, facts};
use crate::problem::{Problem, Shape, activities_with_others};
use crate::rates::{Cursor, RelationFit};
use crate::results::Estimate;
use crate::spec::Spec;

/// A fit has seen too few of a node's links to rule any group out, so a held-out prediction is mixed
/// with that of a single group, by whichever of these shares scores best.
const MIXTURES: [f64; 6] = [1e-4, 0.01, 0.03, 0.1, 0.25, 0.5];
/// No single pair may cost more than these bounds on its probability allow.
const LEAST_PROBABILITY: f64 = 1e-12;
const GREATEST_PROBABILITY: f64 = 0.999;
/// Keeps a logarithm finite.
const TINY: f64 = 1e-300;

/// Of the pairs of `whole` that `fold` holds, or of all, under an estimate for `fitted`.
pub(super) fn log_likelihood(
    whole: &Problem,
    fitted: &Problem,
    spec: &Spec,
    mut estimate: Estimate,
    fold: Option<Fold>,
) -> Result<f64> {
    let shard = &whole.shard;
    let each_pair = spec.scores_each_pair(&whole.shape, facts(spec.model).skips_missing_pairs);
    let everyone;
    let mut halo = shard.halo();
    if each_pair && whole.shape.unlisted == Unlisted::Zero {
        everyone = Halo::new(shard.team(), shard.nodes(), 0..whole.shape.nodes as u32)?;
        halo = &everyone;
    }

    let rows = shard.rows_with_others(halo, estimate.memberships.rows())?;
    estimate.memberships = estimate.memberships.with_rows(rows);
    if let Some(preferences) = &mut estimate.preferences {
        *preferences = shard.rows_with_others(halo, preferences)?;
    }
    let activities = activities_with_others(&whole.shape, shard, halo, &fitted.activities)?;

    let scorer = Scorer {
        whole,
        fitted: &fitted.shape,
        spec,
        halo,
        estimate,
        activities,
        each_pair,
        fold,
    };
    let relations = 0..whole.shape.relations.len();
    relations.map(|relation| scorer.relation(relation)).sum()
}

struct Scorer<'a> {
    whole: &'a Problem,
    fitted: &'a Shape,
    spec: &'a Spec,
    /// Places every node of a pair that is scored. The estimate and the activities follow it.
    halo: &'a Halo,
    estimate: Estimate,
    activities: Vec<Activity>,
    /// Whether each pair is scored in its family, or the links as a Poisson process.
    each_pair: bool,
    fold: Option<Fold>,
}

impl Scorer<'_> {
    /// As a Poisson process, the scored links have this share of the fit's rates.
    fn share(&self) -> f64 {
        self.fold.map_or(1.0, |_| 1.0 / (FOLDS - 1) as f64)
    }

    fn relation(&self, relation: usize) -> Result<f64> {
        let observed = self.fitted.relations[relation];
        let mut sums = self.sums_by_mixture(relation)?;
        let count = sums.remove(0);
        let best = sums.into_iter().fold(f64::MIN, f64::max);

        Ok(match observed.values {
            // A fit's rates sum to the links that it saw.
            _ if !self.each_pair => best - self.share() * observed.sum,
            Values::Real if count > 0.0 => {
                let variance = (-best / count).max(TINY);
                -count / 2.0 * (ln(TAU * variance) + 1.0)
            }
            _ => best,
        })
    }

    /// How many pairs are scored, and then the sum of their terms under each mixture.
    fn sums_by_mixture(&self, relation: usize) -> Result<Vec<f64>> {
        let definition = definition(self.spec.model);
        let activity = Some(&self.activities[relation]);
        let activity = activity.filter(|_| definition.facts().has_activities);
        let is_binary = self.fitted.relations[relation].values == Values::Binary;
        let is_exact = is_binary && definition.facts().has_exact_links(self.spec.engine);
        let terms = definition.terms(RelationFit {
            is_exact,
            estimate: &self.estimate,
            relation,
            activity,
            directed: self.fitted.directed,
        });

        let observed = self.fitted.relations[relation];
        let usual = match observed.values {
            Values::Real => observed.mean(),
            _ => observed.typical_rate(),
        };
        let single_group = |p: usize, q: usize| {
            let both = |levels: &Activity| levels.outgoing[p] * levels.side(Direction::In)[q];
            usual * f64::from(activity.map_or(1.0, both))
        };
        let mixtures = self.fold.map_or(&[0.0][..], |_| &MIXTURES);

        self.whole.shard.sum_senders(&|senders| {
            let mut sums = vec![0.0; 1 + mixtures.len()];
            let mut cursor = Cursor::new(&terms);
            for layer in &self.whole.shard.relations()[relation].replicates {
                self.visit_pairs(layer, senders.clone(), &mut |pair, value| {
                    let [p, q] = pair.map(|node| self.halo.place(node));
                    let rate = cursor.rate(p, q);
                    let rate = if is_exact { -expm1(-rate) } else { rate };
                    sums[0] += 1.0;
                    for (sum, mixture) in sums[1..].iter_mut().zip(mixtures) {
                        let mean = (1.0 - mixture) * rate + mixture * single_group(p, q);
                        *sum += self.term(observed.values, value.into(), mean);
                    }
                });
            }
            sums
        })
    }

    /// Visits each pair from these senders that is scored, with its value.
    fn visit_pairs(&self, layer: &Layer, senders: Range<u32>, visit: &mut dyn FnMut(Pair, f32)) {
        let mut visit = |pair: Pair, value: f32| {
            if self.fold.is_none_or(|fold| fold.holds(pair)) {
                visit(pair, value);
            }
        };
        let links = sent_by(&layer.links, &senders);
        let links = links.map(|link| (layer.links[link], layer.weight(link)));

        if !self.each_pair || self.fitted.unlisted == Unlisted::Missing {
            let zeros = layer.zeros[sent_by(&layer.zeros, &senders)].iter();
            for (pair, value) in links.chain(zeros.map(|&pair| (pair, 0.0))) {
                visit(pair, value);
            }
            return;
        }

        let mut links = links.peekable();
        let missing = &layer.missing[sent_by(&layer.missing, &senders)];
        let mut missing = missing.iter().peekable();
        let everyone = 0..self.fitted.nodes as u32;
        for pair in senders.flat_map(|p| pairs_from(self.fitted, p, everyone.clone())) {
            if missing.next_if_eq(&&pair).is_none() {
                let link = links.next_if(|link| link.0 == pair);
                visit(pair, link.map_or(0.0, |(_, value)| value));
            }
        }
    }

    /// One pair's log-likelihood; for a real value, its squared error, negated.
    fn term(&self, values: Values, y: f64, mean: f64) -> f64 {
        match values {
            _ if !self.each_pair => x_ln_y(y, (self.share() * mean).max(TINY)) - ln_gamma(y + 1.0),
            Values::Real => -(y - mean) * (y - mean),
            Values::Count => x_ln_y(y, mean.max(TINY)) - mean - ln_gamma(y + 1.0),
            _ => {
                let chance = mean.min(GREATEST_PROBABILITY);
                x_ln_y(y, chance.max(LEAST_PROBABILITY)) + (1.0 - y) * ln_1p(-chance)
            }
        }
    }
}
