//! One chain of Metropolis within Gibbs: the paper's algorithm 1.

use mmsb_graph::{Network, Pair, Unlisted};
use mmsb_pass::{Isa, UnitRows};

use crate::chain::{Chain, Schedule};
use crate::distributions::{Dirichlet, positive_uniform};
use crate::em::Start;
use crate::error::Result;
use crate::math::{dot, ln};
use crate::mcmc::{ChainRecorder, Sampler};
use crate::problem::Shape;
use crate::random::{Random, stream};
use crate::session::Session;
use crate::spec::Spec;

/// A proposal whose log ratio is below this is rejected without a draw.
const HOPELESS: f64 = -40.0;

pub(super) struct Gibbs;

impl Sampler for Gibbs {
    fn chain(
        &self,
        session: &Session<'_>,
        spec: &Spec,
        start: Start,
        schedule: Schedule,
        number: u64,
    ) -> Result<Chain> {
        let network = session.problem.network();
        let prior = Dirichlet::new(&spec.alpha_or_even());
        let mut random = stream(spec.seed, "cosine chain", number);
        let shares = start.into_shares(session.shard(), spec.groups);
        let shares = shares.iter().flatten().copied().collect();
        let mut state = State::new(session.isa(), network, spec.groups, shares);

        let mut recorder = ChainRecorder::new(schedule, network.nodes(), spec.groups);
        let mut accepted = 0;
        for _ in 0..schedule.sweeps() {
            accepted += state.sweep(&prior, &mut random);
            let stopped = session.stopped()?;
            recorder.record(&state.shares, state.likelihood, stopped);
            if stopped {
                break;
            }
        }
        Ok(recorder.finish(accepted))
    }

    /// The nanoseconds here come from the kernel benchmark.
    fn sweep_seconds(&self, shape: &Shape, groups: usize) -> f64 {
        let nodes = shape.nodes as f64;
        let k = groups as f64;
        nodes * (nodes * (0.1 * k + 1.0) + 60.0 * k) * 1e-9 + 2e-5
    }

    /// Three copies of the shares, and each node's two lists.
    fn working_bytes(&self, shape: &Shape, groups: usize) -> f64 {
        let listed = match shape.unlisted {
            Unlisted::Missing => shape.pairs(),
            _ => shape.total(|observed| observed.links + observed.missing),
        };
        shape.nodes as f64 * (12.0 * groups as f64 + 150.0) + 12.0 * listed
    }
}

/// The shares scaled to length 1, so that the cosine of equation 1 is a dot product.
pub(super) fn to_unit(shares: &[f32], unit: &mut [f32]) {
    let scale = 1.0 / dot(shares, shares).sqrt();
    for (part, share) in unit.iter_mut().zip(shares) {
        *part = share * scale;
    }
}

/// A node's links, and the pairs that say nothing about it: with itself, and those not observed.
struct Neighbours {
    links: Vec<u32>,
    unobserved: Vec<u32>,
}

fn partners(nodes: usize, pairs: &[Pair]) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); nodes];
    for &[p, q] in pairs {
        lists[p as usize].push(q);
        lists[q as usize].push(p);
    }
    lists
}

/// The nodes that are in none of the lists.
pub(super) fn all_but(nodes: usize, lists: &[&[u32]]) -> Vec<u32> {
    let mut is_listed = vec![false; nodes];
    for &node in lists.iter().copied().flatten() {
        is_listed[node as usize] = true;
    }
    let all = 0..nodes as u32;
    all.filter(|&node| !is_listed[node as usize]).collect()
}

fn neighbours(network: &Network) -> Vec<Neighbours> {
    let nodes = network.nodes();
    let layer = &network.relations[0].replicates[0];
    let listed = match network.unlisted {
        Unlisted::Missing => &layer.zeros,
        _ => &layer.missing,
    };

    let mut all = Vec::new();
    let lists = partners(nodes, &layer.links).into_iter();
    for (node, (links, mut listed)) in (0..).zip(lists.zip(partners(nodes, listed))) {
        let unobserved = if network.unlisted == Unlisted::Missing {
            all_but(nodes, &[&links, &listed])
        } else {
            listed.push(node);
            listed
        };
        all.push(Neighbours { links, unobserved });
    }
    all
}

struct State {
    groups: usize,
    neighbours: Vec<Neighbours>,
    /// N × K, row by row: the shares, and the same at length 1.
    shares: Vec<f32>,
    units: Vec<f32>,
    /// The units again, laid out for the kernel.
    others: UnitRows,
    /// The logarithm of equation 2.
    likelihood: f64,
}

impl State {
    fn new(isa: Isa, network: &Network, groups: usize, shares: Vec<f32>) -> Self {
        let mut units = vec![0.0; shares.len()];
        let mut others = UnitRows::new(isa, network.nodes(), groups);
        for (node, unit) in units.chunks_exact_mut(groups).enumerate() {
            to_unit(&shares[node * groups..][..groups], unit);
            others.set(node, unit);
        }

        // Each pair is met from both of its ends.
        let neighbours = neighbours(network);
        let mut likelihood = 0.0;
        for (own, unit) in neighbours.iter().zip(units.chunks_exact(groups)) {
            likelihood += others.log_ratio(&own.links, &own.unobserved, unit, None) / 2.0;
        }
        Self {
            groups,
            neighbours,
            shares,
            units,
            others,
            likelihood,
        }
    }

    /// Each node in turn proposes shares from the prior. Returns how many were accepted.
    fn sweep(&mut self, prior: &Dirichlet, random: &mut Random) -> u64 {
        let groups = self.groups;
        let mut proposal = vec![0.0; groups];
        let mut proposed_unit = vec![0.0; groups];

        let mut accepted = 0;
        for (node, own) in self.neighbours.iter().enumerate() {
            prior.draw(random, &mut proposal);
            to_unit(&proposal, &mut proposed_unit);
            let unit = &mut self.units[node * groups..][..groups];
            let others = &mut self.others;
            let ratio = others.log_ratio(&own.links, &own.unobserved, &proposed_unit, Some(unit));

            if accepts(ratio, random) {
                self.shares[node * groups..][..groups].copy_from_slice(&proposal);
                unit.copy_from_slice(&proposed_unit);
                others.set(node, unit);
                self.likelihood += ratio;
                accepted += 1;
            }
        }
        accepted
    }
}

/// The Metropolis step for the conditional of equation 3. A proposal comes from the prior, which so
/// cancels and leaves the ratio of the likelihoods. Algorithm 1 prints it with the prior left in.
fn accepts(log_ratio: f64, random: &mut Random) -> bool {
    log_ratio >= 0.0 || (log_ratio > HOPELESS && ln(positive_uniform(random).into()) < log_ratio)
}
