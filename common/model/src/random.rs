//! Random streams, each keyed by the seed and its purpose, so that no draw depends on which ran first.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Gamma};

use crate::math::scale_to;

pub(crate) type Random = ChaCha8Rng;

/// The `index`th stream for a purpose, whose name has at most 16 bytes.
pub(crate) fn stream(seed: u64, purpose: &'static str, index: u64) -> Random {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&index.to_le_bytes());
    key[16..][..purpose.len()].copy_from_slice(purpose.as_bytes());
    Random::from_seed(key)
}

/// Random bits for one item, from a key that a stream gave: for draws made in parallel. This is SplitMix64's mixer.
pub(crate) fn scramble(key: u64, item: u64) -> u64 {
    let mut bits = key.wrapping_add(item.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A number from −1 to 1 for one item.
pub(crate) fn noise(key: u64, item: u64) -> f32 {
    (scramble(key, item) >> 40) as f32 / (1 << 23) as f32 - 1.0
}

/// Draws shares from a Dirichlet distribution, however small its parameters are.
#[derive(Clone, Debug)]
pub(crate) struct Dirichlet(Vec<(Gamma<f32>, f32)>);

impl Dirichlet {
    pub fn new(alpha: &[f64]) -> Self {
        let part = |&alpha: &f64| {
            (
                Gamma::new(alpha as f32 + 1.0, 1.0).expect("α was checked to be positive"),
                (1.0 / alpha) as f32,
            )
        };
        Self(alpha.iter().map(part).collect())
    }

    /// A Gamma(α) draw is a Gamma(α + 1) draw times exp(−E/α) for an exponential E. The exponents are shifted together,
    /// so that they cannot all underflow.
    pub fn draw(&self, random: &mut Random, shares: &mut [f32]) {
        for (exponent, (_, inverse)) in shares.iter_mut().zip(&self.0) {
            *exponent = -random.sample::<f32, _>(Exp1) * inverse;
        }
        let largest = shares.iter().copied().fold(f32::MIN, f32::max);
        for (share, (gamma, _)) in shares.iter_mut().zip(&self.0) {
            *share = if *share - largest > -40.0 {
                random.sample(gamma) * libm::expf(*share - largest)
            } else {
                0.0
            };
        }
        scale_to(shares, 1.0);
    }
}
