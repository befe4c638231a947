//! The sparse kernel's update of each node's shares.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::simd::{Vector, ln};

/// Nodes whose K × K products, and whose updates, are made together.
pub(super) const BATCH: usize = 48;
/// Two or three are usual.
const NEWTON_STEPS: usize = 12;
/// The root is close enough once the shares sum to less than this; they are then scaled to 1.
const GREATEST_SUM: f32 = 1.001;
/// The links that a row's padding or a closed group is said to expect, which keep its share at 0.
const PADDING_LINKS: f32 = 1e18;

/// A prior on the shares that differs from node to node: Σ (a_k ln π_k + t_k π_k).
pub trait NodePrior: std::fmt::Debug + Send + Sync {
    /// Changes a row's masses a, which are the shared ones, and its tilts t, which are 0. A group with no
    /// mass is closed to the node.
    fn apply(&self, row: usize, masses: &mut [f32], tilts: &mut [f32]);
}

/// The M step for each node's shares: π_k = (L_k + a_k)/(c_k + μ), with μ the root that makes them
/// sum to 1.
pub(super) struct Solver<'a> {
    /// The a of a node that has no labels.
    shared: Vec<f32>,
    /// The current node's a.
    prior: Vec<f32>,
    /// (node, group, mass) from the current node on.
    known: &'a [(u32, u32, f32)],
    by_node: Option<&'a dyn NodePrior>,
    /// The current node's t.
    tilts: Vec<f32>,
    groups: usize,
}

impl<'a> Solver<'a> {
    /// For the nodes from `first` on, in order.
    pub fn new(
        prior: &[f32],
        known: &'a [(u32, u32, f32)],
        by_node: Option<&'a dyn NodePrior>,
        first: u32,
        stride: usize,
    ) -> Self {
        let mut shared = prior.to_vec();
        shared.resize(stride, 0.0);

        Self {
            prior: shared.clone(),
            shared,
            known: &known[known.partition_point(|entry| entry.0 < first)..],
            by_node,
            tilts: vec![0.0; stride],
            groups: prior.len(),
        }
    }

    /// Turns each gradient B s_p in `out` into the next π_p, and returns Σ (a + τ d π) ln π + t π for the
    /// present ones. `mixing_costs` has each τ d, and `expected` each c_p. The entropy is concave, so
    /// its tangent bounds it, and that adds −τ d ln π to c.
    #[inline(always)]
    pub fn update<S: Simd>(
        &mut self,
        simd: S,
        first: usize,
        own: &[f32],
        mixing_costs: &[f32],
        expected: &mut [f32],
        out: &mut [f32],
    ) -> f64 {
        let stride = self.shared.len();
        let mut log_prior = f32x8::splat(simd, 0.0);
        let batch = out
            .chunks_exact_mut(stride)
            .zip(expected.chunks_exact_mut(stride))
            .zip(own.chunks_exact(stride));

        for (index, ((out, expected), shares)) in batch.enumerate() {
            if let Some(by_node) = self.by_node {
                self.prior.copy_from_slice(&self.shared);
                self.tilts.fill(0.0);
                by_node.apply(
                    first + index,
                    &mut self.prior[..self.groups],
                    &mut self.tilts[..self.groups],
                );
            }

            let labels = self.take_labels(first + index);
            for &(_, group, mass) in labels {
                self.prior[group as usize] += mass;
            }

            for at in (0..stride).step_by(8) {
                let share = f32x8::load(simd, &shares[at..]);
                let prior = f32x8::load(simd, &self.prior[at..]);
                let gradient = f32x8::load(simd, &out[at..]);
                let log = ln(share.max(f32::MIN_POSITIVE));
                log_prior = share
                    .mul_add(mixing_costs[index], prior)
                    .mul_add(log, log_prior);
                let tilt = f32x8::load(simd, &self.tilts[at..]);
                log_prior = share.mul_add(tilt, log_prior);

                let is_open = prior.simd_gt(0.0);
                is_open
                    .select(share.mul_add(gradient, prior), prior)
                    .store(&mut out[at..]);
                let cost = is_open.select(-tilt, f32x8::splat(simd, PADDING_LINKS));
                log.mul_add(-mixing_costs[index], cost)
                    .add_to(simd, &mut expected[at..]);
            }

            for &(_, group, _) in labels {
                self.prior[group as usize] = self.shared[group as usize];
            }
        }
        solve(simd, stride, out, expected);
        f64::from(log_prior.reduce_sum())
    }

    #[inline(always)]
    fn take_labels(&mut self, node: usize) -> &'a [(u32, u32, f32)] {
        let is_own = |entry: &&(u32, u32, f32)| entry.0 as usize == node;
        let count = self.known.iter().take_while(is_own).count();
        let (labels, rest) = self.known.split_at(count);
        self.known = rest;
        labels
    }
}

/// [`simplex::solve`](crate::simplex::solve) for a batch of padded rows: replaces n by n/(c + μ). All
/// rows take a step before any takes the next, so that none waits for its own divisions.
#[inline(always)]
fn solve<S: Simd>(simd: S, stride: usize, counts: &mut [f32], costs: &mut [f32]) {
    let rows = counts.len() / stride;
    let span = |row: usize| row * stride..(row + 1) * stride;
    let mut roots = [0.0; BATCH];
    for (row, root) in roots[..rows].iter_mut().enumerate() {
        *root = shift_and_bound_root(simd, &counts[span(row)], &mut costs[span(row)]);
    }

    let mut sums = [1.0; BATCH];
    let mut unsolved: [usize; BATCH] = std::array::from_fn(|row| row);
    let mut left = rows;
    for step in 1..=NEWTON_STEPS {
        for place in 0..std::mem::take(&mut left) {
            let row = unsolved[place];
            let (sum, slope) =
                sum_and_slope(simd, &counts[span(row)], &costs[span(row)], roots[row]);
            let goes_on = (sum >= GREATEST_SUM) & (step < NEWTON_STEPS);
            sums[row] = sum;
            roots[row] += f32::from(goes_on) * sum * (sum - 1.0) / slope;
            unsolved[left] = row;
            left += usize::from(goes_on);
        }
    }

    for row in 0..rows {
        let costs = costs[span(row)].chunks_exact(8);
        for (count, cost) in counts[span(row)].chunks_exact_mut(8).zip(costs) {
            let divisor = (f32x8::load(simd, cost) + roots[row]) * sums[row];
            (f32x8::load(simd, count) / divisor).store(count);
        }
    }
}

/// Σ n/(c + μ), and how fast that falls with μ.
#[inline(always)]
fn sum_and_slope<S: Simd>(simd: S, counts: &[f32], costs: &[f32], root: f32) -> (f32, f32) {
    let mut shares = f32x8::splat(simd, 0.0);
    let mut slope = shares;
    for (count, cost) in counts.chunks_exact(8).zip(costs.chunks_exact(8)) {
        let inverse = (f32x8::load(simd, cost) + root).recip();
        let share = f32x8::load(simd, count) * inverse;
        shares += share;
        slope = share.mul_add(inverse, slope);
    }
    (shares.reduce_sum(), slope.reduce_sum())
}

/// Shifts the costs so that the least is 0, and returns the better of two lower bounds on μ: no
/// share exceeds 1, and Jensen's inequality.
#[inline(always)]
fn shift_and_bound_root<S: Simd>(simd: S, counts: &[f32], costs: &mut [f32]) -> f32 {
    let mut least = f32x8::splat(simd, f32::MAX);
    for cost in costs.chunks_exact(8) {
        least = least.min(f32x8::load(simd, cost));
    }
    let least = least.reduce_min();

    let mut total = f32x8::splat(simd, 0.0);
    let mut weighted = total;
    let mut single = total;
    for (count, cost) in counts.chunks_exact(8).zip(costs.chunks_exact_mut(8)) {
        let count = f32x8::load(simd, count);
        let excess = f32x8::load(simd, cost) - least;
        excess.store(cost);
        total += count;
        weighted = count.mul_add(excess, weighted);
        single = single.max(count - excess);
    }

    let total = total.reduce_sum();
    let by_jensen = total - weighted.reduce_sum() / total;
    single.reduce_max().max(by_jensen)
}
