//! The likeliest absent links, without scoring every pair: bounds rule out most sources, and most of
//! the rest's targets.

use mmsb_graph::{Mode, Pair, Values};
use rayon::prelude::*;

use super::predict::{LEAST_SHARED, Predictor};
use crate::math::dot;
use crate::rates::{Cursor, Term, level};

/// Sources that are scanned against one threshold, in parallel.
const BATCH: usize = 64;
/// Covers the rounding of a bound.
const SLACK: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scored {
    pub pair: Pair,
    pub score: f64,
}

/// A source with the most that its rate can be, or a target with its largest activity.
#[derive(Clone, Copy)]
struct Bounded {
    node: u32,
    bound: f64,
}

/// Gives a pair's score from its rate, and at most that rate.
pub(super) type Rescore<'a> = dyn Fn(Pair, f64) -> f64 + Sync + 'a;

fn highest_first(mut nodes: Vec<Bounded>) -> Vec<Bounded> {
    nodes.par_sort_by(|a, b| b.bound.total_cmp(&a.bound));
    nodes
}

fn is_out_of_reach(bound: f64, threshold: f64) -> bool {
    bound + SLACK * bound.abs() < threshold
}

/// Keeps the best `count`, ties going to the earlier pair, and returns the score that another must
/// reach.
fn keep_best(best: &mut Vec<Scored>, count: usize) -> f64 {
    best.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.pair.cmp(&b.pair)));
    best.truncate(count);
    match best.last() {
        Some(last) if best.len() == count => last.score,
        _ => f64::MIN,
    }
}

/// A source's rate to a pure member, of activity 1, of the group that it favours most.
fn strongest_rate(weighted: &[Vec<f32>]) -> f64 {
    let largest = |rates: &Vec<f32>| f64::from(rates.iter().copied().fold(f32::MIN, f32::max));
    weighted.iter().map(largest).sum::<f64>() / weighted.len() as f64
}

/// Each group's largest v_q y_q.
fn peaks(term: &Term<'_>) -> Vec<f32> {
    let mut peaks = vec![0.0_f32; term.receivers.groups()];
    for node in 0..term.receivers.nodes() {
        for (group, share) in term.receivers.of(node) {
            peaks[group] = peaks[group].max(share * level(&term.incoming, node));
        }
    }
    peaks
}

struct Scan<'a> {
    predictor: &'a Predictor<'a>,
    targets: Vec<Bounded>,
    count: usize,
    rescore: &'a Rescore<'a>,
}

impl Scan<'_> {
    /// One source's absent links that reach the threshold, or at least the best `count` of them.
    fn source(&self, cursor: &mut Cursor<'_>, source: u32, mut threshold: f64) -> Vec<Scored> {
        let network = self.predictor.network;
        let layers = &network.relations[self.predictor.relation].replicates;
        let is_absent = |pair: Pair| {
            let mut layers = layers.iter();
            layers.all(|layer| layer.links.binary_search(&pair).is_err())
        };
        let strongest = strongest_rate(cursor.seek(source as usize));

        let mut found = Vec::new();
        for target in &self.targets {
            if is_out_of_reach(target.bound * strongest, threshold) {
                break;
            }
            let pair = [source, target.node];
            if source == target.node || network.orient(pair) != pair {
                continue;
            }

            let rate = cursor.rate(source as usize, target.node as usize);
            if rate >= threshold && is_absent(pair) {
                let score = (self.rescore)(pair, rate);
                found.push(Scored { pair, score });
                if found.len() / 2 >= self.count {
                    threshold = threshold.max(keep_best(&mut found, self.count));
                }
            }
        }
        found
    }
}

impl Predictor<'_> {
    /// The `count` pairs with no link in any replicate that have the highest prediction, highest
    /// first.
    pub fn top(&self, count: usize) -> Vec<Scored> {
        let mut best = self.top_rates(count, &|_, rate| rate);
        for scored in &mut best {
            scored.score = self.prediction(scored.score);
        }
        best
    }

    pub(super) fn top_rates(&self, count: usize, rescore: &Rescore<'_>) -> Vec<Scored> {
        let scan = Scan {
            predictor: self,
            targets: highest_first(self.targets()),
            count,
            rescore,
        };
        let sources = highest_first(self.sources(scan.targets[0].bound));

        let mut best = Vec::new();
        let mut threshold = f64::MIN;
        for batch in sources.chunks(BATCH) {
            if count == 0 || is_out_of_reach(batch[0].bound, threshold) {
                break;
            }
            let found = batch.par_iter().map_init(
                || self.cursor(),
                |cursor, source| scan.source(cursor, source.node, threshold),
            );
            best.extend(found.collect::<Vec<_>>().concat());
            threshold = keep_best(&mut best, count);
        }
        best
    }

    fn targets(&self) -> Vec<Bounded> {
        let bounded = |node: usize| {
            let activities = self.terms.iter().map(|term| level(&term.incoming, node));
            Bounded {
                node: node as u32,
                bound: activities.fold(0.0, f32::max).into(),
            }
        };
        let mode = if self.network.two_mode {
            Mode::Targets
        } else {
            Mode::Sources
        };
        self.network.names.of(mode).map(bounded).collect()
    }

    /// Each is bounded by the most active target, and unless rates can be negative, by each group's
    /// peak.
    fn sources(&self, greatest_activity: f64) -> Vec<Bounded> {
        let peaks: Vec<Vec<f32>> = self.terms.iter().map(peaks).collect();
        let is_signed = self.network.relations[self.relation].values == Values::Real;

        let bounded = |cursor: &mut Cursor<'_>, node: u32| {
            let weighted = cursor.seek(node as usize);
            let mut bound = greatest_activity * strongest_rate(weighted);
            if !is_signed {
                let terms = weighted.iter().zip(&peaks);
                let total: f64 = terms
                    .map(|(rates, peaks)| f64::from(dot(rates, peaks)))
                    .sum();
                bound = bound.min(total / peaks.len() as f64);
            }
            Bounded { node, bound }
        };
        let nodes = (0..self.network.names.of(Mode::Sources).len() as u32).into_par_iter();
        let nodes = nodes.with_min_len(LEAST_SHARED);
        nodes.map_init(|| self.cursor(), bounded).collect()
    }
}
