//! Random streams, each keyed by the seed and its purpose, so that no draw depends on which ran
//! first.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(crate) type Random = ChaCha8Rng;

/// The `index`th stream for a purpose, whose name has at most 16 bytes.
pub(crate) fn stream(seed: u64, purpose: &'static str, index: u64) -> Random {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&index.to_le_bytes());
    key[16..][..purpose.len()].copy_from_slice(purpose.as_bytes());
    Random::from_seed(key)
}

/// Random bits for one item, from a key that a stream gave. Any thread or member can draw any
/// item's. This is SplitMix64's mixer.
pub(crate) fn scramble(key: u64, item: u64) -> u64 {
    let mut bits = key.wrapping_add(item.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A number from −1 to 1 for one item.
pub(crate) fn noise(key: u64, item: usize) -> f32 {
    (scramble(key, item as u64) >> 40) as f32 / (1 << 23) as f32 - 1.0
}
