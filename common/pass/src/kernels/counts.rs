//! The Poisson count behind a link.
//!
//! A binary link is any count above 0. With the mean λ, its probability is 1 − exp(−λ), and the count
//! that it stands for has the mean c = λ/(1 − exp(−λ)). EM treats the link as that count. Since all
//! pairs enter the likelihood as −λ through the column sums, a link adds ln(exp(λ) − 1), which is
//! ln(λ/c) + λ.

use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::band::Side;
use crate::partners::ByEntry;
use crate::simd::{Vector, exp, ln};

/// Below this mean, four terms of the series for c are as exact as `f32`.
const SMALL_MEAN: f32 = 0.5;
/// Above this one, c is λ.
const LARGE_MEAN: f32 = 40.0;
/// Logarithms added in `f32` before their sum is widened.
const SHORT_SUM: usize = 256;

/// One node's links on one side.
pub(super) struct Counts<'a> {
    /// The node's activity and its neighbours', unless those are all 1 or of no use.
    activities: Option<(f32, ByEntry<'a>)>,
}

impl<'a> Counts<'a> {
    #[inline(always)]
    pub fn new(side: &'a Side, index: usize, corrected: bool) -> Self {
        Self {
            activities: (corrected && side.is_binary).then(|| {
                (
                    side.activity[index],
                    side.partners.of(&side.links.neighbours),
                )
            }),
        }
    }

    /// u_p v_q of one of the node's links.
    #[inline(always)]
    pub fn activities(&self, entry: usize) -> f32 {
        match self.activities {
            Some((own, partners)) => own * partners.get(entry),
            None => 1.0,
        }
    }

    /// What the logarithms of the links' terms are multiplied by.
    #[inline(always)]
    pub fn sign(side: &Side) -> f64 {
        if side.is_binary { -1.0 } else { 1.0 }
    }
}

/// The counts behind a run of links, eight at a time. A link's term is the number whose logarithm, times
/// its weight, it adds to the likelihood.
#[derive(Default)]
pub(super) struct Weighing {
    /// Each link's π_p' B π_q and u_p v_q, which the caller fills in.
    pub rates: Vec<f32>,
    pub activities: Vec<f32>,
    /// Its count over its rate.
    pub scales: Vec<f32>,
}

impl Weighing {
    /// Makes room for so many links, and pads that with links that add nothing.
    #[inline(always)]
    pub fn begin(&mut self, links: usize) {
        for (numbers, padding) in [
            (&mut self.rates, 1.0),
            (&mut self.activities, 0.0),
            (&mut self.scales, 1.0),
        ] {
            if numbers.len() < links + 8 {
                numbers.resize(links + 8, padding);
            }
            numbers[links..][..8].fill(padding);
        }
    }

    /// Writes the links' terms, padded with 1 to a multiple of eight, and returns their Σ λ.
    #[inline(always)]
    pub fn weigh<S: Simd>(
        &mut self,
        simd: S,
        side: &Side,
        entries: Range<usize>,
        terms: &mut [f32],
    ) -> f32 {
        let padded = entries.len().next_multiple_of(8);
        if !side.is_binary {
            terms[..padded].copy_from_slice(&self.rates[..padded]);
            for ((scale, rate), entry) in self.scales.iter_mut().zip(&self.rates).zip(entries) {
                *scale = side.links.weight(entry) / rate;
            }
            return 0.0;
        }

        let mut means = f32x8::splat(simd, 0.0);
        for at in (0..padded).step_by(8) {
            let rate = f32x8::load(simd, &self.rates[at..]);
            let mean = rate * f32x8::load(simd, &self.activities[at..]);
            let scale = counts_behind(simd, mean) / rate;
            scale.store(&mut self.scales[at..]);
            scale.store(&mut terms[at..]);
            means += mean;
        }
        means.reduce_sum()
    }
}

#[inline(always)]
fn counts_behind<S: Simd>(simd: S, mean: f32x8<S>) -> f32x8<S> {
    let square = mean * mean;
    let series = square.mul_add(
        square.mul_add(-1.0 / 720.0, 1.0 / 12.0),
        mean.mul_add(0.5, 1.0),
    );
    let is_large = mean.simd_ge(SMALL_MEAN);
    if !is_large.any_true() {
        return series;
    }
    let linked = f32x8::splat(simd, 1.0) - exp(-mean.max(SMALL_MEAN).min(LARGE_MEAN));
    is_large.select(mean / linked, series)
}

/// Σ y ln x. The numbers are padded with 1 to a multiple of 8, and where `weights` has run out y is 1.
#[inline(always)]
pub(super) fn sum_of_logs<S: Simd>(simd: S, numbers: &[f32], weights: &[f32]) -> f64 {
    let mut sum = 0.0;
    for (run, numbers) in numbers.chunks(SHORT_SUM).enumerate() {
        let mut total = f32x8::splat(simd, 0.0);
        for (index, numbers) in numbers.chunks_exact(8).enumerate() {
            let logs = ln(f32x8::load(simd, numbers));
            let Some(weights @ [_, ..]) = weights.get(SHORT_SUM * run + 8 * index..) else {
                total += logs;
                continue;
            };
            let values: [f32; 8] =
                std::array::from_fn(|at| weights.get(at).copied().unwrap_or(1.0));
            total = logs.mul_add(f32x8::load(simd, &values), total);
        }
        sum += f64::from(total.reduce_sum());
    }
    sum
}
