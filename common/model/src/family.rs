//! The value families over all pairs: each one's likelihood, and its M step.

use std::f64::consts::TAU;

use mmsb_graph::Values;
use mmsb_pass::Likelihood;
use ndarray::{Array2, Zip};

use crate::math::{ln, ln_1p};
use crate::problem::Observed;

/// Probabilities stay this far from 0 and 1, so that every pair has a finite likelihood.
const LEAST_RATE: f64 = 1e-10;
const GREATEST_PROBABILITY: f64 = 1.0 - 1e-6;
/// A share of the values' own variance, below which single precision cannot tell the likelihoods
/// apart.
const LEAST_VARIANCE: f64 = 1e-4;
/// Pairs of the mean value added to each block, so that an empty group's blocks are that mean.
const EMPTY_BLOCK_PAIRS: f64 = 1e-9;

/// One relation's family, on the scale t = (y − centre) · scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Family {
    observed: Observed,
    centre: f64,
    scale: f64,
    /// The most that a link's probability can be: 1 − ρ, if ρ is fixed.
    cap: f64,
}

impl Family {
    pub fn new(observed: Observed, rho: Option<f64>) -> Self {
        let (centre, scale) = match observed.values {
            Values::Real if observed.squares > 0.0 => {
                (observed.mean(), (observed.pairs / observed.squares).sqrt())
            }
            Values::Real => (observed.mean(), 1.0),
            _ => (0.0, 1.0),
        };
        Self {
            observed,
            centre,
            scale,
            cap: (1.0 - rho.unwrap_or(0.0)).clamp(LEAST_RATE, GREATEST_PROBABILITY),
        }
    }

    /// Brings a block's mean into the family's range.
    pub fn clamp(&self, mean: f64) -> f64 {
        match self.observed.values {
            Values::Real => mean,
            Values::Count => mean.max(LEAST_RATE),
            _ => mean.clamp(LEAST_RATE, self.cap),
        }
    }

    /// A block's (base, slope) in ln f(y) = base + t · slope + a term in y alone.
    ///
    /// Bernoulli, and probabilities: y ln B + (1 − y) ln(1 − B). Poisson: y ln B − B. Gaussian:
    /// −(y − B)²/2σ².
    pub fn natural(&self, mean: f64, variance: f64) -> (f64, f64) {
        match self.observed.values {
            Values::Real => {
                let mean = self.shift(mean);
                let variance = variance * self.scale * self.scale;
                (-mean * mean / (2.0 * variance), mean / variance)
            }
            Values::Count => (-mean, ln(mean)),
            _ => (ln_1p(-mean), ln(mean) - ln_1p(-mean)),
        }
    }

    /// ln f(value), less its term in the value alone, in a block of this mean.
    pub fn log_likelihood(&self, value: f64, mean: f64, variance: f64) -> f64 {
        let (base, slope) = self.natural(self.clamp(mean), variance);
        base + self.shift(value) * slope
    }

    pub fn shift(&self, value: f64) -> f64 {
        (value - self.centre) * self.scale
    }

    pub fn likelihood(&self, blocks: &Array2<f64>, variance: f64) -> Likelihood {
        let cells = blocks.iter().map(|&mean| self.natural(mean, variance));
        let (base, slope) = cells.unzip();
        Likelihood {
            base,
            slope,
            centre: self.centre,
            scale: self.scale,
        }
    }

    /// A likelihood that says nothing, under which each φ is its node's shares.
    pub fn flat(&self, groups: usize) -> Likelihood {
        Likelihood {
            base: vec![0.0; groups * groups],
            slope: vec![0.0; groups * groups],
            centre: self.centre,
            scale: self.scale,
        }
    }

    /// The Gaussian's terms in y alone, over all observed pairs; 0 for the other families.
    pub fn gaussian_constant(&self, variance: f64) -> f64 {
        let Observed { squares, pairs, .. } = self.observed;
        match self.observed.values {
            Values::Real => -(squares / variance + pairs * ln(TAU * variance)) / 2.0,
            _ => 0.0,
        }
    }

    /// B_gh = Σ y φ→_g φ←_h / Σ φ→_g φ←_h, pooled over replicates (Airoldi et al. 2008, section
    /// 3.2).
    pub fn means(&self, pairs: &Array2<f64>, values: &Array2<f64>) -> Array2<f64> {
        let prior = EMPTY_BLOCK_PAIRS * self.shift(self.observed.mean());
        Zip::from(pairs).and(values).map_collect(|pairs, values| {
            let shifted = (values + prior) / (pairs + EMPTY_BLOCK_PAIRS);
            self.clamp(shifted / self.scale + self.centre)
        })
    }

    /// σ² = Σ φ→_g φ←_h (y − B_gh)² over the number of pairs; 1 for the other families, which do not
    /// use it.
    pub fn variance(&self, pairs: &Array2<f64>, values: &Array2<f64>, means: &Array2<f64>) -> f64 {
        if self.observed.values != Values::Real {
            return 1.0;
        }

        let squared_scale = self.scale * self.scale;
        let mut residual = self.observed.squares * squared_scale;
        for ((pairs, values), &mean) in pairs.iter().zip(values).zip(means) {
            let mean = self.shift(mean);
            residual += mean * (mean * pairs - 2.0 * values);
        }
        (residual / self.observed.pairs.max(1.0)).max(LEAST_VARIANCE) / squared_scale
    }
}
