//! The likeliest absent links, without scoring every pair: bounds rule out most sources, and most of the rest's targets.

use mmsb_graph::Pair;
use rayon::prelude::*;

use super::predict::{Cursor, Predictor, level};
use crate::math::dot;

/// Sources that are scanned against one threshold, in parallel.
const BATCH: usize = 64;
/// Covers the rounding of a bound.
const SLACK: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scored {
    pub pair: Pair,
    pub score: f64,
}

/// Keeps the best `count`, ties going to the earlier pair, and returns the score that another must reach.
fn keep_best(best: &mut Vec<Scored>, count: usize) -> f64 {
    best.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.pair.cmp(&b.pair)));
    best.truncate(count);
    best.last()
        .filter(|_| best.len() == count)
        .map_or(f64::MIN, |last| last.score)
}

impl Predictor<'_> {
    /// The `count` pairs with no link in any replicate that have the highest prediction, highest first.
    pub fn top(&self, count: usize) -> Vec<Scored> {
        let mut best = self.top_rates(count, &|_, rate| rate);
        best.iter_mut()
            .for_each(|scored| scored.score = self.finish(scored.score));
        best
    }

    /// Ranks by `rescore(pair, rate)`, which is taken to be at most the rate.
    pub(super) fn top_rates(
        &self,
        count: usize,
        rescore: &(dyn Fn(Pair, f64) -> f64 + Sync),
    ) -> Vec<Scored> {
        let (network, nodes) = (self.network, self.network.nodes());
        let reach = |node: usize| {
            self.terms
                .iter()
                .map(|term| f64::from(level(&term.incoming, node)))
                .fold(0.0, f64::max)
        };
        let mut targets: Vec<(f64, u32)> =
            (0..nodes).map(|node| (reach(node), node as u32)).collect();
        targets.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut sources = self.bounds(targets[0].0);
        sources.par_sort_by(|a, b| b.0.total_cmp(&a.0));
        let layers = &network.relations[self.relation].replicates;
        let (mut best, mut threshold) = (Vec::new(), f64::MIN);
        let out_of_reach = |bound: f64, threshold: f64| bound + SLACK * bound.abs() < threshold;
        for batch in sources.chunks(BATCH) {
            if count == 0 || out_of_reach(batch[0].0, threshold) {
                break;
            }
            let scan = |cursor: &mut Cursor<'_>, &(_, source): &(f64, u32)| {
                let (mut found, mut threshold, strongest) =
                    (Vec::new(), threshold, strongest(cursor, source));
                for &(reach, target) in &targets {
                    if out_of_reach(reach * strongest, threshold) {
                        break;
                    }
                    let pair = [source, target];
                    if source == target || network.orient(pair) != pair {
                        continue;
                    }
                    let rate = cursor.rate(source, target);
                    if rate >= threshold
                        && layers
                            .iter()
                            .all(|layer| layer.links.binary_search(&pair).is_err())
                    {
                        found.push(Scored {
                            pair,
                            score: rescore(pair, rate),
                        });
                        if found.len() / 2 >= count {
                            threshold = threshold.max(keep_best(&mut found, count));
                        }
                    }
                }
                found
            };
            best.par_extend(
                batch
                    .par_iter()
                    .map_init(|| self.cursor(), scan)
                    .flatten_iter(),
            );
            threshold = keep_best(&mut best, count);
        }
        best
    }

    /// For each source, the most that its rate to any target can be.
    fn bounds(&self, greatest_reach: f64) -> Vec<(f64, u32)> {
        let nodes = self.network.nodes();
        let peaks = self.terms.iter().map(|term| {
            let mut peaks = vec![0.0_f32; term.receivers.groups()];
            for node in 0..nodes {
                term.receivers.of(node).for_each(|(group, share)| {
                    peaks[group] = peaks[group].max(share * level(&term.incoming, node))
                });
            }
            peaks
        });
        let peaks: Vec<Vec<f32>> = peaks.collect();
        let signed = self.network.relations[self.relation].values == mmsb_graph::Values::Real;
        let bound = |cursor: &mut Cursor<'_>, source: u32| {
            let by_target = greatest_reach * strongest(cursor, source);
            let by_group = cursor
                .weighted
                .iter()
                .zip(&peaks)
                .map(|(weighted, peaks)| f64::from(dot(weighted, peaks)))
                .sum::<f64>()
                / peaks.len() as f64;
            (
                if signed {
                    by_target
                } else {
                    by_target.min(by_group)
                },
                source,
            )
        };
        (0..nodes as u32)
            .into_par_iter()
            .with_min_len(256)
            .map_init(|| self.cursor(), bound)
            .collect()
    }
}

/// A source's rate to a pure member, of activity 1, of the group that it favours most.
fn strongest(cursor: &mut Cursor<'_>, source: u32) -> f64 {
    cursor.seek(source);
    let largest = cursor
        .weighted
        .iter()
        .map(|weighted| f64::from(weighted.iter().copied().fold(f32::MIN, f32::max)));
    largest.sum::<f64>() / cursor.weighted.len() as f64
}
