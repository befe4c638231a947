//! One chain of Metropolis within Gibbs for the cosine model.

use std::time::Instant;

use mmsb_graph::{Unlisted, packed};
use mmsb_pass::{Directions, Rows};
use rand_distr::Distribution;
use serde::{Deserialize, Serialize};

use super::Schedule;
use crate::TracePoint;
use crate::em::Start;
use crate::math::{best_matching, dot, ln};
use crate::random::{Dirichlet, stream};
use crate::session::Session;
use crate::spec::Spec;

/// Draws that a chain keeps, evenly spaced, for the intervals and R-hat. The mean uses every draw.
const KEPT: usize = 200;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Chain {
    /// N × K, row by row.
    #[serde(with = "packed")]
    pub mean: Vec<f32>,
    /// The kept draws, each N × K, with their groups matched to the mean's.
    #[serde(with = "packed")]
    pub draws: Vec<f32>,
    /// The log-likelihood after each sweep, and the first sweep after the burn-in.
    pub trace: Vec<TracePoint>,
    pub first_draw: usize,
    pub acceptance: f64,
}

impl Chain {
    pub fn is_sound(&self, nodes: usize, groups: usize) -> bool {
        self.mean.len() == nodes * groups
            && !self.draws.is_empty()
            && self.draws.len().is_multiple_of(nodes * groups)
            && self.first_draw < self.trace.len()
            && self
                .mean
                .iter()
                .chain(&self.draws)
                .all(|share| (0.0..=1.001).contains(share))
            && self.trace.iter().all(|point| point.objective.is_finite())
    }

    pub fn likelihoods(&self) -> Vec<f64> {
        self.trace[self.first_draw..]
            .iter()
            .map(|point| point.objective)
            .collect()
    }
}

/// For each group of `reference`, the group of `draw` that is most like it. The likelihood is the same for every
/// order of the groups, so a chain may switch their labels.
pub(super) fn matching(reference: &[f32], draw: &[f32], groups: usize) -> Vec<usize> {
    let mut overlaps = vec![0.0_f32; groups * groups];
    for (known, drawn) in reference
        .chunks_exact(groups)
        .zip(draw.chunks_exact(groups))
    {
        for (overlaps, known) in overlaps.chunks_exact_mut(groups).zip(known) {
            overlaps
                .iter_mut()
                .zip(drawn)
                .for_each(|(overlap, drawn)| *overlap += known * drawn);
        }
    }
    let is_in_place =
        |(group, row): (usize, &[f32])| row.iter().all(|&overlap| overlap <= row[group]);
    if overlaps.chunks_exact(groups).enumerate().all(is_in_place) {
        return (0..groups).collect();
    }
    best_matching(groups, groups, |known, drawn| {
        f64::from(overlaps[known * groups + drawn])
    })
}

pub(super) fn reordered<'a>(
    shares: &'a [f32],
    order: &'a [usize],
) -> impl Iterator<Item = f32> + 'a {
    shares
        .chunks_exact(order.len())
        .flat_map(|row| order.iter().map(|&group| row[group]))
}

fn to_unit(shares: &[f32], out: &mut [f32]) {
    let scale = 1.0 / dot(shares, shares).sqrt();
    out.iter_mut()
        .zip(shares)
        .for_each(|(part, share)| *part = share * scale);
}

/// Each node's links, and the pairs that say nothing about it: with itself, and those not observed.
fn neighbours(session: &Session<'_>) -> Vec<[Vec<u32>; 2]> {
    let network = session.problem.network();
    let layer = &network.relations[0].replicates[0];
    let mut lists: Vec<[Vec<u32>; 2]> = vec![Default::default(); network.nodes()];
    for (kind, pairs) in [(0, &layer.links), (1, &layer.missing), (1, &layer.zeros)] {
        for &[p, q] in pairs {
            lists[p as usize][kind].push(q);
            lists[q as usize][kind].push(p);
        }
    }
    for (node, [links, other]) in (0..).zip(&mut lists) {
        if network.unlisted == Unlisted::Missing {
            let mut observed = vec![false; network.nodes()];
            links
                .iter()
                .chain(&*other)
                .for_each(|&node| observed[node as usize] = true);
            *other = (0..)
                .zip(observed)
                .filter(|(_, observed)| !observed)
                .map(|(node, _)| node)
                .collect();
        } else {
            other.push(node);
        }
    }
    lists
}

/// Each node in turn proposes shares from the prior. The prior then cancels from the acceptance ratio, which is the
/// ratio of the likelihoods alone; the paper's algorithm 1 prints it with the prior left in.
pub(crate) fn sample(
    session: &Session<'_>,
    spec: &Spec,
    start: &Start,
    schedule: Schedule,
    number: u64,
) -> Chain {
    let (nodes, groups, began) = (session.problem.nodes(), spec.groups, Instant::now());
    let (prior, mut random) = (
        Dirichlet::new(&super::alpha(spec)),
        stream(spec.seed, "cosine chain", number),
    );
    let lists = neighbours(session);
    let mut shares: Vec<f32> = Rows::iter(&start.clone().into_shares(nodes, groups))
        .flatten()
        .copied()
        .collect();
    let (mut directions, mut units) = (
        Directions::new(session.isa(), nodes, groups),
        vec![0.0; nodes * groups],
    );
    for (node, (shares, unit)) in shares
        .chunks_exact(groups)
        .zip(units.chunks_exact_mut(groups))
        .enumerate()
    {
        to_unit(shares, unit);
        directions.set(node, unit);
    }
    let each = lists.iter().zip(units.chunks_exact(groups));
    let mut likelihood = each
        .map(|([links, other], unit)| directions.log_ratio(links, other, unit, None))
        .sum::<f64>()
        / 2.0;
    let mut chain = Chain {
        mean: shares.clone(),
        draws: Vec::new(),
        trace: Vec::new(),
        first_draw: schedule.burn_in,
        acceptance: 0.0,
    };
    let (mut proposal, mut proposed, mut accepted) = (vec![0.0; groups], vec![0.0; groups], 0_u64);
    let mut sums = vec![0.0_f64; nodes * groups];
    for sweep in 0..schedule.burn_in + schedule.draws {
        for (node, ([links, other], unit)) in
            lists.iter().zip(units.chunks_exact_mut(groups)).enumerate()
        {
            prior.draw(&mut random, &mut proposal);
            to_unit(&proposal, &mut proposed);
            let ratio = directions.log_ratio(links, other, &proposed, Some(unit));
            if ratio >= 0.0 || (ratio > -40.0 && ln(rand_distr::Open01.sample(&mut random)) < ratio)
            {
                shares[node * groups..][..groups].copy_from_slice(&proposal);
                unit.copy_from_slice(&proposed);
                directions.set(node, unit);
                (likelihood, accepted) = (likelihood + ratio, accepted + 1);
            }
        }
        chain.trace.push(TracePoint {
            objective: likelihood,
            seconds: began.elapsed().as_secs_f64(),
        });
        let stopped = session.stopped();
        chain.first_draw = if stopped {
            chain.first_draw.min(sweep)
        } else {
            chain.first_draw
        };
        if let Some(draw) = sweep.checked_sub(chain.first_draw) {
            let order = if draw == 0 {
                (0..groups).collect()
            } else {
                matching(&chain.mean, &shares, groups)
            };
            for ((sum, mean), share) in sums
                .iter_mut()
                .zip(&mut chain.mean)
                .zip(reordered(&shares, &order))
            {
                *sum += f64::from(share);
                *mean = (*sum / (draw + 1) as f64) as f32;
            }
            if draw % schedule.draws.div_ceil(KEPT) == 0 {
                chain.draws.extend(reordered(&shares, &order));
            }
        }
        if stopped {
            break;
        }
    }
    Chain {
        acceptance: accepted as f64 / (nodes * chain.trace.len()) as f64,
        ..chain
    }
}
