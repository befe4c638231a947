//! What one Markov chain is asked for, and what it gives.

use mmsb_graph::packed;
use serde::{Deserialize, Serialize};

use crate::options::Options;
use crate::results::TracePoint;

/// Draws that a chain keeps, evenly spaced, for the intervals and R-hat. The mean uses every draw.
const KEPT_DRAWS: usize = 200;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Schedule {
    pub burn_in: usize,
    pub draws: usize,
    pub chains: usize,
}

impl Schedule {
    /// For fits that are only compared.
    pub(crate) const BRIEF: Self = Self {
        burn_in: 500,
        draws: 500,
        chains: 1,
    };

    /// By default, the lengths that Ouyang, Dey and Zhang use.
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            burn_in: options.burn_in.unwrap_or(5000),
            draws: options.draws.unwrap_or(10_000),
            chains: options.chains.unwrap_or(4),
        }
    }

    pub(crate) fn sweeps(self) -> usize {
        self.burn_in + self.draws
    }

    /// One draw in so many is kept.
    pub(crate) fn thinning(self) -> usize {
        self.draws.div_ceil(KEPT_DRAWS)
    }

    pub(crate) fn kept_draws(self) -> usize {
        self.draws.div_ceil(self.thinning())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chain {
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
    pub(crate) fn is_sound(&self, nodes: usize, groups: usize) -> bool {
        let mut shares = self.mean.iter().chain(&self.draws);
        self.mean.len() == nodes * groups
            && !self.draws.is_empty()
            && self.draws.len().is_multiple_of(nodes * groups)
            && self.first_draw < self.trace.len()
            && shares.all(|share| (0.0..=1.001).contains(share))
            && self.trace.iter().all(|point| point.objective.is_finite())
    }

    pub(crate) fn likelihoods(&self) -> Vec<f64> {
        let draws = self.trace[self.first_draw..].iter();
        draws.map(|point| point.objective).collect()
    }
}
