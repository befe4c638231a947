//! Random streams, each keyed by the seed and its purpose, so that no draw depends on which ran
//! first.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(crate) use mmsb_partition::{noise, scramble};

pub(crate) type Random = ChaCha8Rng;

/// The `index`th stream for a purpose, whose name has at most 16 bytes.
pub(crate) fn stream(seed: u64, purpose: &'static str, index: u64) -> Random {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&index.to_le_bytes());
    key[16..][..purpose.len()].copy_from_slice(purpose.as_bytes());
    Random::from_seed(key)
}
