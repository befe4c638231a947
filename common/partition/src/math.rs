//! Scalar functions and random bits that are the same on every platform.

pub(crate) use libm::{lgamma as ln_gamma, log as ln, log1p as ln_1p};

/// ln x to about 10⁻⁴, for a positive normal x. It ranks a node's choices several times faster than
/// the exact function.
#[inline]
pub(crate) fn rough_ln(x: f32) -> f32 {
    let bits = x.to_bits();
    let exponent = (bits >> 23) as i32 - 127;
    let mantissa = f32::from_bits(bits & 0x007f_ffff | 1.0_f32.to_bits());

    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    exponent as f32 * std::f32::consts::LN_2 + s * (2.0 + square * (0.663 + square * 0.465))
}

/// Random bits for one item, from a key. Any thread or member can draw any item's. This is
/// SplitMix64's mixer.
#[inline]
pub fn scramble(key: u64, item: u64) -> u64 {
    let mut bits = key.wrapping_add(item.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A number from −1 to 1 for one item.
#[inline]
pub fn noise(key: u64, item: usize) -> f32 {
    (scramble(key, item as u64) >> 40) as f32 / (1 << 23) as f32 - 1.0
}

/// A sequence of keys.
pub(crate) struct Keys {
    seed: u64,
    drawn: u64,
}

impl Keys {
    pub fn new(seed: u64) -> Self {
        Self { seed, drawn: 0 }
    }

    pub fn draw(&mut self) -> u64 {
        self.drawn += 1;
        scramble(self.seed, self.drawn)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rough_logarithm_is_close() {
        for step in -3000..3000 {
            let log = f64::from(step) / 97.0;
            let found = rough_ln(libm::exp(log) as f32);
            assert!((f64::from(found) - log).abs() < 2e-4, "{found} for {log}");
        }
    }
}
