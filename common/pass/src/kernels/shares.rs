//! The sparse kernel's update of each node's shares.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::Sparse;
use crate::Band;
use crate::simd::{Vector, ln};

const NEWTON_STEPS: usize = 12;

/// The M step for each node's shares: π_k = (L_k + a_k)/(c_k + μ), with μ the root that makes them sum to 1.
pub(super) struct Solver<'a> {
    shared: Vec<f32>,
    /// The current node's a.
    prior: Vec<f32>,
    known: &'a [(u32, u32, f32)],
    /// 0 for a group, and huge for a row's padding.
    padding: Vec<f32>,
}

impl<'a> Solver<'a> {
    pub fn new(settings: &'a Sparse, band: &Band, stride: usize) -> Self {
        let (mut shared, mut padding) = (settings.prior.clone(), vec![0.0; settings.prior.len()]);
        shared.resize(stride, 0.0);
        padding.resize(stride, 1e18);
        let known = &settings.known[settings
            .known
            .partition_point(|entry| entry.0 < band.nodes.start)..];
        Self {
            prior: shared.clone(),
            shared,
            known,
            padding,
        }
    }

    /// Turns each B s_p in `out` into the next π_p, and returns Σ a ln π for the present ones.
    #[inline(always)]
    pub fn update<S: Simd>(
        &mut self,
        simd: S,
        first: usize,
        own: &[f32],
        demands: &mut [f32],
        out: &mut [f32],
    ) -> f64 {
        let stride = self.shared.len();
        let mut log_prior = f32x8::splat(simd, 0.0);
        let batch = out
            .chunks_exact_mut(stride)
            .zip(demands.chunks_exact_mut(stride))
            .zip(own.chunks_exact(stride));
        for (index, ((out, demands), shares)) in batch.enumerate() {
            let count = self
                .known
                .iter()
                .take_while(|entry| entry.0 as usize == first + index)
                .count();
            let (known, rest) = self.known.split_at(count);
            self.known = rest;
            known
                .iter()
                .for_each(|&(_, group, mass)| self.prior[group as usize] += mass);
            for at in (0..stride).step_by(8) {
                let (share, prior) = (
                    f32x8::load(simd, &shares[at..]),
                    f32x8::load(simd, &self.prior[at..]),
                );
                log_prior = prior.mul_add(ln(share.max(f32::MIN_POSITIVE)), log_prior);
                share
                    .mul_add(f32x8::load(simd, &out[at..]), prior)
                    .store(&mut out[at..]);
                f32x8::load(simd, &self.padding[at..]).add_to(simd, &mut demands[at..]);
            }
            known.iter().for_each(|&(_, group, _)| {
                self.prior[group as usize] = self.shared[group as usize]
            });
            solve(simd, out, demands);
        }
        f64::from(log_prior.reduce_sum())
    }
}

/// Replaces n by n/(c + μ), summing to 1. Newton's method on the reciprocal of that sum, which is concave in μ, climbs
/// to the root from any point below it.
#[inline(always)]
fn solve<S: Simd>(simd: S, masses: &mut [f32], demands: &mut [f32]) {
    let zero = f32x8::splat(simd, 0.0);
    let mut least = f32x8::splat(simd, f32::MAX);
    for demand in demands.chunks_exact(8) {
        least = least.min(f32x8::load(simd, demand));
    }
    let least = least.reduce_min();
    let (mut total, mut weighted, mut single) = (zero, zero, zero);
    for (mass, demand) in masses.chunks_exact(8).zip(demands.chunks_exact_mut(8)) {
        let (mass, excess) = (f32x8::load(simd, mass), f32x8::load(simd, demand) - least);
        excess.store(demand);
        (total, weighted, single) = (
            total + mass,
            mass.mul_add(excess, weighted),
            single.max(mass - excess),
        );
    }
    // Two lower bounds: no share exceeds 1, and Jensen's inequality.
    let total = total.reduce_sum();
    let mut root = single
        .reduce_max()
        .max(total - weighted.reduce_sum() / total);
    let mut sum = 1.0;
    for step in 1..=NEWTON_STEPS {
        let (mut shares, mut slope) = (zero, zero);
        for (mass, demand) in masses.chunks_exact(8).zip(demands.chunks_exact(8)) {
            let inverse = (f32x8::load(simd, demand) + root).recip();
            let share = f32x8::load(simd, mass) * inverse;
            (shares, slope) = (shares + share, share.mul_add(inverse, slope));
        }
        sum = shares.reduce_sum();
        if sum < 1.001 || step == NEWTON_STEPS {
            break;
        }
        root += sum * (sum - 1.0) / slope.reduce_sum();
    }
    for (mass, demand) in masses.chunks_exact_mut(8).zip(demands.chunks_exact(8)) {
        (f32x8::load(simd, mass) / ((f32x8::load(simd, demand) + root) * sum)).store(mass);
    }
}
