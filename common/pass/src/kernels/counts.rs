//! The Poisson count behind a link.
//!
//! A binary link is any count above 0. With the mean λ, its probability is 1 − exp(−λ), and the count
//! that it stands for has the mean c = λ/(1 − exp(−λ)). EM treats the link as that count. Since all
//! pairs enter the likelihood as −λ through the column sums, a link adds ln(exp(λ) − 1), which is
//! ln(λ/c) + λ.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::band::Side;
use crate::simd::{Vector, exp, ln};

/// Below this mean, four terms of the series for c are as exact as `f32`.
const SMALL_MEAN: f32 = 0.5;
/// Above this one, c is λ.
const LARGE_MEAN: f32 = 40.0;
/// Logarithms added in `f32` before their sum is widened.
const SHORT_SUM: usize = 256;

/// One node's links on one side.
pub(super) struct Counts<'a> {
    side: &'a Side,
    /// The node's activity and its neighbours', unless those are all 1.
    activities: Option<(f32, &'a [f32])>,
    is_binary: bool,
    /// Σ λ over the binary links so far.
    pub means: f32,
}

impl<'a> Counts<'a> {
    #[inline(always)]
    pub fn new(side: &'a Side, index: usize, corrected: bool) -> Self {
        Self {
            side,
            activities: corrected.then(|| (side.activity[index], &side.partners[..])),
            is_binary: !side.partners.is_empty(),
            means: 0.0,
        }
    }

    /// For the link with this π_p' B π_q: its count over that, and the number whose logarithm,
    /// times its weight, it adds to the likelihood.
    #[inline(always)]
    pub fn weigh<S: Simd>(&mut self, simd: S, entry: usize, rate: f32) -> (f32, f32) {
        if !self.is_binary {
            return (self.side.links.weight(entry) / rate, rate);
        }
        let mean = match self.activities {
            Some((own, partners)) => own * partners[entry] * rate,
            None => rate,
        };
        self.means += mean;
        let scale = count_behind(simd, mean) / rate;
        (scale, scale)
    }

    /// What the logarithms of those numbers are multiplied by.
    #[inline(always)]
    pub fn sign(side: &Side) -> f64 {
        if side.partners.is_empty() { 1.0 } else { -1.0 }
    }
}

#[inline(always)]
fn count_behind<S: Simd>(simd: S, mean: f32) -> f32 {
    if mean < SMALL_MEAN {
        let square = mean * mean;
        return (1.0 + 0.5 * mean) + square * (1.0 / 12.0 - square * (1.0 / 720.0));
    }
    mean / (1.0 - exp(f32x8::splat(simd, -mean.min(LARGE_MEAN))).to_array()[0])
}

/// Σ y ln x. The numbers are padded with 1 to a multiple of 8, and where `weights` has run out y is 1.
#[inline(always)]
pub(super) fn sum_of_logs<S: Simd>(simd: S, numbers: &[f32], weights: &[f32]) -> f64 {
    let mut sum = 0.0;
    for (run, numbers) in numbers.chunks(SHORT_SUM).enumerate() {
        let mut total = f32x8::splat(simd, 0.0);
        for (index, numbers) in numbers.chunks_exact(8).enumerate() {
            let mut values = [1.0; 8];
            let weights = weights.iter().skip(SHORT_SUM * run + 8 * index);
            for (value, &weight) in values.iter_mut().zip(weights) {
                *value = weight;
            }
            total = ln(f32x8::load(simd, numbers)).mul_add(f32x8::load(simd, &values), total);
        }
        sum += f64::from(total.reduce_sum());
    }
    sum
}
