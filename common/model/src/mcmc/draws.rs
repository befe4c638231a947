//! Keeps a chain's draws. The likelihood is the same for every order of the groups, so a chain may
//! switch their labels, and each draw is matched to the mean so far.

use std::time::Instant;

use crate::chain::{Chain, Schedule};
use crate::math::best_matching;
use crate::results::TracePoint;

pub(crate) struct ChainRecorder {
    chain: Chain,
    schedule: Schedule,
    groups: usize,
    sums: Vec<f64>,
    began: Instant,
}

impl ChainRecorder {
    pub fn new(schedule: Schedule, nodes: usize, groups: usize) -> Self {
        Self {
            chain: Chain {
                mean: vec![0.0; nodes * groups],
                draws: Vec::with_capacity(schedule.kept_draws() * nodes * groups),
                trace: Vec::with_capacity(schedule.sweeps()),
                first_draw: schedule.burn_in,
                acceptance: 0.0,
            },
            schedule,
            groups,
            sums: vec![0.0; nodes * groups],
            began: Instant::now(),
        }
    }

    /// Takes the N × K shares after a sweep. A chain's last sweep is a draw even within the burn-in.
    pub fn record(&mut self, shares: &[f32], likelihood: f64, is_last: bool) {
        let chain = &mut self.chain;
        let sweep = chain.trace.len();
        chain.trace.push(TracePoint {
            objective: likelihood,
            seconds: self.began.elapsed().as_secs_f64(),
        });
        if is_last {
            chain.first_draw = chain.first_draw.min(sweep);
        }
        let Some(draw) = sweep.checked_sub(chain.first_draw) else {
            return;
        };

        let order = matching(&chain.mean, shares, self.groups);
        let totals = self.sums.iter_mut().zip(&mut chain.mean);
        for ((sum, mean), share) in totals.zip(reordered(shares, &order)) {
            *sum += f64::from(share);
            *mean = (*sum / (draw + 1) as f64) as f32;
        }
        if draw.is_multiple_of(self.schedule.thinning()) {
            chain.draws.extend(reordered(shares, &order));
        }
    }

    /// `accepted` counts the proposals that were, of one for each node in each sweep.
    pub fn finish(self, accepted: u64) -> Chain {
        let proposals = self.sums.len() / self.groups * self.chain.trace.len();
        Chain {
            acceptance: accepted as f64 / proposals as f64,
            ..self.chain
        }
    }
}

/// For each group of `reference`, the group of `draw` that is most like it.
pub(super) fn matching(reference: &[f32], draw: &[f32], groups: usize) -> Vec<usize> {
    let mut overlaps = vec![0.0_f32; groups * groups];
    for (known, drawn) in reference
        .chunks_exact(groups)
        .zip(draw.chunks_exact(groups))
    {
        for (overlaps, known) in overlaps.chunks_exact_mut(groups).zip(known) {
            for (overlap, drawn) in overlaps.iter_mut().zip(drawn) {
                *overlap += known * drawn;
            }
        }
    }

    let is_in_place = |(group, row): (usize, &[f32])| row.iter().all(|&other| other <= row[group]);
    if overlaps.chunks_exact(groups).enumerate().all(is_in_place) {
        return (0..groups).collect();
    }
    best_matching(groups, groups, |known, drawn| {
        f64::from(overlaps[known * groups + drawn])
    })
}

pub(super) fn reordered<'a>(shares: &'a [f32], order: &'a [usize]) -> impl Iterator<Item = f32> {
    let rows = shares.chunks_exact(order.len());
    rows.flat_map(|row| order.iter().map(|&group| row[group]))
}
